//! One guest at work: describing it, calling it, and remaking it when its state must go.

use std::{fmt::Display, ops::Range, time::Duration};

use tollbar_abi::{
    Fault, FaultKind, Host, Limits, Signature, State,
    codec::{MAX_BYTES, Reader},
    wasm::{self, TAG_BAD_ARGUMENTS, TAG_ERROR, TAG_OK, unpack_span},
};
use wasmtime::{
    Extern, Instance, InstancePre, Memory, ModuleExport, Store, TypedFunc, WasmParams, WasmResults,
    error::Context as _,
};

use super::{
    WasmModule, host_calls,
    memory::{lie, locate},
    process,
    runtime::with_guest_stack,
    sandbox::{Context, Sandbox},
    ticker::Ticker,
    trace::Trace,
};

/// The least that a guest is asked to set aside for arguments.
const MIN_BUFFER: usize = 1 << 10;
/// Bounds what the host holds for all of a guest's signatures.
const MAX_DESCRIPTIONS: usize = 512 << 10;

/// A guest with its limits and its host. It answers one call at a time.
pub(crate) struct WasmInstance<H: 'static> {
    module: WasmModule,
    linked: InstancePre<Context<H>>,
    limits: Limits,
    state: State,
    sandbox: Sandbox<H>,
    /// The guest in the sandbox, or none if the next call must make another.
    guest: Option<Guest>,
    fuel_used: u64,
    ticker: Ticker,
}

/// Handles on a wasmtime instance, resolved once.
struct Guest {
    instance: Instance,
    memory: Memory,
    functions: Vec<TypedFunc<(u32, u32), u64>>,
    /// Where arguments go, once the guest has been asked.
    buffer: Option<Range<usize>>,
}

/// How a guest that kept to the ABI answered.
enum Outcome {
    Results(Memory, Range<usize>),
    Refusal(Fault),
}

