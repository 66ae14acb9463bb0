//! What is deployed. Calls read it without a lock; a [`Change`] replaces one policy at once.

mod catalog;
mod change;
mod deployed;
mod folder;
mod follow;
mod limits;
mod load;
mod operations;
mod plugins;
mod precondition;
mod upkeep;

use std::{
    collections::{BTreeMap, HashSet},
    sync::{Arc, Condvar, Mutex},
};

use arc_swap::ArcSwap;
use tollbar_datastore::Datastores;
use tollbar_engine::Loader;
use tollbar_routes::{DplaneResults, RouteMatch};

use self::{catalog::Publisher, limits::Rules, plugins::Granted};
pub use self::{
    catalog::{Catalog, Menu},
    change::Change,
    deployed::{Deployed, Loaded, Slot, Station},
    folder::{Folder, policy_name_of},
    limits::{Limits, Overrides},
    precondition::Precondition,
};
use crate::{
    DataFolder, Options, StartError, calls::Memory, configs::Configs, error::Refusal,
    events::Events, store::Store,
};

/// What a policy's name looks like. It is safe in a URL, a file name, a label and a log.
pub const NAME_PATTERN: &str = "^[A-Za-z0-9_][A-Za-z0-9_.-]{0,63}$";

pub fn check_name(name: &str) -> Result<(), Refusal> {
    let is_allowed = |byte: u8| byte.is_ascii_alphanumeric() || b"_.-".contains(&byte);
    if (1..=64).contains(&name.len())
        && name.bytes().all(is_allowed)
        && !name.starts_with(['.', '-'])
    {
        return Ok(());
    }
    Err(Refusal::BadRequest(
        "a policy's name is up to 64 ASCII letters, digits, `_`, `.` and `-`, and does not start with the last two".into(),
    ))
}

/// Tells whether a server would take a policy of that name.
///
/// # Errors
/// The rule for names.
pub fn check_policy_name(name: &str) -> Result<(), String> {
    check_name(name).map_err(|refusal| refusal.to_string())
}

pub struct Policies {
    deployed: ArcSwap<BTreeMap<String, Arc<Deployed>>>,
    /// The policies that are being changed. Changes to different ones do not wait for each other.
    changing: Mutex<HashSet<String>>,
    change_ended: Condvar,
    following: Mutex<()>,
    publisher: Publisher,
    rules: Rules,
    loader: Loader,
    granted: Granted,
    pub datastores: Datastores,
    pub memory: Arc<Memory>,
    pub configs: Configs,
    store: Arc<Store>,
    events: Arc<Events>,
}

impl Policies {
    /// Loads what the store has. A policy that no longer loads stays listed, and says why.
    pub fn open(
        options: &Options,
        data: &DataFolder,
        store: Arc<Store>,
        events: Arc<Events>,
    ) -> Result<Self, StartError> {
        let stored = store.policies().map_err(StartError::store(store.path()))?;
        let granted = Granted::new(options)?;
        let policies = Self {
            datastores: granted.open_datastores()?,
            granted,
            deployed: ArcSwap::default(),
            changing: Mutex::default(),
            change_ended: Condvar::new(),
            following: Mutex::default(),
            publisher: Publisher::new(options.api_socket.is_some()),
            rules: Rules::new(options)?,
            loader: Loader::new().hook(RouteMatch).hook(DplaneResults).cache(data.cache()),
            memory: Memory::new(options.total_memory),
            configs: Configs::open(&store).map_err(StartError::store(store.path()))?,
            store,
            events,
        };
        let restored = stored.into_iter().map(|stored| policies.restore(stored, None));
        let restored = restored.map(|policy| (policy.name().into(), policy.into()));
        policies.deployed.store(Arc::new(restored.collect()));
        policies.publish();
        Ok(policies)
    }

    pub fn get(&self, name: &str) -> Result<Arc<Deployed>, Refusal> {
        self.find(name).ok_or_else(|| Refusal::no_policy(name))
    }

    pub fn find(&self, name: &str) -> Option<Arc<Deployed>> {
        self.deployed.load().get(name).cloned()
    }

    /// In order of name.
    pub fn all(&self) -> Vec<Arc<Deployed>> {
        self.deployed.load().values().cloned().collect()
    }

    /// The one step by which calls come to see a change.
    fn swap(&self, name: &str, new: Option<&Arc<Deployed>>) {
        self.deployed.rcu(|all| {
            let mut all = BTreeMap::clone(all);
            match new {
                Some(new) => all.insert(name.into(), new.clone()),
                None => all.remove(name),
            };
            all
        });
        self.publish();
    }
}
