//! The configurations as a token sees them.

use std::sync::Arc;

use tollbar_config::{Config, Module, Schema, SchemaNode};

use super::{Configs, Held};
use crate::{error::Refusal, policies::Policies, store::Token};

impl Configs {
    /// Those in use that the token may read, in order of name.
    pub fn visible_to(&self, token: &Token) -> Vec<Arc<Held>> {
        let mut all = self.kept_for(token);
        all.retain(|held| held.is_in_use());
        all
    }

    /// Those, and the ones that are only kept.
    pub fn kept_for(&self, token: &Token) -> Vec<Arc<Held>> {
        self.all.load().values().filter(|held| held.is_visible_to(token)).cloned().collect()
    }

    /// The one whose schema has that name.
    pub fn named(&self, name: &str, token: &Token) -> Result<Arc<Held>, Refusal> {
        admit(self.all.load().get(name), name, token)
    }

    /// The one in use that has a module's data.
    pub fn serving(&self, module: &str, token: &Token) -> Result<Arc<Held>, Refusal> {
        let has_it = |held: &&Arc<Held>| match &held.data {
            Ok(config) => implements(config.schema(), |it| it.name == module),
            Err(_) => held.name() == module,
        };
        admit(self.all.load().values().filter(|held| held.is_in_use()).find(has_it), module, token)
    }
}

fn admit(held: Option<&Arc<Held>>, module: &str, token: &Token) -> Result<Arc<Held>, Refusal> {
    match held {
        Some(held) if held.is_visible_to(token) => Ok(held.clone()),
        Some(_) => {
            Err(Refusal::Forbidden(format!("the token is for no policy that reads {module}")))
        }
        None => Err(Refusal::NotFound(format!("no policy has a model of the module {module}"))),
    }
}

impl Held {
    fn is_visible_to(&self, token: &Token) -> bool {
        let tenure = &self.record.tenure;
        let policies = if self.is_in_use() { &tenure.users } else { &tenure.holders };
        policies.iter().any(|policy| token.reaches(policy))
    }
}

impl Policies {
    /// The configuration with its state: the counters of those policies that the token reaches.
    pub fn with_state(&self, held: &Held, token: &Token) -> Result<Config, Refusal> {
        let config = held.config()?;
        if !has_state(config.schema().root()) {
            return Ok(config.clone());
        }
        let users = held.record.tenure.users.iter().filter(|user| token.reaches(user));
        let users = Vec::from_iter(users.filter_map(|user| self.find(user)));
        Ok(config.with_counters(|leaf| {
            let counts = users.iter().filter_map(|user| user.station.counters.state(leaf));
            counts.reduce(u64::saturating_add)
        })?)
    }
}

/// Whether anything at or under a node is state.
pub fn has_state(node: SchemaNode<'_>) -> bool {
    !node.is_config() || node.children().any(has_state)
}

pub fn implements(schema: &Schema, is_it: impl Fn(&Module) -> bool) -> bool {
    schema.modules().any(|module| module.is_implemented && is_it(module))
}
