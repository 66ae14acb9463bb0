//! Lua 5.2's `bit32`, which FRR's scripts have and the Lua that we vendor is built without.

use super::define;
use crate::vm::{Index, Lua, Returned, native};

pub(super) fn fill(lua: Lua<'_>) {
    define(
        lua,
        &[
            (c"arshift", native(arshift)),
            (c"band", native(|lua| give(lua, fold(lua, !0, |a, b| a & b)))),
            (c"bnot", native(|lua| give(lua, !word(lua, 1)))),
            (c"bor", native(|lua| give(lua, fold(lua, 0, |a, b| a | b)))),
            (c"btest", native(btest)),
            (c"bxor", native(|lua| give(lua, fold(lua, 0, |a, b| a ^ b)))),
            (c"extract", native(extract)),
            (c"lrotate", native(|lua| displace(lua, |word, by| word.rotate_left(by as u32)))),
            (c"lshift", native(|lua| displace(lua, shift_left))),
            (c"replace", native(replace)),
            (c"rrotate", native(|lua| displace(lua, |word, by| word.rotate_right(by as u32)))),
            (
                c"rshift",
                native(|lua| displace(lua, |word, by| shift_left(word, by.saturating_neg()))),
            ),
        ],
    );
}

fn word(lua: Lua<'_>, arg: Index) -> u32 {
    lua.arg_integer(arg) as u32
}

fn give(lua: Lua<'_>, word: u32) -> Returned {
    lua.push_integer(word.into());
    1
}

fn fold(lua: Lua<'_>, start: u32, combine: fn(u32, u32) -> u32) -> u32 {
    lua.vm().charge(lua.top() as u64);
    (1..=lua.top()).map(|arg| word(lua, arg)).fold(start, combine)
}

fn btest(lua: Lua<'_>) -> Returned {
    lua.push_bool(fold(lua, !0, |a, b| a & b) != 0);
    1
}

fn displace(lua: Lua<'_>, by: fn(u32, i64) -> u32) -> Returned {
    give(lua, by(word(lua, 1), lua.arg_integer(2)))
}

fn shift_left(word: u32, by: i64) -> u32 {
    match by {
        0..32 => word << by,
        -31..0 => word >> -by,
        _ => 0,
    }
}

fn arshift(lua: Lua<'_>) -> Returned {
    displace(lua, |word, by| match by {
        0.. => (word.cast_signed() >> by.min(31)).cast_unsigned(),
        _ => shift_left(word, by.saturating_neg()),
    })
}

/// The lowest bit and the mask of the field that `arg` and the next argument name.
fn field(lua: Lua<'_>, arg: Index) -> (i64, u32) {
    let (lowest, width) = (lua.arg_integer(arg), lua.arg_integer_or(arg + 1, 1));
    lua.require_arg(lowest >= 0, arg, c"field cannot be negative");
    lua.require_arg(width > 0, arg + 1, c"width must be positive");
    if lowest.saturating_add(width) > 32 {
        lua.fail("trying to access non-existent bits");
    }
    (lowest, (u32::MAX >> (32 - width)) << lowest)
}

fn extract(lua: Lua<'_>) -> Returned {
    let (word, (lowest, mask)) = (word(lua, 1), field(lua, 2));
    give(lua, (word & mask) >> lowest)
}

fn replace(lua: Lua<'_>) -> Returned {
    let (word, new, (lowest, mask)) = (word(lua, 1), word(lua, 2), field(lua, 3));
    give(lua, (word & !mask) | ((new << lowest) & mask))
}
