//! Makes live what other nodes of a fleet have changed.

use std::sync::Arc;

use tollbar_engine::Escaped;

use super::Policies;
use crate::{
    events::Kind,
    lock,
    store::{Actor, News, StoreError},
};

impl Policies {
    /// Brings all that is deployed level with the replica.
    pub fn follow(&self) -> Result<(), StoreError> {
        let _one_at_a_time = lock(&self.following);
        while let Some(mut unseen) = self.store.unseen()? {
            if unseen.is_everything {
                unseen.policies.extend(self.deployed.load().keys().cloned());
            }
            // No other thread waits for one policy while it has another.
            let take = |name| self.change(name, Actor::internal("server"));
            let changes = Vec::from_iter(unseen.policies.iter().map(String::as_str).map(take));
            let turn = self.config_turn();
            let Some(News { policies, configs, entries, position }) =
                self.store.news(&unseen, |name| turn.revision_of(name))?
            else {
                continue;
            };

            // As in a change of the node's own, a version that leaves never meets the new data.
            let arrivals = turn.receive(configs);
            for (change, stored) in changes.iter().zip(policies) {
                let new = stored.map(|it| Arc::new(self.restore(it, change.current.as_ref())));
                self.swap(change.name, new.as_ref());
            }
            turn.deliver(&arrivals, changes.is_empty());
            self.store.reach(position);
            for entry in &entries {
                let Some(policy) = &entry.policy else { continue };
                self.events.publish(Kind::Change, policy, || entry);
                let (action, actor) = (Escaped(&entry.action), Escaped(&entry.actor.name));
                tracing::info!("{policy}: {action} by {actor}, on another node");
            }
            break;
        }
        Ok(())
    }
}