impl<H: Host + Send + 'static> WasmInstance<H> {
    pub(super) fn new(
        module: WasmModule,
        limits: Limits,
        state: State,
        host: H,
    ) -> Result<Self, Fault> {
        process::let_traps_through();
        let engine = module.code.engine();
        let ticker = Ticker::acquire(engine).map_err(cannot_start)?;
        let linked = host_calls::link(&module.code).map_err(cannot_start)?;
        let mut sandbox = Sandbox::new(engine, limits);
        sandbox.store.data_mut().host = Some(host);
        sandbox.store.data_mut().trace = module.is_traced.then(|| Trace::new(&module.name).into());
        let mut this =
            Self { module, linked, limits, state, sandbox, guest: None, fuel_used: 0, ticker };
        this.guest = Some(this.load()?);
        Ok(this)
    }

    /// The guest's functions, in the order by which [`call`](Self::call) knows them.
    pub(crate) fn describe(&mut self) -> Result<Vec<Signature>, Fault> {
        with_guest_stack(|| {
            let guest = self.guest.take().map_or_else(|| self.reload(), Ok)?;
            self.sandbox.store.data_mut().muted = true;
            let signatures = self.read_signatures(&guest)?;
            // Describing ran guest code, of which calls must see no trace.
            self.guest = Some(self.reload()?);
            Ok(signatures)
        })
    }

    /// Calls a function. The results lie in the guest's memory, and their content is unchecked.
    #[inline]
    pub(crate) fn call(&mut self, function: usize, args: &[u8]) -> Result<&[u8], Fault> {
        self.fuel_used = 0;
        if function >= self.module.linkage.functions.len() {
            return Err(Fault::new(FaultKind::NoFunction, format!("no function {function}")));
        }
        if args.len() > MAX_BYTES {
            let problem = format!("the arguments are over {} MiB", MAX_BYTES >> 20);
            return Err(Fault::new(FaultKind::BadArguments, problem));
        }
        process::let_traps_through_once();
        self.ticker.keep_ticking().map_err(cannot_start)?;
        let outcome = with_guest_stack(|| {
            self.enter(function, args).inspect_err(|fault| self.abandon(fault))
        })?;
        if self.state == State::Fresh {
            self.guest = None;
        }
        match outcome {
            Outcome::Results(memory, range) => Ok(&memory.data(&self.sandbox.store)[range]),
            Outcome::Refusal(fault) => Err(fault),
        }
    }

    /// What the last call cost, from the function's entry on. Never 0.
    #[inline]
    pub(crate) fn fuel_used(&self) -> u64 {
        self.fuel_used.max(1)
    }

    /// Reports the fuel that each function took in the last call, if its module is traced.
    pub(crate) fn drain_trace(&mut self, report: impl FnMut(&str, u64)) {
        if let Some(trace) = &mut self.sandbox.store.data_mut().trace {
            trace.drain(self.fuel_used, report);
        }
    }

    /// The bytes in its memory and tables.
    pub(crate) fn memory_used(&self) -> usize {
        self.sandbox.memory_used()
    }

    /// Changes the limits that need no new guest.
    pub(crate) fn set_allowance(&mut self, fuel: u64, timeout: Duration) {
        (self.limits.fuel, self.limits.timeout) = (fuel, timeout);
    }

    /// What answers this guest's host calls.
    #[inline]
    pub(crate) fn host(&mut self) -> &mut H {
        self.sandbox.store.data_mut().host.as_mut().expect("the current sandbox has the host")
    }

    #[inline]
    fn enter(&mut self, function: usize, args: &[u8]) -> Result<Outcome, Fault> {
        let guest = match &mut self.guest {
            Some(guest) => guest,
            None => {
                let guest = self.reload()?;
                self.guest.insert(guest)
            }
        };
        let (sandbox, module) = (&mut self.sandbox, &self.module);
        sandbox.begin(self.limits);
        let address = match &guest.buffer {
            Some(buffer) if args.len() <= buffer.len() => buffer.start,
            _ => guest.grow_buffer(sandbox, module, self.limits, args.len())?,
        };
        guest.memory.data_mut(&mut sandbox.store)[address..][..args.len()].copy_from_slice(args);

        let params = (address as u32, args.len() as u32);
        let span = sandbox.run(&module.name, |store| guest.functions[function].call(store, params));
        self.fuel_used = sandbox.fuel_used();
        read_outcome(guest.memory, &sandbox.store, span?)
    }

    /// Gives up a guest that was stopped midway or lied.
    #[cold]
    fn abandon(&mut self, fault: &Fault) {
        if fault.kind() == FaultKind::Fuel {
            self.fuel_used = self.limits.fuel;
        }
        self.guest = None;
        self.replace_sandbox();
    }

    /// Moves the host to an empty sandbox, and frees the old one.
    fn replace_sandbox(&mut self) {
        let mut empty = Sandbox::new(self.module.code.engine(), self.limits);
        empty.store.data_mut().host = self.sandbox.store.data_mut().host.take();
        empty.store.data_mut().trace = self.sandbox.store.data_mut().trace.take();
        self.sandbox = empty;
    }

    #[cold]
    fn reload(&mut self) -> Result<Guest, Fault> {
        self.replace_sandbox();
        self.sandbox.store.data_mut().muted = true;
        let guest = self.load();
        self.sandbox.store.data_mut().muted = false;
        guest
    }

    /// Starts a guest in the sandbox, which must be empty.
    fn load(&mut self) -> Result<Guest, Fault> {
        let WasmModule { name, linkage, .. } = &self.module;
        self.sandbox.begin(self.limits.for_loading());
        let guest = self.sandbox.run(name, |store| {
            let instance = self.linked.instantiate(&mut *store)?;
            let memory = instance.get_module_export(&mut *store, &linkage.memory);
            let memory = memory.and_then(Extern::into_memory).context("no such memory")?;
            let functions = linkage.functions.iter().map(|f| typed(store, instance, &f.call));
            let functions = functions.collect::<Result<_, _>>()?;
            Ok(Guest { instance, memory, functions, buffer: None })
        });
        guest.map_err(|fault| during("starting", fault))
    }

    /// All the descriptions share one budget.
    fn read_signatures(&mut self, guest: &Guest) -> Result<Vec<Signature>, Fault> {
        self.sandbox.begin(self.limits.for_loading());
        let mut total = 0;
        let signatures = self.module.linkage.functions.iter().map(|function| {
            let span = self.sandbox.run(&self.module.name, |store| {
                typed::<_, (), u64>(store, guest.instance, &function.describe)?.call(store, ())
            });
            let (memory, name) = (guest.memory.data(&self.sandbox.store), &function.name);
            let range = span.and_then(|span| locate(memory, "the description", unpack_span(span)));
            let bytes = &memory[range.map_err(|fault| {
                during(format_args!("describing `{}`", name.escape_debug()), fault)
            })?];
            let signature = wasm::read_description(bytes).map_err(|mismatch| {
                lie(format_args!("cannot describe `{}`: {mismatch}", name.escape_debug()))
            })?;
            total += bytes.len();
            if total > MAX_DESCRIPTIONS {
                Err(lie(format_args!("descriptions are over {MAX_DESCRIPTIONS} bytes in all")))
            } else if signature.name != *name {
                let (name, claimed) = (name.escape_debug(), signature.name);
                Err(lie(format_args!("`{name}` describes itself as `{claimed}`")))
            } else {
                Ok(signature)
            }
        });
        signatures.collect()
    }
}

