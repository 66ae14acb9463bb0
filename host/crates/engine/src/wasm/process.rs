//! What it takes to run guests inside a daemon that forks and masks signals.

#![expect(unsafe_code, reason = "std has no signal masks or fork handlers")]

use std::{cell::Cell, mem, ptr};

/// Wasmtime catches a guest's traps as these signals, and one that is blocked ends the process.
/// Daemons often block every signal in their workers.
#[cold]
pub(super) fn let_traps_through() {
    // SAFETY: the set is initialised before use.
    unsafe {
        let mut traps = mem::zeroed();
        libc::sigemptyset(&mut traps);
        for signal in [libc::SIGSEGV, libc::SIGBUS, libc::SIGILL, libc::SIGFPE] {
            libc::sigaddset(&mut traps, signal);
        }
        libc::pthread_sigmask(libc::SIG_UNBLOCK, &traps, ptr::null_mut());
    }
}

/// Likewise, on a thread's first call. A daemon may block signals between loading and calling.
#[inline]
pub(super) fn let_traps_through_once() {
    thread_local! {
        static IS_DONE: Cell<bool> = const { Cell::new(false) };
    }
    if !IS_DONE.replace(true) {
        let_traps_through();
    }
}

/// Leaves the host's signals to the host's threads.
pub(super) fn block_all_signals() {
    // SAFETY: the set is initialised before use.
    unsafe {
        let mut all = mem::zeroed();
        libc::sigfillset(&mut all);
        libc::pthread_sigmask(libc::SIG_BLOCK, &all, ptr::null_mut());
    }
}

pub(super) fn in_each_forked_child(handler: extern "C" fn()) {
    // SAFETY: the handler is a function of this library, which is never unloaded.
    unsafe { libc::pthread_atfork(None, None, Some(handler)) };
}
