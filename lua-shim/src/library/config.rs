//! `tollbar.config`: tables that hold no data, only their way into the policy's configuration.

use std::ffi::CStr;

use serde::Deserialize;
use tollbar_abi::{
    HostCall, Type, codec,
    config::{Found, Part, Query},
};

use super::{
    define,
    objects::{replace_with_text, unless_error},
};
use crate::{
    bridge::{Pusher, Slot},
    vm::{Index, Kind, Lua, Native, REGISTRY, Returned, native, upvalue},
};

/// The registry's names for the metatables.
const RECORD: &CStr = c"config";
const NAMED_LIST: &CStr = c"config named list";
const LIST: &CStr = c"config list";
const LEAF_LIST: &CStr = c"config leaf-list";
const METHODS: &CStr = c"config methods";

/// `any`, as a description has it.
const ANY: &[u8] = &[12];
const NULL: &[u8] = &[0];
const MALFORMED: &str = "config: the host's reply is malformed";

/// Pushes the root. Most policies never ask for it, and so do not carry its metatables.
pub(super) fn push_root(lua: Lua<'_>) {
    let top = lua.top();
    let kinds: [(_, Native, Native); _] = [
        (RECORD, native(index), native(|lua| give_integer(lua, 0))),
        (NAMED_LIST, native(index), native(len)),
        (LIST, native(index_or_method), native(len)),
        (LEAF_LIST, native(index_or_method), native(len)),
    ];
    for (name, index, len) in kinds {
        lua.push_table(0, 8);
        let read_only = native(|lua| lua.fail("config: a policy cannot change its configuration"));
        define(lua, &[(c"__index", index), (c"__len", len), (c"__newindex", read_only)]);
        define(lua, &[(c"__pairs", native(pairs)), (c"__eq", native(is_equal))]);
        if name == NAMED_LIST || name == LIST {
            define(lua, &[(c"__ipairs", native(ipairs))]);
        }
        lua.push_bool(false);
        lua.set_field(-2, c"__metatable");
        lua.set_field(REGISTRY, name);
    }
    lua.push_table(0, 4);
    define(
        lua,
        &[
            (c"contains", native(contains)),
            (c"covering", native(|lua| search(lua, u32::MAX))),
            (c"longest_match", native(longest_match)),
            (c"lookup_ptr", native(lookup_ptr)),
        ],
    );
    lua.set_field(REGISTRY, METHODS);
    lua.push_globals();
    lua.push_bytes(b"next");
    lua.push_copy(-1);
    lua.raw_get(-3);
    if lua.as_native(-1).is_some() {
        lua.pop(1);
        lua.push_function(native(next), 0);
        lua.raw_set(-3);
    }
    lua.set_top(top);
    lua.push_bytes(b"");
    make_view(lua, RECORD);
}

/// Turns the path on top into a table that leads there.
fn make_view(lua: Lua<'_>, metatable: &CStr) {
    lua.push_table(0, 1);
    lua.insert(-2);
    lua.set_hidden(-2);
    lua.get_field(REGISTRY, metatable);
    lua.set_metatable(-2);
}

/// The path that the table at `at` holds, which lasts as long as the table.
fn path_of<'v>(lua: Lua<'v>, at: Index) -> Option<&'v [u8]> {
    if lua.kind(at) != Kind::Table {
        return None;
    }
    let path = (lua.push_hidden(at) == Kind::String).then(|| lua.bytes(-1));
    lua.pop(1);
    path.flatten()
}

fn own_path(lua: Lua<'_>) -> &[u8] {
    path_of(lua, 1).unwrap_or_else(|| lua.bad_argument(1, c"a part of the configuration expected"))
}

/// If the table at `at` is a view, puts a plain copy of its content there.
pub(crate) fn copy_if_view(lua: Lua<'_>, at: Index) {
    if let Some(path) = path_of(lua, at) {
        lua.reserve(4, c"nested values");
        let content = ask_raw(lua, path, Query::Read { ty: ANY });
        push_any(lua, content);
        lua.replace(at);
    }
}

/// The reply, unless it is an error. It lasts until the next host call.
fn ask_raw<'v>(lua: Lua<'v>, path: &[u8], query: Query<'_>) -> &'v [u8] {
    unless_error(lua, lua.vm().ask(HostCall::Config { path, query }), format_args!(""))
}

fn ask<'v, T: Deserialize<'v>>(lua: Lua<'v>, path: &[u8], query: Query<'_>) -> T {
    take(lua, &mut ask_raw(lua, path, query))
}

fn take<'v, T: Deserialize<'v>>(lua: Lua<'_>, reply: &mut &'v [u8]) -> T {
    let Ok((value, rest)) = postcard::take_from_bytes(reply) else { lua.fail(MALFORMED) };
    *reply = rest;
    value
}

fn push_any(lua: Lua<'_>, value: &[u8]) {
    if !lua
        .vm()
        .shielded(|| codec::decode(&Type::Any, value, &mut Pusher::of_modelled_data(lua)).is_ok())
    {
        lua.fail(MALFORMED);
    }
}

