//! Wrappers that charge for a stock function before it runs.

use super::stock;
use crate::vm::{Index, Kind, Lua, Returned};

/// Parsing, checking or converting this many bytes costs as much as one instruction.
pub(super) const PARSED_BYTES_PER_FUEL: usize = 4;

/// The length of a string argument. Anything else is short.
pub(super) fn string_len(lua: Lua<'_>, arg: Index) -> usize {
    if lua.kind(arg) == Kind::String { lua.bytes(arg).map_or(0, <[u8]>::len) } else { 0 }
}

pub(super) fn charge_parsing(lua: Lua<'_>, len: usize) {
    lua.vm().charge((len / PARSED_BYTES_PER_FUEL) as u64);
}

/// For work that grows with the number of arguments and results.
pub(super) fn by_values(lua: Lua<'_>) -> Returned {
    lua.vm().charge(lua.top() as u64);
    let returned = stock(lua);
    lua.vm().charge(returned as u64);
    returned
}

/// For work that reads all of the first argument.
pub(super) fn by_length(lua: Lua<'_>) -> Returned {
    let len = string_len(lua, 1);
    charge_parsing(lua, len);
    lua.make_room(len);
    stock(lua)
}

/// For work that follows a format and copies the other arguments.
pub(super) fn by_format(lua: Lua<'_>) -> Returned {
    let copied = (2..=lua.top()).map(|arg| string_len(lua, arg)).fold(0, usize::saturating_add);
    lua.vm().charge(string_len(lua, 1) as u64);
    lua.vm().charge_bytes(copied);
    // A buffer doubles as it grows.
    lua.make_room(copied.saturating_add(string_len(lua, 1)).saturating_mul(2));
    by_values(lua)
}
