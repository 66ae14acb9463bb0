//! Changes to the store.

use rusqlite::{Transaction, params};
use serde_json::json;

use super::{AuditEntry, Result, Store, Write, configs};
use crate::lock;

impl Store {
    /// Makes all of `writes` and logs `entry`, or does nothing. It gives the entry its id.
    pub fn commit(&self, entry: &mut AuditEntry, writes: &[Write<'_>]) -> Result<()> {
        self.commit_all(std::slice::from_mut(entry), writes)
    }

    /// Likewise for a change to several policies. Its revision is the id of the last entry.
    pub fn commit_all(&self, entries: &mut [AuditEntry], writes: &[Write<'_>]) -> Result<()> {
        let mut db = lock(&self.0);
        let db = db.transaction()?;
        let mut revision = 0;
        for entry in entries {
            let AuditEntry { at, actor, action, policy, detail, .. } = &*entry;
            entry.id = db.query_one(
                "INSERT INTO audit (at, actor, token, action, policy, detail)
             VALUES (?, ?, ?, ?, ?, ?) RETURNING id",
                params![at.0, actor.name, actor.token, action, policy, detail.to_string()],
                |row| row.get(0),
            )?;
            revision = entry.id;
        }
        for write in writes {
            apply(&db, write, revision)?;
        }
        Ok(db.commit()?)
    }
}

fn apply(db: &Transaction<'_>, write: &Write<'_>, revision: u64) -> rusqlite::Result<usize> {
    match write {
        Write::AddVersion { policy, version, source } => {
            // Writing it again mends a copy that was damaged.
            db.execute(
                "INSERT INTO sources VALUES (?, ?)
                 ON CONFLICT DO UPDATE SET bytes = excluded.bytes WHERE bytes != excluded.bytes",
                params![version.digest, source],
            )?;
            db.execute(
                "INSERT INTO versions VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
                params![
                    policy,
                    version.number,
                    version.digest,
                    version.size,
                    version.language,
                    version.created_at.0,
                    version.created_by,
                    version.previous
                ],
            )
        }
        Write::SetPrevious { policy, version } => db.execute(
            "UPDATE versions SET previous = ? WHERE policy = ? AND number = ?",
            params![version.previous, policy, version.number],
        ),
        Write::PutPolicy(record) => db.execute(
            "REPLACE INTO policies VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
            params![
                record.name,
                revision,
                record.live,
                record.shadow,
                json!(record.overrides).to_string(),
                record.unconfirmed.map(|unconfirmed| unconfirmed.reverts_at.0),
                record.unconfirmed.and_then(|unconfirmed| unconfirmed.reverts_to),
                record.folder_digest
            ],
        ),
        Write::WithdrawPolicy(name) => db.execute("DELETE FROM policies WHERE name = ?", [name]),
        Write::DeleteVersions(name) => {
            db.execute("DELETE FROM versions WHERE policy = ?", [name])?;
            db.execute("DELETE FROM sources WHERE digest NOT IN (SELECT digest FROM versions)", [])
        }
        Write::Config(write) => configs::apply(db, write, revision),
        Write::AddToken(token) => db.execute(
            "INSERT INTO tokens VALUES (?, ?, ?, ?, ?, ?, ?, FALSE)",
            params![
                token.id,
                token.hash,
                token.name,
                token.role.as_str(),
                json!(token.policies).to_string(),
                token.created_at.0,
                token.is_first
            ],
        ),
        Write::RevokeToken(id) => {
            db.execute("UPDATE tokens SET is_revoked = TRUE WHERE id = ?", [id])
        }
    }
}
