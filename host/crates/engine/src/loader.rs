//! From a policy's files to a policy that can be called.

use std::{
    fmt::Display,
    path::{Path, PathBuf},
    sync::Arc,
    time::Instant,
};

use serde::{Serialize, de::DeserializeOwned};
use tollbar_abi::{Fault, Field, Level, Limits, Signature, State, Type};
use tollbar_lua::{Binding, Definition, Script, Stranger};

use crate::{
    Counters, Excerpt, Function, Grants, Hook, Language, LiveConfig, LoadError, LogLine, Policy,
    PolicyFiles, Profile, Settings,
    api::Api,
    config::validate_hook,
    instance::Guest,
    objects::Objects,
    plugin,
    policy::{Code, Loaded},
    profile, projection,
    services::{LogSink, Services, World},
    wasm::WasmModule,
};

/// What a host brings to every policy that it loads: hooks, methods, a log sink and settings.
#[derive(Clone, Default)]
pub struct Loader {
    hooks: Vec<Arc<dyn Hook>>,
    objects: Objects,
    log_sink: Option<Arc<LogSink>>,
    counters: Option<Counters>,
    config: Option<LiveConfig>,
    grants: Grants,
    cache: Option<PathBuf>,
    profile: Option<Profile>,
    settings: Settings,
}

impl Loader {
    /// A loader with no hooks, which leaves all settings to the policy.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a hook. It replaces an earlier one of the same name.
    #[must_use]
    pub fn hook(mut self, hook: impl Hook + 'static) -> Self {
        self.hooks.retain(|earlier| earlier.signature().name != hook.signature().name);
        self.hooks.push(Arc::new(hook));
        self
    }

    /// Lets policies call `object.name(...)`. The arguments come as a tuple, or as a `Vec` for any
    /// number. An error or a panic is an error that the policy may catch.
    ///
    /// The method runs on the calling thread. It takes the call's time, and is not interrupted.
    #[must_use]
    pub fn method<A: DeserializeOwned, R: Serialize, E: Display>(
        mut self,
        object: &str,
        name: &str,
        method: impl Fn(A) -> Result<R, E> + Send + Sync + 'static,
    ) -> Self {
        self.objects.add(object, name, method);
        self
    }

    /// Sends what policies log to `sink`, with the policy's name, as each load or call ends.
    #[must_use]
    pub fn log_sink(mut self, sink: impl Fn(&str, &LogLine) + Send + Sync + 'static) -> Self {
        self.log_sink = Some(Arc::new(sink));
        self
    }

    /// Makes every policy that it loads count in `counters`. Otherwise each starts from zero.
    #[must_use]
    pub fn counters(mut self, counters: Counters) -> Self {
        self.counters = Some(counters);
        self
    }

    /// Makes a policy with a config model read `config`, in place of the data that it comes with.
    /// Its `validate` hook is not asked.
    #[must_use]
    pub fn config(mut self, config: LiveConfig) -> Self {
        self.config = Some(config);
        self
    }

    /// Sets what every policy that it loads may reach outside its sandbox.
    #[must_use]
    pub fn grants(mut self, grants: Grants) -> Self {
        self.grants = grants;
        self
    }

    /// Keeps compiled WebAssembly in `folder`, which is made if need be. The folder must be for
    /// nothing else: old files in it are removed, and its content runs as machine code.
    #[must_use]
    pub fn cache(mut self, folder: impl Into<PathBuf>) -> Self {
        self.cache = Some(folder.into());
        self
    }

    /// Makes every policy that it loads record in `profile` where its fuel goes. Calls take the same
    /// fuel and far more time, so their time limit is twenty times as long.
    #[doc(hidden)]
    #[must_use]
    pub fn profile(mut self, profile: Profile) -> Self {
        self.profile = Some(profile);
        self
    }

    /// Sets what overrides a policy's own `tollbar.toml`.
    #[must_use]
    pub fn settings(mut self, settings: Settings) -> Self {
        self.settings = settings;
        self
    }

