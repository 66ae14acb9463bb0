//! A Lua state that can be metered, abandoned and reset. All of this crate's `unsafe` is here.
//!
//! # How limits hold
//!
//! A limit fault is not a Lua error, so there is nothing for `pcall`, a handler or a coroutine to
//! catch. Each run happens inside a protected call on a second, empty state: the supervisor. To
//! stop the script we raise an error on the supervisor, which jumps over every frame of the
//! script's state. That leaves the state in no defined condition, but it lives wholly in a
//! [`Heap`], so copying back an earlier image makes it sound again.
//!
//! # Rules for code that runs inside
//!
//! 1. Nearly every method of [`Lua`] may jump away, so hold nothing with a destructor across one.
//! 2. The watchdog may jump away at any instruction, so allocate and lock only in
//!    [`Vm::shielded`].

#![allow(unsafe_code, reason = "this module wraps Lua's C API")]

mod allocator;
mod api;
mod buffer;
pub(crate) mod calendar;
mod frames;
mod heap;
mod internals;
mod meter;
mod region;
mod watchdog;

use std::{
    cell::{Cell, RefCell, UnsafeCell},
    ffi::c_int,
    io, mem,
    panic::{AssertUnwindSafe, catch_unwind},
    ptr::{self, NonNull},
    sync::atomic::{AtomicBool, Ordering, compiler_fence},
};

use mlua::ffi::{self, lua_State};
use tollbar_abi::{Fault, FaultKind, Host, HostCall, Limits};

use self::{
    allocator::Allocator,
    heap::{Heap, Image},
    meter::Meter,
    region::Region,
    watchdog::Watch,
};
pub(crate) use self::{
    api::{Index, Kind, Lua, Native, REGISTRY, Returned, native, upvalue},
    buffer::Buffer,
    frames::Frame,
    internals::CodeAddress,
    watchdog::let_signal_through,
};
use crate::{report, trace::Trace};

/// Lua bounds nested C calls at 200 by count, and some of its frames take 9 KiB. On a stack of our
/// own, that is safe whichever thread calls.
const NATIVE_STACK: usize = 8 << 20;

type Body<'a> = dyn FnMut(Lua<'_>) -> Result<(), Fault> + 'a;

/// What a run borrows from its caller.
struct Run<'a> {
    watch: &'a Watch,
    host: *mut (dyn Host + 'a),
    body: *mut Body<'a>,
}

/// Why a run was abandoned.
#[derive(Clone, Copy)]
enum Stop {
    /// At a point where the script's call stack can still be read.
    Limit(FaultKind),
    /// By the watchdog, at any instruction at all.
    Interrupted,
    /// With a fault from the host.
    Refused,
}

/// A Lua state, with what its callbacks need. It is boxed, because Lua points back to it.
pub(crate) struct Vm {
    allocator: Allocator,
    meter: Meter,
    trace: Option<RefCell<Trace>>,
    main: Cell<*mut lua_State>,
    supervisor: Cell<*mut lua_State>,
    native_stack: Region,
    checkpoint: Option<Image>,
    /// Whether the state was abandoned, and not yet reset.
    broken: Cell<bool>,

    run: Cell<Option<NonNull<Run<'static>>>>,
    interruptible: AtomicBool,
    stop: Cell<Option<Stop>>,
    fault: Cell<Option<Fault>>,
    composed: UnsafeCell<Vec<u8>>,
    reply: UnsafeCell<Vec<u8>>,
    /// Whether this run asked for something that it may not have.
    pub denied: Cell<bool>,
    /// Whether it may do what Lua 5.1 lets pass, in string escapes and in the library.
    pub has_old_habits: Cell<bool>,
}

// SAFETY: the pointers lead to memory that the `Vm` owns, and those of a run do not outlive it.
unsafe impl Send for Vm {}

