//! Questions to the store. Only SQLite is asked them, but for that about tokens.

use std::collections::BTreeSet;

use super::{
    sql::{Database, Row, Value, values},
    *,
};
use crate::time::Timestamp;

/// Which entries of the audit log are wanted.
pub struct AuditFilter {
    /// With none, all policies.
    pub policies: Option<BTreeSet<String>>,
    pub with_tokens: bool,
}

impl Store {
    pub fn policies(&self) -> Result<Vec<StoredPolicy>> {
        self.ask(|db| {
            let records = db.all("SELECT * FROM policies", &[], policy)?;
            records.into_iter().map(|record| with_versions(db, record)).collect()
        })
    }

    pub fn versions(&self, policy: &str, page: Page) -> Result<Vec<Version>> {
        let query = "SELECT * FROM versions WHERE policy = ?1 AND number < ?2
                     ORDER BY number DESC LIMIT ?3";
        self.ask(|db| db.all(query, values![policy, page.end(), page.limit], version))
    }

    /// Of several with one digest, the newest.
    pub fn version(&self, policy: &str, name: &VersionName) -> Result<Option<Version>> {
        self.ask(|db| match name {
            VersionName::Number(number) => numbered(db, policy, *number),
            VersionName::Digest(start) => {
                let query = "SELECT * FROM versions WHERE policy = ?1 AND instr(digest, ?2) = 1
                             ORDER BY number DESC LIMIT 1";
                Ok(db.all(query, values![policy, start], version)?.pop())
            }
        })
    }

    /// A version that the store itself refers to.
    pub fn known_version(&self, policy: &str, number: u32) -> Result<Version> {
        self.ask(|db| known_version(db, policy, number))
    }

    pub fn newest_version(&self, policy: &str) -> Result<Option<Version>> {
        Ok(self.versions(policy, Page { before: None, limit: 1 })?.pop())
    }

    pub fn source(&self, version: &Version) -> Result<Vec<u8>> {
        let query = "SELECT bytes FROM sources WHERE digest = ?1";
        let source = self.ask(|db| db.one::<Vec<u8>>(query, values![&version.digest]))?;
        let source = source.filter(|source| Version::digest_of(source) == version.digest);
        source.ok_or_else(|| StoreError::Damaged(format!("version {}", version.number)))
    }

    /// Every token that was ever made, and whether it is revoked.
    pub fn tokens(&self) -> Result<Vec<(Token, bool)>> {
        self.ask(tokens)
    }

    pub fn audit(&self, filter: &AuditFilter, page: Page) -> Result<Vec<AuditEntry>> {
        let (condition, wanted) = match &filter.policies {
            Some(names) => ("policy IN (SELECT value FROM json_each(?2))", Value::json(names)),
            None => ("(?2 OR policy NOT NULL)", filter.with_tokens.into()),
        };
        let query =
            format!("SELECT * FROM audit WHERE id < ?1 AND {condition} ORDER BY id DESC LIMIT ?3");
        self.ask(|db| db.all(&query, values![page.end(), wanted, page.limit], audit_entry))
    }
}

impl Page {
    fn end(self) -> i64 {
        self.before.unwrap_or(i64::MAX)
    }
}

pub(super) fn find_policy(db: &mut dyn Database, name: &str) -> Result<Option<StoredPolicy>> {
    let record = db.all("SELECT * FROM policies WHERE name = ?1", values![name], policy)?.pop();
    record.map(|record| with_versions(db, record)).transpose()
}

fn with_versions(db: &mut dyn Database, record: PolicyRecord) -> Result<StoredPolicy> {
    let mut version = |number| known_version(db, &record.name, number);
    let (live, shadow) = (version(record.live)?, record.shadow.map(version).transpose()?);
    Ok(StoredPolicy { record, live, shadow })
}

fn known_version(db: &mut dyn Database, policy: &str, number: u32) -> Result<Version> {
    let version = numbered(db, policy, number)?;
    version.ok_or_else(|| StoreError::Damaged(format!("version {number} of {policy}")))
}

fn numbered(db: &mut dyn Database, policy: &str, number: u32) -> Result<Option<Version>> {
    let query = "SELECT * FROM versions WHERE policy = ?1 AND number = ?2";
    Ok(db.all(query, values![policy, number], version)?.pop())
}

pub(super) fn tokens(db: &mut dyn Database) -> Result<Vec<(Token, bool)>> {
    db.all("SELECT * FROM tokens", &[], |row| Ok((token(row)?, row.get()?)))
}

fn policy(row: &mut Row) -> Result<PolicyRecord> {
    Ok(PolicyRecord {
        name: row.get()?,
        revision: row.get()?,
        live: row.get()?,
        shadow: row.get()?,
        overrides: row.json()?,
        unconfirmed: match (row.get()?, row.get()?) {
            (Some(at), reverts_to) => Some(Unconfirmed { reverts_at: Timestamp(at), reverts_to }),
            (None, _) => None,
        },
        folder_digest: row.get()?,
    })
}

fn version(row: &mut Row) -> Result<Version> {
    let _policy: String = row.get()?;
    Ok(Version {
        number: row.get()?,
        digest: row.get()?,
        size: row.get()?,
        language: row.get()?,
        created_at: Timestamp(row.get()?),
        created_by: row.get()?,
        previous: row.get()?,
    })
}

fn token(row: &mut Row) -> Result<Token> {
    Ok(Token {
        id: row.get()?,
        hash: row.get()?,
        name: row.get()?,
        role: serde_json::from_value(row.get::<String>()?.into())
            .map_err(|_| StoreError::Damaged("a token's role".into()))?,
        policies: row.json()?,
        created_at: Timestamp(row.get()?),
        is_first: row.get()?,
    })
}

pub(super) fn audit_entry(row: &mut Row) -> Result<AuditEntry> {
    Ok(AuditEntry {
        id: row.get()?,
        at: Timestamp(row.get()?),
        actor: Actor { name: row.get()?, token: row.get()? },
        action: row.get()?,
        policy: row.get()?,
        detail: row.json()?,
    })
}
