//! The configurations that policies read. There is one for each model, however many policies name it.
//!
//! Each loaded version reads a cell of its own, so new code and new data go live in one step.
//! Whoever has the [`Turn`] prepares a change, stores it, and then fills the cells.

mod adoption;
mod arrival;
mod compaction;
mod tag;
mod transaction;
mod view;

use std::{
    collections::BTreeMap,
    sync::{Arc, Mutex, MutexGuard},
    time::Duration,
};

use arc_swap::ArcSwap;
use tollbar_config::{Config, Edit};
use tollbar_engine::Escaped;

pub use self::{
    adoption::{Adoption, Binding, Claim, Outcome},
    tag::Tag,
    transaction::Transaction,
    view::{has_state, implements},
};
use self::{arrival::Arrival, compaction::Backlog};
use crate::{
    error::Refusal,
    lock,
    policies::{Deployed, Policies, Slot},
    store::{AuditEntry, ConfigRecord, ConfigWrite, DataWrite, Store, StoreError, Write},
};

/// The modules whose data is the server's own.
pub const OWN_MODULES: [&str; 2] = ["ietf-yang-library", "ietf-restconf-monitoring"];

/// For reading and validating the data of one request, during which other edits may be waiting.
const PATIENCE: Duration = Duration::from_secs(60);

/// By the name of their schema.
type All = BTreeMap<String, Arc<Held>>;

pub struct Configs {
    all: ArcSwap<All>,
    turn: Mutex<()>,
}

/// One revision of a configuration.
#[derive(Clone)]
pub struct Held {
    pub record: ConfigRecord,
    /// Or why the store's copy cannot be read.
    pub data: Result<Config, String>,
    backlog: Backlog,
}

/// The sole right to change configurations, and which policies read them.
pub struct Turn<'a> {
    policies: &'a Policies,
    all: Arc<All>,
    _guard: MutexGuard<'a, ()>,
}

/// A change to one configuration that has passed every check.
pub struct Prepared {
    write: ConfigWrite,
    data: Result<Config, String>,
}

impl Configs {
    /// Loads what the store has.
    pub fn open(store: &Store) -> Result<Self, StoreError> {
        let all = store.configs()?.into_iter().map(|it| Arrival::of(it, &All::new()).entry());
        Ok(Self { all: ArcSwap::from_pointee(all.collect()), turn: Mutex::default() })
    }
}

impl Held {
    pub fn name(&self) -> &str {
        &self.record.name
    }

    pub fn config(&self) -> Result<&Config, Refusal> {
        self.data.as_ref().map_err(|problem| {
            Refusal::Unavailable(format!(
                "the store's copy of the configuration {} is unreadable ({problem}); \
                 upload its policy with config=replace",
                self.name()
            ))
        })
    }

    pub fn is_in_use(&self) -> bool {
        !self.record.tenure.users.is_empty()
    }
}

impl Prepared {
    pub fn write(&self) -> Write<'_> {
        Write::Config(&self.write)
    }

    /// The configuration whole, with any edits folded in.
    fn snapshot(config: &Config) -> Result<(Config, Vec<u8>), Refusal> {
        let (config, mut bytes) = (config.compact()?, Vec::new());
        config.write_compiled(&mut bytes, None)?;
        Ok((config, bytes))
    }
}

impl Policies {
    /// Waits for any other change to a configuration to end.
    pub fn config_turn(&self) -> Turn<'_> {
        let _guard = lock(&self.configs.turn);
        Turn { policies: self, all: self.configs.all.load_full(), _guard }
    }
}

impl Turn<'_> {
    /// Makes live what has been stored under `entry`.
    pub fn install(&self, changes: &[Prepared], entry: &AuditEntry) {
        let mut all = All::clone(&self.all);
        for Prepared { write: ConfigWrite { name, tenure, data: written }, data } in changes {
            let (old, tenure) = (all.remove(name), tenure.clone());
            let (revision, modified_at) = (entry.id, entry.at);
            let (revision, modified_at, backlog, edits) = match (written, old) {
                (DataWrite::Delete, _) => continue,
                (DataWrite::Same, Some(old)) => {
                    (old.record.revision, old.record.modified_at, old.backlog, Some(&[][..]))
                }
                (DataWrite::Edits(edits), Some(old)) => {
                    (revision, modified_at, old.backlog.with(edits), Some(&edits[..]))
                }
                _ => (revision, modified_at, Backlog::after(revision), None),
            };
            let record = ConfigRecord { name: name.clone(), revision, modified_at, tenure };
            let held = Held { record, data: data.clone(), backlog };
            self.fill_cells(&held, edits);
            all.insert(name.clone(), held.into());
        }
        self.policies.configs.all.store(all.into());
    }

    /// Gives `held` to each version that reads it. `edits` lead there, if they are known.
    fn fill_cells(&self, held: &Held, edits: Option<&[Edit]>) {
        let Ok(config) = &held.data else { return };
        for policy in held.record.tenure.holders.iter().filter_map(|name| self.policies.find(name))
        {
            for binding in policy.bindings().filter(|binding| binding.name == held.name()) {
                if let Err(error) = binding.follow(config, edits) {
                    let (policy, error) = (policy.name(), Escaped(&error));
                    tracing::warn!(
                        "the shadow of {policy} keeps its earlier configuration: {error}"
                    );
                }
            }
        }
    }
}

impl Deployed {
    /// Those of the live version, its stand-in and the shadow.
    pub fn bindings(&self) -> impl Iterator<Item = &Binding> {
        let stand_in = self.stand_in.iter().map(|earlier| &earlier.live);
        self.shadow.iter().chain([&self.live]).chain(stand_in).filter_map(Slot::binding)
    }
}

impl Slot {
    pub fn binding(&self) -> Option<&Binding> {
        self.loaded.as_ref().ok()?.binding.as_deref()
    }
}
