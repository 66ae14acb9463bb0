//! Writes commands, and pairs them with ExaBGP's answers, which come in the same order.

use std::{
    collections::VecDeque,
    fmt::Write as _,
    io::{self, Write},
    time::{Duration, Instant},
};

use super::command::Command;

/// Where nobody answers, only this many commands are kept to be named in a warning.
const MAX_REMEMBERED: usize = 4096;
/// After this long with no answer, those that are due are given up.
const PATIENCE: Duration = Duration::from_secs(10);

pub(super) struct Link<'a> {
    out: &'a mut dyn Write,
    unanswered: VecDeque<Command>,
    /// How many unanswered commands came before those that are remembered.
    forgotten: u64,
    /// `None` while there is no reason to expect answers.
    last_progress: Option<Instant>,
}

impl<'a> Link<'a> {
    pub fn new(out: &'a mut dyn Write) -> Self {
        Self { out, unanswered: VecDeque::new(), forgotten: 0, last_progress: None }
    }

    pub fn send(&mut self, commands: impl IntoIterator<Item = Command>) -> io::Result<()> {
        let mut text = String::new();
        for command in commands {
            _ = writeln!(text, "{command}");
            if self.unanswered.len() == MAX_REMEMBERED {
                self.unanswered.pop_front();
                self.forgotten += 1;
            }
            self.unanswered.push_back(command);
        }
        if text.is_empty() {
            return Ok(());
        }
        self.last_progress = self.last_progress.map(|_| Instant::now());
        self.out.write_all(text.as_bytes())?;
        self.out.flush()
    }

    /// Notes an answer, and gives the command that it is for if that is known.
    pub fn answered(&mut self) -> Option<Command> {
        self.last_progress = Some(Instant::now());
        if self.forgotten > 0 {
            self.forgotten -= 1;
            return None;
        }
        self.unanswered.pop_front()
    }

    /// Whether answers are due, from an ExaBGP that gives them.
    pub fn awaits_answers(&mut self) -> bool {
        let Some(last) = self.last_progress.filter(|_| !self.unanswered.is_empty()) else {
            return false;
        };
        if last.elapsed() > PATIENCE {
            // Otherwise one lost answer would hold up every batch after it.
            (self.forgotten, self.last_progress) = (0, None);
            self.unanswered.clear();
        }
        self.last_progress.is_some()
    }
}
