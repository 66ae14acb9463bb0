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
    location: Location,
    loader: Loader,
    /// A pipe can be read only once.
    is_watched: bool,
    /// What was last tried, whether or not it loaded.
    tried: Seen,
    /// Something else, as of the last look. It may still be being written.
    candidate: Option<Seen>,
}

/// Where the policy is, and the data that takes the place of its own.
pub(super) struct Location {
    pub policy: PathBuf,
    pub config: Option<PathBuf>,
}

impl Location {
    fn read(&self) -> Reading {
        let files = PolicyFiles::open(&self.policy)?;
        self.config.iter().try_fold(files, |files, data| files.with_config_file(data))
    }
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
    pub fn open(location: Location, loader: Loader) -> Result<(Self, Policy, Judge), PolicyError> {
        let reading = location.read();
        let (is_watched, tried) = (!is_special(&location.policy), Seen::of(&reading));
        let source = Self { location, loader, is_watched, tried, candidate: None };
        let (policy, judge) = source.load(reading)?;
        Ok((source, policy, judge))
    }

    /// Looks at the files, and loads them if they are new and were the same at the last look.
    pub fn poll(&mut self) -> Option<Result<(Policy, Judge), PolicyError>> {
        if !self.is_watched || is_special(&self.location.policy) {
            return None;
        }
        let (reading, candidate) = (self.location.read(), mem::take(&mut self.candidate));
        if self.tried.matches(&reading) {
            return None;
        }
        if !candidate.is_some_and(|candidate| candidate.matches(&reading)) {
            self.candidate = Some(Seen::of(&reading));
            return None;
        }
        // The comparison asked `reading` for the old policy's modules, which the new may not use.
        let reading = self.location.read();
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
