//! How a command ends.

use std::{io, path::Path, process::ExitCode};

use tollbar_engine::LoadError;
use tollbar_routes::{exabgp::ServeError, replay::ReplayError};

use crate::{
    admin::ClientError, config::ConfigError, project::ProjectError, serve::SettingsError, terminal,
    test::CaseError,
};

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
    Model(#[from] tollbar_api::Error),
    #[error(transparent)]
    Replay(#[from] ReplayError),
    #[error(transparent)]
    Serve(ServeError),
    #[error(transparent)]
    Start(#[from] tollbar_server::StartError),
    #[error(transparent)]
    Settings(#[from] SettingsError),
    #[error(transparent)]
    Config(#[from] ConfigError),
    #[error(transparent)]
    Client(#[from] ClientError),
    #[error(transparent)]
    Project(#[from] ProjectError),
    #[error(transparent)]
    Cases(#[from] CaseError),
    #[error("cannot read {name}: {source}")]
    Unreadable { name: String, source: io::Error },
    #[error("cannot write {name}: {source}")]
    Unwritable { name: String, source: io::Error },
    #[error("{name} is not a JSON object of arguments: {problem}")]
    Arguments { name: String, problem: String },
    #[error("{name} is not a plugin: {source}")]
    Plugin { name: String, source: tollbar_datastore::PluginError },
    #[error("{0} has no plugin to run")]
    NoPlugin(String),
    #[error(transparent)]
    Datastore(#[from] tollbar_engine::RpcError),
    #[error("--frr cannot apply: bgpd {0}")]
    NotInFrr(&'static str),
    #[error("standard input (-) can be named only once")]
    StdinTwice,
    #[error("the policy cannot come from standard input (-), which carries ExaBGP's events")]
    PolicyOnStdin,
    #[error("name the policy that comes from standard input, as in `tollbar policy push NAME -`")]
    UnnamedStdin,
    #[error("cannot write the output: {0}")]
    Output(#[from] io::Error),
}

impl Error {
    pub fn unreadable(path: &Path) -> impl FnOnce(io::Error) -> Self {
        |source| Self::Unreadable { name: path.to_string_lossy().into(), source }
    }

    pub fn unwritable(path: &Path) -> impl FnOnce(io::Error) -> Self {
        |source| Self::Unwritable { name: path.to_string_lossy().into(), source }
    }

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
            Self::Model(error) => terminal::show_at("error", error.message(), error.place()),
            Self::Config(error) => {
                terminal::show_error(error, None);
                return error.status();
            }
            Self::Cases(error @ CaseError::Invalid { line, text, .. }) => {
                terminal::show_error(error, None);
                terminal::show(terminal::SourceLine(*line, &terminal::clipped(text, 200)));
            }
            Self::Client(ClientError::Refused(problem)) => return problem.report(),
            _ => terminal::show_error(&self, None),
        }
        Status::CouldNotStart
    }
}
