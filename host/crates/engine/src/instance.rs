//! One running guest of either kind: postcard in, postcard or a fault out.

use std::time::Duration;

use tollbar_abi::{
    Fault, FaultKind, Signature, State, Value,
    codec::{self, Mismatch},
};

use crate::{
    Function, LogLine, Outcome, Profile, UciSession, api::CallEvents, policy::bad_arguments,
    services::Services, wasm::WasmInstance,
};

/// A guest with its own memory and state. It answers one call at a time.
pub struct Instance {
    guest: Guest,
    state: State,
    profile: Option<Profile>,
}

pub(crate) enum Guest {
    Lua(tollbar_lua::Instance, Services),
    Wasm(WasmInstance<Services>),
}

impl Guest {
    #[inline]
    pub fn services(&mut self) -> &mut Services {
        match self {
            Self::Lua(_, services) => services,
            Self::Wasm(wasm) => wasm.host(),
        }
    }
}

impl Instance {
    pub(crate) fn new(mut guest: Guest, state: State) -> Self {
        guest.services().has_loaded = true;
        let mut instance = Self { profile: guest.services().profile().cloned(), guest, state };
        instance.add_to_profile(true);
        instance
    }

    #[cold]
    fn add_to_profile(&mut self, is_load: bool) {
        let Some(mut spots) = self.profile.as_ref().map(Profile::lock) else { return };
        match &mut self.guest {
            Guest::Lua(lua, _) => lua.drain_trace(|traced| spots.add_traced(traced, is_load)),
            Guest::Wasm(_) if is_load => {}
            Guest::Wasm(wasm) => wasm.drain_trace(|name, fuel| spots.add(name, None, fuel)),
        }
    }

    pub(crate) fn services(&mut self) -> &mut Services {
        self.guest.services()
    }

    /// The state of the functions that it serves.
    pub fn state(&self) -> State {
        self.state
    }

    /// Calls a function of this instance's policy, with `args` laid out by its signature.
    ///
    /// `decode` gets the results where they lie, unchecked. If it refuses them, the call ends in
    /// `bad_result`.
    ///
    /// # Errors
    /// The call's fault. The instance stays fit for the next call.
    #[inline]
    pub fn call<T>(
        &mut self,
        function: &Function,
        args: &[u8],
        decode: impl FnOnce(&[u8]) -> Result<T, Mismatch>,
    ) -> Result<T, Fault> {
        self.guest.services().begin_call();
        let results = match &mut self.guest {
            Guest::Lua(lua, services) => lua.call(function.index, args, services),
            Guest::Wasm(wasm) => wasm.call(function.index, args),
        };
        let decoded = results.map(decode);
        if self.profile.is_some() {
            self.add_to_profile(false);
        }
        let services = self.guest.services();
        services.config.end_call();
        services.deliver_log();
        decoded?.map_err(|mismatch| self.bad_result(mismatch))
    }

    /// Like [`Policy::call`](crate::Policy::call), with the arguments as a JSON object.
    pub fn call_json(&mut self, function: &Function, args: &str) -> Outcome {
        let mut encoded = Vec::with_capacity(args.len());
        match function.encode_json(args, &mut encoded) {
            Ok(read_results) => self.call_encoded(function, &encoded, read_results),
            Err(mismatch) => bad_arguments(mismatch).into(),
        }
    }

    /// Likewise with the arguments in postcard, laid out by the function's signature. The results
    /// come back the same way, as [`Value::Bytes`]. Both are checked against the signature alone.
    pub fn call_postcard(&mut self, function: &Function, args: &[u8]) -> Outcome {
        let Signature { params, results, .. } = function.signature();
        if let Err(mismatch) = codec::validate_each(params, args) {
            return bad_arguments(mismatch).into();
        }
        let copy =
            |bytes: &[u8]| codec::validate(results, bytes).map(|()| Value::Bytes(bytes.into()));
        self.call_encoded(function, args, copy)
    }

    /// Like [`call`](Self::call), but gives all that came of it. Only an [`Outcome`] has events.
    pub fn call_encoded(
        &mut self,
        function: &Function,
        args: &[u8],
        read_results: impl FnOnce(&[u8]) -> Result<Value, Mismatch>,
    ) -> Outcome {
        self.guest.services().events = Some(CallEvents::default());
        let result = self.call(function, args, read_results);
        let events = self.guest.services().events.take().filter(|_| result.is_ok());
        let events = events.unwrap_or_default().emitted;
        Outcome { result, fuel_used: self.fuel_used(), logs: self.take_logs().collect(), events }
    }

    /// Changes the fuel and time that each later call may take. Its state stays.
    pub fn set_allowance(&mut self, fuel: u64, timeout: Duration) {
        self.services().set_timeout(timeout);
        match &mut self.guest {
            Guest::Lua(lua, _) => lua.set_allowance(fuel, timeout),
            Guest::Wasm(wasm) => wasm.set_allowance(fuel, timeout),
        }
    }

    /// Makes its UCI cursors those of `session`, which outlive its calls. Nothing changes unless it
    /// is granted that session's folder.
    #[doc(hidden)]
    pub fn join(&mut self, session: &UciSession) {
        if let Some(outside) = &mut self.services().outside {
            outside.join(session);
        }
    }

    /// The bytes that it holds: wasm's memory and tables, or Lua's heap and the copy of it as loaded.
    pub fn memory_used(&self) -> usize {
        match &self.guest {
            Guest::Lua(lua, _) => lua.memory_used(),
            Guest::Wasm(wasm) => wasm.memory_used(),
        }
    }

    /// For Lua under `fresh`: the bytes that each call begins by copying, and how long that takes.
    #[doc(hidden)]
    pub fn time_reset(&mut self) -> Option<(usize, Duration)> {
        match &mut self.guest {
            Guest::Lua(lua, _) if self.state == State::Fresh => Some(lua.time_reset()),
            _ => None,
        }
    }

    #[cold]
    fn bad_result(&self, mismatch: Mismatch) -> Fault {
        let fault = mismatch.into_fault(FaultKind::BadResult);
        match &self.guest {
            Guest::Lua(lua, _) => lua.blame_return(fault),
            Guest::Wasm(_) => fault,
        }
    }

    /// What the last call cost.
    #[inline]
    pub fn fuel_used(&self) -> u64 {
        match &self.guest {
            Guest::Lua(lua, _) => lua.fuel_used(),
            Guest::Wasm(wasm) => wasm.fuel_used(),
        }
    }

    /// What the last call logged, unless a sink took it. The next call drops what is not taken.
    #[inline]
    pub fn take_logs(&mut self) -> impl ExactSizeIterator<Item = LogLine> {
        self.guest.services().log.lines.drain(..)
    }
}
