//! One running guest of either kind: postcard in, postcard or a fault out.

use tollbar_abi::{Fault, FaultKind, State, codec::Mismatch};

use crate::{Function, LogLine, services::Services, wasm::WasmInstance};

/// A guest with its own memory and state. It answers one call at a time.
pub struct Instance {
    guest: Guest,
    state: State,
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
    pub(crate) fn new(guest: Guest, state: State) -> Self {
        Self { guest, state }
    }

    pub(crate) fn state(&self) -> State {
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
        self.guest.services().log.clear();
        let results = match &mut self.guest {
            Guest::Lua(lua, services) => lua.call(function.index, args, services),
            Guest::Wasm(wasm) => wasm.call(function.index, args),
        };
        let decoded = results.map(decode);
        self.guest.services().deliver_log();
        decoded?.map_err(|mismatch| self.bad_result(mismatch))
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
