//! The frame of every change: take the policy, and in the end store, swap and tell.

use std::{
    cell::Cell,
    sync::{Arc, PoisonError},
};

use serde_json::{Value as Json, json};
use tollbar_engine::Escaped;

use super::{Deployed, Policies};
use crate::{
    configs::{Adoption, Claim, Prepared, Turn},
    error::Refusal,
    events::Kind,
    lock,
    store::{Actor, AuditEntry, Token, Write},
};

/// The sole right to change one policy. Until it commits, nothing has happened.
pub struct Change<'a> {
    pub(super) policies: &'a Policies,
    pub(super) name: &'a str,
    pub(super) actor: Actor,
    pub current: Option<Arc<Deployed>>,
    /// Who asks, unless it is the server itself.
    pub token: Option<Arc<Token>>,
    /// Whether edits that were made to its configuration may be lost.
    pub(super) discards_edits: Cell<bool>,
}

impl Policies {
    /// Waits for any other change to that policy to end.
    pub fn change<'a>(&'a self, name: &'a str, actor: Actor) -> Change<'a> {
        let free = self.change_ended.wait_while(lock(&self.changing), |names| names.contains(name));
        free.unwrap_or_else(PoisonError::into_inner).insert(name.into());
        let (current, token, discards_edits) = (self.find(name), None, Cell::new(false));
        Change { policies: self, name, actor, current, token, discards_edits }
    }
}

impl Drop for Change<'_> {
    fn drop(&mut self) {
        lock(&self.policies.changing).remove(self.name);
        self.policies.change_ended.notify_all();
    }
}

impl Change<'_> {
    /// Lets the change replace or delete a configuration that has been edited.
    pub fn discarding_edits(&self, is_wanted: bool) -> &Self {
        self.discards_edits.set(is_wanted);
        self
    }

    /// That of a version that this change makes live.
    pub(super) fn claim(&self) -> Claim<'_> {
        let adoption = if self.discards_edits.get() { Adoption::Replace } else { Adoption::Follow };
        Claim { adoption, token: self.token.as_deref() }
    }

    /// A copy of the policy to alter.
    pub(super) fn draft(&self) -> Result<Deployed, Refusal> {
        self.current.as_deref().cloned().ok_or_else(|| Refusal::no_policy(self.name))
    }

    /// Makes `new` the policy, along with `writes`.
    pub(super) fn commit(
        &self,
        action: &str,
        new: Deployed,
        write: Option<Write<'_>>,
    ) -> Result<Arc<Deployed>, Refusal> {
        let (old, mut new) = (self.current.as_deref(), new.settled());
        if old.is_some_and(|old| old.numbers() != new.numbers()) {
            new.comparison = Arc::default();
        }
        let turn = self.config_turn(Some(&new));
        let settled =
            turn.as_ref().map(|it| it.settle(self.name, Some(&new), self.token.as_deref()));
        let configs = settled.transpose()?.unwrap_or_default();
        let writes = write.into_iter().chain([Write::PutPolicy(new.record())]);
        let entry = self.store(action, difference(old, &new), writes, &configs)?;
        let new = Arc::new(Deployed { revision: entry.id, ..new });
        self.announce(&entry, Some(&new), turn, &configs);
        Ok(new)
    }

    /// Takes the policy out of service, along with `write`.
    pub(super) fn commit_removal(
        &self,
        action: &str,
        write: Option<Write<'_>>,
    ) -> Result<(), Refusal> {
        let turn = self.config_turn(None);
        let configs = match (&turn, &write) {
            (None, _) => Vec::new(),
            (Some(turn), Some(Write::DeleteVersions(_))) => {
                turn.release(self.name, self.discards_edits.get())
            }
            (Some(turn), _) => turn.settle(self.name, None, None)?,
        };
        let writes = [Write::WithdrawPolicy(self.name)].into_iter().chain(write);
        let was = self.current.as_ref().map(|old| old.live.version.number);
        let entry =
            self.store(action, json!({ "version": null, "replaced": was }), writes, &configs)?;
        self.announce(&entry, None, turn, &configs);
        Ok(())
    }

    /// A policy that has nothing to do with configurations does not wait for their edits.
    fn config_turn(&self, new: Option<&Deployed>) -> Option<Turn<'_>> {
        self.policies.configs.concern(self.name, new).then(|| self.policies.config_turn())
    }

    fn store<'w>(
        &self,
        action: &str,
        detail: Json,
        writes: impl Iterator<Item = Write<'w>>,
        configs: &'w [Prepared],
    ) -> Result<AuditEntry, Refusal> {
        let mut entry = AuditEntry::new(&self.actor, action, Some(self.name), detail);
        let writes: Vec<_> = writes.chain(configs.iter().map(Prepared::write)).collect();
        self.policies.store.commit(&mut entry, &writes)?;
        Ok(entry)
    }

    fn announce(
        &self,
        entry: &AuditEntry,
        new: Option<&Arc<Deployed>>,
        turn: Option<Turn<'_>>,
        configs: &[Prepared],
    ) {
        // In this order, the version that leaves never meets the data of the one that comes.
        self.policies.swap(self.name, new);
        turn.inspect(|turn| turn.install(configs, entry));
        self.policies.events.publish(Kind::Change, self.name, || entry);
        tracing::info!(
            "{}: {} by {} {}",
            self.name,
            entry.action,
            Escaped(&self.actor.name),
            entry.detail
        );
    }
}

/// The live version, and whatever differs.
fn difference(old: Option<&Deployed>, new: &Deployed) -> Json {
    let ((live, shadow), was) = (new.numbers(), old.map(Deployed::numbers));
    let mut detail = json!({ "version": live });
    if was.is_none_or(|(old_live, _)| old_live != live) {
        detail["digest"] = json!(new.live.version.digest);
        detail["replaced"] = json!(was.map(|(old_live, _)| old_live));
    }
    let was_bound = |binding| {
        old.and_then(|old| old.live.binding()).is_some_and(|it| std::ptr::eq(it, binding))
    };
    if let Some(binding) = new.live.binding().filter(|&binding| !was_bound(binding)) {
        detail["config"] = json!(binding.outcome.get());
    }
    if was.and_then(|(_, old_shadow)| old_shadow) != shadow {
        detail["shadow"] = json!(shadow);
    }
    if old.is_some_and(|old| old.overrides != new.overrides) {
        detail["limits"] = json!(new.overrides);
    }
    if old.and_then(|old| old.unconfirmed) != new.unconfirmed {
        detail["unconfirmed"] = json!(new.unconfirmed);
    }
    detail
}
