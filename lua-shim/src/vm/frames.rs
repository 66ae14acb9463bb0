//! What Lua's debug interface tells of calls and functions. These methods allocate.

use std::{
    ffi::{CStr, c_char, c_int},
    mem, ptr,
};

use mlua::ffi;

use super::Lua;

/// One call on a thread's stack.
pub(crate) struct Frame {
    /// The function, as its caller named it.
    pub name: Option<String>,
    /// The file and line. Library functions and preludes have none.
    pub place: Option<(String, u32)>,
}

/// # Safety
/// `text` is null or ends with a NUL.
unsafe fn owned(text: *const c_char) -> Option<String> {
    // SAFETY: as the caller promises.
    (!text.is_null()).then(|| unsafe { CStr::from_ptr(text) }.to_string_lossy().into_owned())
}

impl Lua<'_> {
    /// The call `level` steps out from the running one.
    pub fn frame(self, level: c_int) -> Option<Frame> {
        // SAFETY: zeroes are a valid record, and these queries only read the thread.
        unsafe {
            let mut info: ffi::lua_Debug = mem::zeroed();
            if ffi::lua_getstack(self.raw(), level, &mut info) == 0 {
                return None;
            }
            ffi::lua_getinfo(self.raw(), c"Sln".as_ptr(), &mut info);
            let file = owned(info.short_src.as_ptr()).filter(|file| !file.is_empty());
            let place = file.zip(info.currentline.try_into().ok());
            Some(Frame { name: owned(info.name), place })
        }
    }

    /// The parameter names of the Lua function on top.
    pub fn parameter_names(self) -> Vec<String> {
        // SAFETY: with no record, `lua_getlocal` names the top function's parameters, or gives null.
        (1..)
            .map_while(|n| unsafe { owned(ffi::lua_getlocal(self.raw(), ptr::null(), n)) })
            .collect()
    }
}
