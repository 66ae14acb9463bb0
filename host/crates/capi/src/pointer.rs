//! C's pointers as references. Each must be null, or valid as its type says for `'a`.

use std::{
    ffi::{CStr, c_char},
    slice,
};

use crate::error::Error;

#[cold]
pub fn null(name: &str) -> Error {
    Error::misuse(format_args!("{name} is null"))
}

#[inline]
pub unsafe fn shared<'a, T>(pointer: *const T, name: &str) -> Result<&'a T, Error> {
    // SAFETY: as the caller promises.
    unsafe { pointer.as_ref() }.ok_or_else(|| null(name))
}

pub unsafe fn exclusive<'a, T>(pointer: *mut T, name: &str) -> Result<&'a mut T, Error> {
    // SAFETY: as the caller promises.
    unsafe { pointer.as_mut() }.ok_or_else(|| null(name))
}

/// Writes to a variable that may be uninitialised.
#[inline]
pub unsafe fn store<T>(pointer: *mut T, name: &str, value: T) -> Result<(), Error> {
    if pointer.is_null() {
        return Err(null(name));
    }
    // SAFETY: as the caller promises.
    unsafe { pointer.write(value) };
    Ok(())
}

#[inline]
pub unsafe fn c_string<'a>(pointer: *const c_char, name: &str) -> Result<&'a CStr, Error> {
    // SAFETY: as the caller promises.
    (!pointer.is_null()).then(|| unsafe { CStr::from_ptr(pointer) }).ok_or_else(|| null(name))
}

#[inline]
pub unsafe fn text<'a>(pointer: *const c_char, name: &str) -> Result<&'a str, Error> {
    // SAFETY: as the caller promises.
    let bytes = unsafe { c_string(pointer, name) }?.to_bytes();
    if bytes.is_ascii() {
        // SAFETY: ASCII is UTF-8. Names are short, and the full check is slow to start.
        return Ok(unsafe { str::from_utf8_unchecked(bytes) });
    }
    str::from_utf8(bytes).map_err(|_| Error::misuse(format_args!("{name} is not UTF-8")))
}

/// An array of at most `most` items. An empty one may be null.
#[inline]
pub unsafe fn items<'a, T>(
    (pointer, len): (*const T, usize),
    name: &str,
    most: usize,
) -> Result<&'a [T], Error> {
    match len {
        0 => Ok(&[]),
        _ if pointer.is_null() => Err(null(name)),
        _ if len > most => Err(Error::misuse(format_args!("{name} has over {most} items"))),
        // SAFETY: as the caller promises.
        _ => Ok(unsafe { slice::from_raw_parts(pointer, len) }),
    }
}
