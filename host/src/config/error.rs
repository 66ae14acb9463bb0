//! Why `tollbar config` fails, and with which status.

use tollbar_config::ErrorKind;

use crate::status::{Error, Status};

#[derive(Debug, thiserror::Error)]
pub enum ConfigError {
    #[error("{0}")]
    Usage(&'static str),
    /// The schema does not load, so nothing could be checked against it.
    #[error(transparent)]
    Schema(tollbar_config::Error),
    #[error(transparent)]
    Data(tollbar_config::Error),
    #[error("{0} is not compiled, so it needs a --schema")]
    NoSchema(String),
    #[error("--features names the module {0}, which is not part of the schema")]
    NoSuchModule(String),
    #[error("no policy on the server has a configuration that the token may see")]
    NoneOnServer,
    #[error("say with --schema which of the server's configurations is meant: {0}")]
    Ambiguous(String),
}

impl ConfigError {
    pub fn status(&self) -> Status {
        let Self::Data(error) = self else { return Status::CouldNotStart };
        match error.kind() {
            ErrorKind::Io | ErrorKind::Incompatible => Status::CouldNotStart,
            ErrorKind::Damaged => Status::Damaged,
            _ => Status::Faulted,
        }
    }
}

impl From<tollbar_config::Error> for Error {
    fn from(error: tollbar_config::Error) -> Self {
        ConfigError::Data(error).into()
    }
}
