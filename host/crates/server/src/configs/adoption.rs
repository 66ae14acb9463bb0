//! Which data a version gets as it loads, and what its going live does to the configurations.
//!
//! A version is loaded without the turn, as compiling it can take long. So the choice is made
//! twice: [`Configs::bind`] gives it data to load with, and [`Turn::settle`] has the last word.

use std::sync::OnceLock;

use serde::Serialize;
use tollbar_config::{Config, Edit, Schema, within};
use tollbar_engine::{LiveConfig, PolicyFiles};
use utoipa::ToSchema;

use super::{
    All, Configs, Held, OWN_MODULES, PATIENCE, Prepared, Turn, implements, transaction::ask,
};
use crate::{
    error::Refusal,
    policies::Deployed,
    store::{ConfigWrite, DataWrite, Tenure, Token},
};

/// Why a version is being loaded.
#[derive(Clone, Copy, PartialEq)]
pub enum Adoption {
    /// It was live already.
    Resume,
    Shadow,
    /// It goes live, with its bundle's data unless the server's has been edited.
    Follow,
    /// Likewise, by the timer, which no `validate` hook may stop.
    Revert,
    /// It goes live with its bundle's data.
    Replace,
}

#[derive(Clone, Copy)]
pub struct Claim<'a> {
    pub adoption: Adoption,
    /// With none, it is the server's own.
    pub token: Option<&'a Token>,
}

/// What became of the configuration as the version went live.
#[derive(Clone, Copy, Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(as = ConfigOutcome)]
pub enum Outcome {
    /// It is the bundle's.
    Seeded,
    /// It is what the server had.
    Kept,
    /// It is what the server had, under the new schema.
    Carried,
}

/// The configuration of one loaded version.
pub struct Binding {
    pub name: String,
    pub cell: LiveConfig,
    /// Set once it has gone live by a change.
    pub outcome: OnceLock<Outcome>,
    adoption: Adoption,
    /// The revision that it was loaded with, or none for its bundle's data.
    origin: Option<u64>,
}

impl Binding {
    /// A shadow may have another schema, and then has a copy of its own.
    pub(super) fn follow(
        &self,
        config: &Config,
        edits: Option<&[Edit]>,
    ) -> Result<(), tollbar_config::Error> {
        let own = self.cell.current();
        let edits = edits.filter(|_| !is_same(own.schema(), config.schema()));
        // An edit may not fit where its result does: JSON spells a number by the width of its type.
        let next = match edits.and_then(|edits| own.apply(edits).ok()) {
            Some(edited) if edited.should_compact() => edited.compact()?,
            Some(edited) => edited,
            None => within(PATIENCE, || config.carried_over(own.schema()))?,
        };
        self.cell.replace(next);
        Ok(())
    }
}

impl Configs {
    /// The data that a version of `policy` is to be loaded with, if it has a model.
    pub fn bind(
        &self,
        policy: &str,
        files: &PolicyFiles,
        claim: Claim<'_>,
    ) -> Result<Option<Binding>, Refusal> {
        let (Some(schema), all) = (files.config_schema(), self.all.load_full()) else {
            return Ok(None);
        };
        let held = choose(&all, policy, schema, claim)?;
        let config = match held {
            Some(held) => Some(carry(held, schema)?),
            None => within(PATIENCE, || files.read_config())?,
        };
        Ok(config.map(|config| Binding {
            name: schema.name().into(),
            cell: LiveConfig::new(config),
            outcome: OnceLock::new(),
            adoption: claim.adoption,
            origin: held.map(|held| held.record.revision),
        }))
    }

    /// Whether a change to `policy` can concern any configuration.
    pub fn concern(&self, policy: &str, new: Option<&Deployed>) -> bool {
        new.is_some_and(|new| new.bindings().next().is_some())
            || self.all.load().values().any(|held| held.record.tenure.holders.contains(policy))
    }
}

