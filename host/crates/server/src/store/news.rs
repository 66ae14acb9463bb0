//! What other nodes have changed, as far as the replica has it and the node's memory does not.

use std::collections::BTreeSet;

use super::{
    AuditEntry, ConfigRecord, DataNews, Head, Result, Store, StoredPolicy, configs, read,
    sql::{Database, values},
};
use crate::lock;

/// After an outage, listeners to the event stream are told of no more changes than this.
const MOST_ENTRIES: u32 = 1000;

/// How far the node's memory has come.
#[derive(Clone, Default)]
pub(super) struct Progress {
    /// How often the replica has been replaced as a whole.
    era: u32,
    reached: Position,
    /// The changes after that which this node made itself, and so has in memory already.
    pub own: BTreeSet<u64>,
    pub token_stamp: i64,
}

#[derive(Clone, Copy, Default)]
pub struct Position {
    era: u32,
    revision: u64,
}

impl Progress {
    pub fn at(head: &Head) -> Self {
        let reached = Position { era: 0, revision: head.revision };
        Self { reached, token_stamp: head.token_stamp, ..Self::default() }
    }

    pub fn start_over(&mut self) {
        self.era += 1;
        self.own.clear();
    }

    /// The revision up to which memory has all changes, unless it is of a history that was undone.
    pub fn followed(&self) -> Option<u64> {
        (self.reached.era == self.era).then_some(self.reached.revision)
    }

    /// The policies with a change that memory lacks, by any action but `except`.
    pub fn changed_by_others(
        &self,
        db: &mut dyn Database,
        except: &str,
    ) -> Result<BTreeSet<String>> {
        let query = "SELECT policy, max(id) FROM audit NOT INDEXED
                     WHERE id > ?1 AND action != ?2 AND policy NOT NULL GROUP BY policy";
        let after = values![self.followed().unwrap_or(0), except];
        Ok(self.of_others(db.all(query, after, |row| Ok((row.get()?, row.get()?)))?))
    }

    /// Of names with their last change, those that another node changed last. A change of this
    /// node's own implies that it had seen all earlier ones to the same thing.
    pub fn of_others(&self, last_changes: Vec<(String, u64)>) -> BTreeSet<String> {
        let by_others = last_changes.into_iter().filter(|(_, id)| !self.own.contains(id));
        by_others.map(|(name, _)| name).collect()
    }

    fn reach(&mut self, position: Position) {
        if position.era == self.era {
            self.own.retain(|&id| id > position.revision);
            self.reached = position;
        }
    }
}

/// The policies that other nodes have changed.
pub struct Unseen {
    pub policies: BTreeSet<String>,
    /// Whether any that the node has may differ too.
    pub is_everything: bool,
    position: Position,
}

/// One state of the store.
pub struct News {
    /// Each that was asked for, if it is deployed.
    pub policies: Vec<Option<StoredPolicy>>,
    pub configs: Vec<(ConfigRecord, DataNews)>,
    /// Oldest first.
    pub entries: Vec<AuditEntry>,
    pub position: Position,
}

impl Store {
    /// Nothing, if memory is level with the replica.
    pub fn unseen(&self) -> Result<Option<Unseen>> {
        let Some(fleet) = &self.fleet else { return Ok(None) };
        self.ask(|db| unseen(db, &mut lock(&fleet.progress)))
    }

    /// The state of those policies and of all configurations, unless yet others have changed by now.
    /// `known` gives the revision that the node has of a configuration.
    pub fn news(
        &self,
        policies: &Unseen,
        known: impl Fn(&str) -> Option<u64>,
    ) -> Result<Option<News>> {
        let Some(fleet) = &self.fleet else { return Ok(None) };
        self.ask(|db| {
            let now = unseen(db, &mut lock(&fleet.progress))?.filter(|now| {
                now.position.era == policies.position.era
                    && now.policies.is_subset(&policies.policies)
            });
            let Some(Unseen { is_everything, position, .. }) = now else { return Ok(None) };
            let progress = lock(&fleet.progress).clone();
            let query = "SELECT * FROM audit WHERE id > ?1 ORDER BY id DESC LIMIT ?2";
            let after = progress.followed().unwrap_or(u64::MAX);
            let mut entries = db.all(query, values![after, MOST_ENTRIES], read::audit_entry)?;
            entries.retain(|entry| !progress.own.contains(&entry.id));
            entries.reverse();
            let stored = policies.policies.iter().map(|name| read::find_policy(db, name));
            Ok(Some(News {
                policies: stored.collect::<Result<_>>()?,
                configs: configs::news(db, &|name| known(name).filter(|_| !is_everything))?,
                entries,
                position,
            }))
        })
    }

    /// Notes that memory has all that some news held.
    pub fn reach(&self, position: Position) {
        self.fleet.iter().for_each(|fleet| lock(&fleet.progress).reach(position));
    }

    /// The revision up to which all changes are live on this server.
    pub fn live_revision(&self) -> u64 {
        match &self.fleet {
            Some(fleet) => lock(&fleet.progress).followed().unwrap_or(0),
            None => self.revision(),
        }
    }
}

fn unseen(db: &mut dyn Database, progress: &mut Progress) -> Result<Option<Unseen>> {
    let position = Position { era: progress.era, revision: Head::read(db)?.revision };
    if progress.own.last().is_some_and(|&own| own > position.revision) {
        // Memory is ahead, as the replica could not take one of its changes.
        return Ok(None);
    }
    let followed = progress.followed();
    if followed.is_some_and(|followed| followed + progress.own.len() as u64 == position.revision) {
        progress.reach(position);
        return Ok(None);
    }
    let policies = progress.changed_by_others(db, AuditEntry::EDIT)?;
    Ok(Some(Unseen { policies, is_everything: followed.is_none(), position }))
}
