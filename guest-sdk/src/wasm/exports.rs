//! The bodies of a guest's exports, and the two buffers that they share with the host.

#![expect(unsafe_code, reason = "an export, and state that only exports touch")]

use alloc::{string::ToString, vec::Vec};
use core::cell::UnsafeCell;

use tollbar_abi::wasm::{pack_span, write_description};

use crate::call::Function;

/// Room for most outcomes, so that a first call costs the same fuel as later ones.
const OUTCOME_CAPACITY: usize = 1 << 10;

struct Buffers {
    /// The host writes to it between calls.
    arguments: Vec<u8>,
    /// The host reads it between calls.
    outcome: Vec<u8>,
}

struct Shared(UnsafeCell<Buffers>);

// SAFETY: a guest has one thread.
unsafe impl Sync for Shared {}

static BUFFERS: Shared =
    Shared(UnsafeCell::new(Buffers { arguments: Vec::new(), outcome: Vec::new() }));

#[inline(always)]
fn with_buffers<R>(export: impl FnOnce(&mut Buffers) -> R) -> R {
    // SAFETY: each export comes here once, and the host never enters a guest that is running or
    // that it stopped midway. So this is the only reference.
    export(unsafe { &mut *BUFFERS.0.get() })
}

/// The host calls this before any function and does not charge for it, so set-up belongs here.
#[unsafe(no_mangle)]
extern "C" fn tollbar_buffer(len: usize) -> *mut u8 {
    super::connect();
    with_buffers(|Buffers { arguments, outcome }| {
        outcome.clear();
        outcome.reserve(OUTCOME_CAPACITY);
        arguments.clear();
        arguments.resize(len, 0);
        arguments.as_mut_ptr()
    })
}

/// Describes `function`.
pub fn describe(function: &Function) -> u64 {
    super::connect();
    let signature = function.signature().map_err(|mismatch| mismatch.to_string());
    with_buffers(|Buffers { outcome, .. }| {
        *outcome = write_description(signature.as_ref().map_err(|problem| problem.as_str()));
        span(outcome)
    })
}

/// Calls `function` with the first `len` bytes of the argument buffer.
#[inline(always)]
pub fn call(function: &Function, len: usize) -> u64 {
    super::ALLOCATOR.begin_call();
    with_buffers(|Buffers { arguments, outcome }| {
        function.answer(&arguments[..len], outcome);
        span(outcome)
    })
}

#[inline(always)]
fn span(bytes: &[u8]) -> u64 {
    pack_span(bytes.as_ptr().expose_provenance() as u32, bytes.len() as u32)
}
