//! The `tollbar` library: what the host offers every policy.

use tollbar_abi::{
    HostCall, Type,
    codec::{self, Reader},
};

use super::{config, define, objects::replace_with_text};
use crate::{
    bridge::Slot,
    vm::{Kind, Lua, Returned, native},
};

pub(super) fn fill(lua: Lua<'_>) {
    define(lua, &[(c"count", native(count)), (c"emit", native(emit))]);
    lua.push_table(0, 1);
    define(lua, &[(c"__index", native(make_config))]);
    lua.set_metatable(-2);
}

fn make_config(lua: Lua<'_>) -> Returned {
    if lua.kind(1) != Kind::Table || lua.kind(2) != Kind::String || lua.bytes(2) != Some(b"config")
    {
        return 0;
    }
    lua.set_top(2);
    config::push_root(lua);
    lua.push_copy(2);
    lua.push_copy(3);
    lua.raw_set(1);
    1
}

fn count(lua: Lua<'_>) -> Returned {
    let (name, amount) = (lua.arg_bytes(1), lua.arg_integer_or(2, 1));
    lua.vm().charge_bytes(name.len());
    let name = str::from_utf8(name).ok();
    lua.require_arg(name.is_some(), 1, c"not UTF-8");
    lua.require_arg(amount >= 0, 2, c"a counter cannot go down");
    let call = HostCall::Count { name: name.unwrap_or_default(), amount: amount.cast_unsigned() };
    let reply = lua.vm().ask(call);
    let total = lua.vm().shielded(|| Reader::new(reply).unsigned().unwrap_or(0));
    lua.push_integer(total.cast_signed());
    1
}

fn emit(lua: Lua<'_>) -> Returned {
    let name = lua.arg_bytes(1);
    lua.vm().charge_bytes(name.len());
    let name = str::from_utf8(name).ok();
    lua.require_arg(name.is_some(), 1, c"not UTF-8");
    lua.set_top(2);
    let (is_encoded, fields) = lua.vm().compose(|out| {
        let encoded = codec::encode(&Type::Any, Slot::new(lua, 2), out);
        encoded.map_err(|mismatch| replace_with_text(out, mismatch)).is_ok()
    });
    lua.vm().charge_bytes(fields.len());
    if !is_encoded {
        lua.push_where(1);
        lua.push_bytes(b"tollbar.emit: ");
        lua.push_bytes(fields);
        lua.concat(3);
        lua.raise()
    }
    lua.vm().ask(HostCall::Emit { name: name.unwrap_or_default(), fields });
    0
}
