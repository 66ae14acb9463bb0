//! Configurations as they come from the store: at the start, and from other nodes of a fleet.

use std::sync::Arc;

use tollbar_config::{Compiled, Config, Edit};
use tollbar_engine::Escaped;

use super::{All, Backlog, Held, Turn};
use crate::store::{ConfigRecord, DataNews};

pub struct Arrival {
    pub(super) held: Arc<Held>,
    /// What led to it from the data that the server had, unless it came whole.
    edits: Option<Vec<Edit>>,
}

impl Arrival {
    /// One that is damaged stops only its own policies.
    pub(super) fn of((record, news): (ConfigRecord, DataNews), earlier: &All) -> Self {
        let old = earlier.get(&record.name);
        let whole = |edits| Backlog::after(record.revision).with(edits);
        let (data, backlog, edits) = match (news, old.map(|old| (&old.data, old.backlog))) {
            (DataNews::Whole { snapshot, edits }, _) => {
                (replay(&record, open(snapshot), &edits), whole(&edits), None)
            }
            (DataNews::Edits(edits), Some((Ok(config), backlog))) => {
                (replay(&record, Ok(config.clone()), &edits), backlog.with(&edits), Some(edits))
            }
            (DataNews::Edits(_), old) => {
                let problem = old.and_then(|(data, _)| data.clone().err());
                (Err(problem.unwrap_or_default()), whole(&[]), None)
            }
        };
        Self { held: Arc::new(Held { record, data, backlog }), edits }
    }

    pub(super) fn entry(&self) -> (String, Arc<Held>) {
        (self.held.name().into(), self.held.clone())
    }
}

fn open(snapshot: Vec<u8>) -> Result<Config, tollbar_config::Error> {
    let compiled = Compiled::from_bytes(snapshot)?;
    compiled.verify()?;
    let schema = compiled.schema()?;
    compiled.into_config(&schema)
}

/// The edits were valid one by one, so it is enough to validate their end.
fn replay(
    record: &ConfigRecord,
    start: Result<Config, tollbar_config::Error>,
    edits: &[Edit],
) -> Result<Config, String> {
    let end = start.and_then(|start| if edits.is_empty() { Ok(start) } else { start.apply(edits) });
    end.map_err(|error| {
        tracing::error!("the configuration {} is unreadable: {}", record.name, Escaped(&error));
        error.to_string()
    })
}

impl Turn<'_> {
    pub fn revision_of(&self, name: &str) -> Option<u64> {
        self.all.get(name).map(|held| held.record.revision)
    }

    /// Makes these all the configurations that there are. Versions that load from now on get them.
    pub fn receive(&self, configs: Vec<(ConfigRecord, DataNews)>) -> Vec<Arrival> {
        let arrivals = Vec::from_iter(configs.into_iter().map(|it| Arrival::of(it, &self.all)));
        self.policies.configs.all.store(Arc::new(arrivals.iter().map(Arrival::entry).collect()));
        arrivals
    }

    /// Gives them to the versions that are loaded. Edits will not do for one that has just had them.
    pub fn deliver(&self, arrivals: &[Arrival], by_edits: bool) {
        for Arrival { held, edits } in arrivals {
            if edits.as_ref().is_none_or(|edits| !edits.is_empty()) {
                self.fill_cells(held, edits.as_deref().filter(|_| by_edits));
            }
        }
    }
}
