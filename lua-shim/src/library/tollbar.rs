//! The `tollbar` library: what the host offers every policy.

use tollbar_abi::{HostCall, codec::Reader};

use super::define;
use crate::vm::{Lua, Returned, native};

pub(super) fn fill(lua: Lua<'_>) {
    define(lua, &[(c"count", native(count))]);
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
