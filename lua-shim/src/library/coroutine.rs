//! Coroutines. Each has an instruction count of its own, so the meter follows every switch.

use super::{stock, wrap};
use crate::vm::{Kind, Lua, Returned, native, upvalue};

const CREATE_FUEL: u64 = 32;
const RESUME_FUEL: u64 = 8;

pub(super) fn adapt(lua: Lua<'_>) {
    lua.get_field(-1, c"create");
    lua.get_field(-2, c"resume");
    lua.push_function(native(wrap_function), 2);
    lua.set_field(-2, c"wrap");
    wrap(lua, &[(c"create", native(create)), (c"resume", native(resume))]);
}

fn create(lua: Lua<'_>) -> Returned {
    lua.vm().charge(CREATE_FUEL);
    stock(lua)
}

fn resume(lua: Lua<'_>) -> Returned {
    let Some(coroutine) = lua.thread(1) else { lua.bad_argument(1, c"thread expected") };
    lua.vm().charge(RESUME_FUEL + lua.top() as u64);
    let returned = lua.vm().metering(coroutine, || stock(lua));
    lua.vm().charge(returned as u64);
    returned
}

/// `coroutine.wrap`. Its upvalues are the stock `create` and `resume`.
fn wrap_function(lua: Lua<'_>) -> Returned {
    create(lua);
    lua.push_copy(upvalue(2));
    lua.insert(-2);
    lua.push_function(native(resume_wrapped), 2);
    1
}

/// Its upvalues are the stock `resume` and the coroutine.
fn resume_wrapped(lua: Lua<'_>) -> Returned {
    lua.push_copy(upvalue(2));
    lua.insert(1);
    let returned = resume(lua);
    if lua.is_truthy(-returned) {
        return returned - 1;
    }
    if lua.kind(-1) == Kind::String {
        lua.push_where(1);
        lua.insert(-2);
        lua.concat(2);
    }
    lua.raise()
}
