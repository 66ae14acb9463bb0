//! A policy's configuration: held once by the host, and read by every instance through host calls.

mod content;
mod key;
mod query;
mod validate;

use std::sync::{Arc, PoisonError, RwLock};

use tollbar_config::Config;

pub use self::validate::Veto;
pub(crate) use self::{
    key::{is_named, leaf_value, octets},
    query::ConfigReader,
    validate::validate_hook,
};

/// The configuration that calls see. Clones share it.
#[derive(Clone, Debug)]
pub struct LiveConfig(Arc<RwLock<Config>>);

impl LiveConfig {
    /// Starts as `config`.
    pub fn new(config: Config) -> Self {
        Self(Arc::new(RwLock::new(config)))
    }

    /// The version that a call would now see.
    pub fn current(&self) -> Config {
        self.0.read().unwrap_or_else(PoisonError::into_inner).clone()
    }

    /// Makes later calls see `config`. A call that has begun to read keeps its version. No policy
    /// is asked: [`Policy::validate`](crate::Policy::validate) does that.
    pub fn replace(&self, config: Config) {
        let mut current = self.0.write().unwrap_or_else(PoisonError::into_inner);
        let old = std::mem::replace(&mut *current, config);
        // Freeing a large one takes a while, for which readers need not wait.
        drop(current);
        drop(old);
    }
}

/// Why a read has no answer. The policy gets its text.
#[derive(Debug, thiserror::Error)]
enum ReadError {
    #[error("this policy has no config model; name one under [config] in tollbar.toml")]
    NoModel,
    #[error(
        "data cannot be read while the policy loads, because it may change later; read it in a \
         function"
    )]
    Loading,
    #[error("the request is malformed")]
    Malformed(#[from] postcard::Error),
    #[error("{0} is not {1}")]
    WrongKind(String, &'static str),
    #[error("a key of `{list}` must give {leaves}")]
    WrongKeys { list: String, leaves: String },
    #[error("expected an IP address or prefix")]
    NotAPrefix,
    #[error("the iteration cannot go on from a key that is not there")]
    LostCursor,
    #[error("too many entries cover that prefix")]
    TooMany,
    #[error("{0}")]
    Data(#[from] tollbar_config::Error),
    #[error("{0}")]
    Type(#[from] tollbar_abi::codec::Mismatch),
}

type Result<T, E = ReadError> = std::result::Result<T, E>;
