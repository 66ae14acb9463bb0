//! The basic functions.

use super::{compat, define, denied, log, metered, modules, stock, wrap};
use crate::vm::{Index, Kind, Lua, Returned, native};

pub(super) fn adapt(lua: Lua<'_>) {
    define(lua, &[(c"print", native(log::print)), (c"tostring", native(tostring))]);
    wrap(
        lua,
        &[
            (c"collectgarbage", native(collectgarbage)),
            (c"load", native(modules::load)),
            (c"select", native(metered::by_values)),
            (c"setmetatable", native(setmetatable)),
            (c"tonumber", native(tonumber)),
        ],
    );
    compat::fill_base(lua);
    denied::fill_base(lua);
}

/// Pushes what `tostring` gives: as in Lua, but with a number that is no address.
pub(crate) fn push_display(lua: Lua<'_>, of: Index) {
    let kind = lua.kind(of);
    if !matches!(kind, Kind::Table | Kind::Function | Kind::Thread | Kind::Userdata) {
        return lua.push_stock_text(of);
    }
    if lua.push_metafield(of, c"__tostring") {
        lua.pop(1);
        return lua.push_stock_text(of);
    }
    let top = lua.top();
    if !lua.push_metafield(of, c"__name") || lua.kind(-1) != Kind::String {
        lua.set_top(top);
        lua.push_bytes(kind.name().as_bytes());
    }
    lua.push_text(format_args!(": {:#010x}", lua.identity(of)));
    lua.concat(2);
}

fn tostring(lua: Lua<'_>) -> Returned {
    lua.arg_any(1);
    push_display(lua, 1);
    1
}

fn tonumber(lua: Lua<'_>) -> Returned {
    if lua.kind(1) == Kind::String {
        let text = lua.bytes(1).unwrap_or_default();
        metered::charge_parsing(lua, text.len());
        // Policies mostly convert AS numbers. Eighteen digits cannot overflow.
        if (1..=18).contains(&text.len()) && text.iter().all(u8::is_ascii_digit) && lua.top() == 1 {
            lua.push_integer(
                text.iter().fold(0, |number, digit| number * 10 + i64::from(digit - b'0')),
            );
            return 1;
        }
    }
    stock(lua)
}

/// Finalizers would run with the meter off. Lua registers one only if `__gc` is in the metatable
/// as it is set, so it is hidden for that moment.
fn setmetatable(lua: Lua<'_>) -> Returned {
    if lua.kind(1) != Kind::Table || lua.kind(2) != Kind::Table {
        return stock(lua);
    }
    if lua.push_metafield(1, c"__metatable") {
        lua.fail("cannot change a protected metatable");
    }
    let (metatable, finalizer) = (2, 3);
    let set_finalizer = |push: &dyn Fn()| {
        lua.push_bytes(b"__gc");
        push();
        lua.raw_set(metatable);
    };
    lua.set_top(2);
    lua.push_bytes(b"__gc");
    let has_finalizer = lua.raw_get(metatable) != Kind::Nil;
    if has_finalizer {
        set_finalizer(&|| lua.push_nil());
    }
    lua.push_copy(metatable);
    lua.set_metatable(1);
    if has_finalizer {
        set_finalizer(&|| lua.push_copy(finalizer));
    }
    lua.set_top(1);
    1
}

fn collectgarbage(lua: Lua<'_>) -> Returned {
    match lua.arg_optional_bytes(1) {
        None | Some(b"collect" | b"step") => lua.vm().charge_collection(),
        // Tuning could make each allocation a full collection, so these set Lua's default.
        Some(b"setpause" | b"setstepmul") => {
            lua.arg_integer_or(2, 0);
            lua.set_top(1);
            lua.push_integer(200);
        }
        Some(b"count" | b"isrunning" | b"restart" | b"stop") => {}
        // Lua reads the option up to a NUL, so this may yet be one of the above.
        Some(other) => lua.require_arg(!other.contains(&0), 1, c"invalid option"),
    }
    stock(lua)
}
