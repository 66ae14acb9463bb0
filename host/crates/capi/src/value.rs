//! Values that C reads.

use std::{ffi::c_char, ptr};

use serde::Deserialize;
use tollbar_engine::{Value, codec::Mismatch};

use crate::{
    error::{Error, guard_part},
    pointer,
};

/// A result, or a method's arguments. Its parts last as long as it does. A function that cannot
/// read it as asked fails, and leaves your variable alone.
///
/// Given the NULL of an earlier failure, these functions fail and keep that failure's message, so
/// they can be nested: `tollbar_get_int(tollbar_field(from, "length"), &length)`.
pub struct tollbar_value {
    /// A pointer to this is really one to a [`Value`].
    _opaque: (),
}

impl tollbar_value {
    pub(crate) fn lend(value: &Value) -> *const Self {
        ptr::from_ref(value).cast()
    }
}

unsafe fn with<'a, T>(
    value: *const tollbar_value,
    body: impl FnOnce(&'a Value) -> Result<T, Error>,
) -> Option<T> {
    // SAFETY: as the caller promises.
    unsafe { guard_part(value.cast(), "value", body) }
}

/// Stores the value as a `T`, and tells whether it is one.
pub(crate) unsafe fn get<T: for<'a> Deserialize<'a>>(
    value: *const tollbar_value,
    out: *mut T,
) -> bool {
    let unpack = |value: &Value| value.unpack().map_err(|problem| Error::misfit(value, problem));
    // SAFETY: as the caller promises.
    unsafe { with(value, |value| pointer::store(out, "out", unpack(value)?)) }.is_some()
}

fn expected(what: &str, value: &Value) -> Error {
    Error::misfit(value, Mismatch::new(format_args!("expected {what}")))
}

fn bytes_of(value: &Value) -> Result<&[u8], Error> {
    match value {
        Value::String(text) => Ok(text.as_bytes()),
        Value::Bytes(bytes) => Ok(bytes),
        _ => Err(expected("a string", value)),
    }
}

/// What a value is. Later versions may add kinds.
#[repr(C)]
#[derive(Clone, Copy)]
#[expect(missing_docs, reason = "Lua's own")]
pub enum tollbar_kind {
    /// Also what a NULL is.
    TOLLBAR_NIL = 0,
    TOLLBAR_BOOL = 1,
    TOLLBAR_INTEGER = 2,
    TOLLBAR_DOUBLE = 3,
    TOLLBAR_STRING = 4,
    TOLLBAR_LIST = 5,
    /// An empty one can be read as a list too.
    TOLLBAR_TABLE = 6,
}

/// What `value` is. NULL is allowed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tollbar_kind_of(value: *const tollbar_value) -> tollbar_kind {
    use tollbar_kind::*;
    // SAFETY: the header's contract.
    match unsafe { value.cast::<Value>().as_ref() } {
        None | Some(Value::Null) => TOLLBAR_NIL,
        Some(Value::Bool(_)) => TOLLBAR_BOOL,
        Some(Value::Int(_) | Value::UInt(_)) => TOLLBAR_INTEGER,
        Some(Value::Float(_)) => TOLLBAR_DOUBLE,
        Some(Value::String(_) | Value::Bytes(_)) => TOLLBAR_STRING,
        Some(Value::List(_)) => TOLLBAR_LIST,
        Some(Value::Map(_)) => TOLLBAR_TABLE,
    }
}

/// Reads a boolean.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tollbar_get_bool(value: *const tollbar_value, out: *mut bool) -> bool {
    // SAFETY: the header's contract.
    unsafe { get(value, out) }
}

/// Reads an integer. As in Lua, 200.0 and "200" are integers.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tollbar_get_int(value: *const tollbar_value, out: *mut i64) -> bool {
    // SAFETY: the header's contract.
    unsafe { get(value, out) }
}

/// Reads an integer that is not negative.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tollbar_get_uint(value: *const tollbar_value, out: *mut u64) -> bool {
    // SAFETY: the header's contract.
    unsafe { get(value, out) }
}

