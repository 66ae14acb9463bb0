//! Fuel: one unit for each VM instruction, and what library functions add for their work.

use std::{
    cell::Cell,
    ffi::{CStr, c_int},
};

use mlua::ffi::{self, lua_State};
use tollbar_abi::FaultKind;

use super::{Lua, Vm, internals};
use crate::trace::Trace;

/// Copying or scanning this many bytes costs as much as one instruction.
const BYTES_PER_FUEL: usize = 32;
/// The most instructions between two checks of the limits.
const STRIDE: i64 = 1000;

pub(super) struct Meter {
    /// [`STRIDE`], or 1 if each instruction is traced.
    stride: i64,
    budget: Cell<i64>,
    /// Negative once overspent. Instructions that the hook has not yet reported are still in here.
    left: Cell<i64>,
    /// The thread whose instructions are being counted. Each has a countdown of its own.
    thread: Cell<*mut lua_State>,
}

impl Meter {
    pub fn new(is_traced: bool) -> Self {
        let (budget, left, thread) = Default::default();
        Self { stride: if is_traced { 1 } else { STRIDE }, budget, left, thread }
    }

    pub fn fill(&self, fuel: u64) {
        self.budget.set(fuel.try_into().unwrap_or(i64::MAX));
        self.left.set(self.budget.get());
    }

    pub fn used(&self) -> u64 {
        self.budget.get().abs_diff(self.left.get().max(0))
    }

    pub fn thread(&self) -> *mut lua_State {
        self.thread.get()
    }

    #[inline]
    fn spend(&self, fuel: u64) {
        self.left.set(self.left.get().saturating_sub_unsigned(fuel));
    }

    /// Starts counting on `thread`, with a stride that ends no later than the fuel.
    ///
    /// # Safety
    /// `thread` is live, and stays so while it is followed.
    #[inline]
    pub unsafe fn follow(&self, thread: *mut lua_State) {
        self.thread.set(thread);
        let stride = self.left.get().max(0).min(self.stride - 1) + 1;
        // SAFETY: as the caller promises.
        unsafe { ffi::lua_sethook(thread, Some(on_stride), ffi::LUA_MASKCOUNT, stride as c_int) };
    }

    /// Ends the stride at the next instruction. Lua allows this from a signal handler.
    ///
    /// # Safety
    /// The followed thread is live.
    pub unsafe fn hurry(&self) {
        // SAFETY: as the caller promises.
        unsafe { ffi::lua_sethook(self.thread(), Some(on_stride), ffi::LUA_MASKCOUNT, 1) };
    }

    /// Pays for the instructions of the stride so far, and starts another.
    ///
    /// # Safety
    /// The followed thread is live.
    #[inline]
    pub unsafe fn settle(&self) {
        // SAFETY: as the caller promises.
        unsafe {
            self.spend(internals::instructions_run(self.thread()) as u64);
            self.follow(self.thread());
        }
    }
}

impl Vm {
    /// Pays for work, and ends the run if any limit has been passed.
    #[inline]
    pub fn charge(&self, fuel: u64) {
        self.meter.spend(fuel);
        self.check_fuel_and_memory();
        if self.current_run().watch.is_overdue() {
            self.exceed(FaultKind::Timeout);
        }
    }

    /// Pays for copying or scanning `len` bytes.
    #[inline]
    pub fn charge_bytes(&self, len: usize) {
        self.charge((len / BYTES_PER_FUEL) as u64);
    }

    #[inline]
    fn check_fuel_and_memory(&self) {
        if self.allocator.refusal_stands() {
            self.exceed(FaultKind::Memory);
        }
        if self.meter.left.get() < 0 {
            self.exceed(FaultKind::Fuel);
        }
    }

    /// Checks the limits to the instruction, as is due before anything outside sees an effect.
    pub(super) fn check_exactly(&self) {
        // SAFETY: during a run, the followed thread is the one running.
        unsafe { self.meter.settle() };
        self.charge(0);
    }

    /// Like [`check_exactly`](Self::check_exactly), but an answer that is ready is never too late.
    #[inline]
    pub(super) fn check_at_end(&self) {
        // SAFETY: the followed thread is the main one again.
        self.meter.spend(unsafe { internals::instructions_run(self.meter.thread()) } as u64);
        self.check_fuel_and_memory();
    }

    /// Lends the trace, if this state is traced. `work` must not raise a Lua error.
    #[inline]
    pub fn with_trace(&self, work: impl FnOnce(&mut Trace)) {
        if let Some(trace) = &self.trace {
            self.shielded(|| work(&mut trace.borrow_mut()));
        }
    }

    /// Counts instructions on `coroutine` during `resume`, which must not raise a Lua error.
    pub fn metering<R>(&self, coroutine: Lua<'_>, resume: impl FnOnce() -> R) -> R {
        let switch_to = |thread| {
            self.check_exactly();
            // SAFETY: both threads are anchored by the call that resumes.
            unsafe { self.meter.follow(thread) };
        };
        let resumer = self.meter.thread();
        switch_to(coroutine.raw());
        let outcome = resume();
        switch_to(resumer);
        outcome
    }
}

unsafe extern "C-unwind" fn on_stride(thread: *mut lua_State, call: *mut ffi::lua_Debug) {
    // SAFETY: Lua calls hooks on the running thread, which is the followed one, with a record of
    // the running call. A chunk's name ends with a NUL.
    unsafe {
        let vm = Lua::from_raw(thread).vm();
        vm.with_trace(|trace| {
            ffi::lua_getinfo(thread, c"Sl".as_ptr(), call);
            let ffi::lua_Debug { source, currentline, .. } = *call;
            if source.cast::<u8>().read() == b'@' {
                let file = CStr::from_ptr(source.add(1)).to_bytes();
                trace.step(file, currentline.unsigned_abs(), vm.meter.used());
            }
        });
        vm.charge(ffi::lua_gethookcount(thread) as u64);
        vm.meter.follow(thread);
    }
}
