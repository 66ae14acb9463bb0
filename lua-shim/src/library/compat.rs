//! What Lua 5.3 keeps of 5.2 when it is built as distributions build it, beside `bit32`.

use super::{define, stock, wrap};
use crate::vm::{Lua, Returned, native};

pub(super) fn fill_base(lua: Lua<'_>) {
    wrap(lua, &[(c"ipairs", native(ipairs))]);
}

pub(super) fn fill_math(lua: Lua<'_>) {
    lua.get_field(-1, c"atan");
    lua.set_field(-2, c"atan2");
    define(
        lua,
        &[
            (c"cosh", native(|lua| give(lua, lua.arg_float(1).cosh()))),
            (c"frexp", native(frexp)),
            (c"ldexp", native(ldexp)),
            (c"log10", native(|lua| give(lua, lua.arg_float(1).log10()))),
            (c"pow", native(|lua| give(lua, lua.arg_float(1).powf(lua.arg_float(2))))),
            (c"sinh", native(|lua| give(lua, lua.arg_float(1).sinh()))),
            (c"tanh", native(|lua| give(lua, lua.arg_float(1).tanh()))),
        ],
    );
}

fn give(lua: Lua<'_>, number: f64) -> Returned {
    lua.push_float(number);
    1
}

fn frexp(lua: Lua<'_>) -> Returned {
    let (fraction, exponent) = libm::frexp(lua.arg_float(1));
    lua.push_float(fraction);
    lua.push_integer(exponent.into());
    2
}

fn ldexp(lua: Lua<'_>) -> Returned {
    give(lua, libm::ldexp(lua.arg_float(1), lua.arg_integer(2) as i32))
}

fn ipairs(lua: Lua<'_>) -> Returned {
    if lua.top() == 0 || !lua.push_metafield(1, c"__ipairs") {
        return stock(lua);
    }
    lua.push_copy(1);
    lua.call(1, 3);
    3
}
