//! From a policy's files to a policy that can be called.

use std::{mem, sync::Arc, time::Instant};

use tollbar_abi::{Fault, Field, Limits, Signature, State, Type};
use tollbar_lua::{Binding, Definition, Script};

use crate::{
    Function, Hook, Language, LoadError, LogLine, Policy, PolicyFiles, Settings,
    instance::Guest,
    policy::{Code, Loaded},
    projection,
    services::Services,
    wasm::WasmModule,
};

/// What a host brings to every policy that it loads: its hooks and its settings.
#[derive(Clone, Default)]
pub struct Loader {
    hooks: Vec<Arc<dyn Hook>>,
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
        self.hooks.insert(0, Arc::new(hook));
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
    /// If it does not compile, faults as it starts, or does not fit a hook.
    pub fn load(&self, files: PolicyFiles) -> Result<Policy, LoadError> {
        let settings = self.settings.or(files.settings);
        let load =
            Load { hooks: &self.hooks, settings, files: Arc::new(files), started: Instant::now() };
        match load.files.language {
            Language::Lua => load.lua(),
            Language::Wasm => load.wasm(),
        }
    }
}

/// One load in progress.
struct Load<'a> {
    hooks: &'a [Arc<dyn Hook>],
    settings: Settings,
    files: Arc<PolicyFiles>,
    started: Instant,
}

impl Load<'_> {
    fn hook(&self, name: &str) -> Option<&dyn Hook> {
        self.hooks.iter().map(|hook| &**hook).find(|hook| hook.signature().name == name)
    }

    fn limits(&self) -> Limits {
        self.settings.limits()
    }

    fn services(&self) -> Services {
        Services::new(self.files.clone(), self.started)
    }

    fn faulted(&self, fault: Fault, logs: Vec<LogLine>) -> LoadError {
        let excerpt = fault.place().and_then(|(file, line)| self.files.excerpt(file, line));
        LoadError::Faulted { fault, excerpt, logs }
    }

    fn lua(self) -> Result<Policy, LoadError> {
        let (main, mut services) = (&self.files.main, self.services());
        let started = Script::load(&main.name, &main.bytes, self.limits(), &mut services).and_then(
            |mut script| {
                let definitions = script.definitions(&mut services)?;
                let (functions, bindings): (Vec<_>, Vec<_>) = definitions
                    .iter()
                    .enumerate()
                    .map(|(index, definition)| self.lua_function(index, definition))
                    .unzip();
                // The instance that we have serves the function most likely to be called.
                let state = functions
                    .iter()
                    .find(|function| function.is_hook())
                    .or(functions.first())
                    .map_or(State::Keep, Function::state);
                let bindings: Arc<[Binding]> = bindings.into();
                Ok((
                    script.bind(bindings.clone(), state, &mut services)?,
                    state,
                    functions,
                    bindings,
                ))
            },
        );
        let (instance, state, functions, bindings) =
            started.map_err(|fault| self.faulted(fault, mem::take(&mut services.log.lines)))?;
        Ok(self.finish(Code::Lua(bindings), functions, Guest::Lua(instance, services), state))
    }

    fn lua_function(&self, index: usize, definition: &Definition) -> (Function, Binding) {
        let hook = self.hook(&definition.name);
        let rules = hook.map(Hook::lua_rules).unwrap_or_default();
        let (params, results) = match hook.map(Hook::signature) {
            Some(hook) => (definition.observed(&hook.params, &rules.echoed), hook.results.clone()),
            None => (
                definition.params.iter().map(|name| Field::new(name, Type::Any)).collect(),
                Type::map(Type::String, Type::Any),
            ),
        };
        let signature = Signature { name: definition.name.clone(), params, results };
        let state = self.settings.state.or(rules.state).unwrap_or(State::Keep);
        (
            Function::new(index, signature.clone(), hook, state),
            Binding { signature, read_only: rules.read_only },
        )
    }

    fn wasm(self) -> Result<Policy, LoadError> {
        let (main, state) = (&self.files.main, self.settings.state.unwrap_or(State::Keep));
        let module = WasmModule::compile(&main.name, &main.bytes).map_err(|error| {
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
        Ok(self.finish(Code::Wasm(module), functions, Guest::Wasm(instance), state))
    }

    fn finish(
        self,
        code: Code,
        functions: Vec<Function>,
        mut first: Guest,
        state: State,
    ) -> Policy {
        let logs = mem::take(&mut first.services().log.lines);
        let loaded = Loaded {
            settings: self.settings,
            files: self.files,
            started: self.started,
            code,
            functions,
            logs,
        };
        Policy::new(loaded, first, state)
    }
}
