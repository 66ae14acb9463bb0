//! The SQLite database. A change is one transaction with its audit entry, on disk before it is
//! acknowledged.

mod configs;
mod read;
mod records;
mod write;

use std::{path::Path, sync::Mutex, time::Duration};

use rusqlite::{Connection, ErrorCode};

pub use self::{
    configs::{ConfigRecord, ConfigWrite, DataWrite, Tenure},
    read::AuditFilter,
    records::*,
};

/// Raise it with a migration from every earlier one.
const FORMAT: u32 = 1;
/// `Toll`.
const APPLICATION_ID: u32 = 0x546f_6c6c;
/// How long a change waits for a backup that is reading the file.
const BUSY_TIMEOUT: Duration = Duration::from_secs(5);

/// Why the store cannot be read or changed.
#[derive(Debug, thiserror::Error)]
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
    Full(rusqlite::Error),
    #[error("the store's copy of {0} is damaged")]
    Damaged(String),
    #[error("the store failed: {0}")]
    Failed(rusqlite::Error),
}

impl From<rusqlite::Error> for StoreError {
    fn from(error: rusqlite::Error) -> Self {
        // Past a quota or a limit on file size, SQLite reports only that a write failed.
        let is_write = error.sqlite_error().is_some_and(|cause| {
            cause.code == ErrorCode::DiskFull
                || cause.extended_code.get() == rusqlite::ffi::SQLITE_IOERR_WRITE
        });
        match error.sqlite_error_code() {
            _ if is_write => Self::Full(error),
            Some(ErrorCode::NotADatabase) => Self::Foreign,
            _ => Self::Failed(error),
        }
    }
}

type Result<T> = std::result::Result<T, StoreError>;

pub struct Store(Mutex<Connection>);

impl Store {
    /// Opens the store, or makes one of an empty file. It changes no file that it refuses.
    pub fn open(path: &Path) -> Result<Self> {
        let mut db = Connection::open(path)?;
        db.busy_timeout(BUSY_TIMEOUT)?;
        // With SQLite's default journal the store is one file at rest, and opens on a full disk.
        db.execute_batch("PRAGMA synchronous = EXTRA; PRAGMA foreign_keys = ON")?;
        let pragma = |name| db.pragma_query_value(None, name, |row| row.get::<_, i64>(0));
        let (application, format) =
            (pragma("application_id")? as u32, pragma("user_version")? as u32);
        match (application, format) {
            (APPLICATION_ID, FORMAT) => {}
            (APPLICATION_ID, newer) if newer > FORMAT => return Err(StoreError::Newer(newer)),
            (0, 0) if pragma("schema_version")? == 0 => create(&mut db)?,
            _ => return Err(StoreError::Foreign),
        }
        Ok(Self(db.into()))
    }
}

fn create(db: &mut Connection) -> rusqlite::Result<()> {
    let transaction = db.transaction()?;
    transaction.execute_batch(include_str!("schema.sql"))?;
    transaction.pragma_update(None, "application_id", APPLICATION_ID)?;
    transaction.pragma_update(None, "user_version", FORMAT)?;
    transaction.commit()
}
