//! The guest's end of host calls.

#![expect(unsafe_code, reason = "imports")]

use alloc::vec::Vec;

/// A reply of up to this many bytes needs no second crossing.
const USUAL_REPLY: usize = 256;

#[link(wasm_import_module = "tollbar")]
unsafe extern "C" {
    fn host_call(request: *const u8, len: usize, reply: *mut u8, capacity: usize) -> usize;
    fn host_reply(reply: *mut u8, capacity: usize) -> usize;
}

/// Makes an encoded host call, and returns its reply.
pub fn ask(request: &[u8]) -> Vec<u8> {
    let mut reply = Vec::with_capacity(USUAL_REPLY);
    // SAFETY: the host only reads `request`. It writes a reply whole if it fits the capacity, and
    // the second time it does.
    unsafe {
        let len = host_call(request.as_ptr(), request.len(), reply.as_mut_ptr(), reply.capacity());
        if len > reply.capacity() {
            reply.reserve_exact(len);
            host_reply(reply.as_mut_ptr(), reply.capacity());
        }
        reply.set_len(len);
    }
    reply
}

/// Makes an encoded host call, and returns the length of its reply.
pub(super) fn send(request: &[u8]) -> usize {
    // SAFETY: the host only reads `request`, and writes nothing to a reply of no capacity.
    unsafe { host_call(request.as_ptr(), request.len(), core::ptr::null_mut(), 0) }
}
