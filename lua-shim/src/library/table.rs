//! `table`. A script controls lengths through `__len`, so these pay as they go, item by item.

use std::ffi::CStr;

use super::{define, metered, plugin::drop_point, sort, wrap};
use crate::vm::{Index, Kind, Lua, Returned, native};

pub(super) fn adapt(lua: Lua<'_>) {
    define(
        lua,
        &[
            (c"concat", native(concat)),
            (c"insert", native(insert)),
            (c"move", native(move_items)),
            (c"remove", native(remove)),
            (c"sort", native(sort::sort)),
        ],
    );
    wrap(lua, &[(c"pack", native(metered::by_values)), (c"unpack", native(metered::by_values))]);
}

/// Checks that `arg` is a table, or has these metamethods to act as one.
fn require_table(lua: Lua<'_>, arg: Index, metamethods: &[&CStr]) {
    let top = lua.top();
    if lua.kind(arg) != Kind::Table {
        let acts_as_table =
            arg <= top && metamethods.iter().all(|name| lua.push_metafield(arg, name));
        lua.set_top(top);
        if !acts_as_table {
            lua.arg_table(arg);
        }
    }
}

/// The length of the first argument, which will be read and written.
pub(super) fn editable_len(lua: Lua<'_>) -> i64 {
    require_table(lua, 1, &[c"__index", c"__newindex", c"__len"]);
    lua.len(1)
}

/// Copies an item of the first argument into the table at `target`.
fn copy_item(lua: Lua<'_>, from: i64, target: Index, to: i64) {
    lua.vm().charge(1);
    lua.get_item(1, from);
    lua.set_item(target, to);
}

fn insert(lua: Lua<'_>) -> Returned {
    let end = editable_len(lua).wrapping_add(1);
    let at = match lua.top() {
        2 => end,
        3 => {
            let at = lua.arg_integer(2);
            let last = if lua.vm().has_old_habits.get() { i64::MAX } else { end };
            lua.require_arg((1..=last).contains(&at), 2, c"position out of bounds");
            at
        }
        _ => lua.fail("wrong number of arguments to 'insert'"),
    };
    (at..end).rev().for_each(|index| copy_item(lua, index, 1, index + 1));
    lua.set_item(1, at);
    0
}

fn remove(lua: Lua<'_>) -> Returned {
    let len = editable_len(lua);
    let at = lua.arg_integer_or(2, len);
    // Lua 5.3 blames the first argument for this.
    lua.require_arg(
        at == len || (1..=len.saturating_add(1)).contains(&at),
        1,
        c"position out of bounds",
    );
    lua.get_item(1, at);
    (at..len).for_each(|index| copy_item(lua, index + 1, 1, index));
    lua.push_nil();
    lua.set_item(1, at.max(len));
    1
}

fn move_items(lua: Lua<'_>) -> Returned {
    let (first, last, to) = (lua.arg_integer(2), lua.arg_integer(3), lua.arg_integer(4));
    let target = if lua.is_nil_or_absent(5) { 1 } else { 5 };
    require_table(lua, 1, &[c"__index"]);
    require_table(lua, target, &[c"__newindex"]);
    if first <= last {
        let span = last.checked_sub(first).filter(|&span| span < i64::MAX);
        let Some(span) = span else { lua.bad_argument(3, c"too many elements to move") };
        lua.require_arg(to.checked_add(span).is_some(), 4, c"destination wrap around");
        let copy = |offset| copy_item(lua, first + offset, target, to + offset);
        let would_overwrite = first < to && to <= last && (target == 1 || lua.is_equal(1, target));
        if would_overwrite { (0..=span).rev().for_each(copy) } else { (0..=span).for_each(copy) }
    }
    lua.push_copy(target);
    1
}

fn concat(lua: Lua<'_>) -> Returned {
    require_table(lua, 1, &[c"__index", c"__len"]);
    let len = lua.len(1);
    let separator = lua.arg_optional_bytes(2).unwrap_or_default();
    let (first, last) = (lua.arg_integer_or(3, 1), lua.arg_integer_or(4, len));
    lua.push_built(|out| {
        for index in first..=last {
            match lua.get_item(1, index) {
                Kind::String => lua.vm().charge(1),
                Kind::Number => {
                    lua.vm().charge(8);
                    if lua.vm().has_old_habits.get() {
                        drop_point(lua, lua.top());
                    }
                }
                // Lua shows only the low 32 bits of the index.
                other => lua.fail(format_args!(
                    "invalid value ({}) at index {} in table for 'concat'",
                    other.name(),
                    index as i32
                )),
            }
            out.add_top();
            if index < last {
                out.add(separator);
            }
        }
    });
    1
}
