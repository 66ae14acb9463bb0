//! The guest's end of host calls.

#![expect(unsafe_code, reason = "an import")]

#[link(wasm_import_module = "tollbar")]
unsafe extern "C" {
    fn host_call(request: *const u8, len: usize, reply: *mut u8, capacity: usize) -> usize;
}

/// Makes an encoded host call that has no reply.
pub(super) fn send(request: &[u8]) {
    // SAFETY: the host only reads `request`, and writes nothing to a reply of no capacity.
    unsafe { host_call(request.as_ptr(), request.len(), core::ptr::null_mut(), 0) };
}
