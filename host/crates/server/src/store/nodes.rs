//! What each node of a fleet last said of itself. It is no part of the store's content.

use std::time::Duration;

use serde::{Serialize, de::DeserializeOwned};

use super::{
    Fleet, Result,
    sql::{Value, values},
};
use crate::time::Timestamp;

/// By the database's clock, so that the nodes' own need not agree.
const NOW: &str = "(extract(epoch FROM now()) * 1000)::bigint";
/// A node that has been silent for this long is no longer listed.
const FORGOTTEN_AFTER: Duration = Duration::from_secs(24 * 60 * 60);

pub struct Sighting<T> {
    pub report: T,
    pub at: Timestamp,
    pub age: Duration,
}

impl Fleet {
    pub fn report(&self, name: &str, report: &impl Serialize) -> Result<()> {
        self.link_for_reports.connect()?;
        self.link_for_reports.with(|db| {
            let replace = format!(
                "WITH forgotten AS (DELETE FROM nodes WHERE seen_at < {NOW} - ?3 AND name != ?1)
                 INSERT INTO nodes VALUES (?1, {NOW}, ?2)
                 ON CONFLICT (name) DO UPDATE SET seen_at = excluded.seen_at, report = excluded.report"
            );
            let millis = FORGOTTEN_AFTER.as_millis() as u64;
            db.execute(&replace, values![name, Value::json(report), millis]).map(drop)
        })
    }

    pub fn leave(&self, name: &str) -> Result<()> {
        let delete = "DELETE FROM nodes WHERE name = ?1";
        self.link_for_reports.with(|db| db.execute(delete, values![name]).map(drop))
    }

    pub fn nodes<T: DeserializeOwned>(&self) -> Result<Vec<Sighting<T>>> {
        let query = format!("SELECT report, seen_at, greatest({NOW} - seen_at, 0) FROM nodes");
        self.link_for_reports.with(|db| {
            db.all(&query, &[], |row| {
                let (report, at, age) = (row.json()?, row.get()?, row.get()?);
                Ok(Sighting { report, at: Timestamp(at), age: Duration::from_millis(age) })
            })
        })
    }
}
