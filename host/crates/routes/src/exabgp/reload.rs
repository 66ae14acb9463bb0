//! Loads the policy, and again when its files have changed.
//!
//! Files are compared by content, so neither their times nor how they were replaced matters.

use std::{
    mem,
    path::{Path, PathBuf},
};

use tollbar_engine::{LoadError, Loader, Policy, PolicyFiles, PolicyVersion};

use super::PolicyError;
use crate::Judge;

pub(super) struct Source {
    path: PathBuf,
    loader: Loader,
    /// A pipe can be read only once.
    is_watched: bool,
    /// What was last tried, whether or not it loaded.
    tried: Seen,
    /// Something else, as of the last look. It may still be being written.
    candidate: Option<Seen>,
}

enum Seen {
    Files(PolicyVersion),
    Error(String),
}

type Reading = Result<PolicyFiles, LoadError>;

impl Seen {
    fn of(reading: &Reading) -> Self {
        match reading {
            Ok(files) => Self::Files(files.version()),
            Err(error) => Self::Error(error.to_string()),
        }
    }

    fn matches(&self, reading: &Reading) -> bool {
        match (self, reading) {
            (Self::Files(version), Ok(files)) => version.matches(files),
            (Self::Error(seen), Err(error)) => *seen == error.to_string(),
            _ => false,
        }
    }
}

impl Source {
    pub fn open(path: PathBuf, loader: Loader) -> Result<(Self, Policy, Judge), PolicyError> {
        let reading = PolicyFiles::open(&path);
        let (is_watched, tried) = (!is_special(&path), Seen::of(&reading));
        let source = Self { path, loader, is_watched, tried, candidate: None };
        let (policy, judge) = source.load(reading)?;
        Ok((source, policy, judge))
    }

    /// Looks at the files, and loads them if they are new and were the same at the last look.
    pub fn poll(&mut self) -> Option<Result<(Policy, Judge), PolicyError>> {
        if !self.is_watched || is_special(&self.path) {
            return None;
        }
        let (reading, candidate) = (PolicyFiles::open(&self.path), mem::take(&mut self.candidate));
        if self.tried.matches(&reading) {
            return None;
        }
        if !candidate.is_some_and(|candidate| candidate.matches(&reading)) {
            self.candidate = Some(Seen::of(&reading));
            return None;
        }
        // The comparison asked `reading` for the old policy's modules, which the new may not use.
        let reading = PolicyFiles::open(&self.path);
        self.tried = Seen::of(&reading);
        Some(self.load(reading))
    }

    fn load(&self, reading: Reading) -> Result<(Policy, Judge), PolicyError> {
        let policy = self.loader.load(reading?)?;
        let judge = Judge::new(&policy)?;
        Ok((policy, judge))
    }
}

/// Whether it is a pipe or a device, which may block whoever opens it.
fn is_special(path: &Path) -> bool {
    path.metadata().is_ok_and(|metadata| !metadata.is_file() && !metadata.is_dir())
}