    /// Compiles and starts a policy, and matches its functions against the hooks.
    ///
    /// # Errors
    /// If it does not compile, faults as it starts, does not fit a hook, lacks a function for a
    /// request of its API model, or comes with a configuration that it cannot take.
    pub fn load(&self, files: PolicyFiles) -> Result<Policy, LoadError> {
        let mut settings = self.settings.or(files.settings);
        if self.profile.is_some() {
            settings.timeout = Some(settings.limits().timeout.saturating_mul(profile::SLOWDOWN));
        }
        let mut hooks = self.hooks.clone();
        if files.is_plugin() {
            // What `set_config` prepares must last until `commit`.
            settings.state = Some(State::Keep);
            hooks = plugin::hooks().map(|hook| Arc::new(hook) as _).collect();
        }
        let world = Arc::new(World {
            api: Api::of(&files)?,
            config: self.config_for(&files)?,
            files,
            grants: self.grants.clone(),
            limits: settings.limits(),
            objects: self.objects.clone(),
            counters: self.counters.clone().unwrap_or_default(),
            log_sink: self.log_sink.clone(),
            profile: self.profile.clone(),
            loaded_at: Instant::now(),
        });
        hooks.extend(world.config.iter().map(|_| Arc::new(validate_hook()) as _));
        let load = Load { hooks: &world.api.hooks(&hooks)?, settings, world };
        let policy = match load.world.files.language {
            Language::Lua => load.lua(),
            Language::Wasm => load.wasm(self.cache.as_deref()),
        }?;
        if let (Some(own), None) = (policy.config(), &self.config) {
            policy.validate(&own.current()).map_err(|veto| {
                LoadError::invalid(policy.name(), format!("refuses its configuration: {veto}"))
            })?;
        }
        Ok(policy)
    }

    fn config_for(&self, files: &PolicyFiles) -> Result<Option<LiveConfig>, LoadError> {
        let (Some(given), Some(schema)) = (&self.config, files.config_schema()) else {
            return Ok(files.read_config()?.map(LiveConfig::new));
        };
        if given.current().schema().digest() != schema.digest() {
            let problem = "has another config model than the configuration that it was given";
            return Err(LoadError::invalid(&files.main.name, problem));
        }
        Ok(Some(given.clone()))
    }
}

/// One load in progress.
struct Load<'a> {
    hooks: &'a [Arc<dyn Hook>],
    settings: Settings,
    world: Arc<World>,
}

