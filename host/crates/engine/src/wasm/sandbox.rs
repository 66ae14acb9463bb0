//! A wasmtime store that holds its guest to limits.

use std::time::Instant;

use tollbar_abi::{Fault, FaultKind, Limits};
use wasmtime::{
    Engine, Error, Result, Store, StoreContextMut, Trap, UpdateDeadline, WasmBacktrace,
};

use super::{
    memory::{MemoryCap, Refusal},
    trace::Trace,
    trap,
};

/// A store for one wasmtime instance, whose memory is freed only with the store.
pub(super) struct Sandbox<H: 'static> {
    pub store: Store<Context<H>>,
}

/// What the host keeps beside a guest.
pub(super) struct Context<H> {
    /// It outlives sandboxes, and is lent to the one that runs.
    pub host: Option<H>,
    /// Drops logs, counts and events, for code that runs again only as the instance is remade.
    pub muted: bool,
    /// The reply to this run's last host call.
    pub reply: Vec<u8>,
    /// Like the host, it outlives sandboxes.
    pub trace: Option<Box<Trace>>,
    limits: Limits,
    memory: MemoryCap,
    /// When this run first saw a tick. Most runs end before that, and never read the clock.
    first_tick: Option<Instant>,
}

impl<H> Sandbox<H> {
    pub(super) fn new(engine: &Engine, limits: Limits) -> Self {
        let memory = MemoryCap::new(limits.memory);
        let context = Context {
            host: None,
            muted: false,
            reply: Vec::new(),
            trace: None,
            limits,
            memory,
            first_tick: None,
        };
        let mut store = Store::new(engine, context);
        store.limiter(|context| &mut context.memory);
        store.epoch_deadline_callback(|mut store| {
            let ticks = if follow_trace(&mut store) { 0 } else { 1 };
            let Context { first_tick, limits, .. } = store.data_mut();
            let late = first_tick.get_or_insert_with(Instant::now).elapsed() >= limits.timeout;
            Ok(if late { UpdateDeadline::Interrupt } else { UpdateDeadline::Continue(ticks) })
        });
        Self { store }
    }

    /// Starts a run: whatever the guest does from here on shares these limits.
    #[inline]
    pub(super) fn begin(&mut self, limits: Limits) {
        let context = self.store.data_mut();
        context.first_tick = None;
        context.memory.refused = None;
        context.reply.clear();
        self.store.set_epoch_deadline(1);
        self.refuel(limits);
    }

    /// Changes the run's limits and fills its tank. Its clock runs on.
    #[inline]
    pub(super) fn refuel(&mut self, limits: Limits) {
        self.store.data_mut().limits = limits;
        if self.store.data().trace.is_some() {
            self.restart_trace();
        }
        // One spare unit tells using all the fuel from needing more. Setting fuel fails only on
        // an engine that does not meter.
        let _ = self.store.set_fuel(limits.fuel.saturating_add(1));
    }

    #[cold]
    fn restart_trace(&mut self) {
        self.store.data_mut().trace.iter_mut().for_each(|trace| trace.restart());
        self.store.set_epoch_deadline(0);
    }

    /// What the run has used since its tank was filled.
    #[inline]
    pub(super) fn fuel_used(&self) -> u64 {
        let limit = self.store.data().limits.fuel;
        (limit.saturating_add(1) - self.fuel_left()).min(limit)
    }

    /// The bytes in its memory and tables.
    pub(super) fn memory_used(&self) -> usize {
        let Context { limits, memory, .. } = self.store.data();
        limits.memory - memory.left
    }

    #[inline]
    fn fuel_left(&self) -> u64 {
        self.store.get_fuel().unwrap_or(0)
    }

    /// Runs guest code. Unnamed functions in a fault's backtrace are put down to `module`.
    #[inline]
    pub(super) fn run<R>(
        &mut self,
        module: &str,
        enter: impl FnOnce(&mut Store<Context<H>>) -> Result<R>,
    ) -> Result<R, Fault> {
        match enter(&mut self.store) {
            // Fuel is checked only now and then, so a guest can return overdrawn.
            Ok(_) if self.fuel_left() == 0 => Err(self.fault(module, &Trap::OutOfFuel.into())),
            Ok(returned) => Ok(returned),
            Err(error) => Err(self.fault(module, &error)),
        }
    }

    #[cold]
    fn fault(&self, module: &str, error: &Error) -> Fault {
        let Context { limits, memory, .. } = self.store.data();
        let fault = trap::fault(error, limits);
        let fault = match memory.refused.filter(|_| fault.kind() == FaultKind::Error) {
            _ if self.fuel_left() == 0 => limits.exceeded(FaultKind::Fuel),
            Some(Refusal::Limit) => limits.exceeded(FaultKind::Memory),
            Some(Refusal::OwnMaximum) => Fault::new(
                FaultKind::Memory,
                "needs more than the maximum that it declares for its memory or table",
            ),
            None => fault,
        };
        fault.with_backtrace(trap::backtrace(error, module))
    }
}

/// Tells the trace which function is running, and whether there is a trace.
fn follow_trace<H>(store: &mut StoreContextMut<'_, Context<H>>) -> bool {
    let Some(mut trace) = store.data_mut().trace.take() else { return false };
    let tank = store.data().limits.fuel;
    let used = tank.saturating_add(1).saturating_sub(store.get_fuel().unwrap_or(0)).min(tank);
    if trace.is_news(used)
        && let Some(frame) = WasmBacktrace::capture(&*store).frames().first()
    {
        trace.enter(frame, used);
    }
    store.data_mut().trace = Some(trace);
    true
}
