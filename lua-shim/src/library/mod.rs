//! The standard library as a policy sees it.
//!
//! It starts from Lua's own, and treats each function in one of four ways:
//!
//! - Left alone, if its work is constant or is making a string, which the allocator charges for.
//! - [`metered`], if its cost can be told from its arguments.
//! - Replaced, with the same results and errors, if its cost shows only as it runs.
//! - Left to the grants or [`denied`], if it reaches outside.
//!
//! Everything here runs inside the VM, under the rules in [`crate::vm`].

mod base;
mod bit32;
mod builtin;
mod compat;
mod config;
mod coroutine;
pub(crate) mod denied;
mod log;
mod metered;
mod modules;
mod objects;
mod plugin;
mod protocol;
mod random;
mod search;
mod sort;
mod string;
mod system;
mod table;
mod time;
mod tollbar;

use std::ffi::CStr;

use mlua::ffi;

pub(crate) use self::{
    base::push_display,
    config::copy_if_view,
    modules::{compile_file, run_prelude},
    plugin::open as open_plugin,
};
use crate::vm::{Lua, Native, Returned, native, upvalue};

/// Fills the globals of a new state.
pub(crate) fn open(lua: Lua<'_>) {
    /// Changes the library on top of the stack.
    type Adapt = fn(Lua<'_>);
    let libraries: [(&CStr, Native, Adapt); _] = [
        (c"_G", ffi::luaopen_base, base::adapt),
        (c"string", ffi::luaopen_string, string::adapt),
        (c"table", ffi::luaopen_table, table::adapt),
        (c"math", ffi::luaopen_math, random::adapt),
        (c"utf8", ffi::luaopen_utf8, string::adapt_utf8),
        (c"coroutine", ffi::luaopen_coroutine, coroutine::adapt),
        (c"bit32", native(empty), bit32::fill),
        (c"os", native(empty), time::fill),
        (c"io", native(empty), denied::fill_io),
        (c"log", native(empty), log::fill),
        (c"tollbar", native(empty), tollbar::fill),
    ];
    for (name, open, adapt) in libraries {
        lua.open_library(name, open);
        adapt(lua);
        lua.pop(1);
    }
    modules::open(lua);
    objects::open(lua);
}

fn empty(lua: Lua<'_>) -> Returned {
    lua.push_table(0, 0);
    1
}

/// Sets functions in the table on top.
fn define(lua: Lua<'_>, functions: &[(&CStr, Native)]) {
    for &(name, function) in functions {
        lua.push_function(function, 0);
        lua.set_field(-2, name);
    }
}

/// Replaces functions in the table on top by ones that can call the original with [`stock`].
fn wrap(lua: Lua<'_>, wrappers: &[(&CStr, Native)]) {
    for &(name, wrapper) in wrappers {
        lua.get_field(-1, name);
        lua.push_function(wrapper, 1);
        lua.set_field(-2, name);
    }
}

/// Runs the function that the running one [`wrap`]s, on the stack as it is now.
fn stock(lua: Lua<'_>) -> Returned {
    let Some(original) = lua.as_native(upvalue(1)) else { unreachable!("`wrap` set the upvalue") };
    lua.delegate(original)
}

/// A position as Lua's string functions read it: negative counts from the end.
fn from_start(position: i64, len: usize) -> i64 {
    if position >= 0 { position } else { (len as i64 + 1).saturating_add(position).max(0) }
}