impl Vm {
    pub fn new(memory: usize, is_traced: bool) -> Result<Box<Self>, Fault> {
        Ok(Box::new(Self {
            allocator: Allocator::new(Heap::new(memory).map_err(no_resources)?),
            meter: Meter::new(is_traced),
            trace: is_traced.then(RefCell::default),
            main: Cell::default(),
            supervisor: Cell::default(),
            native_stack: Region::stack(NATIVE_STACK).map_err(no_resources)?,
            checkpoint: None,
            broken: Cell::new(false),
            run: Cell::new(None),
            interruptible: AtomicBool::new(false),
            stop: Cell::new(None),
            fault: Cell::new(None),
            composed: UnsafeCell::default(),
            reply: UnsafeCell::default(),
            denied: Cell::new(false),
            has_old_habits: Cell::new(false),
        }))
    }

    /// Runs `body` under `limits`, on an empty Lua stack. The first run makes the state.
    #[inline]
    pub fn run(
        &mut self,
        limits: &Limits,
        host: &mut dyn Host,
        mut body: impl FnMut(Lua<'_>) -> Result<(), Fault>,
    ) -> Result<(), Fault> {
        if self.broken.get() {
            return Err(Fault::new(FaultKind::Error, "the instance did not finish loading"));
        }
        self.meter.fill(limits.fuel);
        self.denied.set(false);
        let vm = &*self;
        let finished = watchdog::watch(vm, limits.timeout, |watch| {
            let run = Run { watch, host, body: &mut body };
            vm.run.set(Some(NonNull::from(&run).cast()));
            let (base, len) = (vm.native_stack.base(), vm.native_stack.len());
            // SAFETY: the region is aligned and used by one run at a time, and no panic leaves it.
            let finished = unsafe {
                psm::on_stack(base, len, || catch_unwind(AssertUnwindSafe(|| vm.supervise())))
            };
            vm.interruptible.store(false, Ordering::Relaxed);
            vm.run.set(None);
            finished
        });
        match finished.map_err(no_resources)? {
            Ok(true) => self.fault.take().map_or(Ok(()), Err),
            Ok(false) => Err(self.explain_stop(limits)),
            Err(_panic) => {
                self.broken.set(true);
                self.close_supervisor();
                Err(Fault::new(FaultKind::Error, "the host panicked while it served this call"))
            }
        }
    }

    /// Tells whether the run came to its end, with or without an error.
    fn supervise(&self) -> bool {
        // SAFETY: the supervisor is checked for null, and its stack is empty between runs.
        unsafe {
            if self.supervisor.get().is_null() {
                self.supervisor.set(ffi::luaL_newstate());
            }
            let supervisor = self.supervisor.get();
            if supervisor.is_null() {
                return false;
            }
            ffi::lua_pushcfunction(supervisor, supervised);
            ffi::lua_pushlightuserdata(supervisor, ptr::from_ref(self).cast_mut().cast());
            let finished = ffi::lua_pcall(supervisor, 1, 0, 0) == ffi::LUA_OK;
            if !finished {
                ffi::lua_settop(supervisor, 0);
            }
            finished
        }
    }

    fn current_run(&self) -> &Run<'_> {
        let Some(run) = self.run.get() else { unreachable!("Lua only calls back during a run") };
        // SAFETY: `run` clears the pointer before what it points to goes away.
        unsafe { run.cast().as_ref() }
    }

    #[cold]
    fn open(&self) {
        let main = self.allocator.new_state(self);
        self.main.set(main);
        // SAFETY: the state is live. New threads copy the extra space, so `Lua::vm` works on them.
        let sound = unsafe {
            *ffi::lua_getextraspace(main).cast() = ptr::from_ref(self);
            self.meter.follow(main);
            internals::layout_matches(main)
        };
        assert!(sound, "Tollbar must be linked to the Lua 5.3.6 that it vendors");
    }

