//! What a run says on stderr: the policy's logs, warnings about the input, and progress.

use std::{
    fmt::{Display, Write as _},
    io::{self, Write as _},
};

use indicatif::ProgressBar;
use tollbar_engine::{Escaped, LogLine};
use tollbar_routes::{
    Route,
    input::{Damage, InputError, InputReport},
};

use crate::terminal::{counted, grouped};

/// Damage past this much in one input is only counted.
const MAX_DAMAGE_SHOWN: u64 = 20;
const BUFFER_BYTES: usize = 64 << 10;

pub struct Notices {
    /// The current input's name is last.
    inputs_left: Vec<String>,
    damage_in_input: u64,
    /// The latest damage that was not shown. The last of all may be why reading stopped.
    withheld: Option<String>,
    /// Lines wait here, since each write must first clear the progress bar.
    pending: String,
    progress: ProgressBar,
}

impl Notices {
    pub fn new(mut inputs: Vec<String>, progress: ProgressBar) -> Self {
        inputs.reverse();
        Self {
            inputs_left: inputs,
            damage_in_input: 0,
            withheld: None,
            pending: String::new(),
            progress,
        }
    }

    pub fn logs(&mut self, route: &Route<'_>, logs: &[LogLine], routes: u64) -> io::Result<()> {
        for line in logs {
            _ = writeln!(self.pending, "{} {line}", route.prefix);
        }
        if self.pending.len() < BUFFER_BYTES { Ok(()) } else { self.flush(routes) }
    }

    pub fn warn(&mut self, problem: impl Display) {
        _ = writeln!(self.pending, "warning: {problem}");
    }

    fn about_input(&mut self, level: &str, text: impl Display) {
        let name = self.inputs_left.last().map_or("", String::as_str);
        _ = writeln!(self.pending, "{level}: {}: {}", Escaped(name), Escaped(text));
    }

    pub fn damage(&mut self, damage: &Damage) {
        self.damage_in_input += 1;
        if self.damage_in_input <= MAX_DAMAGE_SHOWN {
            self.about_input("warning", damage);
        } else {
            self.withheld = Some(damage.to_string());
        }
    }

    /// Records that have no routes by nature are mentioned here only if no summary will.
    pub fn input_ended(&mut self, outcome: &Result<InputReport, InputError>, no_summary: bool) {
        if let Some(last) = self.withheld.take() {
            let more = counted(self.damage_in_input - MAX_DAMAGE_SHOWN, "more damaged record");
            self.about_input("warning", format_args!("{more}, the last at {last}"));
        }
        match outcome {
            Err(error) => self.about_input("error", error),
            Ok(InputReport { format: None, damaged: 0, .. }) => {
                self.about_input("warning", "it is empty")
            }
            Ok(InputReport { skipped, .. }) => {
                for kind in skipped.iter().filter(|kind| kind.holds_routes || no_summary) {
                    let (level, why) = match kind.holds_routes {
                        true => ("warning", "whose routes Tollbar does not read"),
                        false => ("note", "which hold no routes"),
                    };
                    let (count, name) = (grouped(kind.count), &kind.name);
                    self.about_input(level, format_args!("skipped {count} × {name}, {why}"));
                }
            }
        }
        self.inputs_left.pop();
        self.damage_in_input = 0;
    }

    /// Writes the waiting lines, and shows that `routes` are done.
    pub fn flush(&mut self, routes: u64) -> io::Result<()> {
        if !self.progress.is_hidden() {
            self.progress.set_message(counted(routes, "route"));
        }
        if self.pending.is_empty() {
            return Ok(());
        }
        let written = self.progress.suspend(|| io::stderr().write_all(self.pending.as_bytes()));
        self.pending.clear();
        written
    }

    pub fn finish(self) {
        self.progress.finish_and_clear();
        _ = io::stderr().write_all(self.pending.as_bytes());
    }
}
