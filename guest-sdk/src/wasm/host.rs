//! The guest's end of host calls.

#![expect(unsafe_code, reason = "imports")]

use alloc::{vec, vec::Vec};

#[link(wasm_import_module = "tollbar")]
unsafe extern "C" {
    fn host_call(request: *const u8, len: usize, reply: *mut u8, capacity: usize) -> usize;
    fn host_reply(reply: *mut u8, capacity: usize) -> usize;
}

/// Makes an encoded host call, and returns its reply.
pub fn ask(request: &[u8]) -> Vec<u8> {
    let mut reply = vec![0; send(request)];
    // SAFETY: the host writes no more than the capacity that it is given.
    unsafe { host_reply(reply.as_mut_ptr(), reply.len()) };
    reply
}

/// Makes an encoded host call, and returns the length of its reply.
pub(super) fn send(request: &[u8]) -> usize {
    // SAFETY: the host only reads `request`, and writes nothing to a reply of no capacity.
    unsafe { host_call(request.as_ptr(), request.len(), core::ptr::null_mut(), 0) }
}
