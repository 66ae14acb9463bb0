//! Values that C builds.

use std::{
    cell::{Cell, RefCell},
    ffi::c_char,
    ptr,
    rc::Rc,
};

use tollbar_engine::{
    Value,
    codec::{MAX_BYTES, MAX_DEPTH},
};

use crate::{
    error::{Error, guard_part},
    pointer,
};

/// Where an encoder or a method puts one value. It is nil until it is set, and is set only once.
/// It and its parts last until the callback returns. All that you give it is copied.
///
/// Given the NULL of an earlier failure, these functions fail and keep that failure's message, so
/// they can be nested: `tollbar_set_int(tollbar_add_field(to, "length"), 24)`.
pub struct tollbar_slot {
    value: Cell<Value>,
    /// Each part has an allocation of its own, so that C's pointer to it survives its siblings.
    parts: RefCell<Vec<(Value, Rc<tollbar_slot>)>>,
    depth: usize,
}

impl tollbar_slot {
    pub(crate) fn root() -> Self {
        Self::at_depth(0)
    }

    fn at_depth(depth: usize) -> Self {
        Self { value: Cell::default(), parts: RefCell::default(), depth }
    }

    /// C changes it only through its cells.
    pub(crate) fn lend(&self) -> *mut Self {
        ptr::from_ref(self).cast_mut()
    }

    /// What was built.
    #[inline]
    pub(crate) fn take(&self) -> Value {
        match self.value.take() {
            container @ (Value::List(_) | Value::Map(_)) => self.fill(&container),
            scalar => scalar,
        }
    }

    fn fill(&self, container: &Value) -> Value {
        let parts = self.parts.take().into_iter().map(|(key, part)| (key, part.take()));
        match container {
            Value::List(_) => Value::List(parts.map(|(_, item)| item).collect()),
            _ => Value::Map(parts.collect()),
        }
    }

    #[inline]
    fn set(&self, new: Value) -> Result<(), Error> {
        match self.value.replace(new) {
            Value::Null => Ok(()),
            old => {
                self.value.set(old);
                Err(Error::misuse("a slot is set twice"))
            }
        }
    }

    /// Adds a part, if this is nil or already the same kind of container as `empty`.
    fn add(&self, empty: Value, key: Value) -> Result<*mut Self, Error> {
        let old = self.value.take();
        self.value.set(if old == empty { Value::Null } else { old });
        self.set(empty)?;
        if self.depth >= MAX_DEPTH {
            return Err(Error::misuse(format_args!("nested more than {MAX_DEPTH} deep")));
        }
        let part = Rc::new(Self::at_depth(self.depth + 1));
        let lent = Rc::as_ptr(&part).cast_mut();
        self.parts.borrow_mut().push((key, part));
        Ok(lent)
    }
}

unsafe fn with<T>(
    slot: *mut tollbar_slot,
    body: impl FnOnce(&tollbar_slot) -> Result<T, Error>,
) -> Option<T> {
    // SAFETY: as the caller promises.
    unsafe { guard_part(slot, "slot", body) }
}

unsafe fn set(slot: *mut tollbar_slot, value: impl FnOnce() -> Result<Value, Error>) -> bool {
    // SAFETY: as the caller promises.
    unsafe { with(slot, |slot| slot.set(value()?)) }.is_some()
}

/// Sets a boolean.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tollbar_set_bool(slot: *mut tollbar_slot, value: bool) -> bool {
    // SAFETY: the header's contract.
    unsafe { set(slot, || Ok(value.into())) }
}

/// Sets an integer.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tollbar_set_int(slot: *mut tollbar_slot, value: i64) -> bool {
    // SAFETY: the header's contract.
    unsafe { set(slot, || Ok(value.into())) }
}

/// Sets an integer that may be over INT64_MAX.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tollbar_set_uint(slot: *mut tollbar_slot, value: u64) -> bool {
    // SAFETY: the header's contract.
    unsafe { set(slot, || Ok(value.into())) }
}

/// Sets a floating-point number.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tollbar_set_double(slot: *mut tollbar_slot, value: f64) -> bool {
    // SAFETY: the header's contract.
    unsafe { set(slot, || Ok(value.into())) }
}

/// Sets a string. One that is not UTF-8 becomes bytes, which to Lua is the same.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tollbar_set_string(slot: *mut tollbar_slot, value: *const c_char) -> bool {
    // SAFETY: the header's contract.
    unsafe {
        set(slot, || {
            let text = pointer::c_string(value, "a string")?;
            Ok(text.to_str().map_or_else(|_| Value::Bytes(text.to_bytes().into()), Value::from))
        })
    }
}

/// Sets `len` bytes. `data` may be NULL if there are none.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tollbar_set_bytes(
    slot: *mut tollbar_slot,
    data: *const u8,
    len: usize,
) -> bool {
    // SAFETY: the header's contract.
    unsafe {
        set(slot, || Ok(Value::Bytes(pointer::items((data, len), "data", MAX_BYTES)?.into())))
    }
}

/// Sets an empty list, which is needed only if no item may follow.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tollbar_set_list(slot: *mut tollbar_slot) -> bool {
    // SAFETY: the header's contract.
    unsafe { set(slot, || Ok(Value::List(Vec::new()))) }
}

/// Sets an empty table, which is needed only if no field may follow.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tollbar_set_table(slot: *mut tollbar_slot) -> bool {
    // SAFETY: the header's contract.
    unsafe { set(slot, || Ok(Value::record([]))) }
}

/// Makes the slot a list, and returns the slot of its next item.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tollbar_add_item(slot: *mut tollbar_slot) -> *mut tollbar_slot {
    // SAFETY: the header's contract.
    let item = unsafe { with(slot, |slot| slot.add(Value::List(Vec::new()), Value::Null)) };
    item.unwrap_or(ptr::null_mut())
}

/// Makes the slot a table, and returns the slot of a field that it does not have yet.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tollbar_add_field(
    slot: *mut tollbar_slot,
    name: *const c_char,
) -> *mut tollbar_slot {
    // SAFETY: the header's contract.
    let field = unsafe {
        with(slot, |slot| slot.add(Value::record([]), pointer::text(name, "name")?.into()))
    };
    field.unwrap_or(ptr::null_mut())
}
