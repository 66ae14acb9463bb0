//! The frame of every change: take the policy, and in the end store, swap and tell.

use std::sync::{Arc, PoisonError};

use serde_json::{Value as Json, json};
use tollbar_engine::Escaped;

use super::{Deployed, Policies};
use crate::{
    error::Refusal,
    events::Kind,
    lock,
    store::{Actor, AuditEntry, Write},
};

/// The sole right to change one policy. Until it commits, nothing has happened.
pub struct Change<'a> {
    pub(super) policies: &'a Policies,
    pub(super) name: &'a str,
    pub(super) actor: Actor,
    pub current: Option<Arc<Deployed>>,
}

impl Policies {
    /// Waits for any other change to that policy to end.
    pub fn change<'a>(&'a self, name: &'a str, actor: Actor) -> Change<'a> {
        let free = self.change_ended.wait_while(lock(&self.changing), |names| names.contains(name));
        free.unwrap_or_else(PoisonError::into_inner).insert(name.into());
        Change { policies: self, name, actor, current: self.find(name) }
    }
}

impl Drop for Change<'_> {
    fn drop(&mut self) {
        lock(&self.policies.changing).remove(self.name);
        self.policies.change_ended.notify_all();
    }
}

impl Change<'_> {
    /// A copy of the policy to alter.
    pub(super) fn draft(&self) -> Result<Deployed, Refusal> {
        self.current.as_deref().cloned().ok_or_else(|| Refusal::no_policy(self.name))
    }

    /// Makes `new` the policy, along with `writes`.
    pub(super) fn commit(
        &self,
        action: &str,
        mut new: Deployed,
        write: Option<Write<'_>>,
    ) -> Result<Arc<Deployed>, Refusal> {
        let old = self.current.as_deref();
        if old.is_some_and(|old| old.numbers() != new.numbers()) {
            new.comparison = Arc::default();
        }
        let writes: Vec<_> = write.into_iter().chain([Write::PutPolicy(new.record())]).collect();
        let entry = self.store(action, difference(old, &new), &writes)?;
        let new = Arc::new(Deployed { revision: entry.id, ..new });
        self.announce(&entry, Some(&new));
        Ok(new)
    }

    /// Takes the policy out of service, along with `write`.
    pub(super) fn commit_removal(
        &self,
        action: &str,
        write: Option<Write<'_>>,
    ) -> Result<(), Refusal> {
        let writes: Vec<_> = [Write::WithdrawPolicy(self.name)].into_iter().chain(write).collect();
        let was = self.current.as_ref().map(|old| old.live.version.number);
        let entry = self.store(action, json!({ "version": null, "replaced": was }), &writes)?;
        self.announce(&entry, None);
        Ok(())
    }

    fn store(
        &self,
        action: &str,
        detail: Json,
        writes: &[Write<'_>],
    ) -> Result<AuditEntry, Refusal> {
        let mut entry = AuditEntry::new(&self.actor, action, Some(self.name), detail);
        self.policies.store.commit(&mut entry, writes)?;
        Ok(entry)
    }

    fn announce(&self, entry: &AuditEntry, new: Option<&Arc<Deployed>>) {
        self.policies.swap(self.name, new);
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
