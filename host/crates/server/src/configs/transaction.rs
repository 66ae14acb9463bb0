//! Edits of one or more configurations: all are prepared, and then all are stored at once.

use std::sync::Arc;

use serde_json::json;
use tollbar_config::{Config, Edit, Format, NodeKind, Operation, within};
use tollbar_engine::{Escaped, Veto};

use super::{Held, PATIENCE, Prepared, Turn, compaction::Backlog};
use crate::{
    error::Refusal,
    events::Kind,
    policies::Deployed,
    service::Service,
    store::{Actor, AuditEntry, ConfigWrite, DataWrite, Tenure, Token},
};

/// Until it commits, nothing has happened, and nobody else can change a configuration.
pub struct Transaction<'a> {
    service: &'a Service,
    turn: Turn<'a>,
    token: &'a Token,
    actor: Actor,
    changes: Vec<Prepared>,
    entries: Vec<AuditEntry>,
}

impl<'a> Transaction<'a> {
    pub fn begin(service: &'a Service, token: &'a Token) -> Result<Self, Refusal> {
        service.catch_up()?;
        let turn = service.policies.config_turn();
        Self::with_turn(service, turn, token, service.tokens.actor(token)?, None)
    }

    /// For a NETCONF session, whose `token` is not one of the store's.
    pub fn begin_in(service: &'a Service, token: &'a Token, session: u32) -> Result<Self, Refusal> {
        service.catch_up()?;
        let actor = Actor::internal(&format!("NETCONF session {session}"));
        Self::with_turn(service, service.policies.config_turn(), token, actor, Some(session))
    }

    fn with_turn(
        service: &'a Service,
        turn: Turn<'a>,
        token: &'a Token,
        actor: Actor,
        session: Option<u32>,
    ) -> Result<Self, Refusal> {
        let admitted = service.policies.datastores.admit(session);
        admitted.map_err(|locked| Refusal::Conflict(locked.to_string()))?;
        Ok(Self { service, turn, token, actor, changes: Vec::new(), entries: Vec::new() })
    }

    /// Applies edits, and puts the result to each policy that reads it. Each configuration may
    /// be prepared once. `file` is what messages call the value.
    pub fn prepare(&mut self, held: &Held, edits: Vec<Edit>, file: &str) -> Result<(), Refusal> {
        let (name, tenure) = (held.name(), &held.record.tenure);
        if !held.is_in_use() {
            return Err(Refusal::Conflict(format!("no live policy reads {name}; it is only kept")));
        } else if !tenure.users.iter().all(|user| self.token.reaches(user)) {
            return Err(Refusal::Forbidden(format!(
                "the configuration {name} is read by a policy that the token is not for"
            )));
        } else if tenure.frozen_by.is_some() {
            return Err(held.frozen());
        }
        let Some(edit) = edits.first() else { return Ok(()) };
        let (old, schema) = (held.config()?, held.config()?.schema());
        let is_whole = edit.operation == Operation::Replace
            && schema.find(&edit.path)?.kind() == NodeKind::Root;
        // Read as a file is, it gets a line for every kind of error.
        let is_document =
            is_whole && edits.len() == 1 && Format::detect(&edit.value) == edit.format;
        let config = within(PATIENCE, || match is_document {
            true => Config::parse(schema, file, &edit.value),
            false => old.apply(&edits),
        })?;
        for user in &tenure.users {
            ask(&*self.service.policies.get(user)?, &config)?;
        }

        let path = match edit.operation {
            Operation::CreateChild => edit.target(schema)?,
            _ => edit.path.to_string(),
        };
        let path = if path.is_empty() { "/" } else { &path };
        let mut detail = json!({ "module": name, "operation": edit.operation, "path": path });
        if edits.len() > 1 {
            detail["further_edits"] = json!(edits.len() - 1);
        }
        let entry = |user: &String| {
            AuditEntry::new(&self.actor, AuditEntry::EDIT, Some(user), detail.clone())
        };
        self.entries.extend(tenure.users.iter().map(entry));

        let (config, data) = match is_whole || Backlog::is_too_large(&edits, &config) {
            true => {
                Prepared::snapshot(&config).map(|(it, bytes)| (it, DataWrite::Snapshot(bytes)))?
            }
            false => (config, DataWrite::Edits(edits)),
        };
        let tenure = Tenure { seeded_by: None, ..tenure.clone() };
        let write = ConfigWrite { name: name.into(), tenure, data };
        self.changes.push(Prepared { write, data: Ok(config) });
        Ok(())
    }

    /// Records that the plugins with those namespaces have been edited too.
    pub fn note_plugins(&mut self, namespaces: &[&str]) {
        for plugin in self.service.policies.plugins(self.token) {
            for model in plugin.models().iter().filter(|it| namespaces.contains(&&*it.namespace)) {
                let detail = json!({ "module": model.name, "node": self.service.node.name() });
                self.entries.push(AuditEntry::new(
                    &self.actor,
                    AuditEntry::EDIT,
                    Some(plugin.name()),
                    detail,
                ));
            }
        }
    }

    /// Stores all that was prepared, makes it live, and gives each configuration as it then is.
    pub fn commit(self) -> Result<Vec<Arc<Held>>, Refusal> {
        let Self { service, turn, token, changes, mut entries, .. } = self;
        let writes = Vec::from_iter(changes.iter().map(Prepared::write));
        service.store.commit_all(&mut entries, &writes)?;
        if let Some(last) = entries.last() {
            turn.install(&changes, last);
        }
        for entry in &entries {
            let policy = entry.policy.as_deref().unwrap_or_default();
            service.events.publish(Kind::Change, policy, || entry);
            tracing::info!(
                "{policy}: edit by {} {}",
                Escaped(&entry.actor.name),
                Escaped(&entry.detail)
            );
        }
        Ok(service.policies.configs.visible_to(token))
    }
}

/// Asks a policy's `validate` hook. One that faults has not agreed.
pub(super) fn ask(policy: &Deployed, candidate: &Config) -> Result<(), Refusal> {
    let (name, schema) = (policy.name(), candidate.schema());
    Err(Refusal::Config(match policy.loaded()?.pool.policy.validate(candidate) {
        Ok(()) => return Ok(()),
        Err(Veto::Refused { message, path }) => {
            schema.veto(&format!("{name} refuses it: {message}"), path.as_deref())
        }
        Err(fault) => schema.veto(&format!("{name} could not check it: {fault}"), None),
    }))
}
