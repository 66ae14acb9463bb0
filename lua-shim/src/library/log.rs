//! FRR's `log` object, and `print`.

use tollbar_abi::{HostCall, Level};

use super::{copy_if_view, define, push_display};
use crate::vm::{Buffer, Index, Kind, Lua, Returned, native};

/// No log keeps more of one message than this, so no more is built.
const MAX_MESSAGE: usize = 16 << 10;
/// `log.trace` shows tables this deep.
const TRACE_DEPTH: usize = 5;

pub(super) fn fill(lua: Lua<'_>) {
    define(
        lua,
        &[
            (c"trace", native(trace)),
            (c"debug", native(|lua| log_arguments(lua, Level::Debug))),
            (c"info", native(|lua| log_arguments(lua, Level::Info))),
            (c"notice", native(|lua| log_arguments(lua, Level::Notice))),
            (c"warn", native(|lua| log_arguments(lua, Level::Warn))),
            (c"error", native(|lua| log_arguments(lua, Level::Error))),
        ],
    );
}

pub(super) fn print(lua: Lua<'_>) -> Returned {
    log_arguments(lua, Level::Info)
}

fn log_arguments(lua: Lua<'_>, level: Level) -> Returned {
    let count = lua.top();
    lua.vm().charge(count as u64);
    if count != 1 || lua.kind(1) != Kind::String {
        lua.push_built(|line| {
            for arg in (1..=count).take(MAX_MESSAGE) {
                line.add(if arg > 1 { b" " } else { b"" });
                push_display(lua, arg);
                add_cut(lua, line);
            }
        });
    }
    send_top(lua, level);
    0
}

/// Pops a string, and adds as much of it as a message can hold.
fn add_cut(lua: Lua<'_>, line: &mut Buffer<'_>) {
    let (text, room) =
        (lua.bytes(-1).unwrap_or_default(), (MAX_MESSAGE + 1).saturating_sub(line.len()));
    if text.len() > room {
        lua.push_bytes(&text[..room]);
        lua.remove(-2);
    }
    line.add_top();
}

fn send_top(lua: Lua<'_>, level: Level) {
    let mut text = lua.bytes(-1).unwrap_or_default();
    text = &text[..text.len().min(MAX_MESSAGE)];
    if str::from_utf8(text).is_err() {
        // Show stray bytes, as from a Latin-1 script, rather than lose them.
        lua.push_built(|line| {
            for chunk in text.utf8_chunks() {
                line.add(chunk.valid().as_bytes());
                chunk.invalid().escape_ascii().for_each(|byte| line.add(&[byte]));
            }
        });
        text = lua.bytes(-1).unwrap_or_default();
    }
    lua.vm().ask(HostCall::Log { level, message: str::from_utf8(text).unwrap_or_default() });
}

/// Logs each argument on a line of its own, with strings quoted and tables spelt out.
fn trace(lua: Lua<'_>) -> Returned {
    let count = lua.top();
    for arg in 1..=count {
        lua.push_bytes(b"");
        append_dump(lua, arg, count + 1, 0);
        send_top(lua, Level::Trace);
        lua.set_top(count);
    }
    0
}

/// Appends a description of `value` to the string at `line`.
fn append_dump(lua: Lua<'_>, value: Index, line: Index, depth: usize) {
    lua.reserve(8, c"too many nested tables");
    let append = |text: &[u8]| {
        lua.push_copy(line);
        lua.push_bytes(&text[..text.len().min(MAX_MESSAGE)]);
        lua.concat(2);
        lua.replace(line);
    };
    let has_room = || lua.bytes(line).is_some_and(|text| text.len() < MAX_MESSAGE);
    match lua.kind(value) {
        Kind::String => {
            [b"\"", lua.bytes(value).unwrap_or_default(), b"\""].into_iter().for_each(append)
        }
        Kind::Table if depth == TRACE_DEPTH => append(b"{...}"),
        Kind::Table => {
            let (key, mut separator) = (lua.top() + 1, &b""[..]);
            append(b"{");
            copy_if_view(lua, value);
            lua.push_nil();
            while has_room() && lua.next(value) {
                lua.vm().charge(8);
                append(std::mem::replace(&mut separator, b", "));
                if lua.kind(key) == Kind::String {
                    append(lua.bytes(key).unwrap_or_default());
                } else {
                    append(b"[");
                    append_dump(lua, key, line, depth + 1);
                    append(b"]");
                }
                append(b" = ");
                append_dump(lua, key + 1, line, depth + 1);
                lua.pop(1);
            }
            lua.set_top(key - 1);
            append(b"}");
        }
        _ => {
            push_display(lua, value);
            append(lua.bytes(-1).unwrap_or_default());
            lua.pop(1);
        }
    }
}
