//! Encoders and decoders for C's own types. cbindgen does not see through macros, so each is spelt out.

use std::ffi::{c_int, c_void};

use crate::{
    error::guard, pointer, tollbar_set_bool, tollbar_set_double, tollbar_set_int,
    tollbar_set_string, tollbar_set_uint, tollbar_slot, tollbar_value, value::get,
};

/// Reads the `T` at `from`, and gives it to `set`.
unsafe fn encode<T: Copy + Into<Wide>, Wide>(
    to: *mut tollbar_slot,
    from: *const c_void,
    set: unsafe extern "C" fn(*mut tollbar_slot, Wide) -> bool,
) -> bool {
    // SAFETY: as the caller promises.
    unsafe {
        guard(|| pointer::shared(from.cast::<T>(), "from")).is_ok_and(|&from| set(to, from.into()))
    }
}

/// The encoder of a bool.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tollbar_bool_encode(to: *mut tollbar_slot, from: *const c_void) -> bool {
    // SAFETY: the header's contract.
    unsafe { encode::<bool, _>(to, from, tollbar_set_bool) }
}

/// The decoder of a bool.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tollbar_bool_decode(from: *const tollbar_value, to: *mut c_void) -> bool {
    // SAFETY: the header's contract.
    unsafe { get::<bool>(from, to.cast()) }
}

/// The encoder of an int.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tollbar_int_encode(to: *mut tollbar_slot, from: *const c_void) -> bool {
    // SAFETY: the header's contract.
    unsafe { encode::<c_int, _>(to, from, tollbar_set_int) }
}

/// The decoder of an int.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tollbar_int_decode(from: *const tollbar_value, to: *mut c_void) -> bool {
    // SAFETY: the header's contract.
    unsafe { get::<c_int>(from, to.cast()) }
}

/// The encoder of a uint8_t.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tollbar_uint8_encode(to: *mut tollbar_slot, from: *const c_void) -> bool {
    // SAFETY: the header's contract.
    unsafe { encode::<u8, _>(to, from, tollbar_set_uint) }
}

/// The decoder of a uint8_t.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tollbar_uint8_decode(from: *const tollbar_value, to: *mut c_void) -> bool {
    // SAFETY: the header's contract.
    unsafe { get::<u8>(from, to.cast()) }
}

/// The encoder of a uint16_t.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tollbar_uint16_encode(to: *mut tollbar_slot, from: *const c_void) -> bool {
    // SAFETY: the header's contract.
    unsafe { encode::<u16, _>(to, from, tollbar_set_uint) }
}

/// The decoder of a uint16_t.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tollbar_uint16_decode(
    from: *const tollbar_value,
    to: *mut c_void,
) -> bool {
    // SAFETY: the header's contract.
    unsafe { get::<u16>(from, to.cast()) }
}

/// The encoder of a uint32_t.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tollbar_uint32_encode(to: *mut tollbar_slot, from: *const c_void) -> bool {
    // SAFETY: the header's contract.
    unsafe { encode::<u32, _>(to, from, tollbar_set_uint) }
}

/// The decoder of a uint32_t.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tollbar_uint32_decode(
    from: *const tollbar_value,
    to: *mut c_void,
) -> bool {
    // SAFETY: the header's contract.
    unsafe { get::<u32>(from, to.cast()) }
}

/// The encoder of a uint64_t.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tollbar_uint64_encode(to: *mut tollbar_slot, from: *const c_void) -> bool {
    // SAFETY: the header's contract.
    unsafe { encode::<u64, _>(to, from, tollbar_set_uint) }
}

/// The decoder of a uint64_t.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tollbar_uint64_decode(
    from: *const tollbar_value,
    to: *mut c_void,
) -> bool {
    // SAFETY: the header's contract.
    unsafe { get::<u64>(from, to.cast()) }
}

/// The encoder of an int64_t.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tollbar_int64_encode(to: *mut tollbar_slot, from: *const c_void) -> bool {
    // SAFETY: the header's contract.
    unsafe { encode::<i64, _>(to, from, tollbar_set_int) }
}

/// The decoder of an int64_t.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tollbar_int64_decode(from: *const tollbar_value, to: *mut c_void) -> bool {
    // SAFETY: the header's contract.
    unsafe { get::<i64>(from, to.cast()) }
}

/// The encoder of a double.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tollbar_double_encode(to: *mut tollbar_slot, from: *const c_void) -> bool {
    // SAFETY: the header's contract.
    unsafe { encode::<f64, _>(to, from, tollbar_set_double) }
}

/// The decoder of a double.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tollbar_double_decode(
    from: *const tollbar_value,
    to: *mut c_void,
) -> bool {
    // SAFETY: the header's contract.
    unsafe { get::<f64>(from, to.cast()) }
}

/// The encoder of a read-only string. `from` points at its characters.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tollbar_string_encode(to: *mut tollbar_slot, from: *const c_void) -> bool {
    // SAFETY: the header's contract.
    unsafe { tollbar_set_string(to, from.cast()) }
}
