//! What policies are granted, and those that are datastore plugins.

use std::{collections::BTreeMap, sync::Arc};

use tollbar_datastore::{Datastores, Plugin};
use tollbar_engine::{Escaped, Grants, Level, LogLine, Outcome, Policy};

use super::{Deployed, Policies, Station, check_name};
use crate::{
    Options, StartError,
    calls::Rank,
    configs::{Binding, OWN_MODULES},
    error::Refusal,
    store::Token,
};

/// The operator's grants. They go by a policy's name, so nothing in an upload has a say.
pub struct Granted {
    by_name: BTreeMap<String, Grants>,
    to_others: Grants,
}

impl Granted {
    pub fn new(options: &Options) -> Result<Self, StartError> {
        let (mut by_name, mut to_others) = (options.grants.clone(), Grants::default());
        for name in by_name.keys() {
            check_name(name)
                .map_err(|why| StartError::Settings(format!("[grants.{name}]: {why}")))?;
        }
        if let Some(folder) = &options.uci_dir {
            let all = by_name.values_mut().chain([&mut to_others]);
            for grants in all.filter(|grants| grants.uci_folder().is_none()) {
                grants.allow_uci(folder).map_err(StartError::file("read", folder))?;
            }
        }
        Ok(Self { by_name, to_others })
    }

    pub fn to(&self, policy: &str) -> Grants {
        self.by_name.get(policy).unwrap_or(&self.to_others).clone()
    }

    pub fn open_datastores(&self) -> Result<Datastores, StartError> {
        let folders = self.by_name.values().chain([&self.to_others]).filter_map(Grants::uci_folder);
        Datastores::open(folders).map_err(|error| StartError::Settings(error.to_string()))
    }
}

impl Deployed {
    fn plugin(&self) -> Option<&Arc<Plugin>> {
        self.stand_in.as_deref().unwrap_or(self).live.loaded.as_ref().ok()?.plugin.as_ref()
    }
}

impl Policies {
    /// The live ones that the token reaches, in order of name.
    pub fn plugins(&self, token: &Token) -> Vec<Arc<Plugin>> {
        let mut plugins = self.all_plugins();
        plugins.retain(|plugin| token.reaches(plugin.name()));
        plugins
    }

    pub fn all_plugins(&self) -> Vec<Arc<Plugin>> {
        self.deployed.load().values().filter_map(|policy| policy.plugin().cloned()).collect()
    }

    /// Gives the policy's first instance to a plugin.
    pub(super) fn plugin(
        &self,
        station: &Arc<Station>,
        policy: &Policy,
        rank: Rank,
    ) -> Result<Arc<Plugin>, Refusal> {
        let (name, own) = (&station.name, station.clone());
        let memory = self.memory.set_aside(policy.limits().memory, rank)?;
        let observe = move |outcome: &Outcome, time| {
            // The plugin holds this closure for as long as it holds its instance.
            let _memory = &memory;
            own.meter.record(outcome, time);
            outcome.logs.iter().for_each(|line| log(&own.name, line));
        };
        let plugin = Plugin::new(name, policy, observe)
            .map_err(|error| Refusal::NoFunctions(format!("{name} is not a plugin: {error}")))?;
        for error in plugin.models().iter().filter_map(|model| model.schema.as_ref().err()) {
            tracing::warn!("a model of {name} is on NETCONF alone: {}", Escaped(error));
        }
        Ok(plugin.into())
    }

    /// A module's data must have one home. Configurations are checked against each other elsewhere.
    pub(super) fn check_owners(
        &self,
        policy: &str,
        plugin: Option<&Plugin>,
        binding: Option<&Binding>,
    ) -> Result<(), Refusal> {
        let of_plugin = |plugin: Option<&Plugin>| {
            let models = plugin.into_iter().flat_map(Plugin::models);
            Vec::from_iter(models.map(|model| [model.name.clone(), model.namespace.clone()]))
        };
        let of_config = |binding: Option<&Binding>| {
            let config = binding.map(|binding| binding.cell.current());
            let modules = config.iter().flat_map(|it| it.schema().modules());
            let modules = modules.filter(|module| module.is_implemented);
            Vec::from_iter(modules.map(|module| [module.name.clone(), module.namespace.clone()]))
        };
        let (served, read) = (of_plugin(plugin), of_config(binding));
        let mut of_plugins = Vec::from_iter(OWN_MODULES.map(|name| [name.into(), String::new()]));
        let mut of_configs = read.clone();
        for other in self.all().iter().filter(|other| other.name() != policy) {
            of_plugins.extend(of_plugin(other.plugin().map(|plugin| &**plugin)));
            of_configs.extend(of_config(other.live.binding()));
        }
        let is_among = |module: &[String; 2], all: &[[String; 2]]| {
            all.iter().any(|other| other[0] == module[0] || other[1] == module[1])
        };
        let taken = served.iter().chain(&read).find(|module| is_among(module, &of_plugins));
        match taken.or_else(|| served.iter().find(|module| is_among(module, &of_configs))) {
            Some([name, _]) => Err(Refusal::Conflict(format!(
                "the module {name}, or its namespace, is served already"
            ))),
            None => Ok(()),
        }
    }
}

fn log(policy: &str, line: &LogLine) {
    match line.level {
        Level::Trace | Level::Debug => {}
        Level::Info | Level::Notice => tracing::info!("{policy}: {line}"),
        Level::Warn | Level::Error => tracing::warn!("{policy}: {line}"),
    }
}
