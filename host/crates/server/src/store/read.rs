//! Questions to the store.

use std::collections::BTreeSet;

use rusqlite::{Params, Row, params, types::Type};
use serde::de::DeserializeOwned;
use serde_json::json;

use super::*;
use crate::{lock, time::Timestamp};

/// Which entries of the audit log are wanted.
pub struct AuditFilter {
    /// With none, all policies.
    pub policies: Option<BTreeSet<String>>,
    pub with_tokens: bool,
}

impl Store {
    pub(super) fn all<T>(
        &self,
        query: &str,
        params: impl Params,
        read: fn(&Row<'_>) -> rusqlite::Result<T>,
    ) -> Result<Vec<T>> {
        let db = lock(&self.0);
        Ok(db.prepare(query)?.query_map(params, read)?.collect::<rusqlite::Result<_>>()?)
    }

    pub fn policies(&self) -> Result<Vec<PolicyRecord>> {
        self.all("SELECT * FROM policies", [], policy)
    }

    pub fn versions(&self, policy: &str, page: Page) -> Result<Vec<Version>> {
        let query =
            "SELECT * FROM versions WHERE policy = ? AND number < ? ORDER BY number DESC LIMIT ?";
        self.all(query, params![policy, page.end(), page.limit], version)
    }

    /// Of several with one digest, the newest.
    pub fn version(&self, policy: &str, name: &VersionName) -> Result<Option<Version>> {
        let found = match name {
            VersionName::Number(number) => {
                let query = "SELECT * FROM versions WHERE policy = ? AND number = ?";
                self.all(query, params![policy, number], version)
            }
            VersionName::Digest(start) => {
                let query = "SELECT * FROM versions WHERE policy = ? AND instr(digest, ?) = 1
                             ORDER BY number DESC LIMIT 1";
                self.all(query, params![policy, start], version)
            }
        };
        Ok(found?.pop())
    }

    pub fn newest_version(&self, policy: &str) -> Result<Option<Version>> {
        Ok(self.versions(policy, Page { before: None, limit: 1 })?.pop())
    }

    pub fn source(&self, version: &Version) -> Result<Vec<u8>> {
        let query = "SELECT bytes FROM sources WHERE digest = ?";
        let source: Option<Vec<u8>> = self.all(query, [&version.digest], |row| row.get(0))?.pop();
        let source = source.filter(|source| Version::digest_of(source) == version.digest);
        source.ok_or_else(|| StoreError::Damaged(format!("version {}", version.number)))
    }

    /// Every token that was ever made, and whether it is revoked.
    pub fn tokens(&self) -> Result<Vec<(Token, bool)>> {
        self.all("SELECT * FROM tokens", [], |row| Ok((token(row)?, row.get("is_revoked")?)))
    }

    pub fn audit(&self, filter: &AuditFilter, page: Page) -> Result<Vec<AuditEntry>> {
        match &filter.policies {
            Some(names) => self.all(
                "SELECT * FROM audit WHERE id < ? AND policy IN (SELECT value FROM json_each(?))
                 ORDER BY id DESC LIMIT ?",
                params![page.end(), json!(names).to_string(), page.limit],
                audit_entry,
            ),
            None => self.all(
                "SELECT * FROM audit WHERE id < ? AND (? OR policy NOT NULL) ORDER BY id DESC LIMIT ?",
                params![page.end(), filter.with_tokens, page.limit],
                audit_entry,
            ),
        }
    }
}

impl Page {
    fn end(self) -> i64 {
        self.before.unwrap_or(i64::MAX)
    }
}

fn policy(row: &Row<'_>) -> rusqlite::Result<PolicyRecord> {
    let (reverts_at, reverts_to): (Option<u64>, _) = (row.get("revert_at")?, row.get("revert_to")?);
    Ok(PolicyRecord {
        name: row.get("name")?,
        revision: row.get("revision")?,
        live: row.get("live")?,
        shadow: row.get("shadow")?,
        overrides: from_json(row.get("limits")?)?,
        unconfirmed: reverts_at.map(|at| Unconfirmed { reverts_at: Timestamp(at), reverts_to }),
        folder_digest: row.get("folder_digest")?,
    })
}

fn version(row: &Row<'_>) -> rusqlite::Result<Version> {
    Ok(Version {
        number: row.get("number")?,
        digest: row.get("digest")?,
        size: row.get("size")?,
        language: row.get("language")?,
        created_at: Timestamp(row.get("created_at")?),
        created_by: row.get("created_by")?,
        previous: row.get("previous")?,
    })
}

fn token(row: &Row<'_>) -> rusqlite::Result<Token> {
    Ok(Token {
        id: row.get("id")?,
        name: row.get("name")?,
        role: from_json(json!(row.get::<_, String>("role")?).to_string())?,
        policies: from_json(row.get("policies")?)?,
        created_at: Timestamp(row.get("created_at")?),
        hash: row.get("hash")?,
        is_first: row.get("is_first")?,
    })
}

fn audit_entry(row: &Row<'_>) -> rusqlite::Result<AuditEntry> {
    Ok(AuditEntry {
        id: row.get("id")?,
        at: Timestamp(row.get("at")?),
        actor: Actor { name: row.get("actor")?, token: row.get("token")? },
        action: row.get("action")?,
        policy: row.get("policy")?,
        detail: from_json(row.get("detail")?)?,
    })
}

pub(super) fn from_json<T: DeserializeOwned>(text: String) -> rusqlite::Result<T> {
    serde_json::from_str(&text)
        .map_err(|error| rusqlite::Error::FromSqlConversionFailure(0, Type::Text, error.into()))
}