    /// Ends the run at once.
    fn abandon(&self, stop: Stop) -> ! {
        self.interruptible.store(false, Ordering::Relaxed);
        compiler_fence(Ordering::SeqCst);
        self.stop.set(Some(stop));
        // SAFETY: we are inside `supervised`, whose argument serves as the error value. By the rules
        // above, the frames that this jumps over own nothing and hold no lock.
        unsafe { ffi::lua_error(self.supervisor.get()) }
    }

    /// Ends the run with a limit fault.
    #[cold]
    pub fn exceed(&self, limit: FaultKind) -> ! {
        self.abandon(Stop::Limit(limit))
    }

    fn interrupt_if_overdue(&self) {
        if !self.interruptible.load(Ordering::Relaxed) {
            return;
        }
        let watch = self.current_run().watch;
        if watch.is_condemned() {
            self.abandon(Stop::Interrupted);
        } else if watch.is_overdue() {
            // SAFETY: a run is interruptible only while the meter follows a live thread.
            unsafe { self.meter.hurry() };
        }
    }

    #[cold]
    fn explain_stop(&self, limits: &Limits) -> Fault {
        self.broken.set(true);
        let refusal = self.fault.take();
        let thread = self.meter.thread();
        let (kind, readable) = match self.stop.take() {
            Some(Stop::Limit(kind)) => (kind, !thread.is_null()),
            Some(Stop::Refused) => (FaultKind::Error, true),
            Some(Stop::Interrupted) => (FaultKind::Timeout, false),
            None => (FaultKind::Memory, false),
        };
        if !readable {
            return limits.exceeded(kind);
        }
        // SAFETY: the thread stopped between steps, and nothing has touched the heap since.
        let lua = unsafe {
            self.meter.settle();
            Lua::from_raw(thread)
        };
        match refusal.filter(|_| kind == FaultKind::Error) {
            Some(refusal) => report::locate(lua, refusal),
            None => report::limit(lua, kind, limits),
        }
    }

    #[inline]
    fn with_interruptible<R>(&self, interruptible: bool, work: impl FnOnce() -> R) -> R {
        let before = self.interruptible.load(Ordering::Relaxed);
        self.interruptible.store(interruptible, Ordering::Relaxed);
        compiler_fence(Ordering::SeqCst);
        let outcome = work();
        compiler_fence(Ordering::SeqCst);
        self.interruptible.store(before, Ordering::Relaxed);
        outcome
    }

    /// Keeps the watchdog off `work`, which may then allocate and lock. A run's body starts so.
    #[inline]
    pub fn shielded<R>(&self, work: impl FnOnce() -> R) -> R {
        self.with_interruptible(false, work)
    }

    /// Lets the watchdog end `work`. Anything that may run script code or the collector needs this.
    #[inline]
    pub fn exposed<R>(&self, work: impl FnOnce() -> R) -> R {
        self.with_interruptible(true, work)
    }

    /// Makes `fault` the run's outcome if the Lua error now being raised is not caught.
    pub fn set_fault(&self, fault: Fault) {
        self.fault.set(Some(fault));
    }

    /// Ends the run with `fault`, which the script cannot catch.
    #[cold]
    pub fn refuse(&self, fault: impl FnOnce() -> Fault) -> ! {
        self.shielded(|| self.set_fault(fault()));
        self.abandon(Stop::Refused)
    }

    /// Lets `write` fill a buffer that no jump can leak, and gives what it wrote. That lasts until
    /// the next use. `write` must not run script code.
    pub fn compose<R>(&self, write: impl FnOnce(&mut Vec<u8>) -> R) -> (R, &[u8]) {
        // SAFETY: with no script code, uses do not nest, and callers let go of one before the next.
        let buffer = unsafe { &mut *self.composed.get() };
        buffer.clear();
        (self.shielded(|| write(buffer)), buffer)
    }

