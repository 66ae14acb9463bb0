//! Configurations in the store: each is a compiled snapshot, and a log of the edits since.

use std::collections::BTreeSet;

use rusqlite::{Transaction, params};
use serde::{Deserialize, Serialize};
use serde_json::json;
use tollbar_config::Edit;

use super::{Result, Store, read::from_json};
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

impl Store {
    pub fn configs(&self) -> Result<Vec<ConfigRecord>> {
        let query = "SELECT configs.*, at FROM configs JOIN audit ON audit.id = revision";
        self.all(query, [], |row| {
            Ok(ConfigRecord {
                name: row.get("name")?,
                revision: row.get("revision")?,
                modified_at: Timestamp(row.get("at")?),
                tenure: from_json(row.get("tenure")?)?,
            })
        })
    }

    pub fn config_snapshot(&self, name: &str) -> Result<Vec<u8>> {
        let (db, mut snapshot) = (lock(&self.0), Vec::new());
        let mut query =
            db.prepare("SELECT bytes FROM config_snapshots WHERE name = ? ORDER BY part")?;
        for part in query.query_map([name], |row| row.get::<_, Vec<u8>>(0))? {
            snapshot.extend(part?);
        }
        Ok(snapshot)
    }

    /// The logged edits that are later than a revision, in order.
    pub fn config_edits(&self, name: &str, after: u64) -> Result<Vec<Edit>> {
        let query =
            "SELECT edits FROM config_edits WHERE name = ? AND revision > ? ORDER BY revision";
        let rows = self.all(query, params![name, after], |row| from_json::<Vec<_>>(row.get(0)?))?;
        Ok(rows.into_iter().flatten().collect())
    }

    /// Replaces the edits up to a revision by their result. That changes nothing, so is not audited.
    pub fn fold_config(&self, name: &str, revision: u64, snapshot: &[u8]) -> Result<()> {
        let mut db = lock(&self.0);
        let db = db.transaction()?;
        put_snapshot(&db, name, revision, snapshot)?;
        Ok(db.commit()?)
    }
}

pub(super) fn apply(
    db: &Transaction<'_>,
    ConfigWrite { name, tenure, data }: &ConfigWrite,
    revision: u64,
) -> rusqlite::Result<usize> {
    let tenure = json!(tenure).to_string();
    let revise = || {
        db.execute(
            "INSERT INTO configs VALUES (?1, ?2, ?3)
             ON CONFLICT DO UPDATE SET revision = ?2, tenure = ?3",
            params![name, revision, tenure],
        )
    };
    match data {
        DataWrite::Same => {
            db.execute("UPDATE configs SET tenure = ? WHERE name = ?", [&tenure, name])
        }
        DataWrite::Edits(edits) => {
            revise()?;
            let edits = json!(edits).to_string();
            db.execute("INSERT INTO config_edits VALUES (?, ?, ?)", params![name, revision, edits])
        }
        DataWrite::Snapshot(bytes) => {
            revise().and_then(|_| put_snapshot(db, name, revision, bytes))
        }
        DataWrite::Delete => db.execute("DELETE FROM configs WHERE name = ?", [name]),
    }
}

fn put_snapshot(
    db: &Transaction<'_>,
    name: &str,
    revision: u64,
    snapshot: &[u8],
) -> rusqlite::Result<usize> {
    db.execute("DELETE FROM config_snapshots WHERE name = ?", [name])?;
    for (part, bytes) in snapshot.chunks(PART_BYTES).enumerate() {
        db.execute("INSERT INTO config_snapshots VALUES (?, ?, ?)", params![name, part, bytes])?;
    }
    db.execute("DELETE FROM config_edits WHERE name = ? AND revision <= ?", params![name, revision])
}
