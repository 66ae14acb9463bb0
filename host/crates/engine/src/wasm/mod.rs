//! Runs WebAssembly guests on wasmtime. `docs/abi.md` specifies what a guest must do.
//!
//! A [`WasmModule`] is made in steps, each of which can refuse it: `text` assembles WAT, `size`
//! and `workload` bound what the compiler will have to do, `checkpoints` closes a gap in wasmtime's
//! metering, and `linkage` checks imports and exports. The `cache` spares only the compiler's work.
//!
//! A [`WasmInstance`] speaks the ABI to a guest in a `sandbox`, which holds it to its limits.

mod cache;
mod checkpoints;
mod error;
mod host_calls;
mod instance;
mod linkage;
mod memory;
mod module;
mod process;
mod runtime;
mod sandbox;
mod size;
#[cfg(test)]
mod tests;
mod text;
mod ticker;
mod trace;
mod trap;
mod workload;

pub(crate) use error::WasmError;
pub(crate) use instance::WasmInstance;
pub(crate) use module::WasmModule;
