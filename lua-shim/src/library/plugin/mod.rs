//! nuci's plugin environment. Only a script that is loaded as a plugin has any of it.
//!
//! It is written in Lua, so that the meter and the heap hold it as they do the script. What would
//! cost too much there is in Rust.

mod escapes;
mod xml;

use memchr::memmem;

pub(super) use self::escapes::push_mended;
use super::{builtin, define, modules::compile_builtin, system};
use crate::vm::{Lua, Returned, native};

/// In order. Each is passed the same table, and may add to it. The last returns the hooks.
const CHUNKS: [&str; 5] = [
    include_str!("xmlwrap.lua"),
    include_str!("nutils.lua"),
    include_str!("editconfig.lua"),
    include_str!("commits.lua"),
    include_str!("datastore.lua"),
];

/// Defines the globals, and pushes the table of hooks.
pub(crate) fn open(lua: Lua<'_>, script: &[u8]) {
    lua.vm().has_old_escapes.set(true);
    system::push_kit(lua);
    let kit = lua.top();
    define(
        lua,
        &[
            (c"build", native(xml::build)),
            (c"dump", native(xml::dump)),
            (c"escape", native(xml::escape)),
            (c"utf8", native(to_utf8)),
        ],
    );
    lua.push_bool(expects_guides_ops(script));
    lua.set_field(kit, c"expects_guides_ops");
    // Not by `require`, which would prefer a file of that name in the plugin's folder.
    builtin::load_uci(lua);
    lua.set_field(kit, c"uci");
    for chunk in CHUNKS {
        lua.set_top(kit);
        compile_builtin(lua, chunk);
        lua.push_copy(kit);
        lua.call(1, 1);
    }
    lua.remove(kit);
}

/// nuci's guide calls two operations `create` and `remove`, and its code `add-tree` and
/// `remove-tree`. A string cannot equal both, so a script gets the ones that it compares `op` with.
fn expects_guides_ops(script: &[u8]) -> bool {
    let compares_with_guides = |at: usize| {
        let rest = script[at + b".op".len()..].trim_ascii_start();
        let rest = rest.strip_prefix(b"==").or(rest.strip_prefix(b"~=")).unwrap_or_default();
        matches!(rest.trim_ascii_start().get(1..7), Some(b"create" | b"remove"))
    };
    memmem::find(script, b"-tree\"").or(memmem::find(script, b"-tree'")).is_none()
        && memmem::find_iter(script, b".op").any(compares_with_guides)
}

/// Gives a string as UTF-8, taking any stray byte for Latin-1.
fn to_utf8(lua: Lua<'_>) -> Returned {
    let text = lua.arg_bytes(1);
    lua.vm().charge_bytes(text.len());
    lua.set_top(1);
    if str::from_utf8(text).is_err() {
        lua.push_built(|out| {
            for chunk in text.utf8_chunks() {
                lua.vm().charge(2);
                out.add(chunk.valid().as_bytes());
                for &byte in chunk.invalid() {
                    out.add(char::from(byte).encode_utf8(&mut [0; 2]).as_bytes());
                }
            }
        });
    }
    1
}
