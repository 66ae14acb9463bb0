//! A node's side of the store that it shares with others.
//!
//! A change is prepared without any lock in the database, from what the node has in memory. It is
//! then committed only if no other node has changed the same thing in a way that this one has yet
//! to see.

use std::{path::Path, sync::Mutex, time::Duration};

use super::{
    AuditEntry, Head, Result, Store, StoreError, StoreUrl, Token, Write,
    copy::Copier,
    news::Progress,
    nodes::Reported,
    postgres::{Link, NOTIFY},
    read,
    sql::{Access, Database, Transaction, values},
    sqlite::Sqlite,
    write::Numbered,
};
use crate::{StartError, bell::Bell, lock};

/// How long a notification that was missed goes unnoticed.
const POLL: Duration = Duration::from_millis(500);

/// Its locks are taken in the order of its fields, with the replica's after the first.
pub struct Fleet {
    link: Link,
    /// So that a long transfer does not make the node look dead.
    pub(super) link_for_reports: Link,
    pub(super) progress: Mutex<Progress>,
    pub(super) reported: Mutex<Reported>,
    /// Why the last look at the database failed.
    problem: Mutex<Option<String>>,
    identity: String,
    /// Rings as the replica gains changes.
    pub(super) pulled: Bell,
}

impl Fleet {
    /// Brings the replica up to date. Without the database, one that has been filled will do.
    pub(super) fn join(
        url: &StoreUrl,
        replica: &mut Sqlite,
        path: &Path,
    ) -> std::result::Result<Self, StartError> {
        let (address, in_file) = (url.address()?, StartError::store(path));
        let ours = Head::read(replica).map_err(&in_file)?;
        let mut fleet = Self {
            link: Link::new(address.clone(), true),
            link_for_reports: Link::new(address, false),
            progress: Mutex::default(),
            reported: Mutex::default(),
            problem: Mutex::default(),
            identity: ours.identity,
            pulled: Bell::default(),
        };
        let joined = fleet.link.connect().and_then(|()| {
            if ours.revision == 0 {
                fleet.identity = fleet.link.with(|db| Ok(Head::read(db)?.identity))?;
            }
            fleet.link.with(|db| fleet.pull_from(db, replica))
        });
        match joined {
            Err(error @ (StoreError::Unreachable(_) | StoreError::Unrelated))
                if ours.revision > 0 =>
            {
                tracing::warn!("starting from the last known state, because {error}");
                *lock(&fleet.problem) = Some(error.to_string());
            }
            Err(error @ (StoreError::Full(_) | StoreError::Damaged(_))) => {
                return Err(in_file(error));
            }
            joined => joined.map_err(StartError::Database)?,
        }
        *lock(&fleet.progress) = Progress::at(&Head::read(replica).map_err(in_file)?);
        Ok(fleet)
    }

    /// Why the node cannot follow the database just now.
    pub fn problem(&self) -> Option<String> {
        lock(&self.problem).clone()
    }

    /// Waits until the database may have something new, and then runs `look`.
    pub fn watch(&self, look: impl FnOnce() -> Result<()>) -> Result<()> {
        self.link.wait(POLL);
        let looked = self.link.connect().and_then(|()| look());
        let problem = looked.as_ref().err().map(ToString::to_string);
        if std::mem::replace(&mut *lock(&self.problem), problem).is_some() && looked.is_ok() {
            tracing::info!("following the database again");
        }
        looked
    }

    /// Waits until the replica may have something new.
    pub fn wait_for_news(&self) {
        self.pulled.wait(POLL);
    }

    /// Every token as in [`Store::tokens`], if they have changed since the node last had them.
    /// They come straight from the database, so that not even a full disk keeps a revocation away.
    pub fn changed_tokens(&self) -> Result<Option<Vec<(Token, bool)>>> {
        self.link.with(|db| {
            let stamp = self.head(db)?.token_stamp;
            if stamp == lock(&self.progress).token_stamp {
                return Ok(None);
            }
            let tokens = read::tokens(db)?;
            lock(&self.progress).token_stamp = stamp;
            Ok(Some(tokens))
        })
    }

    /// An empty database at the same address must not make a node drop all that it serves.
    fn head(&self, db: &mut dyn Database) -> Result<Head> {
        let head = Head::read(db)?;
        if head.identity == self.identity { Ok(head) } else { Err(StoreError::Unrelated) }
    }