    /// Makes a host call and pays for it. The reply lasts until the next one.
    pub fn ask(&self, call: HostCall<'_>) -> &[u8] {
        self.check_exactly();
        let fuel = self.shielded(|| {
            // SAFETY: host calls do not nest, and callers let go of one reply before they ask again.
            let (host, reply) = unsafe { (&mut *self.current_run().host, &mut *self.reply.get()) };
            reply.clear();
            let answered = self.current_run().watch.leaving_alone(|| host.answer(call, reply));
            answered.map_err(|fault| self.set_fault(fault))
        });
        self.charge(fuel.unwrap_or_else(|()| self.abandon(Stop::Refused)));
        // SAFETY: the borrow above has ended.
        unsafe { &*self.reply.get() }
    }

    /// The fuel that the last run used.
    pub fn fuel_used(&self) -> u64 {
        self.meter.used()
    }

    /// Whether the state must be reset before it runs again.
    pub fn is_broken(&self) -> bool {
        self.broken.get()
    }

    /// Records the state for [`reset`](Self::reset).
    pub fn checkpoint(&mut self) {
        self.checkpoint = Some(self.allocator.heap().save());
    }

    /// Puts the state back as it was at the checkpoint.
    #[inline]
    pub fn reset(&mut self) {
        if let Some(image) = &self.checkpoint {
            // SAFETY: the image is this heap's, and only the state itself points into the heap.
            unsafe { self.allocator.restore(image) };
            self.broken.set(false);
        }
    }

    /// Gives back to the system what a runaway call touched.
    pub fn trim(&mut self) {
        self.allocator.heap().trim();
        self.native_stack.release_from(0);
        (self.composed, self.reply) = Default::default();
    }

    /// The file and line of `address`.
    pub fn locate(&self, address: CodeAddress) -> Option<(String, u32)> {
        let at_rest = !self.broken.get() && self.run.get().is_none() && !self.main.get().is_null();
        // SAFETY: as just checked.
        at_rest.then(|| unsafe { internals::locate(self.main.get(), address) })?
    }

    fn close_supervisor(&self) {
        let supervisor = self.supervisor.take();
        if !supervisor.is_null() {
            // SAFETY: it is ours, holds no values, and no run is using it.
            unsafe { ffi::lua_close(supervisor) };
        }
    }
}

impl Drop for Vm {
    // The script's own state is never closed: unmapping its heap runs none of its code.
    fn drop(&mut self) {
        self.close_supervisor();
    }
}

fn no_resources(error: io::Error) -> Fault {
    Fault::new(FaultKind::Memory, format!("the system cannot provide for the instance: {error}"))
}

/// Runs on the supervisor. Its argument is the `Vm`.
unsafe extern "C-unwind" fn supervised(supervisor: *mut lua_State) -> c_int {
    // SAFETY: `supervise` passed the VM, whose main thread is sound and has an empty stack.
    unsafe {
        let vm: &Vm = &*ffi::lua_touserdata(supervisor, 1).cast();
        if vm.main.get().is_null() {
            vm.open();
        }
        let main = vm.main.get();
        vm.meter.follow(main);
        ffi::lua_pushcfunction(main, native(report::on_error));
        ffi::lua_pushcfunction(main, native(run_body));
        let status = ffi::lua_pcall(main, 0, 0, 1);
        vm.interruptible.store(false, Ordering::Relaxed);
        ffi::lua_settop(main, 0);
        vm.check_at_end();
        match status {
            ffi::LUA_OK | ffi::LUA_ERRRUN => 0,
            ffi::LUA_ERRERR => vm.exceed(FaultKind::Stack),
            _ => vm.exceed(FaultKind::Memory),
        }
    }
}

fn run_body(lua: Lua<'_>) -> Returned {
    // SAFETY: a run calls its body once, and nothing else touches it meanwhile.
    let body = unsafe { &mut *lua.vm().current_run().body };
    let outcome = body(lua);
    // This also forgets errors that `load` reported to our handler and then caught.
    mem::drop(lua.vm().fault.replace(outcome.err()));
    0
}
