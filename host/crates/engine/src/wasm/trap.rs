//! Reads wasmtime's errors as faults.

use tollbar_abi::{Fault, FaultKind, Limits};
use wasmtime::{Error, FrameInfo, Trap, WasmBacktrace};

/// What ended a run.
pub(super) fn fault(error: &Error, limits: &Limits) -> Fault {
    if let Some(raised) = error.downcast_ref::<Fault>() {
        return raised.clone();
    }
    match error.downcast_ref::<Trap>() {
        Some(Trap::OutOfFuel) => limits.exceeded(FaultKind::Fuel),
        Some(Trap::Interrupt) => limits.exceeded(FaultKind::Timeout),
        Some(Trap::StackOverflow) => limits.exceeded(FaultKind::Stack),
        Some(Trap::MemoryOutOfBounds) if overran_own_stack(error) => {
            limits.exceeded(FaultKind::Stack)
        }
        Some(trap) => Fault::new(FaultKind::Error, trap.to_string()),
        None => Fault::new(FaultKind::Error, error.root_cause().to_string()),
    }
}

/// Compiled guests keep a second stack at the start of linear memory, growing down. Recursion that
/// exhausts it first shows as a deep call that touches an address just below zero.
fn overran_own_stack(error: &Error) -> bool {
    const LARGEST_FRAME: u64 = 64 << 10;
    // Wasmtime gives the address only as text.
    let address = error.chain().find_map(|cause| {
        let text = cause.to_string();
        let (digits, _) = text.strip_prefix("memory fault at wasm address 0x")?.split_once(' ')?;
        u64::from_str_radix(digits, 16).ok()
    });
    frames(error).len() >= Fault::MAX_FRAMES
        && address.is_some_and(|address| address.abs_diff(1 << 32) <= LARGEST_FRAME)
}

/// The names of the guest's functions that were running, innermost first.
pub(super) fn backtrace(error: &Error, module: &str) -> impl Iterator<Item = String> {
    frames(error).iter().map(move |frame| match frame.func_name() {
        // The alternate form leaves out the hash.
        Some(name) => format!("{:#}", rustc_demangle::demangle(name)),
        None => format!("function {} of {module}", frame.func_index()),
    })
}

fn frames(error: &Error) -> &[FrameInfo] {
    error.downcast_ref().map_or(&[], WasmBacktrace::frames)
}