    fn pull_from(&self, db: &mut (dyn Database + 'static), replica: &mut Sqlite) -> Result<()> {
        let (mut from, mut to) =
            (Transaction::begin(db, Access::Read)?, Transaction::begin(replica, Access::Write)?);
        let (theirs, ours) = (self.head(&mut *from)?, Head::read(&mut *to)?);
        let mut copier = Copier { from: &mut *from, to: &mut *to };
        if copier.target_is_earlier(&ours)? {
            copier.changes(&ours, &theirs)?;
            return to.commit();
        }
        tracing::warn!("the database has been restored, so this node takes all of it anew");
        copier.all(&theirs)?;
        to.commit().map(|()| lock(&self.progress).start_over())
    }

    pub(super) fn commit(
        &self,
        replica: &Mutex<Sqlite>,
        entries: &mut [AuditEntry],
        writes: &[Write<'_>],
    ) -> Result<()> {
        self.link.with(|db| {
            let mut shared = Transaction::begin(db, Access::Write)?;
            let (theirs, mut replica) = (self.head(&mut *shared)?, lock(replica));
            let mut local = Transaction::begin(&mut *replica, Access::Write)?;
            let ours = Head::read(&mut *local)?;
            let mut copier = Copier { from: &mut *shared, to: &mut *local };
            if ours != theirs {
                if !copier.target_is_earlier(&ours)? {
                    return Err(StoreError::Overtaken);
                }
                copier.changes(&ours, &theirs)?;
            }
            if self.is_overtaken(&mut *local, &theirs, entries, writes)? {
                return Err(StoreError::Overtaken);
            }
            let change = Numbered::after(theirs, entries, writes);
            change.apply(&mut *local).and_then(|()| local.flush())?;
            change.apply(&mut *shared)?;
            shared.run(NOTIFY)?;
            shared.commit().map_err(|error| match error {
                StoreError::Unreachable(cause) => StoreError::InDoubt(cause),
                other => other,
            })?;
            let mut progress = lock(&self.progress);
            progress.own.extend(change.entries.iter().map(|entry| entry.id));
            if writes.iter().any(Write::is_of_tokens) {
                progress.token_stamp = change.head.token_stamp;
            }
            drop(progress);
            // The change stands in any case, and the next pull brings it here.
            if let Err(error) = local.commit() {
                tracing::error!("the replica lacks a change: {error}");
            }
            self.pulled.ring();
            Ok(())
        })
    }

    fn is_overtaken(
        &self,
        db: &mut dyn Database,
        head: &Head,
        entries: &[AuditEntry],
        writes: &[Write<'_>],
    ) -> Result<bool> {
        let progress = lock(&self.progress).clone();
        if writes.iter().any(Write::is_of_tokens) {
            return Ok(head.token_stamp != progress.token_stamp);
        }
        let Some(followed) = progress.followed() else { return Ok(true) };
        // Edits meet only in a configuration. What a plugin keeps is each node's own.
        let is_edit = entries.iter().all(|entry| entry.action == AuditEntry::EDIT);
        let policies =
            progress.changed_by_others(db, if is_edit { AuditEntry::EDIT } else { "" })?;
        let query = "SELECT name, last_change FROM configs WHERE last_change > ?1";
        let configs = db.all(query, values![followed], |row| Ok((row.get()?, row.get()?)))?;
        let configs = progress.of_others(configs);
        // Which configuration a version may take depends on all the others.
        let clashes = |write: &Write<'_>| match write {
            Write::Config(write) if is_edit => configs.contains(&write.name),
            Write::Config(_) => !configs.is_empty(),
            _ => false,
        };
        Ok(entries.iter().flat_map(|entry| &entry.policy).any(|name| policies.contains(name))
            || writes.iter().any(clashes))
    }

    /// Runs a change that alters no meaning, and so can be left to a later time or another node.
    pub(super) fn tidy(
        &self,
        work: impl FnOnce(&mut (dyn Database + 'static)) -> Result<()>,
    ) -> Result<()> {
        let is_level = || lock(&self.progress).followed().is_some();
        match self
            .link
            .with(|db| self.head(db).and_then(|_| if is_level() { work(db) } else { Ok(()) }))
        {
            Err(StoreError::Unreachable(_) | StoreError::Unrelated) => Ok(()),
            done => done,
        }
    }
}

impl Store {
    /// Brings the replica level with the database.
    pub fn pull(&self) -> Result<()> {
        let Some(fleet) = &self.fleet else { return Ok(()) };
        fleet.link.with(|db| {
            let (theirs, mut replica) = (fleet.head(db)?, lock(&self.local));
            if theirs != Head::read(&mut *replica)? {
                fleet.pull_from(db, &mut replica)?;
                fleet.pulled.ring();
            }
            Ok(())
        })
    }
}
