//! How a command ends.

use std::{io, process::ExitCode};

use tollbar_engine::LoadError;
use tollbar_routes::{exabgp::ServeError, replay::ReplayError};

use crate::terminal;

pub const HELP: &str = "\
Exit status:
  0  done
  1  the policy faulted
  2  could not start: bad usage, an unreadable file, or a policy that does not load
  3  the input was damaged or cut short, and all its whole records were processed";

/// An exit status. Where several apply, the last in this order wins.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Status {
    Done,
    Faulted,
    Damaged,
    CouldNotStart,
}

impl From<Status> for ExitCode {
    fn from(status: Status) -> Self {
        Self::from(match status {
            Status::Done => 0,
            Status::Faulted => 1,
            Status::CouldNotStart => 2,
            Status::Damaged => 3,
        })
    }
}

/// Why a command could not do its work.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    Load(#[from] LoadError),
    #[error(transparent)]
    Replay(#[from] ReplayError),
    #[error(transparent)]
    Serve(ServeError),
    #[error("cannot read {name}: {source}")]
    Unreadable { name: String, source: io::Error },
    #[error("{name} is not a JSON object of arguments: {problem}")]
    Arguments { name: String, problem: String },
    #[error("--frr cannot apply: bgpd {0}")]
    NotInFrr(&'static str),
    #[error("standard input (-) can be named only once")]
    StdinTwice,
    #[error("the policy cannot come from standard input (-), which carries ExaBGP's events")]
    PolicyOnStdin,
    #[error("cannot write the output: {0}")]
    Output(#[from] io::Error),
}

impl Error {
    /// Tells the user.
    pub fn report(self) -> Status {
        match &self {
            // Whoever was reading has all that they wanted.
            Self::Output(error) if error.kind() == io::ErrorKind::BrokenPipe => {
                return Status::Done;
            }
            Self::Load(error) => {
                if let LoadError::Faulted { logs, .. } = error {
                    terminal::show_logs(logs);
                }
                terminal::show_error(error, error.excerpt());
            }
            _ => terminal::show_error(&self, None),
        }
        Status::CouldNotStart
    }
}
