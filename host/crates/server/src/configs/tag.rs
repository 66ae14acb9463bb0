//! What tells one state of configurations from another.

use std::{
    sync::Arc,
    time::{Duration, SystemTime},
};

use sha2::{Digest, Sha256};

use super::Held;

/// The validators of RFC 9110. Counters do not change them.
pub struct Tag {
    /// Differs after every change, and is never used again.
    pub opaque: String,
    /// In whole seconds, as HTTP has it.
    pub modified: SystemTime,
}

impl Tag {
    /// That of a datastore with one configuration is the configuration's own.
    pub fn of(configs: &[Arc<Held>]) -> Self {
        let revisions = configs.iter().map(|held| held.record.revision);
        let opaque = match configs {
            [only] => only.record.revision.to_string(),
            _ => hex::encode(
                &Sha256::digest(Vec::from_iter(revisions.flat_map(u64::to_le_bytes)))[..12],
            ),
        };
        let millis = configs.iter().map(|held| held.record.modified_at.0).max().unwrap_or_default();
        Self { opaque, modified: SystemTime::UNIX_EPOCH + Duration::from_secs(millis / 1000) }
    }
}
