//! Folds logged edits into a snapshot, so that neither a restart nor a lookup pays for history.

use tollbar_config::{Config, Edit};

use super::{All, Held, Prepared};
use crate::{error::Refusal, policies::Policies, store::Store};

/// A log, or one edit, below this size is never worth a snapshot.
const SMALL_BYTES: usize = 256 << 10;
/// What a row of the log costs beside its path and value.
const BYTES_PER_EDIT: usize = 128;
/// The log may grow to this share of the snapshot, which keeps the average cost of an edit constant.
const SHARE: usize = 8;

/// The edits since the store's snapshot.
#[derive(Clone, Copy)]
pub struct Backlog {
    /// Differs once the data has been replaced as a whole.
    epoch: u64,
    bytes: usize,
}

impl Backlog {
    pub fn after(revision: u64) -> Self {
        Self { epoch: revision, bytes: 0 }
    }

    pub fn with(self, edits: &[Edit]) -> Self {
        let cost = |edit: &Edit| BYTES_PER_EDIT + edit.path.to_string().len() + edit.value.len();
        Self { bytes: self.bytes + edits.iter().map(cost).sum::<usize>(), ..self }
    }

    /// Whether edits are better stored as their result.
    pub fn is_too_large(edits: &[Edit], result: &Config) -> bool {
        Self::after(0).with(edits).bytes > room(result)
    }
}

fn room(config: &Config) -> usize {
    (config.size() / SHARE).max(SMALL_BYTES)
}

impl Policies {
    /// Compacts each configuration that is due, and gives the first failure.
    pub fn compact_configs(&self, store: &Store) -> Result<(), Refusal> {
        let all = self.configs.all.load_full();
        let compactions = all.values().filter_map(|held| {
            let config = held.data.as_ref().ok()?;
            let is_due = held.backlog.bytes > room(config) || config.should_compact();
            is_due.then(|| self.compact(store, held, config))
        });
        compactions.collect::<Vec<_>>().into_iter().collect()
    }

    /// Edits go on while the snapshot is made, and wait only while it is stored.
    fn compact(&self, store: &Store, old: &Held, config: &Config) -> Result<(), Refusal> {
        let (name, revision) = (old.name(), old.record.revision);
        let (compacted, snapshot) = Prepared::snapshot(config)?;
        let turn = self.config_turn();
        let Some(now) = turn.all.get(name).filter(|now| now.backlog.epoch == old.backlog.epoch)
        else {
            return Ok(());
        };
        let Some(later) = store.config_edits(name, revision, now.record.revision)? else {
            return Ok(());
        };
        let data = Ok(compacted.apply(&later)?);
        store.fold_config(name, revision, &snapshot)?;

        let backlog = Backlog::after(old.backlog.epoch).with(&later);
        let (held, mut all) =
            (Held { record: now.record.clone(), data, backlog }, All::clone(&turn.all));
        turn.fill_cells(&held, Some(&[]));
        all.insert(name.into(), held.into());
        self.configs.all.store(all.into());
        tracing::info!("compacted the configuration {name} to {} bytes", snapshot.len());
        Ok(())
    }
}
