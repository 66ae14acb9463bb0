//! Reads wasmtime's errors as faults.
//!
//! Never display such an error whole. Its backtrace can demangle the guest's function names as C++,
//! and a short name can expand to gigabytes.

use std::collections::HashSet;

use tollbar_abi::{Fault, FaultKind, Limits};
use wasmtime::{Error, FrameInfo, Trap, WasmBacktrace};

/// The frames between a Rust `panic!` and the host, which tell an author nothing.
const PANIC_MACHINERY: [&str; 5] = [
    "tollbar_guest::wasm::panic::",
    "std::panicking::",
    "std::sys::backtrace::",
    "__rustc::rust_begin_unwind",
    "core::panicking::",
];

/// What ended a run.
pub(super) fn fault(error: &Error, limits: &Limits) -> Fault {
    if let Some(raised) = error.downcast_ref::<Fault>() {
        return raised.clone();
    }
    match error.downcast_ref::<Trap>() {
        Some(Trap::OutOfFuel) => limits.exceeded(FaultKind::Fuel),
        Some(Trap::Interrupt) => limits.exceeded(FaultKind::Timeout),
        Some(Trap::StackOverflow) => limits.exceeded(FaultKind::Stack),
        Some(Trap::MemoryOutOfBounds) if is_deep_in_recursion(error) => {
            Fault::new(FaultKind::Stack, "stack overflow: recursion ran out of linear memory")
        }
        Some(trap) => Fault::new(FaultKind::Error, trap.to_string()),
        None => Fault::new(FaultKind::Error, error.root_cause().to_string()),
    }
}

/// Compiled guests keep a second stack at the start of linear memory, growing down. Recursion that
/// exhausts it first shows only as an access out of bounds, deep in calls that repeat.
fn is_deep_in_recursion(error: &Error) -> bool {
    let functions: HashSet<_> = frames(error).iter().map(FrameInfo::func_index).collect();
    frames(error).len() >= Fault::MAX_FRAMES && functions.len() < frames(error).len()
}

/// The names of the guest's functions that were running, innermost first.
pub(super) fn backtrace(error: &Error, module: &str) -> impl Iterator<Item = String> {
    let names = frames(error).iter().map(move |frame| name_of(frame, module));
    names.skip_while(|name| PANIC_MACHINERY.iter().any(|prefix| name.starts_with(prefix)))
}

pub(super) fn name_of(frame: &FrameInfo, module: &str) -> String {
    match frame.func_name() {
        // The alternate form leaves out the hash.
        Some(name) => format!("{:#}", rustc_demangle::demangle(name)),
        None => format!("function {} of {module}", frame.func_index()),
    }
}

fn frames(error: &Error) -> &[FrameInfo] {
    error.downcast_ref().map_or(&[], WasmBacktrace::frames)
}
