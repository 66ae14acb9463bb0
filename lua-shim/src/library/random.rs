//! `math`, with a random generator for each instance in place of the process's.

use super::{compat, metered, wrap};
use crate::vm::{Index, Lua, Returned, native, upvalue};

/// A table that holds the generator's state, so that a reset restores it with all else.
const STATE: Index = upvalue(1);

pub(super) fn adapt(lua: Lua<'_>) {
    wrap(lua, &[(c"max", native(metered::by_values)), (c"min", native(metered::by_values))]);
    compat::fill_math(lua);
    lua.push_table(1, 0);
    for (name, function) in [(c"random", native(random)), (c"randomseed", native(randomseed))] {
        lua.push_copy(-1);
        lua.push_function(function, 1);
        lua.set_field(-3, name);
    }
    lua.pop(1);
}

fn set_state(lua: Lua<'_>, state: i64) {
    lua.push_integer(state);
    lua.raw_set_item(STATE, 1);
}

/// SplitMix64.
fn next_bits(lua: Lua<'_>) -> u64 {
    lua.raw_get_item(STATE, 1);
    let state = lua.integer(-1).unwrap_or(0).cast_unsigned().wrapping_add(0x9e37_79b9_7f4a_7c15);
    lua.pop(1);
    set_state(lua, state.cast_signed());
    let mixed = (state ^ (state >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    mixed ^ (mixed >> 31)
}

fn random(lua: Lua<'_>) -> Returned {
    let bits = next_bits(lua);
    let (low, high) = match lua.top() {
        0 => {
            lua.push_float((bits >> 11) as f64 / (1_u64 << 53) as f64);
            return 1;
        }
        1 => (1, lua.arg_integer(1)),
        2 => (lua.arg_integer(1), lua.arg_integer(2)),
        _ => lua.fail("wrong number of arguments"),
    };
    lua.require_arg(low <= high, 1, c"interval is empty");
    let Some(span) = high.checked_sub(low) else { lua.bad_argument(1, c"interval too large") };
    lua.push_integer(low + ((u128::from(bits) * (span as u128 + 1)) >> 64) as i64);
    1
}

fn randomseed(lua: Lua<'_>) -> Returned {
    set_state(lua, lua.arg_float(1) as i64);
    0
}
