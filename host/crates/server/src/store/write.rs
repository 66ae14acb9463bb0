//! Changes to the store.

use super::{
    AuditEntry, Head, Result, Store, Write, configs,
    sql::{Access, Database, Transaction, Value, values},
};
use crate::{lock, tokens::random_bytes};

impl Store {
    /// Makes all of `writes` and logs `entry`, or does nothing. It gives the entry its id.
    pub fn commit(&self, entry: &mut AuditEntry, writes: &[Write<'_>]) -> Result<()> {
        self.commit_all(std::slice::from_mut(entry), writes)
    }

    /// Likewise for a change to several policies. Its revision is the id of the last entry.
    pub fn commit_all(&self, entries: &mut [AuditEntry], writes: &[Write<'_>]) -> Result<()> {
        if let Some(fleet) = &self.fleet {
            return fleet.commit(&self.local, entries, writes);
        }
        let mut db = lock(&self.local);
        let mut db = Transaction::begin(&mut *db, Access::Write)?;
        Numbered::after(Head::read(&mut *db)?, entries, writes).apply(&mut *db)?;
        db.commit()
    }
}

/// A change that has its place in the order of all changes.
pub(super) struct Numbered<'a> {
    /// As the change leaves it.
    pub head: Head,
    pub entries: &'a [AuditEntry],
    writes: &'a [Write<'a>],
}

impl<'a> Numbered<'a> {
    pub fn after(mut head: Head, entries: &'a mut [AuditEntry], writes: &'a [Write<'a>]) -> Self {
        for entry in &mut *entries {
            entry.id = head.revision + 1;
            (head.revision, head.changed_at) = (entry.id, entry.at.0);
        }
        if writes.iter().any(Write::is_of_tokens) {
            head.token_stamp = i64::from_le_bytes(random_bytes());
        }
        Self { head, entries, writes }
    }

    pub fn apply(&self, db: &mut dyn Database) -> Result<()> {
        for AuditEntry { id, at, actor, action, policy, detail } in self.entries {
            let (token, policy, detail) =
                (actor.token.as_ref(), policy.as_ref(), Value::json(detail));
            insert(
                db,
                "audit",
                values![*id, at.0, &actor.name, token, action, policy, detail],
                "",
            )?;
        }
        self.writes.iter().try_for_each(|write| write.apply(db, self.head.revision))?;
        self.head.write(db)
    }
}

/// Writing a source again mends a copy that was damaged.
pub(super) const MEND_SOURCE: &str = "ON CONFLICT (digest) DO UPDATE SET bytes = excluded.bytes
                                      WHERE sources.bytes != excluded.bytes";

impl Write<'_> {
    pub(super) fn is_of_tokens(&self) -> bool {
        matches!(self, Self::AddToken(_) | Self::RevokeToken(_))
    }

    fn apply(&self, db: &mut dyn Database, revision: u64) -> Result<()> {
        match *self {
            Self::AddVersion { policy, version, source } => {
                insert(db, "sources", values![&version.digest, source], MEND_SOURCE)?;
                let row = values![
                    policy,
                    version.number,
                    &version.digest,
                    version.size,
                    &version.language,
                    version.created_at.0,
                    &version.created_by,
                    version.previous,
                    revision,
                ];
                insert(db, "versions", row, "")?;
            }
            Self::SetPrevious { policy, version } => {
                db.execute(
                    "UPDATE versions SET previous = ?1, revision = ?2 WHERE policy = ?3 AND number = ?4",
                    values![version.previous, revision, policy, version.number],
                )?;
            }
            Self::PutPolicy(ref record) => {
                Write::WithdrawPolicy(&record.name).apply(db, revision)?;
                let row = values![
                    &record.name,
                    revision,
                    record.live,
                    record.shadow,
                    Value::json(&record.overrides),
                    record.unconfirmed.map(|unconfirmed| unconfirmed.reverts_at.0),
                    record.unconfirmed.and_then(|unconfirmed| unconfirmed.reverts_to),
                    record.folder_digest.as_ref(),
                ];
                insert(db, "policies", row, "")?;
            }
            Self::WithdrawPolicy(name) => {
                db.execute("DELETE FROM policies WHERE name = ?1", values![name])?;
            }
            Self::DeleteVersions(name) => {
                db.execute("DELETE FROM versions WHERE policy = ?1", values![name])?;
                prune_sources(db)?;
            }
            Self::Config(write) => configs::apply(db, write, revision)?,
            Self::AddToken(token) => {
                let row = values![
                    &token.id,
                    &token.hash[..],
                    &token.name,
                    token.role.as_str(),
                    Value::json(&token.policies),
                    token.created_at.0,
                    token.is_first,
                    false,
                ];
                insert(db, "tokens", row, "")?;
            }
            Self::RevokeToken(id) => {
                db.execute("UPDATE tokens SET is_revoked = 1 WHERE id = ?1", values![id])?;
            }
        }
        Ok(())
    }
}

pub(super) fn prune_sources(db: &mut dyn Database) -> Result<()> {
    db.run(
        "DELETE FROM sources
         WHERE NOT EXISTS (SELECT 1 FROM versions WHERE versions.digest = sources.digest)",
    )
}

pub(super) fn insert(
    db: &mut dyn Database,
    table: &str,
    row: &[Value<'_>],
    on_conflict: &str,
) -> Result<()> {
    insert_rows(db, table, row, row.len(), on_conflict)
}

/// `values` holds whole rows of that width, one after another.
pub(super) fn insert_rows(
    db: &mut dyn Database,
    table: &str,
    values: &[Value<'_>],
    width: usize,
    on_conflict: &str,
) -> Result<()> {
    let places = Vec::from_iter((1..=values.len()).map(|number| format!("?{number}")));
    let rows = Vec::from_iter(places.chunks(width).map(|row| row.join(", "))).join("), (");
    db.execute(&format!("INSERT INTO {table} VALUES ({rows}) {on_conflict}"), values).map(drop)
}
