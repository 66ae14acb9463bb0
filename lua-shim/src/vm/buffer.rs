//! Building a string inside Lua's heap, where the memory limit sees it.

use std::mem::MaybeUninit;

use mlua::ffi;

use super::Lua;

/// A string being built. It may keep a value on top of the stack, so between its methods the
/// stack must come back to where it was.
pub(crate) struct Buffer<'a> {
    lua: Lua<'a>,
    raw: *mut ffi::luaL_Buffer,
}

impl Lua<'_> {
    /// Pushes the string that `fill` builds.
    #[inline]
    pub fn push_built(self, fill: impl FnOnce(&mut Buffer<'_>)) {
        let mut storage = MaybeUninit::<ffi::luaL_Buffer>::uninit();
        let raw = storage.as_mut_ptr();
        // SAFETY: the buffer is initialised first, and does not move until it is finished.
        unsafe {
            ffi::luaL_buffinit(self.raw(), raw);
            fill(&mut Buffer { lua: self, raw });
            ffi::luaL_pushresult(raw);
        }
    }
}

impl Buffer<'_> {
    pub fn len(&self) -> usize {
        // SAFETY: `push_built` initialised the buffer.
        unsafe { (*self.raw).n }
    }

    /// Pays for `more` bytes now, since an error may mean that no string is ever made of them.
    #[inline]
    fn prepare(&mut self, more: usize) {
        self.lua.vm().charge_bytes(more);
        // SAFETY: `push_built` initialised the buffer.
        let size = unsafe { (*self.raw).size };
        if more > size - self.len() {
            self.lua.make_room((size * 2).max(self.len() + more));
        }
    }

    #[inline]
    pub fn add(&mut self, bytes: &[u8]) {
        self.prepare(bytes.len());
        // SAFETY: the buffer is initialised, and the stack is where it left it.
        unsafe { ffi::luaL_addlstring(self.raw, bytes.as_ptr().cast(), bytes.len()) };
    }

    /// Pops a string or number, and adds it.
    #[inline]
    pub fn add_top(&mut self) {
        self.prepare(self.lua.bytes(-1).map_or(0, <[u8]>::len));
        // SAFETY: the buffer is initialised, and that one value is all that was pushed above it.
        unsafe { ffi::luaL_addvalue(self.raw) };
    }
}
