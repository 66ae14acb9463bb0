//! Which lines of a script run, and what each costs.

use std::{collections::HashMap, mem};

use crate::usage;

/// A line of a script, as a traced instance reports it.
#[derive(Clone, Copy, Debug)]
pub enum Traced<'a> {
    /// This file and line have code. Each is reported once, after its file is compiled.
    Compiled(&'a str, u32),
    /// This file and line ran, and took this much fuel with the library functions that they called.
    Ran(&'a str, u32, u64),
    /// Building the arguments took this much fuel.
    Arguments(u64),
}

/// A file's index, and a line.
type Line = (usize, u32);

/// What has happened since it was last drained.
#[derive(Default)]
pub(crate) struct Trace {
    files: Vec<String>,
    compiled: Vec<Line>,
    /// What was spent before any line ran is under `None`.
    spent: HashMap<Option<Line>, u64>,
    running: Option<Line>,
    /// The run's fuel that is in `spent`.
    counted: u64,
}

impl Trace {
    /// Follows a file from now on. `dump` gives its bytecode.
    pub fn add_file(&mut self, name: &str, dump: impl FnOnce() -> Vec<u8>) {
        if self.files.iter().all(|known| known != name) {
            let lines = usage::lines_with_code(&dump()).into_iter();
            self.compiled.extend(lines.map(|line| (self.files.len(), line)));
            self.files.push(name.into());
        }
    }

    /// Notes that an instruction is about to run. One that is in no file, as the host's own Lua is
    /// not, counts for the line that called it.
    pub fn step(&mut self, file: &[u8], line: u32, fuel_used: u64) {
        let Some(file) = self.files.iter().position(|name| name.as_bytes() == file) else { return };
        if self.running != Some((file, line)) {
            self.leave_line(fuel_used);
            self.running = Some((file, line));
        }
    }

    fn leave_line(&mut self, fuel_used: u64) {
        let fuel = fuel_used.saturating_sub(mem::replace(&mut self.counted, fuel_used));
        *self.spent.entry(self.running.take()).or_default() += fuel;
    }

    /// Reports a run that has ended, and forgets it.
    pub fn drain(&mut self, fuel_used: u64, mut report: impl FnMut(Traced<'_>)) {
        self.leave_line(fuel_used);
        self.counted = 0;
        for (file, line) in self.compiled.drain(..) {
            report(Traced::Compiled(&self.files[file], line));
        }
        for (line, fuel) in self.spent.drain() {
            report(match line {
                Some((file, line)) => Traced::Ran(&self.files[file], line, fuel),
                None => Traced::Arguments(fuel),
            });
        }
    }
}
