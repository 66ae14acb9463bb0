//! A loaded policy, and the simple way to call it.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use serde::{Serialize, Serializer, ser::SerializeMap};
use tollbar_abi::{Fault, FaultKind, Limits, State, Value, codec::Mismatch};
use tollbar_api::{Emission, Model};
use tollbar_lua::{Binding, Script};

use crate::{
    Counters, Excerpt, Function, Grants, Instance, Language, LiveConfig, LogLine, PolicyFiles,
    Settings,
    instance::Guest,
    services::{Services, World},
    wasm::WasmModule,
};

/// A policy that is ready to be called, from any number of threads.
pub struct Policy {
    loaded: Loaded,
    /// Instances that no call is using. The last to come back goes out first, so one caller at a
    /// time always meets the same one.
    idle: Mutex<Vec<Instance>>,
}

pub(crate) struct Loaded {
    pub settings: Settings,
    pub world: Arc<World>,
    pub code: Code,
    pub functions: Vec<Function>,
    pub logs: Vec<LogLine>,
}

/// What further instances are made from.
pub(crate) enum Code {
    Lua { preludes: Vec<&'static str>, bindings: Arc<[Binding]> },
    Wasm(WasmModule),
}

/// All that comes of one call.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Outcome {
    /// A map of named results, or the fault.
    pub result: Result<Value, Fault>,
    /// What it cost. This is 0 only if the policy never ran.
    pub fuel_used: u64,
    /// What it logged, whether or not it succeeded, unless a sink took that.
    pub logs: Vec<LogLine>,
    /// The events of its API model that it emitted, if it succeeded.
    pub events: Vec<Emission>,
}

impl Policy {
    pub(crate) fn new(loaded: Loaded, first: Guest, state: State) -> Self {
        Self { loaded, idle: Mutex::new(vec![Instance::new(first, state)]) }
    }

    pub(crate) fn files(&self) -> &PolicyFiles {
        &self.loaded.world.files
    }

    /// The name of its main file.
    pub fn name(&self) -> &str {
        &self.files().main.name
    }

    /// What it is written in.
    pub fn language(&self) -> Language {
        self.files().language
    }

    /// Whether it is a datastore plugin.
    pub fn is_plugin(&self) -> bool {
        self.files().is_plugin()
    }

    /// What it may reach outside its sandbox.
    pub fn grants(&self) -> &Grants {
        &self.loaded.world.grants
    }

    /// The API model that its `tollbar.toml` names.
    pub fn api(&self) -> Option<&Model> {
        self.files().api()
    }

    /// The configuration that its calls see, if it has a config model.
    pub fn config(&self) -> Option<&LiveConfig> {
        self.loaded.world.config.as_ref()
    }

    /// What the operator and its `tollbar.toml` have set between them.
    pub fn settings(&self) -> Settings {
        self.loaded.settings
    }

    /// The limits on each call.
    pub fn limits(&self) -> Limits {
        self.loaded.settings.limits()
    }

    /// What it logged while it loaded. Later instances load in silence.
    pub fn load_logs(&self) -> &[LogLine] {
        &self.loaded.logs
    }

    /// What its calls have counted.
    pub fn counters(&self) -> &Counters {
        &self.loaded.world.counters
    }

    /// The functions that it offers.
    pub fn functions(&self) -> &[Function] {
        &self.loaded.functions
    }

    /// The function of that name.
    ///
    /// # Errors
    /// A `no_function` fault that lists those that exist.
    pub fn function(&self, name: &str) -> Result<&Function, Fault> {
        self.functions().iter().find(|function| function.name() == name).ok_or_else(|| {
            let names: Vec<_> = self.functions().iter().map(Function::name).collect();
            let others = match (&names[..], self.language()) {
                ([], Language::Lua) => "it defines no global functions (one that is local, or in \
                                        a table that it returns, cannot be called)"
                    .into(),
                _ => format!("it has {}", names.join(", ")),
            };
            Fault::new(
                FaultKind::NoFunction,
                format!("{} has no function {name}; {others}", self.name()),
            )
        })
    }