impl Turn<'_> {
    /// What it takes for `policy` to become `new`, or with none to be withdrawn.
    pub fn settle(
        &self,
        policy: &str,
        new: Option<&Deployed>,
        token: Option<&Token>,
    ) -> Result<Vec<Prepared>, Refusal> {
        let live = new.and_then(|new| new.live.binding());
        let adopted = match new.zip(live).filter(|(_, live)| live.outcome.get().is_none()) {
            Some((new, live)) => Some(self.adopt(new, live, token)?),
            None => None,
        };
        if let Some(shadow) = new.and_then(|new| new.shadow.as_ref()?.binding()) {
            self.catch_up(shadow);
        }
        // A version that did not load may yet, so what it read stays its own.
        let is_in_doubt = new.is_some_and(|new| new.live.loaded.is_err());
        let is_confirmed = new.is_none_or(|new| new.unconfirmed.is_none());
        let is_adopted = |name: &str| adopted.as_ref().is_some_and(|it| it.write.name == name);
        let mut changes = self.retenure(|name, tenure| {
            if !is_in_doubt && live.is_none_or(|live| live.name != name) {
                tenure.users.remove(policy);
            }
            tenure.frozen_by.take_if(|by| by == policy && is_confirmed);
            true
        });
        changes.retain(|change| !is_adopted(&change.write.name));
        changes.extend(adopted);
        Ok(changes)
    }

    /// What it takes for `policy` to be deleted. Edits outlive it, unless they are to go too.
    pub fn release(&self, policy: &str, deletes_edits: bool) -> Vec<Prepared> {
        self.retenure(|_, tenure| {
            tenure.users.remove(policy);
            tenure.frozen_by.take_if(|by| by == policy);
            if tenure.holders.iter().eq([policy]) {
                return tenure.seeded_by.is_none() && !deletes_edits;
            }
            tenure.holders.remove(policy);
            tenure.seeded_by.take_if(|by| by == policy);
            true
        })
    }

    /// `amend` says whether the configuration stays.
    fn retenure(&self, amend: impl Fn(&str, &mut Tenure) -> bool) -> Vec<Prepared> {
        let change = |held: &Held| {
            let mut tenure = held.record.tenure.clone();
            let data = match amend(held.name(), &mut tenure) {
                true if tenure == held.record.tenure => return None,
                true => DataWrite::Same,
                false => DataWrite::Delete,
            };
            let write = ConfigWrite { name: held.name().into(), tenure, data };
            Some(Prepared { write, data: held.data.clone() })
        };
        self.all.values().filter_map(|held| change(held)).collect()
    }

    /// Edits may have come while a shadow was loading.
    fn catch_up(&self, shadow: &Binding) {
        let held = self.all.get(&shadow.name).filter(|_| shadow.origin.is_some());
        if shadow.outcome.set(Outcome::Kept).is_ok()
            && let Some(held) = held.filter(|held| Some(held.record.revision) != shadow.origin)
            && let Ok(config) = held.config()
        {
            _ = shadow.follow(config, None);
        }
    }

    fn adopt(
        &self,
        new: &Deployed,
        binding: &Binding,
        token: Option<&Token>,
    ) -> Result<Prepared, Refusal> {
        let (policy, name, own) = (new.name(), &binding.name, binding.cell.current());
        let (schema, adoption, old) = (own.schema(), binding.adoption, self.all.get(name));
        let mut tenure = old.map(|old| old.record.tenure.clone()).unwrap_or_default();
        let (config, outcome) = match choose(&self.all, policy, schema, Claim { adoption, token })?
        {
            Some(held) if held.has_schema(schema) => (held.config()?.clone(), Outcome::Kept),
            Some(held) if binding.origin == Some(held.record.revision) => {
                (own.clone(), Outcome::Carried)
            }
            Some(held) => (carry(held, schema)?, Outcome::Carried),
            None if binding.origin.is_none() => (own.clone(), Outcome::Seeded),
            None => {
                return Err(Refusal::Unavailable(format!("{name} changed while {policy} loaded")));
            }
        };
        let is_foreign = old.is_some() && tenure.seeded_by.as_deref() != Some(policy);
        if adoption == Adoption::Replace && is_foreign && new.unconfirmed.is_some() {
            return Err(Refusal::Conflict(format!(
                "a revert could not bring back the configuration {name}; replace it without confirm"
            )));
        }
        if matches!(adoption, Adoption::Follow | Adoption::Replace) {
            ask(new, &config)?;
            let others = tenure.users.iter().filter(|user| *user != policy);
            for other in others.filter(|_| !matches!(outcome, Outcome::Kept)) {
                ask(&*self.policies.get(other)?, &config)?;
            }
        }

        tenure.users.insert(policy.into());
        tenure.holders.insert(policy.into());
        if new.unconfirmed.is_none() {
            tenure.frozen_by.take_if(|by| by == policy);
        } else if old.is_some_and(|old| !old.has_schema(schema)) {
            tenure.frozen_by = Some(policy.into());
        }
        if let Outcome::Seeded = outcome {
            tenure.seeded_by = Some(policy.into());
        }
        let (config, data) = match outcome {
            Outcome::Kept => (config, DataWrite::Same),
            _ => Prepared::snapshot(&config).map(|(it, bytes)| (it, DataWrite::Snapshot(bytes)))?,
        };
        binding.cell.replace(config.clone());
        _ = binding.outcome.set(outcome);
        Ok(Prepared { write: ConfigWrite { name: name.clone(), tenure, data }, data: Ok(config) })
    }
}

