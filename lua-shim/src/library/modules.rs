//! Getting code into the state: the script itself, `load` and `require`. Only ever as text, since
//! Lua does not verify bytecode.

use tollbar_abi::{Fault, FaultKind, HostCall, Module};

use super::{builtin, denied, empty, metered::string_len, plugin::push_mended, stock};
use crate::vm::{Kind, Lua, REGISTRY, Returned, native, upvalue};

const FUEL_PER_SOURCE_BYTE: u64 = 4;

fn charge_source(lua: Lua<'_>, len: usize) {
    lua.vm().charge(len as u64 * FUEL_PER_SOURCE_BYTE);
}

/// Compiles a file's text and pushes it as a function, or raises its syntax error.
pub(crate) fn compile_file<'v>(lua: Lua<'v>, file: &str, mut source: &'v [u8]) {
    charge_source(lua, source.len());
    if source.starts_with(b"#") {
        // A `#!` line. Its newline stays, so that lines keep their numbers.
        source = &source[memchr::memchr2(b'\n', b'\r', source).unwrap_or(source.len())..];
    }
    let place = lua.top() + 1;
    if lua.vm().has_old_habits.get() {
        source = push_mended(lua, source);
    }
    lua.push_text(format_args!("@{file}"));
    if !lua.compile(source, -1) {
        lua.raise();
    }
    lua.vm().with_trace(|trace| trace.add_file(file, || lua.dump()));
    lua.replace(place);
    lua.set_top(place);
}

/// Pushes a chunk of the host's. It has no name, so that faults point past it to the script.
pub(super) fn compile_builtin(lua: Lua<'_>, source: &str) {
    charge_source(lua, source.len());
    lua.push_bytes(b"=");
    if !lua.compile(source.as_bytes(), -1) {
        lua.raise();
    }
    lua.remove(-2);
}

/// Runs such a chunk on the table on top.
pub(crate) fn run_prelude(lua: Lua<'_>, prelude: &str) {
    compile_builtin(lua, prelude);
    lua.push_function(native(end_call), 0);
    lua.push_copy(-3);
    lua.call(2, 0);
}

fn end_call(lua: Lua<'_>) -> Returned {
    let message = lua.arg_bytes(1);
    lua.vm().refuse(|| Fault::new(FaultKind::Error, String::from_utf8_lossy(message)))
}

pub(super) fn load(lua: Lua<'_>) -> Returned {
    let (chunk, mode) = (1, 3);
    if lua.top() == 0 {
        return stock(lua);
    }
    let allowed = lua.arg_optional_bytes(mode).unwrap_or(b"bt");
    charge_source(lua, allowed.len());
    let is_text = lua.kind(chunk) == Kind::String
        && lua.bytes(chunk).is_some_and(|text| !text.starts_with(b"\x1b"));
    if allowed.contains(&b'b') && !is_text {
        // As in C, a mode ends at a NUL.
        let allows_text = allowed.iter().take_while(|&&byte| byte != 0).any(|&byte| byte == b't');
        lua.set_top(lua.top().max(mode));
        lua.push_bytes(if allows_text { b"t" } else { b"" });
        lua.replace(mode);
    }
    charge_source(lua, string_len(lua, chunk));
    if is_text && lua.vm().has_old_habits.get() {
        push_mended(lua, lua.bytes(chunk).unwrap_or_default());
        lua.replace(chunk);
    } else if lua.kind(chunk) == Kind::Function {
        lua.push_copy(chunk);
        lua.push_function(native(read_metered), 1);
        lua.replace(chunk);
    }
    stock(lua)
}

/// Stands between `load` and its reader, which is the upvalue.
fn read_metered(lua: Lua<'_>) -> Returned {
    lua.push_copy(upvalue(1));
    lua.call(0, 1);
    charge_source(lua, string_len(lua, -1).max(1));
    1
}

/// Makes `package` and `require`.
pub(super) fn open(lua: Lua<'_>) {
    lua.push_globals();
    lua.get_field(REGISTRY, c"_LOADED");
    lua.push_table(0, 0);
    lua.open_library(c"package", native(empty));
    for (name, from) in [(c"loaded", -3), (c"preload", -2)] {
        lua.push_copy(from);
        lua.set_field(-2, name);
    }
    // Scripts often add to these. Modules come from the policy's folder whatever they hold.
    let settings =
        [(c"path", "./?.lua;./?/init.lua"), (c"cpath", ""), (c"config", "/\n;\n?\n!\n-\n")];
    for (name, text) in settings {
        lua.push_bytes(text.as_bytes());
        lua.set_field(-2, name);
    }
    denied::fill(lua, b"package");
    lua.pop(1);
    lua.push_function(native(require), 2);
    lua.set_field(-2, c"require");
    lua.pop(1);
}

/// Its upvalues are `package.loaded` and `package.preload`.
fn require(lua: Lua<'_>) -> Returned {
    let name = lua.arg_bytes(1);
    lua.set_top(1);
    let look_up = |table| {
        lua.push_copy(1);
        lua.get(table)
    };
    look_up(upvalue(1));
    if lua.is_truthy(-1) {
        return 1;
    }
    if look_up(upvalue(2)) != Kind::Function {
        push_module(lua, name);
    }
    lua.push_copy(1);
    lua.call(1, 1);
    // A module that returns nothing may have stored itself, and is otherwise just `true`.
    if lua.kind(-1) == Kind::Nil && look_up(upvalue(1)) == Kind::Nil {
        lua.push_bool(true);
    }
    lua.push_copy(1);
    lua.push_copy(-2);
    lua.raw_set(upvalue(1));
    1
}

fn push_module(lua: Lua<'_>, name: &[u8]) {
    lua.vm().charge_bytes(name.len());
    let reply = str::from_utf8(name).ok().map(|name| lua.vm().ask(HostCall::Module { name }));
    match reply.and_then(|reply| postcard::from_bytes(reply).ok()) {
        Some(Some(Module { file, source })) => compile_file(lua, file, source),
        _ if builtin::push_loader(lua, name) => {}
        _ => lua.fail(format_args!(
            "module '{}' not found in the policy's folder",
            name.escape_ascii()
        )),
    }
}
