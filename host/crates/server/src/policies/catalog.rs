//! What the API socket serves: the live policies that have a model, and their messages' ids.

use std::sync::{Arc, Mutex};

use arc_swap::ArcSwap;
use tollbar_api::{
    Model,
    transport::{MessageTable, Request, TransportError},
};

use super::{Change, Deployed, Policies};
use crate::{error::Refusal, lock, store::Write};

/// The policies at one moment, in the order of the menu's models.
#[derive(Default)]
pub struct Catalog {
    pub menu: Arc<Menu>,
    pub policies: Vec<Arc<Deployed>>,
}

/// What a client learns as it connects. It holds on to no instance.
pub struct Menu {
    pub table: MessageTable,
    services: Vec<Vec<tollbar_api::Service>>,
}

impl Default for Menu {
    fn default() -> Self {
        let table = MessageTable::new(&[]).expect("the transport's own messages do not clash");
        Self { table, services: Vec::new() }
    }
}

impl Menu {
    /// The service of a request that this menu's table routed.
    pub fn service(&self, request: &Request) -> &tollbar_api::Service {
        &self.services[request.model][request.service]
    }

    fn replaced(&self, policies: &[Arc<Deployed>]) -> Result<Self, TransportError> {
        let models: Vec<_> = policies.iter().filter_map(|policy| policy.api()).collect();
        let services = models.iter().map(|model| model.services()).collect::<Result<_, _>>()?;
        Ok(Self { table: self.table.replaced(&models)?, services })
    }
}

impl Catalog {
    /// The catalog of `policies`, which all have a model. Of two that clash, as they can after a
    /// restart or a revert, the one that was served already stays.
    fn replaced(&self, mut policies: Vec<Arc<Deployed>>) -> Self {
        let place = |policy: &Deployed| self.policies.iter().position(|it| it.has_api_of(policy));
        policies.sort_by_cached_key(|policy| place(policy).unwrap_or(usize::MAX));
        if policies.iter().map(|policy| place(policy)).eq((0..self.policies.len()).map(Some)) {
            return Self { menu: self.menu.clone(), policies };
        }
        if let Ok(menu) = self.menu.replaced(&policies) {
            return Self { menu: menu.into(), policies };
        }
        let mut served = Vec::new();
        for policy in policies {
            served.push(policy.clone());
            if let Err(error) = self.menu.replaced(&served) {
                tracing::error!("{} is not on the API socket: {error}", policy.name());
                served.pop();
            }
        }
        let menu = self.menu.replaced(&served).expect("whatever did not fit has been left out");
        Self { menu: menu.into(), policies: served }
    }
}

/// The catalog as it changes. It stays empty unless there is a socket.
#[derive(Default)]
pub(super) struct Publisher {
    is_on: bool,
    catalog: ArcSwap<Catalog>,
    /// Held from a check for clashes to its commit, so that two uploads cannot both pass.
    admitting: Mutex<()>,
    publishing: Mutex<()>,
}

impl Publisher {
    pub fn new(is_on: bool) -> Self {
        Self { is_on, ..Self::default() }
    }
}

impl Policies {
    pub fn catalog(&self) -> Arc<Catalog> {
        self.publisher.catalog.load_full()
    }

    /// Brings the catalog level with what is deployed.
    pub(super) fn publish(&self) {
        if self.publisher.is_on {
            let _turn = lock(&self.publisher.publishing);
            let mut policies = Vec::from_iter(self.all().into_iter().map(Deployed::serving));
            policies.retain(|policy| policy.api().is_some());
            self.publisher.catalog.store(self.catalog().replaced(policies).into());
        }
    }
}

impl Change<'_> {
    /// Like [`commit`](Self::commit), unless the socket could not serve the new live version.
    pub(super) fn commit_live(
        &self,
        action: &str,
        new: Deployed,
        write: Option<Write<'_>>,
    ) -> Result<Arc<Deployed>, Refusal> {
        let publisher = &self.policies.publisher;
        let Some(model) = new.api().filter(|_| publisher.is_on) else {
            return self.commit(action, new, write);
        };
        let (_turn, catalog) = (lock(&publisher.admitting), self.policies.catalog());
        let others = catalog.policies.iter().filter(|other| other.name() != self.name);
        let mut others = others.filter_map(|other| Some((other.name(), other.api()?)));
        let models: Vec<_> = others.clone().map(|(_, model)| model).chain([model]).collect();
        catalog.menu.table.replaced(&models).map_err(|error| {
            let rival = match &error {
                TransportError::SharedName { name, .. } => {
                    others.find(|(_, other)| other.messages().any(|it| it.name() == name))
                }
                _ => None,
            };
            let beside = rival.map(|(policy, _)| format!(" beside {policy}")).unwrap_or_default();
            Refusal::Conflict(format!("the API socket cannot serve {}{beside}: {error}", self.name))
        })?;
        self.commit(action, new, write)
    }
}

impl Deployed {
    fn api(&self) -> Option<&Model> {
        self.live.loaded.as_ref().ok()?.pool.policy.api()
    }

    fn has_api_of(&self, other: &Self) -> bool {
        self.api().zip(other.api()).is_some_and(|(own, other)| std::ptr::eq(own, other))
    }
}
