//! What the server does to policies by itself.

use std::sync::Arc;

use tollbar_engine::Escaped;

use super::{Change, Deployed, Policies, Slot};
use crate::{
    calls::Rank,
    configs::{Adoption, Claim},
    error::Refusal,
    store::Actor,
    time::Timestamp,
};

impl Policies {
    /// Reverts each version whose time to be confirmed has run out, and gives the first failure.
    pub fn revert_overdue(&self) -> Result<(), Refusal> {
        let overdue = self.all().into_iter().filter(|policy| policy.is_overdue());
        let reverts =
            overdue.map(|policy| self.change(policy.name(), Actor::internal("timer")).revert());
        reverts.collect::<Vec<_>>().into_iter().collect()
    }

    /// Tries again what did not load. A busy machine or a lack of memory may have been the cause.
    pub fn reload_failed(&self) {
        let has_failed = |policy: &Deployed| {
            policy.shadow.iter().chain([&policy.live]).any(|slot| slot.loaded.is_err())
        };
        for policy in self.all().into_iter().filter(|policy| has_failed(policy)) {
            let change = self.change(policy.name(), Actor::internal("server"));
            let Some(old) = &change.current else { continue };
            let again = |slot: &Slot, rank| match slot.loaded {
                Ok(_) => slot.clone(),
                Err(_) => self.load_or_note(old.target(rank), slot.version.clone()),
            };
            let (live, shadow) = (
                again(&old.live, Rank::Live),
                old.shadow.as_ref().map(|slot| again(slot, Rank::Shadow)),
            );
            let new = Deployed { live, shadow, ..Deployed::clone(old) };
            // What has gained a configuration must join those that are told of its edits.
            if new.bindings().count() == old.bindings().count() {
                self.swap(old.name(), Some(&Arc::new(new.settled())));
            } else if let Err(refusal) = change.commit("reload", new, None) {
                tracing::error!("cannot reload {}: {}", old.name(), Escaped(refusal));
            }
        }
    }
}

impl Deployed {
    fn is_overdue(&self) -> bool {
        self.unconfirmed.is_some_and(|unconfirmed| unconfirmed.reverts_at <= Timestamp::now())
    }
}

impl Change<'_> {
    fn revert(&self) -> Result<(), Refusal> {
        // Another change may have come first.
        let Some(old) = self.current.as_ref().filter(|old| old.is_overdue()) else { return Ok(()) };
        let Some(number) = old.unconfirmed.and_then(|unconfirmed| unconfirmed.reverts_to) else {
            return self.commit_removal("revert", None);
        };
        let version = self.policies.store.known_version(self.name, number)?;
        let claim = Claim { adoption: Adoption::Revert, token: None };
        let live = self.policies.load_or_note(old.target(Rank::Live).claiming(claim), version);
        self.commit("revert", Deployed { live, unconfirmed: None, ..self.draft()? }, None).map(drop)
    }
}