/// Reads any number.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tollbar_get_double(value: *const tollbar_value, out: *mut f64) -> bool {
    // SAFETY: the header's contract.
    unsafe { get(value, out) }
}

/// Copies a string and a NUL into the `size` bytes at `out`. Fails if they do not fit, or if the
/// string has a NUL of its own. It is the script's text: it may have newlines, and not be UTF-8.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tollbar_get_string(
    value: *const tollbar_value,
    out: *mut c_char,
    size: usize,
) -> bool {
    let copy = |value| {
        let bytes = bytes_of(value)?;
        if bytes.len() >= size || bytes.contains(&0) {
            return Err(expected(&format!("a string of under {size} bytes with no NUL"), value));
        }
        // SAFETY: `out` has `size` bytes, and the first store refuses a null.
        unsafe {
            pointer::store(out, "out", 0)?;
            ptr::copy_nonoverlapping(bytes.as_ptr(), out.cast(), bytes.len());
            out.add(bytes.len()).write(0);
        }
        Ok(())
    };
    // SAFETY: the header's contract.
    unsafe { with(value, copy) }.is_some()
}

/// Points `data` at the `len` bytes of a string, which last as long as the value. No NUL follows.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tollbar_get_bytes(
    value: *const tollbar_value,
    data: *mut *const u8,
    len: *mut usize,
) -> bool {
    // SAFETY: the header's contract.
    let lent = unsafe {
        with(value, |value| {
            let bytes = bytes_of(value)?;
            pointer::store(len, "len", bytes.len())?;
            pointer::store(data, "data", bytes.as_ptr())
        })
    };
    lent.is_some()
}

/// Reads how many items a list has, or how many entries a table.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tollbar_get_length(value: *const tollbar_value, out: *mut usize) -> bool {
    let length = |value: &Value| match value {
        Value::List(items) => Ok(items.len()),
        Value::Map(entries) => Ok(entries.len()),
        _ => Err(expected("a list or a table", value)),
    };
    // SAFETY: the header's contract.
    unsafe { with(value, |value| pointer::store(out, "out", length(value)?)) }.is_some()
}

fn part(
    container: &Value,
    index: usize,
    found: Option<&Value>,
) -> Result<*const tollbar_value, Error> {
    let missing = || Error::misfit(container, Mismatch::new("is missing").within_item(index));
    found.map(tollbar_value::lend).ok_or_else(missing)
}

/// A list's item, counted from 0, or NULL if it has none there.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tollbar_item(
    value: *const tollbar_value,
    index: usize,
) -> *const tollbar_value {
    let find = |list: &Value| match list {
        Value::List(items) => part(list, index, items.get(index)),
        _ => Err(expected("a list", list)),
    };
    // SAFETY: the header's contract.
    unsafe { with(value, find) }.unwrap_or(ptr::null())
}

/// The value of a table's entry, counted from 0, or NULL if it has none there. Sets `key` to its key.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tollbar_entry(
    value: *const tollbar_value,
    index: usize,
    key: *mut *const tollbar_value,
) -> *const tollbar_value {
    let find = |table: &Value| {
        let Value::Map(entries) = table else { return Err(expected("a table", table)) };
        let (name, value) = entries.get(index).map(|(name, value)| (name, value)).unzip();
        // SAFETY: the header's contract.
        unsafe { pointer::store(key, "key", part(table, index, name)?) }?;
        part(table, index, value)
    };
    // SAFETY: likewise.
    unsafe { with(value, find) }.unwrap_or(ptr::null())
}

/// A table's field, or NULL if it has none of that name.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tollbar_field(
    value: *const tollbar_value,
    name: *const c_char,
) -> *const tollbar_value {
    // SAFETY: the header's contract.
    let field = unsafe {
        with(value, |table| match (table, pointer::text(name, "name")?) {
            (Value::Map(_), name) => table
                .get(name)
                .ok_or_else(|| Error::misfit(table, Mismatch::new("is missing").within(name))),
            _ => Err(expected("a table", table)),
        })
    };
    field.map_or(ptr::null(), tollbar_value::lend)
}
