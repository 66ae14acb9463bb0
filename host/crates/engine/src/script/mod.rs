//! FRR's life cycle for a script: name it, load a function, call it, read results, drop it.

mod arguments;
mod error;
mod shared;

use std::{convert::Infallible, error::Error, path::PathBuf, sync::Arc};

use serde::Deserialize;
use tollbar_abi::{Fault, FaultKind, Value};

use self::{
    arguments::Arguments,
    shared::{Shared, Version},
};
pub use self::{
    arguments::{Arg, Target},
    error::ScriptError,
};
use crate::{Loader, Policy, policy::bad_arguments};

/// A handle on a named script, in Lua or WebAssembly.
///
/// Give each thread a clone. Clones share the loaded script, so what one loads all others call
/// from then on. Each has the results of its own last call.
pub struct Script {
    shared: Arc<Shared>,
    /// What this handle last saw loaded.
    version: Option<Arc<Version>>,
    results: Value,
    fuel_used: u64,
}

impl Clone for Script {
    fn clone(&self) -> Self {
        Self::on(self.shared.clone())
    }
}

impl Script {
    /// Names a script, and reads nothing yet. It is the first that `folder` has of `NAME.lua`,
    /// `NAME.wasm`, `NAME.wat` and the policy folder `NAME`.
    pub fn new(loader: &Loader, folder: impl Into<PathBuf>, name: &str) -> Self {
        Self::on(Arc::new(Shared::new(loader.clone(), folder.into(), name.into())))
    }

    fn on(shared: Arc<Shared>) -> Self {
        Self { shared, version: None, results: Value::Null, fuel_used: 0 }
    }

    /// Reads the script, and makes `function` ready to be called.
    ///
    /// Load again to pick up a change. If a file has changed, the new script replaces the old for
    /// every clone, and calls in progress finish on the old one.
    ///
    /// # Errors
    /// If the script is missing, does not load, or lacks this function or one loaded earlier.
    /// Whatever was loaded before then stays in use.
    pub fn load(&self, function: &str) -> Result<(), ScriptError> {
        self.load_with(function, |_| Ok::<_, Infallible>(()))
    }

    /// Like [`load`](Self::load), but first shows the script to `check`, which may call it and may
    /// refuse it. The handle that `check` gets, and its clones, never follow later loads.
    ///
    /// # Errors
    /// As for `load`, or that of `check`.
    pub fn load_with<E: Into<Box<dyn Error + Send + Sync>>>(
        &self,
        function: &str,
        check: impl FnOnce(&mut Script) -> Result<(), E>,
    ) -> Result<(), ScriptError> {
        self.shared.load(function, |trial| {
            check(&mut Self::on(Arc::new(trial))).map_err(|why| ScriptError::Refused(why.into()))
        })
    }

    /// Calls a loaded function, and forgets the results of the call before.
    ///
    /// The function gets the arguments that it names. Each [mutable](Arg::mutable) one is then
    /// updated if a result has its name, provided that all such results decode.
    ///
    /// # Errors
    /// If the function is not loaded, or the call faults.
    pub fn call<'a>(
        &mut self,
        function: &str,
        args: impl IntoIterator<Item = Arg<'a>>,
    ) -> Result<(), ScriptError> {
        (self.results, self.fuel_used) = (Value::Null, 0);
        let policy = self.shared.policy(&mut self.version, function);
        let policy = policy.map_err(ScriptError::MissingFunction)?;
        let function = policy.function(function)?;
        let arguments = Arguments::gather(args, function).map_err(bad_arguments)?;
        let outcome = policy.try_call(function, &arguments.values)?;
        self.fuel_used = outcome.fuel_used;
        let mut results = outcome.result?;
        arguments
            .write_back(&mut results, &function.signature().results)
            .map_err(|mismatch| mismatch.into_fault(FaultKind::BadResult))?;
        self.results = results;
        Ok(())
    }

    /// A result of this handle's last call, or `None` if it had none of that name or failed.
    ///
    /// # Errors
    /// A `bad_result` fault if it is not a `T`.
    pub fn result<'a, T: Deserialize<'a>>(&'a self, name: &str) -> Result<Option<T>, Fault> {
        let result = self.results.get(name).map(Value::unpack).transpose();
        result.map_err(|mismatch| mismatch.within(name).into_fault(FaultKind::BadResult))
    }

    /// All the results of this handle's last call: a map by name, or null if it failed.
    pub fn results(&self) -> &Value {
        &self.results
    }

    /// What this handle's last call cost.
    pub fn fuel_used(&self) -> u64 {
        self.fuel_used
    }

    /// The policy that a call of `function` would go to now.
    ///
    /// # Errors
    /// A `no_function` fault if that has not been loaded.
    pub fn policy(&mut self, function: &str) -> Result<&Arc<Policy>, Fault> {
        self.shared.policy(&mut self.version, function)
    }

    /// Whether the script has been replaced since this handle last called it or asked for its policy.
    #[inline]
    pub fn is_stale(&self) -> bool {
        self.shared.is_newer_than(&self.version)
    }
}
