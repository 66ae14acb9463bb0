//! nuci's plugin environment. Only a script that is loaded as a plugin has any of it.
//!
//! It is written in Lua, so that the meter and the heap hold it as they do the script. What would
//! cost too much there is in Rust.

mod escapes;
mod numbers;
mod xml;

use memchr::memmem;

pub(super) use self::{escapes::push_mended, numbers::drop_point};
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
    lua.vm().has_old_habits.set(true);
    numbers::adapt(lua);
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
    let has = |text: &[u8]| memmem::find(script, text).is_some();
    let is_compared = |at: usize, word: &str| {
        let before = script[..at].strip_suffix(b"\"").or(script[..at].strip_suffix(b"'"));
        let after = script.get(at + word.len() + 1..).unwrap_or_default().trim_ascii_start();
        let is_beside = |before: &[u8], operator| {
            before.trim_ascii_end().ends_with(operator) || after.starts_with(operator)
        };
        before.is_some_and(|before| is_beside(before, b"==") || is_beside(before, b"~="))
    };
    let compares_with = |word| memmem::find_iter(script, word).any(|at| is_compared(at, word));
    let ends_name = |at: usize| {
        script.get(at).is_none_or(|&byte| !byte.is_ascii_alphanumeric() && byte != b'_')
    };
    // With no `applyops`, whose descriptions have those keys too, any use of `op` will do.
    memmem::find_iter(script, b".op").any(|at| ends_name(at + b".op".len()))
        && !(has(b"-tree\"") || has(b"-tree'"))
        && ["create", "remove"]
            .into_iter()
            .any(|word| compares_with(word) || !has(b"applyops") && has(word.as_bytes()))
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
