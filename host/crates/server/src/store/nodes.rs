//! What each node of a fleet last said of itself. It is no part of the store's content.

use std::time::Duration;

use serde::{Serialize, de::DeserializeOwned};
use tollbar_engine::Escaped;

use super::{
    Fleet, Result,
    sql::{Value, values},
};
use crate::{lock, time::Timestamp};

/// By the database's clock, so that the nodes' own need not agree.
const NOW: &str = "(extract(epoch FROM now()) * 1000)::bigint";
/// A node that has been silent for this long is no longer listed.
const FORGOTTEN_AFTER: Duration = Duration::from_secs(24 * 60 * 60);

pub struct Sighting<T> {
    pub report: T,
    pub at: Timestamp,
    pub age: Duration,
}

/// What tells a node that another writes under its name.
#[derive(Default)]
pub(super) struct Reported {
    /// When its last report was stored, if it knows.
    at: Option<u64>,
    has_warned: bool,
}

impl Fleet {
    pub fn report(&self, name: &str, report: &impl Serialize) -> Result<()> {
        let last = lock(&self.reported).at.take();
        self.link_for_reports.connect()?;
        let replace = format!(
            "WITH forgotten AS (DELETE FROM nodes WHERE seen_at < {NOW} - ?3 AND name != ?1),
             old AS (SELECT seen_at FROM nodes WHERE name = ?1)
             INSERT INTO nodes VALUES (?1, {NOW}, ?2)
             ON CONFLICT (name) DO UPDATE SET seen_at = excluded.seen_at, report = excluded.report
             RETURNING coalesce((SELECT seen_at FROM old), 0), seen_at"
        );
        let millis = FORGOTTEN_AFTER.as_millis() as u64;
        let times = self.link_for_reports.with(|db| {
            let values = values![name, Value::json(report), millis];
            Ok(db.all(&replace, values, |row| Ok((row.get::<u64>()?, row.get()?)))?.pop())
        })?;
        let mut reported = lock(&self.reported);
        reported.at = times.map(|(_, now)| now);
        if times.zip(last).is_some_and(|((old, _), last)| old > last) && !reported.has_warned {
            tracing::warn!("another node is named {} too; give each its own --node", Escaped(name));
            reported.has_warned = true;
        }
        Ok(())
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
