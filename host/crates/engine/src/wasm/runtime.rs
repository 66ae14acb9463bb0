//! The process's one wasmtime engine, and the native stack that it needs.

use std::{num::NonZeroUsize, sync::LazyLock};

use tollbar_abi::Fault;
use wasmtime::{Config, Engine, OperatorCost, WasmBacktraceDetails, WasmFeatures};

use super::{WasmError, error::one_line};

/// What compilers emit by default. Anything more is compiler surface with costs to bound.
pub(super) const FEATURES: WasmFeatures = WasmFeatures::FLOATS
    .union(WasmFeatures::MUTABLE_GLOBAL)
    .union(WasmFeatures::SIGN_EXTENSION)
    .union(WasmFeatures::SATURATING_FLOAT_TO_INT)
    .union(WasmFeatures::BULK_MEMORY)
    .union(WasmFeatures::REFERENCE_TYPES);

/// Native stack for a guest's frames.
const GUEST_STACK: usize = 512 << 10;
/// Native stack for a host call made from the deepest of them.
const HOST_STACK: usize = 256 << 10;
const COMPILER_STACK: usize = 8 << 20;

/// The engine, which is made on first use.
pub(super) fn engine() -> Result<&'static Engine, WasmError> {
    static ENGINE: LazyLock<Result<Engine, WasmError>> = LazyLock::new(|| {
        Engine::new(&config()).map_err(|error| WasmError::Unavailable(one_line(error)))
    });
    ENGINE.as_ref().map_err(Clone::clone)
}

fn config() -> Config {
    let mut config = Config::new();
    config
        .wasm_features(WasmFeatures::all(), false)
        .wasm_features(FEATURES, true)
        .consume_fuel(true)
        .operator_cost(operator_cost())
        .epoch_interruption(true)
        // That keeps a file descriptor for each module, and daemons close theirs as they start.
        .memory_init_cow(false)
        .max_wasm_stack(GUEST_STACK)
        .cranelift_nan_canonicalization(true)
        .wasm_backtrace_details(WasmBacktraceDetails::Disable)
        .wasm_backtrace_max_frames(NonZeroUsize::new(Fault::MAX_FRAMES));
    config
}

/// Wasmtime charges 1 for an instruction, and 1 for each byte or element of a bulk one. These
/// instructions leave compiled code for the runtime, and take far longer than that says.
fn operator_cost() -> OperatorCost {
    const RUNTIME_CALL: u8 = 100;
    let mut cost = OperatorCost::new();
    cost.MemoryGrow = RUNTIME_CALL;
    cost.TableGrow = RUNTIME_CALL;
    cost.RefFunc = RUNTIME_CALL;
    cost.ElemDrop = RUNTIME_CALL;
    cost
}

/// Runs guest code, on a temporary stack if this thread has too little left. Wasmtime bounds how
/// much stack a guest takes, but trusts that so much is there.
#[inline]
pub(super) fn with_guest_stack<R>(run: impl FnOnce() -> R) -> R {
    const NEEDED: usize = GUEST_STACK + HOST_STACK;
    stacker::maybe_grow(NEEDED, NEEDED + HOST_STACK, run)
}

/// Likewise runs the assembler and the compiler.
pub(super) fn with_compiler_stack<R>(run: impl FnOnce() -> R) -> R {
    stacker::maybe_grow(COMPILER_STACK, COMPILER_STACK, run)
}
