//! Why the server does not start, and why it refuses a request.

use std::{
    io,
    net::SocketAddr,
    path::{Path, PathBuf},
};

use tollbar_engine::{LoadError, Outcome};

use crate::store::StoreError;

/// Why the server does not start.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[expect(missing_docs, reason = "each has its message")]
pub enum StartError {
    #[error("cannot {verb} {}: {source}", path.display())]
    File { verb: &'static str, path: PathBuf, source: io::Error },
    #[error("another server is using {}", .0.display())]
    DataInUse(PathBuf),
    #[error("there is no home folder to keep data in; name a folder with --data")]
    NoDataFolder,
    #[error("{}: {source}", path.display())]
    Store { path: PathBuf, source: StoreError },
    #[error("{0}")]
    Database(StoreError),
    #[error("{0} holds no store")]
    NoStore(String),
    #[error("{} is a replica of a fleet's store; give its --store, or another --data folder", .0.display())]
    NeedsStore(PathBuf),
    #[error(
        "the database is empty, and {} is not in it; bring it along with `tollbar store export` \
         and `import`, or give another --data folder",
        .0.display()
    )]
    NeedsImport(PathBuf),
    #[error("cannot listen on {0}: {1}")]
    Listen(String, io::Error),
    #[error(
        "{0} is beyond loopback, where tokens would travel in the clear; \
         give --tls-cert and --tls-key, or else --insecure"
    )]
    Unencrypted(SocketAddr),
    #[error("cannot use {} for TLS: {problem}", path.display())]
    Tls { path: PathBuf, problem: String },
    #[error("{0}")]
    Settings(String),
    #[error("cannot start: {0}")]
    System(#[from] io::Error),
}

impl StartError {
    pub(crate) fn store(path: &Path) -> impl Fn(StoreError) -> Self {
        move |source| Self::Store { path: path.into(), source }
    }

    pub(crate) fn file(verb: &'static str, path: &Path) -> impl FnOnce(io::Error) -> Self {
        move |source| Self::File { verb, path: path.into(), source }
    }
}

/// Why a request is not done. Nothing has changed.
#[derive(Debug, thiserror::Error)]
pub enum Refusal {
    #[error("{0}")]
    BadRequest(String),
    #[error("{0}")]
    Unauthenticated(&'static str),
    #[error("{0}")]
    Forbidden(String),
    #[error("{0}")]
    NotFound(String),
    #[error("this route does not take that method; the Allow header lists those that it takes")]
    WrongMethod,
    #[error("the body came too slowly")]
    TooSlow,
    #[error("{0}")]
    Conflict(String),
    #[error("{0}")]
    PreconditionFailed(String),
    #[error("{0}")]
    TooLarge(String),
    #[error("send the body as it is, with no Content-Encoding")]
    Encoded,
    #[error(transparent)]
    DoesNotLoad(#[from] LoadError),
    #[error(transparent)]
    Config(#[from] tollbar_config::Error),
    #[error("{0}")]
    NoFunctions(String),
    #[error("{0}")]
    OverCeiling(String),
    #[error("{}", .0.result.as_ref().err().map_or("", |fault| fault.message()))]
    Faulted(Outcome),
    /// One policy has more to do than its limits allow.
    #[error("{0}")]
    Busy(String),
    /// The server cannot do it now.
    #[error("{0}")]
    Unavailable(String),
    #[error(transparent)]
    Store(#[from] StoreError),
    #[error("the server failed; its log says how")]
    Panicked,
}

impl Refusal {
    pub fn no_policy(name: &str) -> Self {
        Self::NotFound(format!("there is no policy {name}"))
    }

    pub fn no_shadow(name: &str) -> Self {
        Self::NotFound(format!("{name} has no shadow"))
    }

    /// Whether the same request may succeed later.
    pub fn may_pass(&self) -> bool {
        matches!(self, Self::Busy(_) | Self::Unavailable(_) | Self::Store(_))
    }
}