    /// The source line that `fault` points to, if the policy has it.
    pub fn excerpt(&self, fault: &Fault) -> Option<Excerpt> {
        fault.place().and_then(|(file, line)| self.source_line(file, line))
    }

    /// A line of its script, or of a module that it has required.
    #[doc(hidden)]
    pub fn source_line(&self, file: &str, line: u32) -> Option<Excerpt> {
        self.files().excerpt(file, line)
    }

    /// Makes the next call meet a new instance, and counters at zero.
    #[doc(hidden)]
    pub fn restart(&self) {
        self.idle().clear();
        self.counters().clear();
    }

    /// Calls a function with a map of named arguments.
    pub fn call(&self, function: &str, args: &Value) -> Outcome {
        let outcome = self.function(function).and_then(|function| {
            function.refuse_untaken(args).map_err(bad_arguments)?;
            self.try_call(function, args)
        });
        outcome.unwrap_or_else(Outcome::from)
    }

    /// Passes over arguments that `function` does not take. It fails only if the policy never ran.
    pub(crate) fn try_call(&self, function: &Function, args: &Value) -> Result<Outcome, Fault> {
        let mut encoded = Vec::new();
        let read_results = function.codec.encode(args, &mut encoded).map_err(bad_arguments)?;
        let mut instance = self.instance(function)?;
        let outcome = instance.call_encoded(function, &encoded, read_results);
        self.put_back(instance);
        Ok(outcome)
    }

    /// An instance of the caller's own, for `function` and any other of the same state.
    ///
    /// # Errors
    /// If a new one is needed, and the policy faults as it starts.
    pub fn instance(&self, function: &Function) -> Result<Instance, Fault> {
        let (state, mut idle) = (function.state(), self.idle());
        if let Some(index) = idle.iter().rposition(|instance| instance.state() == state) {
            return Ok(idle.remove(index));
        }
        drop(idle);
        self.new_instance(state, false)
    }

    pub(crate) fn new_instance(&self, state: State, is_trial: bool) -> Result<Instance, Fault> {
        let mut services = Services::new(&self.loaded.world);
        services.is_trial = is_trial;
        let guest = match &self.loaded.code {
            Code::Lua { preludes, bindings } => {
                let source = self.loaded.world.lua_source(preludes);
                let script = Script::load(source, self.limits(), &mut services)?;
                Guest::Lua(script.bind(bindings.clone(), state, &mut services)?, services)
            }
            Code::Wasm(module) => {
                Guest::Wasm(module.instantiate(self.limits(), state, services)?)
            }
        };
        Ok(Instance::new(guest, state))
    }

    /// Takes back an [`instance`](Self::instance), so that the next call meets its globals.
    #[doc(hidden)]
    pub fn put_back(&self, instance: Instance) {
        self.idle().push(instance);
    }

    /// Hands over the instances that no call is using, to a host that keeps its own pool.
    #[doc(hidden)]
    pub fn take_idle(&self) -> Vec<Instance> {
        std::mem::take(&mut self.idle())
    }

    fn idle(&self) -> MutexGuard<'_, Vec<Instance>> {
        self.idle.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

pub(crate) fn bad_arguments(mismatch: Mismatch) -> Fault {
    mismatch.into_fault(FaultKind::BadArguments)
}

/// A call that never ran.
impl From<Fault> for Outcome {
    fn from(fault: Fault) -> Self {
        Self { result: Err(fault), fuel_used: 0, logs: Vec::new(), events: Vec::new() }
    }
}

impl Serialize for Outcome {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(Some(3 + usize::from(!self.events.is_empty())))?;
        match &self.result {
            Ok(result) => map.serialize_entry("result", result)?,
            Err(fault) => map.serialize_entry("fault", fault)?,
        }
        map.serialize_entry("fuel_used", &self.fuel_used)?;
        map.serialize_entry("logs", &self.logs)?;
        if !self.events.is_empty() {
            map.serialize_entry("events", &self.events)?;
        }
        map.end()
    }
}
