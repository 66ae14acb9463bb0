//! Makes one store equal to another. That is how a replica follows, and it is export and import.
//!
//! The caller has a transaction open on each.

use std::collections::BTreeMap;

use super::{
    AuditEntry, Head, Result, configs,
    sql::{Database, Value, values},
    write::{MEND_SOURCE, insert_rows, prune_sources},
};

/// The most that one `INSERT` carries, unless a single row is larger.
const BATCH_VALUES: usize = 900;
const BATCH_BYTES: usize = 1 << 20;

pub struct Copier<'a> {
    pub from: &'a mut dyn Database,
    pub to: &'a mut dyn Database,
}

impl Copier<'_> {
    /// Whether the target is as the source once was. After a restore of the source it may not be.
    pub fn target_is_earlier(&mut self, target: &Head) -> Result<bool> {
        let last = |db: &mut dyn Database| {
            let query = "SELECT * FROM audit WHERE id = ?1";
            db.all(query, values![target.revision], |row| Ok(Vec::from_iter(row.rest())))
        };
        Ok(last(self.from)? == last(self.to)?)
    }

    /// Discards what the target holds. `head` is the source's.
    pub fn all(&mut self, head: &Head) -> Result<()> {
        for table in ["policies", "versions", "sources", "configs", "audit"] {
            self.to.run(&format!("DELETE FROM {table}"))?;
        }
        self.changes_after(0)?;
        self.tokens()?;
        head.write(self.to)
    }

    /// Copies only what has changed between two heads.
    pub fn changes(&mut self, target: &Head, source: &Head) -> Result<()> {
        self.changes_after(target.revision)?;
        if target.token_stamp != source.token_stamp {
            self.tokens()?;
        }
        source.write(self.to)
    }

    fn changes_after(&mut self, revision: u64) -> Result<()> {
        self.rows("audit", "id > ?1", values![revision], "")?;
        self.policies(revision)?;
        self.configs(revision)
    }

    fn policies(&mut self, revision: u64) -> Result<()> {
        let query = "SELECT id FROM audit WHERE id > ?1 AND action != ?2 LIMIT 1";
        if self.to.one::<i64>(query, values![revision, AuditEntry::EDIT])?.is_none() {
            return Ok(());
        }
        let (after, touched) = (values![revision], "SELECT policy FROM audit WHERE id > ?1");
        self.to.execute(&format!("DELETE FROM policies WHERE name IN ({touched})"), after)?;
        let delete = format!("DELETE FROM versions WHERE policy IN ({touched} AND action = ?2)");
        if self.to.execute(&delete, values![revision, AuditEntry::DELETE])? > 0 {
            prune_sources(self.to)?;
        }
        let is_new = "digest IN (SELECT digest FROM versions WHERE revision > ?1)";
        self.rows("sources", is_new, after, MEND_SOURCE)?;
        let amend = "ON CONFLICT (policy, number)
                     DO UPDATE SET previous = excluded.previous, revision = excluded.revision";
        self.rows("versions", "revision > ?1", after, amend)?;
        self.rows("policies", &format!("name IN ({touched})"), after, "")
    }

    /// A configuration travels as its edits, unless the source has folded some that the target lacks.
    fn configs(&mut self, revision: u64) -> Result<()> {
        let ours = self.to.all("SELECT name, revision FROM configs", &[], |row| {
            Ok((row.get::<String>()?, row.get::<u64>()?))
        })?;
        let mut ours = BTreeMap::from_iter(ours);
        let query = "SELECT name, snapshot_revision, last_change FROM configs";
        let theirs: Vec<(String, u64, u64)> =
            self.from.all(query, &[], |row| Ok((row.get()?, row.get()?, row.get()?)))?;
        for (name, snapshot_revision, last_change) in theirs {
            let known = ours.remove(&name).filter(|&known| known >= snapshot_revision);
            if last_change <= revision {
                continue;
            } else if known.is_none() {
                configs::delete(self.to, &name)?;
            }
            let amend = "ON CONFLICT (name) DO UPDATE SET revision = excluded.revision,
                         last_change = excluded.last_change, tenure = excluded.tenure";
            self.rows("configs", "name = ?1", values![&name], amend)?;
            if known.is_none() {
                self.rows("config_snapshots", "name = ?1", values![&name], "")?;
            }
            let later = values![&name, known.unwrap_or(0)];
            self.rows("config_edits", "name = ?1 AND revision > ?2", later, "")?;
        }
        ours.keys().try_for_each(|name| configs::delete(self.to, name))
    }

    fn tokens(&mut self) -> Result<()> {
        self.to.run("DELETE FROM tokens")?;
        self.rows("tokens", "TRUE", &[], "")
    }

    fn rows(
        &mut self,
        table: &str,
        condition: &str,
        values: &[Value<'_>],
        on_conflict: &str,
    ) -> Result<()> {
        let (mut batch, mut rows, to) = (Vec::new(), 0, &mut *self.to);
        let mut flush = |batch: &mut Vec<Value<'_>>, rows: &mut usize| {
            let width = batch.len() / std::mem::take(rows);
            insert_rows(to, table, &std::mem::take(batch), width, on_conflict)
        };
        let query = format!("SELECT * FROM {table} WHERE {condition}");
        self.from.each(&query, values, &mut |mut row| {
            batch.extend(row.rest());
            rows += 1;
            let bytes: usize = batch.iter().map(Value::size).sum();
            let is_full = batch.len() >= BATCH_VALUES || bytes >= BATCH_BYTES;
            if is_full { flush(&mut batch, &mut rows) } else { Ok(()) }
        })?;
        if rows > 0 { flush(&mut batch, &mut rows) } else { Ok(()) }
    }
}
