//! What the libraries that are written in Lua use to reach files, programs, UCI and XML.

use std::ffi::CStr;

use mlua::ffi;
use tollbar_abi::HostCall;

use super::{define, modules::compile_builtin, objects};
use crate::vm::{Kind, Lua, REGISTRY, Returned, native};

/// The registry's name for what `io.lua` returns.
const GRANTED: &CStr = c"granted functions";

/// Pushes the table that such a library is passed.
pub(super) fn push_kit(lua: Lua<'_>) {
    lua.push_table(0, 3);
    define(lua, &[(c"system", native(call)), (c"fail", native(fail)), (c"text", native(text))]);
}

/// Runs one, and gives what it returns.
pub(super) fn run_chunk(lua: Lua<'_>, source: &str) -> Returned {
    compile_builtin(lua, source);
    push_kit(lua);
    lua.call(1, 1);
    1
}

/// Runs a function such as `io.open`. Most policies call none, and so never compile them.
pub(super) fn run_granted(lua: Lua<'_>, name: &CStr) -> Returned {
    if lua.get_field(REGISTRY, GRANTED) != Kind::Table {
        lua.pop(1);
        run_chunk(lua, include_str!("builtin/io.lua"));
        lua.push_copy(-1);
        lua.set_field(REGISTRY, GRANTED);
    }
    lua.get_field(-1, name);
    lua.insert(1);
    lua.pop(1);
    lua.call(lua.top() - 1, ffi::LUA_MULTRET);
    lua.top()
}

/// `(function, ...)` gives the result, or else nil, a message and a number. A refusal is raised.
fn call(lua: Lua<'_>) -> Returned {
    let function = str::from_utf8(lua.arg_bytes(1)).unwrap_or_default();
    objects::call_host(lua, 2, format_args!(""), |args| HostCall::System { function, args })
}

fn fail(lua: Lua<'_>) -> Returned {
    objects::fail(lua, format_args!(""), lua.arg_bytes(1))
}

/// `(value, what)` gives a string as it is, and a number as Lua 5.1 writes it. All else is raised.
fn text(lua: Lua<'_>) -> Returned {
    match lua.kind(1) {
        Kind::String => lua.set_top(1),
        Kind::Number => {
            lua.vm().charge(16);
            lua.push_stock_text(1);
            // That is `%.14g`, with `.0` added to what would look like an integer.
            lua.bytes(-1).and_then(|it| it.strip_suffix(b".0")).inspect(|it| lua.push_bytes(it));
        }
        other => {
            let what = lua.arg_bytes(2).escape_ascii();
            lua.fail(format_args!("{what} must be a string, not {}", other.name()))
        }
    }
    1
}
