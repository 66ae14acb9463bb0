//! What the store holds.

use std::collections::BTreeSet;

use serde::Serialize;
use sha2::{Digest, Sha256};
use utoipa::ToSchema;

use super::ConfigWrite;
use crate::{policies::Overrides, time::Timestamp, tokens::Role};

/// One upload. Its content never changes.
#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Version {
    /// Counted from 1 for each policy.
    #[serde(rename = "version")]
    pub number: u32,
    /// Of the bytes as they were uploaded.
    #[schema(example = "sha256:9f86d081884c7d659a2feaa0c55ad015a3bf4f1b2b0b822cd15d6c15b0f00a08")]
    pub digest: String,
    /// In bytes.
    pub size: usize,
    /// `lua` or `wasm`.
    pub language: String,
    pub created_at: Timestamp,
    pub created_by: String,
    /// The version that it replaced, to which a rollback goes.
    pub previous: Option<u32>,
}

impl Version {
    pub fn digest_of(source: &[u8]) -> String {
        format!("sha256:{}", hex::encode(Sha256::digest(source)))
    }
}

/// Names a version.
#[derive(Clone, Debug)]
pub enum VersionName {
    Number(u32),
    /// The start of a digest, with its `sha256:`.
    Digest(String),
}

impl VersionName {
    /// More than any number has.
    const LEAST_DIGITS: usize = 12;

    pub fn parse(text: &str) -> Option<Self> {
        let digits = text.strip_prefix("sha256:").unwrap_or(text);
        if digits.len() >= Self::LEAST_DIGITS && digits.bytes().all(|byte| byte.is_ascii_hexdigit())
        {
            return Some(Self::Digest(format!("sha256:{}", digits.to_ascii_lowercase())));
        }
        text.parse().ok().map(Self::Number)
    }

    pub fn names(&self, version: &Version) -> bool {
        match self {
            Self::Number(number) => *number == version.number,
            Self::Digest(start) => version.digest.starts_with(start),
        }
    }
}

/// What is deployed under one name.
#[derive(Clone, Debug)]
pub struct PolicyRecord {
    pub name: String,
    /// The id of the audit entry for its last change.
    pub revision: u64,
    pub live: u32,
    pub shadow: Option<u32>,
    pub overrides: Overrides,
    pub unconfirmed: Option<Unconfirmed>,
    /// What the watched folder last held under this name.
    pub folder_digest: Option<String>,
}

/// A record with the versions that it names.
pub struct StoredPolicy {
    pub record: PolicyRecord,
    pub live: Version,
    pub shadow: Option<Version>,
}

/// What happens unless the live version is confirmed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, ToSchema)]
pub struct Unconfirmed {
    pub reverts_at: Timestamp,
    /// With none, the policy is withdrawn.
    pub reverts_to: Option<u32>,
}

/// All of a token but its secret.
#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Token {
    pub id: String,
    pub name: String,
    pub role: Role,
    /// The only policies that it reaches, or null for all.
    pub policies: Option<BTreeSet<String>>,
    pub created_at: Timestamp,
    #[serde(skip)]
    pub hash: [u8; 32],
    /// Whether it came from starting the server, not from a request.
    #[serde(skip)]
    pub is_first: bool,
}

/// Who makes a change.
#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Actor {
    /// The token's name, or else `folder`, `timer` or `server`.
    #[serde(rename = "actor")]
    pub name: String,
    /// The token's id.
    pub token: Option<String>,
}

impl Actor {
    /// A part of the server that acts by itself.
    pub fn internal(name: &str) -> Self {
        Self { name: name.into(), token: None }
    }
}

/// One change.
#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct AuditEntry {
    /// Later changes have greater ids.
    pub id: u64,
    pub at: Timestamp,
    #[serde(flatten)]
    pub actor: Actor,
    #[schema(example = "upload")]
    pub action: String,
    /// Null for a change to tokens.
    pub policy: Option<String>,
    #[schema(value_type = Object)]
    pub detail: serde_json::Value,
}

impl AuditEntry {
    /// The action that changes a configuration's data, and leaves its policy as it is.
    pub const EDIT: &str = "edit";
    /// The action that takes a policy's versions with it.
    pub const DELETE: &str = "delete";

    /// The store gives it its id.
    pub fn new(
        actor: &Actor,
        action: &str,
        policy: Option<&str>,
        detail: serde_json::Value,
    ) -> Self {
        let (actor, action, policy) = (actor.clone(), action.into(), policy.map(Into::into));
        Self { id: 0, at: Timestamp::now(), actor, action, policy, detail }
    }
}

/// One part of a change.
pub enum Write<'a> {
    AddVersion {
        policy: &'a str,
        version: &'a Version,
        source: &'a [u8],
    },
    SetPrevious {
        policy: &'a str,
        version: &'a Version,
    },
    /// The store sets its revision.
    PutPolicy(PolicyRecord),
    /// Its versions stay.
    WithdrawPolicy(&'a str),
    DeleteVersions(&'a str),
    Config(&'a ConfigWrite),
    AddToken(&'a Token),
    RevokeToken(&'a str),
}

/// A part of a list, newest first.
#[derive(Clone, Copy)]
pub struct Page {
    pub before: Option<i64>,
    pub limit: u32,
}
