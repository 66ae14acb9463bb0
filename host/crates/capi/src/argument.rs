//! A C program's variables as arguments.

use std::{
    ffi::{c_char, c_void},
    ptr,
};

use tollbar_engine::{Arg, FaultKind, Target, Value, codec::Mismatch};

use crate::{
    error::{Error, call_back},
    pointer, tollbar_slot, tollbar_value,
};

/// Describes the variable at `from` by setting `to`. Both are borrowed until it returns.
pub type tollbar_encoder =
    Option<unsafe extern "C" fn(to: *mut tollbar_slot, from: *const c_void) -> bool>;

/// Updates the variable at `to` from a result. Both are borrowed until it returns.
///
/// For an argument, `to` is a byte-for-byte copy, which is copied back only once every decoder of
/// the call has succeeded. So do not allocate, free, write through the variable's own pointers, or
/// point into the copy. Fetch such a result with tollbar_script_result() instead.
pub type tollbar_decoder =
    Option<unsafe extern "C" fn(from: *const tollbar_value, to: *mut c_void) -> bool>;

/// One named argument. TOLLBAR_IN() and TOLLBAR_INOUT() fill it in.
#[repr(C)]
pub struct tollbar_arg {
    /// The parameter's name.
    pub name: *const c_char,
    /// Your variable. It is written only if there is a decoder.
    pub variable: *const c_void,
    /// How it goes to the script.
    pub encode: tollbar_encoder,
    /// How it comes back, or NULL if it is read-only.
    pub decode: tollbar_decoder,
    /// The variable's size in bytes, if there is a decoder.
    pub size: usize,
}

const MAX_VARIABLE_BYTES: usize = 16 << 20;

impl tollbar_arg {
    /// # Safety
    /// Its pointers are as the header says, for as long as the result is used.
    #[inline]
    pub(crate) unsafe fn encode(&self) -> Result<Arg<'_>, Error> {
        // SAFETY: as the caller promises.
        let name = unsafe { pointer::text(self.name, "an argument's name") }?;
        let misuse = |problem: &str| Error::misuse(format_args!("{name}: {problem}"));
        let encode = self.encode.ok_or_else(|| misuse("its encoder is null"))?;
        if self.variable.is_null() {
            return Err(misuse("its variable is null"));
        }
        if self.decode.is_some() && !(1..=MAX_VARIABLE_BYTES).contains(&self.size) {
            return Err(misuse("its size must be from 1 byte to 16 MiB"));
        }
        let slot = tollbar_slot::root();
        // SAFETY: the host gave this function with this variable.
        call_back(&Value::Null, || unsafe { encode(slot.lend(), self.variable) })
            .map_err(|mismatch| mismatch.within(name).into_fault(FaultKind::BadArguments))?;
        let target = self.decode.map(|decode| {
            Box::new(Variable { arg: self, decode, staged: None }) as Box<dyn Target>
        });
        Ok(Arg::foreign(name, slot.take(), target))
    }
}

/// Enough for any variable that is aligned to a cache line or less.
const ALIGNMENT: usize = 64;

struct Variable<'a> {
    arg: &'a tollbar_arg,
    decode: unsafe extern "C" fn(*const tollbar_value, *mut c_void) -> bool,
    /// The copy that was decoded into, and the room that it lies in.
    staged: Option<(*mut c_void, Vec<u8>)>,
}

impl Target for Variable<'_> {
    fn stage(&mut self, result: &Value) -> Result<(), Mismatch> {
        let &tollbar_arg { variable, size, .. } = self.arg;
        // Aligning by hand is several times as fast as asking the allocator to.
        let mut room = Vec::<u8>::with_capacity(size + ALIGNMENT);
        let copy = room.as_mut_ptr().map_addr(|start| start.next_multiple_of(ALIGNMENT)).cast();
        // SAFETY: both have `size` bytes, and the host gave this decoder for this variable.
        call_back(result, || unsafe {
            ptr::copy_nonoverlapping(variable, copy, size);
            (self.decode)(tollbar_value::lend(result), copy)
        })?;
        self.staged = Some((copy, room));
        Ok(())
    }

    fn commit(&mut self) {
        if let Some((copy, _room)) = self.staged.take() {
            // SAFETY: both have `size` bytes, and a variable with a decoder is writable.
            unsafe { ptr::copy_nonoverlapping(copy, self.arg.variable.cast_mut(), self.arg.size) };
        }
    }
}