/// The configuration whose data a version gets, or none if it gets its bundle's.
fn choose<'a>(
    all: &'a All,
    policy: &str,
    schema: &Schema,
    Claim { adoption, token }: Claim<'_>,
) -> Result<Option<&'a Held>, Refusal> {
    let name = schema.name();
    if adoption != Adoption::Shadow {
        check_modules(all, policy, schema)?;
    }
    let Some(held) = all.get(name).map(|held| &**held) else { return Ok(None) };
    let Tenure { users, holders, seeded_by, frozen_by } = &held.record.tenure;
    let (is_holder, is_seeder) = (holders.contains(policy), seeded_by.as_deref() == Some(policy));
    let reaches = |other: &String| token.is_none_or(|token| token.reaches(other));
    let others = Vec::from_iter(users.iter().filter(|user| *user != policy));
    let forbidden = |verb| {
        Refusal::Forbidden(format!(
            "the configuration {name} belongs to a policy that the token is not for, \
             so {policy} cannot {verb} it"
        ))
    };
    match adoption {
        // It reads what it would if it were promoted, but keeps to the live data if it can.
        Adoption::Shadow => {
            return Ok((is_holder && (held.has_schema(schema) || !is_seeder)).then_some(held));
        }
        Adoption::Resume if users.contains(policy) => return Ok(Some(held)),
        _ if !is_holder && !holders.iter().all(reaches) => return Err(forbidden("share")),
        _ => {}
    }
    if held.data.is_ok() && !held.has_schema(schema) && !others.is_empty() {
        let named = others.into_iter().find(|other| reaches(other));
        return Err(Refusal::Conflict(format!(
            "{} reads a different model of the module {name}; \
             policies share a module only if their models are identical",
            named.map_or("another policy", String::as_str)
        )));
    } else if frozen_by.as_ref().is_some_and(|by| by != policy) {
        return Err(held.frozen());
    }
    let may_replace = others.into_iter().all(reaches);
    let follows = seeded_by.is_some() && (is_seeder || users.is_empty() || held.is_empty());
    match adoption {
        Adoption::Replace if may_replace => Ok(None),
        Adoption::Replace => Err(forbidden("replace")),
        _ => Ok((!follows || !may_replace).then_some(held)),
    }
}

/// A module's data must have one home, so that a path has one meaning.
fn check_modules(all: &All, policy: &str, schema: &Schema) -> Result<(), Refusal> {
    let is_read_by_other = |held: &Held| held.record.tenure.users.iter().any(|user| user != policy);
    let rivals = all.values().filter(|held| held.name() != schema.name() && is_read_by_other(held));
    let rivals = Vec::from_iter(rivals.filter_map(|held| held.data.as_ref().ok()));
    for module in schema.modules().filter(|module| module.is_implemented) {
        let has_it = |rival: &&&Config| {
            implements(rival.schema(), |it| {
                it.name == module.name || it.namespace == module.namespace
            })
        };
        let owner = match rivals.iter().find(has_it) {
            Some(rival) => format!("the model {}", rival.schema().name()),
            None if OWN_MODULES.contains(&&*module.name) => "the server itself".into(),
            None => continue,
        };
        return Err(Refusal::Conflict(format!(
            "the module {}, or its namespace, is served by {owner} already",
            module.name
        )));
    }
    Ok(())
}

fn carry(held: &Held, schema: &Schema) -> Result<Config, Refusal> {
    let config = held.config()?;
    within(PATIENCE, || config.carried_over(schema)).map_err(|error| {
        Refusal::Conflict(format!(
            "the server's configuration {} does not fit this version's model: {error}; \
             edit it first, or replace it with config=replace (--replace-config)",
            held.name()
        ))
    })
}

fn is_same(one: &Schema, other: &Schema) -> bool {
    one.digest() == other.digest()
}

impl Held {
    fn has_schema(&self, schema: &Schema) -> bool {
        self.data.as_ref().is_ok_and(|config| is_same(config.schema(), schema))
    }

    fn is_empty(&self) -> bool {
        let is_unset = |child: tollbar_config::Node<'_>| child.is_default() == Ok(true);
        self.data.as_ref().is_ok_and(|config| config.root().children().flatten().all(is_unset))
    }

    pub(super) fn frozen(&self) -> Refusal {
        Refusal::Conflict(format!(
            "the model of {} was changed by an upload that awaits confirmation; \
             confirm it or roll it back first",
            self.name()
        ))
    }
}
