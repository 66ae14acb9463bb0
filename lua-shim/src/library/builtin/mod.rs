//! Modules that `require` finds when the policy's folder has none of that name.

use tollbar_abi::HostCall;

use super::{modules::compile_builtin, objects, protocol, system};
use crate::vm::{Lua, Returned, native, upvalue};

/// Pushes the module's loader, if there is one.
pub(super) fn push_loader(lua: Lua<'_>, name: &[u8]) -> bool {
    let source = match name {
        b"lib.protocol.ipv4" => Err(native(protocol::ipv4)),
        b"lib.protocol.ipv6" => Err(native(protocol::ipv6)),
        b"lib.protocol.ethernet" => Err(native(protocol::ethernet)),
        b"lib.yang.list" => Ok(include_str!("list.lua")),
        b"lib.yang.yang" => Ok(include_str!("yang.lua")),
        b"uci" => Err(native(load_uci)),
        _ => return false,
    };
    match source {
        Ok(source) => {
            compile_builtin(lua, source);
            lua.push_function(native(run_with_host), 1);
        }
        Err(loader) => lua.push_function(loader, 0),
    }
    true
}

pub(super) fn load_uci(lua: Lua<'_>) -> Returned {
    system::run_chunk(lua, include_str!("uci.lua"))
}

/// Passes the chunk in the upvalue a function that calls the host's half of its library.
fn run_with_host(lua: Lua<'_>) -> Returned {
    lua.push_copy(upvalue(1));
    lua.push_function(native(call_host), 0);
    lua.call(1, 1);
    1
}

fn call_host(lua: Lua<'_>) -> Returned {
    let function = str::from_utf8(lua.arg_bytes(1)).unwrap_or_default();
    objects::call_host(lua, 2, format_args!(""), |args| HostCall::Library { function, args })
}