impl Load<'_> {
    fn hook(&self, name: &str) -> Option<&dyn Hook> {
        self.hooks.iter().map(|hook| &**hook).find(|hook| hook.signature().name == name)
    }

    fn limits(&self) -> Limits {
        self.settings.limits()
    }

    fn services(&self) -> Services {
        Services::new(&self.world)
    }

    fn faulted(&self, fault: Fault, logs: Vec<LogLine>) -> LoadError {
        let excerpt = fault.place().and_then(|(file, line)| self.world.files.excerpt(file, line));
        let fault = match fault.place() {
            Some(_) => fault,
            None => {
                let message = format!("{}: {}", self.world.files.main.name, fault.message());
                Fault::new(fault.kind(), message).with_backtrace(fault.backtrace())
            }
        };
        LoadError::Faulted { fault, excerpt, logs }
    }

    fn lua(self) -> Result<Policy, LoadError> {
        let mut services = self.services();
        let preludes: Vec<_> =
            self.hooks.iter().filter_map(|hook| hook.lua_rules().prelude).collect();
        let source = self.world.lua_source(&preludes);
        self.compile_bundled_modules()?;
        let started = Script::load(source, self.limits(), &mut services).and_then(|mut script| {
            let definitions = script.definitions(&mut services)?;
            let (functions, bindings): (Vec<_>, Vec<_>) = definitions
                .iter()
                .enumerate()
                .map(|(index, definition)| self.lua_function(index, definition, &mut services))
                .unzip();
            // The instance that we have serves the function most likely to be called.
            let state = functions
                .iter()
                .find(|function| function.is_hook())
                .or(functions.first())
                .map_or(State::Keep, Function::state);
            let bindings: Arc<[Binding]> = bindings.into();
            Ok((script.bind(bindings.clone(), state, &mut services)?, state, functions, bindings))
        });
        let (instance, state, functions, bindings) =
            started.map_err(|fault| self.faulted(fault, services.take_log()))?;
        self.finish(
            Code::Lua { preludes, bindings },
            functions,
            Guest::Lua(instance, services),
            state,
        )
    }

    /// One that is first required in a call would otherwise show its syntax error only when live.
    fn compile_bundled_modules(&self) -> Result<(), LoadError> {
        let modules = self.world.files.bundled_modules()?;
        let texts = Vec::from_iter(modules.iter().map(|module| (&*module.name, &*module.bytes)));
        let is_plugin = self.world.files.is_plugin();
        let checked = Script::check_syntax(&texts, is_plugin, self.limits(), &mut self.services());
        checked.map_err(|fault| {
            let excerpt = fault.place().and_then(|(file, line)| {
                Excerpt::at_line(&modules.iter().find(|module| module.name == file)?.bytes, line)
            });
            LoadError::Faulted { fault, excerpt, logs: Vec::new() }
        })
    }

    fn lua_function(
        &self,
        index: usize,
        definition: &Definition,
        services: &mut Services,
    ) -> (Function, Binding) {
        let hook = self.hook(&definition.name);
        let rules = hook.map(Hook::lua_rules).unwrap_or_default();
        let params = match hook {
            Some(hook) => {
                let usage = definition.usage(&hook.signature().params, &rules.echoed);
                warn_of_strangers(&definition.name, &usage.strangers, services);
                usage.params
            }
            None => definition.params.iter().map(|name| Field::new(name, Type::Any)).collect(),
        };
        let results = match hook.map(|hook| &hook.signature().results) {
            None | Some(Type::Any) => Type::map(Type::String, Type::Any),
            Some(results) => results.clone(),
        };
        let signature = Signature { name: definition.name.clone(), params, results };
        let state = self.settings.state.or(rules.state).unwrap_or(State::Keep);
        (
            Function::new(index, signature.clone(), hook, state),
            Binding { signature, read_only: rules.read_only },
        )
    }

    fn wasm(self, cache: Option<&Path>) -> Result<Policy, LoadError> {
        let (main, state) = (&self.world.files.main, self.settings.state.unwrap_or(State::Keep));
        let module = match self.world.profile {
            Some(_) => WasmModule::compile_traced(&main.name, &main.bytes),
            None => WasmModule::compile(&main.name, &main.bytes, cache),
        };
        let module = module.map_err(|error| {
            LoadError::invalid_at(&main.name, &error, &main.bytes, error.offset())
        })?;
        let faulted = |fault| self.faulted(fault, Vec::new());
        let mut instance =
            module.instantiate(self.limits(), state, self.services()).map_err(faulted)?;
        let signatures = instance.describe().map_err(faulted)?;
        let functions = signatures.into_iter().enumerate().map(|(index, signature)| {
            let hook = self.hook(&signature.name);
            hook.map_or(Ok(()), |hook| projection::check(&signature, hook)).map_err(
                |mismatch| {
                    LoadError::invalid(
                        &main.name,
                        format!("{} does not fit its hook: {mismatch}", signature.name),
                    )
                },
            )?;
            Ok(Function::new(index, signature, hook, state))
        });
        let functions = functions.collect::<Result<_, _>>()?;
        self.finish(Code::Wasm(module), functions, Guest::Wasm(instance), state)
    }

    fn finish(
        self,
        code: Code,
        mut functions: Vec<Function>,
        mut first: Guest,
        state: State,
    ) -> Result<Policy, LoadError> {
        self.world.api.bind(&self.world.files.main.name, &mut functions)?;
        let warnings = self.world.files.config_schema().into_iter().flat_map(|it| it.warnings());
        warnings.for_each(|warning| first.services().log.add(Level::Warn, &warning.to_string()));
        let logs = first.services().take_log();
        let loaded = Loaded { settings: self.settings, world: self.world, code, functions, logs };
        Ok(Policy::new(loaded, first, state))
    }
}

/// Only a warning, since Lua may probe for a field that another host has.
fn warn_of_strangers(function: &str, strangers: &[Stranger<'_>], services: &mut Services) {
    for Stranger { path, name, known } in strangers {
        let problem = projection::unknown_name(name, known.iter().map(|field| &*field.name));
        services.log.add(Level::Warn, &format!("{function} reads {path}.{name}: {problem}"));
    }
}