impl Guest {
    /// Asks for room for `len` bytes, and returns its address. This takes the call's time but not
    /// its fuel, so that a call costs the same whether or not it is the first of its size.
    #[cold]
    fn grow_buffer<H>(
        &mut self,
        sandbox: &mut Sandbox<H>,
        module: &WasmModule,
        limits: Limits,
        len: usize,
    ) -> Result<usize, Fault> {
        let len = len.next_power_of_two().max(MIN_BUFFER) as u32;
        let mut generous = limits;
        generous.fuel = limits.for_loading().fuel;
        sandbox.refuel(generous);
        let address = sandbox.run(&module.name, |store| {
            typed::<_, u32, u32>(store, self.instance, &module.linkage.buffer)?.call(store, len)
        });
        let address = address.map_err(|fault| during("making room for the arguments", fault))?;
        sandbox.refuel(limits);
        let memory = self.memory.data(&sandbox.store);
        Ok(self.buffer.insert(locate(memory, "the argument buffer", (address, len))?).start)
    }
}

#[inline]
fn read_outcome<T>(memory: Memory, store: &Store<T>, span: u64) -> Result<Outcome, Fault> {
    let bytes = memory.data(store);
    let range = locate(bytes, "the outcome", unpack_span(span))?;
    match &bytes[range.clone()] {
        [_, rest @ ..] if rest.len() > MAX_BYTES => {
            Err(lie(format_args!("the outcome is over {} MiB", MAX_BYTES >> 20)))
        }
        [TAG_OK, ..] => Ok(Outcome::Results(memory, range.start + 1..range.end)),
        [TAG_ERROR, reason @ ..] => refusal(FaultKind::Error, reason),
        [TAG_BAD_ARGUMENTS, reason @ ..] => refusal(FaultKind::BadArguments, reason),
        [tag, ..] => Err(lie(format_args!("the outcome has the unknown tag {tag}"))),
        [] => Err(lie(format_args!("the outcome is empty"))),
    }
}

#[cold]
fn refusal(kind: FaultKind, reason: &[u8]) -> Result<Outcome, Fault> {
    let mut reader = Reader::new(reason);
    match reader.text().and_then(|text| reader.finish().map(|()| text)) {
        Ok(text) => Ok(Outcome::Refusal(Fault::new(kind, text))),
        Err(mismatch) => Err(lie(format_args!("the outcome's message is malformed: {mismatch}"))),
    }
}

fn typed<T, Params: WasmParams, Results: WasmResults>(
    store: &mut Store<T>,
    instance: Instance,
    export: &ModuleExport,
) -> wasmtime::Result<TypedFunc<Params, Results>> {
    let function = instance.get_module_export(&mut *store, export).and_then(Extern::into_func);
    function.context("no such function")?.typed(store)
}

/// Says what the guest was doing, for a fault outside a policy function that has no place yet.
#[cold]
fn during(activity: impl Display, fault: Fault) -> Fault {
    if fault.place().is_some() {
        return fault;
    }
    Fault::new(fault.kind(), format!("while {activity}: {}", fault.message()))
        .with_backtrace(fault.backtrace())
}

fn cannot_start(error: impl Display) -> Fault {
    Fault::new(FaultKind::Error, format!("cannot start the guest: {error}"))
}
