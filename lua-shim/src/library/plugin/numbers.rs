//! Lua 5.1 has one kind of number. It cuts off a fraction where a function wants an integer, and
//! writes 7.0 as `7`.

use std::ffi::CStr;

use crate::{
    library::string::conversions,
    vm::{Index, Kind, Lua, Returned, native, upvalue},
};

/// Functions of a library, each with the first and last of its arguments that are integers.
type Functions = &'static [(&'static CStr, Index, Index)];

const LIBRARIES: [(&CStr, Functions); 5] = [
    (c"_G", &[(c"select", 1, 1)]),
    (c"math", &[(c"random", 1, 2), (c"randomseed", 1, 1)]),
    (c"os", &[(c"date", 2, 2), (c"difftime", 1, 2)]),
    (
        c"string",
        &[
            (c"byte", 2, 3),
            (c"char", 1, Index::MAX),
            (c"find", 3, 3),
            (c"gsub", 4, 4),
            (c"match", 3, 3),
            (c"rep", 2, 2),
            (c"sub", 2, 3),
        ],
    ),
    (c"table", &[(c"concat", 3, 4), (c"remove", 2, 2), (c"unpack", 2, 3)]),
];

pub(super) fn adapt(lua: Lua<'_>) {
    let top = lua.top();
    lua.push_globals();
    for (library, functions) in LIBRARIES {
        lua.get_field(top + 1, library);
        for &(name, first, last) in functions {
            push_original(lua, name);
            lua.push_integer(first.into());
            lua.push_integer(last.into());
            lua.push_function(native(with_integers), 4);
            lua.set_field(-2, name);
        }
    }
    lua.get_field(top + 1, c"string");
    push_original(lua, c"format");
    lua.push_function(native(format), 2);
    lua.set_field(-2, c"format");
    lua.set_top(top);
}

/// Pushes a function of the table on top, and before it the upvalue that it will look for. It is
/// run in its wrapper's frame, so that its errors keep their name and line.
fn push_original(lua: Lua<'_>, name: &CStr) {
    lua.get_field(-1, name);
    if !lua.push_first_upvalue(-1) {
        lua.push_nil();
    }
    lua.insert(-2);
}

fn original(lua: Lua<'_>) -> Returned {
    let Some(original) = lua.as_native(upvalue(2)) else { unreachable!("`adapt` set the upvalue") };
    lua.delegate(original)
}

fn with_integers(lua: Lua<'_>) -> Returned {
    let [first, last] = [3, 4].map(|n| lua.integer(upvalue(n)).unwrap_or_default() as Index);
    (first..=last.min(lua.top())).for_each(|arg| truncate(lua, arg));
    original(lua)
}

fn format(lua: Lua<'_>) -> Returned {
    for (conversion, arg) in conversions(lua.arg_bytes(1)).zip(2..=lua.top()) {
        match conversion {
            Some(b'c' | b'd' | b'i' | b'o' | b'u' | b'x' | b'X') => truncate(lua, arg),
            Some(b's') => drop_point(lua, arg),
            _ => {}
        }
    }
    original(lua)
}

fn truncate(lua: Lua<'_>, at: Index) {
    if let Some(number) = lua.float(at).filter(|it| it.is_finite() && lua.integer(at).is_none()) {
        lua.push_float(number.trunc());
        lua.replace(at);
    }
}

/// Makes an integer of a float that is one. `at` counts from the bottom.
pub(crate) fn drop_point(lua: Lua<'_>, at: Index) {
    if let (Kind::Number, Some(whole)) = (lua.kind(at), lua.integer(at)) {
        lua.push_integer(whole);
        lua.replace(at);
    }
}
