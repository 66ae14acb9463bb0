//! Functions that reach outside the sandbox. Most work as far as the operator's grants allow. What
//! is refused raises an error that a script may catch; if it does not, the fault is `denied`.

use std::ffi::CStr;

use super::{define, system};
use crate::vm::{Lua, Returned, native, upvalue};

/// Marks the errors of that kind.
pub(crate) const MARK: &str = " is denied: ";

const STREAMS: &str = "no grant gives a policy the host's standard streams; use print or log";
const PROCESS: Option<&str> = Some("no grant lets a policy change the host's process");
const UNNAMED: Option<&str> =
    Some("a policy must name each file, within --allow-read or --allow-write");
const BY_GRANT: Option<&str> = None;

/// Each function's full name, and why it is always refused.
const DENIED: [(&CStr, Option<&str>); 22] = [
    (c"dofile", BY_GRANT),
    (c"loadfile", BY_GRANT),
    (c"io.close", BY_GRANT),
    (c"io.flush", BY_GRANT),
    (c"io.input", BY_GRANT),
    (c"io.lines", BY_GRANT),
    (c"io.open", BY_GRANT),
    (c"io.output", BY_GRANT),
    (c"io.popen", BY_GRANT),
    (c"io.read", BY_GRANT),
    (c"io.tmpfile", UNNAMED),
    (c"io.type", BY_GRANT),
    (c"io.write", BY_GRANT),
    (c"os.execute", BY_GRANT),
    (c"os.exit", PROCESS),
    (c"os.getenv", BY_GRANT),
    (c"os.remove", BY_GRANT),
    (c"os.rename", BY_GRANT),
    (c"os.setlocale", PROCESS),
    (c"os.tmpname", UNNAMED),
    (c"package.loadlib", PROCESS),
    (c"package.searchpath", UNNAMED),
];

/// Puts those functions of `library` in the table on top.
pub(super) fn fill(lua: Lua<'_>, library: &[u8]) {
    for (index, (path, _)) in (0..).zip(DENIED) {
        let name_starts =
            path.to_bytes().iter().position(|&byte| byte == b'.').map_or(0, |dot| dot + 1);
        if path.to_bytes()[..name_starts.saturating_sub(1)] == *library {
            lua.push_integer(index);
            lua.push_function(native(run_or_refuse), 1);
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

fn run_or_refuse(lua: Lua<'_>) -> Returned {
    let (path, reason) = DENIED[lua.integer(upvalue(1)).unwrap_or_default() as usize];
    match reason {
        Some(reason) => refuse(lua, path.to_str().unwrap_or_default(), reason),
        None => system::run_granted(lua, path),
    }
}

fn refuse(lua: Lua<'_>, what: &str, reason: &str) -> Returned {
    lua.vm().denied.set(true);
    lua.fail(format_args!("{what}{MARK}{reason}"))
}
