//! The author's commands: `new`, `build`, `test`, `diff` and `run --profile`.

mod cases;
mod diff;
mod help;
mod profile;
mod projects;
mod report;
mod tutorial;

use std::fs;

use tollbar_tests::guests;

use crate::{Folder, Ran};

impl Folder {
    /// Like [`run`](Self::run), for a command that may compile a guest.
    fn compile(&self, line: &str) -> Ran {
        let mut command = self.command(line.split(' '));
        command.envs(guests::cargo_environment());
        Ran::of(command, "")
    }
}

impl Ran {
    /// Checks that stdout has each of `parts`.
    #[track_caller]
    fn prints(self, parts: &[&str]) -> Self {
        let missing = parts.iter().find(|part| !self.out.contains(*part));
        assert!(missing.is_none(), "no {missing:?} in:\n{}{}", self.out, self.err);
        self
    }
}
