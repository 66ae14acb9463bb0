//! Why the store cannot be read or changed.

use super::schema::FORMAT;

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum StoreError {
    #[error(
        "the store has format {0}, from a newer Tollbar; this one ({version}) reads format {FORMAT}",
        version = env!("CARGO_PKG_VERSION")
    )]
    Newer(u32),
    #[error("this is not a Tollbar store")]
    Foreign,
    #[error(
        "the store cannot be written, so nothing has changed: its disk is full or failing ({0})"
    )]
    Full(String),
    #[error("the store's copy of {0} is damaged")]
    Damaged(String),
    #[error("the store failed: {0}")]
    Failed(String),
    #[error("the database cannot be used: {0}")]
    Unreachable(String),
    #[error("another change has kept the database busy for too long")]
    Busy,
    #[error(
        "the database was lost as it stored the change, which may or may not go live; \
         the audit log will tell ({0})"
    )]
    InDoubt(String),
    #[error(
        "another node made a conflicting change at the same time, so this one was not made; \
         look at the result, and try again"
    )]
    Overtaken,
    #[error(
        "the database does not hold the store that this node has a replica of; \
         import that store, or remove replica.sqlite from the data folder to join the other"
    )]
    Unrelated,
    #[error("the store is not empty; give --replace to discard all that it holds")]
    NotEmpty,
}

pub type Result<T> = std::result::Result<T, StoreError>;
