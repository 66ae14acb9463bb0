//! Configurations in the store: each is a compiled snapshot, and a log of the edits since.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};
use tollbar_config::Edit;

use super::{
    Result, Store, StoreError,
    sql::{Access, Database, Row, Transaction, Value, values},
    write::insert,
};
use crate::{lock, time::Timestamp};

const PART_BYTES: usize = 4 << 20;

/// All of a configuration but its data. It goes by the name of its schema.
#[derive(Clone, Debug)]
pub struct ConfigRecord {
    pub name: String,
    /// The id of the audit entry for the last change to its data.
    pub revision: u64,
    pub modified_at: Timestamp,
    pub tenure: Tenure,
}

/// Which policies a configuration belongs to.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Tenure {
    /// Those whose live version reads it. With none it is only kept.
    pub users: BTreeSet<String>,
    /// Those, and the ones that have read it and could come back.
    pub holders: BTreeSet<String>,
    /// The one whose bundle it is still a copy of.
    pub seeded_by: Option<String>,
    /// The one that changed its schema, and may yet revert. An edit might not fit the way back.
    pub frozen_by: Option<String>,
}

pub struct ConfigWrite {
    pub name: String,
    pub tenure: Tenure,
    pub data: DataWrite,
}

pub enum DataWrite {
    Same,
    Edits(Vec<Edit>),
    Snapshot(Vec<u8>),
    Delete,
}

/// What leads from the data that a server has to the store's.
pub enum DataNews {
    Edits(Vec<Edit>),
    Whole { snapshot: Vec<u8>, edits: Vec<Edit> },
}

impl Store {
    pub fn configs(&self) -> Result<Vec<(ConfigRecord, DataNews)>> {
        self.ask(|db| news(db, &|_| None))
    }

    /// The logged edits that lead from one revision to another, unless they have left the log.
    pub fn config_edits(&self, name: &str, from: u64, to: u64) -> Result<Option<Vec<Edit>>> {
        self.ask(|db| edits(db, name, from, to))
    }

    /// Replaces the edits up to a revision by their result. That changes nothing, so is not audited.
    pub fn fold_config(&self, name: &str, revision: u64, snapshot: &[u8]) -> Result<()> {
        let Some(last) = self.ask(|db| snapshot_revision(db, name))?.filter(|&it| it < revision)
        else {
            return Ok(());
        };
        // All nodes come here at about the same time, and only the first need send its snapshot.
        let fold = |db: &mut (dyn Database + 'static)| {
            let mut db = Transaction::begin(db, Access::Write)?;
            if snapshot_revision(&mut *db, name)?.is_some_and(|now| now <= last) {
                put_snapshot(&mut *db, name, revision, snapshot)?;
            }
            db.commit()
        };
        if let Some(fleet) = &self.fleet {
            fleet.tidy(fold)?;
        }
        fold(&mut *lock(&self.local))
    }
}

/// Each configuration, with what a server lacks that has the revisions which `known` gives.
pub(super) fn news(
    db: &mut dyn Database,
    known: &dyn Fn(&str) -> Option<u64>,
) -> Result<Vec<(ConfigRecord, DataNews)>> {
    let query = "SELECT name, revision, at, tenure FROM configs JOIN audit ON id = revision";
    let records = db.all(query, &[], |row| {
        Ok(ConfigRecord {
            name: row.get()?,
            revision: row.get()?,
            modified_at: Timestamp(row.get()?),
            tenure: row.json()?,
        })
    })?;
    let with_data = |record: ConfigRecord| {
        let (name, revision) = (&record.name, record.revision);
        let later = known(name).map(|from| edits(db, name, from, revision)).transpose()?;
        let data = match later.flatten() {
            Some(edits) => DataNews::Edits(edits),
            None => DataNews::Whole {
                snapshot: snapshot(db, name)?,
                edits: log(db, name, 0, revision)?,
            },
        };
        Ok((record, data))
    };
    records.into_iter().map(with_data).collect()
}

fn snapshot_revision(db: &mut dyn Database, name: &str) -> Result<Option<u64>> {
    db.one("SELECT snapshot_revision FROM configs WHERE name = ?1", values![name])
}

fn snapshot(db: &mut dyn Database, name: &str) -> Result<Vec<u8>> {
    let (query, mut whole) =
        ("SELECT bytes FROM config_snapshots WHERE name = ?1 ORDER BY part", Vec::new());
    db.each(query, values![name], &mut |mut row| row.get::<Vec<u8>>().map(|it| whole.extend(it)))?;
    Ok(whole)
}

fn edits(db: &mut dyn Database, name: &str, from: u64, to: u64) -> Result<Option<Vec<Edit>>> {
    let are_logged = snapshot_revision(db, name)?.is_some_and(|start| start <= from);
    are_logged.then(|| log(db, name, from, to)).transpose()
}

fn log(db: &mut dyn Database, name: &str, from: u64, to: u64) -> Result<Vec<Edit>> {
    let query = "SELECT edits FROM config_edits
                 WHERE name = ?1 AND revision > ?2 AND revision <= ?3 ORDER BY revision";
    let rows = db.all(query, values![name, from, to], Row::json::<Vec<Edit>>)?;
    Ok(rows.into_iter().flatten().collect())
}

pub(super) fn apply(
    db: &mut dyn Database,
    ConfigWrite { name, tenure, data }: &ConfigWrite,
    revision: u64,
) -> Result<()> {
    let update = |db: &mut dyn Database, data_revision: Option<u64>| {
        let changed = db.execute(
            "UPDATE configs SET revision = coalesce(?1, revision), last_change = ?2, tenure = ?3
             WHERE name = ?4",
            values![data_revision, revision, Value::json(tenure), name],
        )?;
        // Only another node can have deleted it.
        if changed == 1 { Ok(()) } else { Err(StoreError::Overtaken) }
    };
    match data {
        DataWrite::Same => update(db, None),
        DataWrite::Edits(edits) => {
            update(db, Some(revision))?;
            insert(db, "config_edits", values![name, revision, Value::json(edits)], "")
        }
        DataWrite::Snapshot(bytes) => {
            delete(db, name)?;
            let row = values![name, revision, revision, revision, Value::json(tenure)];
            insert(db, "configs", row, "")?;
            put_snapshot(db, name, revision, bytes)
        }
        DataWrite::Delete => delete(db, name),
    }
}

pub(super) fn delete(db: &mut dyn Database, name: &str) -> Result<()> {
    db.execute("DELETE FROM configs WHERE name = ?1", values![name]).map(drop)
}

fn put_snapshot(db: &mut dyn Database, name: &str, revision: u64, snapshot: &[u8]) -> Result<()> {
    db.execute("DELETE FROM config_snapshots WHERE name = ?1", values![name])?;
    for (part, bytes) in snapshot.chunks(PART_BYTES).enumerate() {
        insert(db, "config_snapshots", values![name, part, bytes], "")?;
    }
    let both = values![name, revision];
    db.execute("UPDATE configs SET snapshot_revision = ?2 WHERE name = ?1", both)?;
    db.execute("DELETE FROM config_edits WHERE name = ?1 AND revision <= ?2", both).map(drop)
}
