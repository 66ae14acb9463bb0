//! What only a WebAssembly build has: its exports, its imports and their runtime.

#[cfg(target_feature = "atomics")]
compile_error!("a policy has one thread, so it cannot be built with atomics");

pub mod exports;
pub mod host;
mod logger;
mod panic;

use dlmalloc::GlobalDlmalloc;

use crate::arena::Arena;

#[global_allocator]
static ALLOCATOR: Arena<GlobalDlmalloc> = Arena::new(GlobalDlmalloc);

/// Sends logs and panics to the host. Doing it again does no harm.
fn connect() {
    logger::install();
    #[cfg(feature = "std")]
    panic::install();
}
