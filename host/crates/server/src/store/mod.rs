//! What must outlive the process. A change is one transaction with its audit entries, on disk before
//! it is acknowledged.
//!
//! Every question goes to a SQLite file in the data folder. For a lone server that file is the
//! store. In a fleet it is a replica, and PostgreSQL has the last word on each change.

mod configs;
mod copy;
mod error;
mod fleet;
mod news;
mod nodes;
mod postgres;
mod read;
mod records;
mod schema;
mod sql;
mod sqlite;
mod transfer;
mod write;

use std::{
    fs,
    path::{Path, PathBuf},
    sync::Mutex,
};

pub use self::{
    configs::{ConfigRecord, ConfigWrite, DataNews, DataWrite, Tenure},
    error::StoreError,
    fleet::Fleet,
    news::News,
    postgres::StoreUrl,
    read::AuditFilter,
    records::*,
    transfer::{Contents, export, import},
};
use self::{error::Result, schema::Head, sql::Database, sqlite::Sqlite};
use crate::{DataFolder, StartError, lock};

pub struct Store {
    local: Mutex<Sqlite>,
    path: PathBuf,
    fleet: Option<Fleet>,
}

impl Store {
    /// Opens the folder's own store, or with a URL its replica of that database.
    pub fn open(
        data: &DataFolder,
        url: Option<&StoreUrl>,
    ) -> std::result::Result<Self, StartError> {
        let path = if url.is_some() { data.replica() } else { data.store() };
        if url.is_none() && !path.exists() && data.replica().exists() {
            return Err(StartError::NeedsStore(data.replica()));
        }
        let mut local = Sqlite::open(&path).map_err(StartError::store(&path))?;
        let is_empty = |local: &mut Sqlite| Head::read(local).is_ok_and(|it| it.revision == 0);
        let joined = url.map(|url| match Fleet::join(url, &mut local, &path)? {
            // Starting a new fleet here would replace the token of the store that is left behind.
            _ if is_empty(&mut local) && data.store().exists() => {
                Err(StartError::NeedsImport(data.store()))
            }
            fleet => Ok(fleet),
        });
        if matches!(joined, Some(Err(_))) && is_empty(&mut local) {
            _ = fs::remove_file(&path);
        }
        Ok(Self { local: local.into(), path, fleet: joined.transpose()? })
    }

    /// Of the local file.
    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn fleet(&self) -> Option<&Fleet> {
        self.fleet.as_ref()
    }

    /// That of the last change that this server knows of.
    pub fn revision(&self) -> u64 {
        self.ask(Head::read).map_or(0, |head| head.revision)
    }

    fn ask<T>(&self, question: impl FnOnce(&mut dyn Database) -> Result<T>) -> Result<T> {
        question(&mut *lock(&self.local))
    }
}
