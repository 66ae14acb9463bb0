//! Functions that would reach outside the sandbox. Each raises an error that names the grant that
//! it needs. A script may catch that; if it does not, the fault is `denied`.

use std::ffi::CStr;

use super::define;
use crate::vm::{Lua, Returned, native, upvalue};

/// Marks the errors raised here.
pub(crate) const MARK: &str = " is denied: ";

const READ: &str = "it needs the grant --allow-read PATH";
const WRITE: &str = "it needs the grant --allow-write PATH";
const READ_OR_WRITE: &str = "it needs the grant --allow-read PATH or --allow-write PATH";
const RUN: &str = "it needs the grant --allow-run PROGRAM";
const ENV: &str = "it needs the grant --allow-env NAME";
const STREAMS: &str = "no grant gives a policy the host's standard streams; use print or log";
const PROCESS: &str = "no grant lets a policy change the host's process";

/// Each function's full name, and why it is refused.
const DENIED: [(&CStr, &str); 22] = [
    (c"dofile", READ),
    (c"loadfile", READ),
    (c"io.close", READ_OR_WRITE),
    (c"io.flush", WRITE),
    (c"io.input", READ),
    (c"io.lines", READ),
    (c"io.open", READ_OR_WRITE),
    (c"io.output", WRITE),
    (c"io.popen", RUN),
    (c"io.read", READ),
    (c"io.tmpfile", WRITE),
    (c"io.type", READ_OR_WRITE),
    (c"io.write", WRITE),
    (c"os.execute", RUN),
    (c"os.exit", PROCESS),
    (c"os.getenv", ENV),
    (c"os.remove", WRITE),
    (c"os.rename", WRITE),
    (c"os.setlocale", PROCESS),
    (c"os.tmpname", WRITE),
    (c"package.loadlib", PROCESS),
    (c"package.searchpath", READ),
];

/// Puts the denied functions of `library` in the table on top.
pub(super) fn fill(lua: Lua<'_>, library: &[u8]) {
    for (index, (path, _)) in (0..).zip(DENIED) {
        let name_starts =
            path.to_bytes().iter().position(|&byte| byte == b'.').map_or(0, |dot| dot + 1);
        if path.to_bytes()[..name_starts.saturating_sub(1)] == *library {
            lua.push_integer(index);
            lua.push_function(native(refuse_function), 1);
            lua.set_field(-2, &path[name_starts..]);
        }
    }
}

pub(super) fn fill_base(lua: Lua<'_>) {
    fill(lua, b"");
}

pub(super) fn fill_io(lua: Lua<'_>) {
    fill(lua, b"io");
    // One object stands for all three streams, and refuses every method.
    lua.push_table(0, 0);
    lua.push_table(0, 1);
    define(lua, &[(c"__index", native(|lua| refuse(lua, "file access", STREAMS)))]);
    lua.set_metatable(-2);
    for stream in [c"stdin", c"stdout", c"stderr"] {
        lua.push_copy(-1);
        lua.set_field(-3, stream);
    }
    lua.pop(1);
}

fn refuse_function(lua: Lua<'_>) -> Returned {
    let (path, reason) = DENIED[lua.integer(upvalue(1)).unwrap_or_default() as usize];
    refuse(lua, path.to_str().unwrap_or_default(), reason)
}

fn refuse(lua: Lua<'_>, what: &str, reason: &str) -> Returned {
    lua.vm().denied.set(true);
    lua.fail(format_args!("{what}{MARK}{reason}"))
}