/// `lead`, and then the value at `at` as an `any`. It lasts until the next use of the buffer.
fn encoded<'v>(lua: Lua<'v>, lead: &[u8], at: Index) -> &'v [u8] {
    lua.set_top(lua.top().max(at));
    let (is_encoded, bytes) = lua.vm().compose(|out| {
        out.extend_from_slice(lead);
        let encoded = codec::encode(&Type::Any, Slot::new(lua, at), out);
        encoded.map_err(|mismatch| replace_with_text(out, mismatch)).is_ok()
    });
    if !is_encoded {
        lua.fail(format_args!("config: not a key: {}", bytes.escape_ascii()));
    }
    bytes
}

/// Pushes what was found at the path that is `lead` and then `rest`.
fn push_found(lua: Lua<'_>, lead: &[u8], rest: &[u8], found: Found<'_>) {
    let metatable = match found {
        Found::Value(value) => return push_any(lua, value),
        Found::Record => RECORD,
        Found::NamedList => NAMED_LIST,
        Found::List => LIST,
        Found::LeafList => LEAF_LIST,
        _ => return lua.push_nil(),
    };
    lua.push_bytes(match rest {
        [] => lead,
        _ => lua.vm().compose(|out| [lead, rest].iter().for_each(|it| out.extend(*it))).1,
    });
    make_view(lua, metatable);
}

fn index(lua: Lua<'_>) -> Returned {
    let path = encoded(lua, own_path(lua), 2);
    push_found(lua, path, &[], ask(lua, path, Query::Look));
    1
}

/// No key of such a list is a word, so its methods hide nothing.
fn index_or_method(lua: Lua<'_>) -> Returned {
    lua.get_field(REGISTRY, METHODS);
    lua.push_copy(2);
    if lua.raw_get(-2) == Kind::Function { 1 } else { index(lua) }
}

fn give_integer(lua: Lua<'_>, number: i64) -> Returned {
    lua.push_integer(number);
    1
}

fn give_nil(lua: Lua<'_>) -> Returned {
    lua.push_nil();
    1
}

fn len(lua: Lua<'_>) -> Returned {
    give_integer(lua, ask::<u64>(lua, own_path(lua), Query::Len).cast_signed())
}

fn is_equal(lua: Lua<'_>) -> Returned {
    lua.push_bool(path_of(lua, 1) == path_of(lua, 2));
    1
}

fn pairs(lua: Lua<'_>) -> Returned {
    lua.push_function(native(next), 0);
    lua.push_copy(1);
    2
}

/// It also takes the place of Lua's own `next`, which would see a view as nearly empty.
fn next(lua: Lua<'_>) -> Returned {
    let Some(path) = path_of(lua, 1) else {
        lua.arg_table(1);
        lua.set_top(2);
        return if lua.next(1) { 2 } else { give_nil(lua) };
    };
    let after = encoded(lua, &[], 2);
    let Some(Part { key, found }) = ask(lua, path, Query::Next { after }) else {
        return give_nil(lua);
    };
    push_any(lua, key);
    push_found(lua, path, key, found);
    2
}

/// Numbers a list's entries in their order.
fn ipairs(lua: Lua<'_>) -> Returned {
    lua.push_bytes(NULL);
    lua.push_function(native(next_numbered), 1);
    lua.push_copy(1);
    lua.push_integer(0);
    3
}

/// Its upvalue is the key of the last entry.
fn next_numbered(lua: Lua<'_>) -> Returned {
    let (path, cursor) = (own_path(lua), upvalue(1));
    lua.push_integer(lua.arg_integer(2).wrapping_add(1));
    let after = lua.bytes(cursor).unwrap_or(NULL);
    let Some(Part { key, found }) = ask(lua, path, Query::Next { after }) else { return 0 };
    lua.push_bytes(key);
    lua.replace(cursor);
    push_found(lua, path, key, found);
    2
}

fn contains(lua: Lua<'_>) -> Returned {
    let path = own_path(lua);
    lua.push_bool(ask(lua, path, Query::Has { item: encoded(lua, &[], 2) }));
    1
}

/// Gives an array of the entries that cover a prefix.
fn search(lua: Lua<'_>, most: u32) -> Returned {
    let path = own_path(lua);
    let query = Query::Covering { prefix: encoded(lua, &[], 2), most, ty: None };
    let reply = &mut ask_raw(lua, path, query);
    let count: usize = take(lua, reply);
    lua.push_table(count, 0);
    for position in 1..=count {
        let Part { key, found } = take(lua, reply);
        push_found(lua, path, key, found);
        lua.raw_set_item(-2, position as i64);
    }
    1
}

fn longest_match(lua: Lua<'_>) -> Returned {
    search(lua, 1);
    lua.raw_get_item(-1, 1);
    1
}

/// As on Snabb's `ctable`. An entry has both its keys and its other leaves.
fn lookup_ptr(lua: Lua<'_>) -> Returned {
    index(lua);
    if lua.kind(-1) != Kind::Nil {
        lua.push_table(0, 2);
        for name in [c"key", c"value"] {
            lua.push_copy(-2);
            lua.set_field(-2, name);
        }
    }
    1
}
