//! `string` and `utf8`.

use super::{
    define, from_start,
    metered::{by_format, by_length, by_values, charge_parsing, string_len},
    push_display, search, stock, wrap,
};
use crate::vm::{Index, Kind, Lua, Returned, native};

/// Formatting one value costs this much on top of its bytes. Floats take hundreds of nanoseconds.
const CONVERSION_FUEL: u64 = 16;

pub(super) fn adapt(lua: Lua<'_>) {
    define(
        lua,
        &[
            (c"find", native(search::find)),
            (c"gmatch", native(search::gmatch)),
            (c"gsub", native(search::gsub)),
            (c"match", native(search::first_match)),
        ],
    );
    wrap(
        lua,
        &[
            (c"byte", native(by_values)),
            (c"char", native(by_values)),
            (c"format", native(format)),
            (c"lower", native(by_length)),
            (c"pack", native(pack)),
            (c"packsize", native(by_format)),
            (c"rep", native(rep)),
            (c"reverse", native(by_length)),
            (c"unpack", native(unpack)),
            (c"upper", native(by_length)),
        ],
    );
}

pub(super) fn adapt_utf8(lua: Lua<'_>) {
    wrap(
        lua,
        &[
            (c"char", native(by_values)),
            (c"codepoint", native(codepoint)),
            (c"codes", native(codes)),
            (c"len", native(utf8_len)),
            (c"offset", native(offset)),
        ],
    );
}

fn rep(lua: Lua<'_>) -> Returned {
    let (text, count) = (lua.arg_bytes(1), lua.arg_integer(2));
    let unit = text.len() + lua.arg_optional_bytes(3).map_or(0, <[u8]>::len);
    if unit == 0 {
        // Lua would copy nothing `count` times.
        lua.push_bytes(b"");
        return 1;
    }
    lua.make_room(usize::try_from(count).unwrap_or(0).saturating_mul(unit));
    // The memory limit bounds the work, and is the better reason to give when both are passed.
    let returned = stock(lua);
    lua.vm().charge(count.max(0) as u64 / 4);
    returned
}

/// The letter of each conversion in a format that takes an argument, unless it is cut short.
pub(super) fn conversions(mut rest: &[u8]) -> impl Iterator<Item = Option<u8>> {
    let all = std::iter::from_fn(move || {
        rest = &rest[memchr::memchr(b'%', rest)? + 1..];
        let modifiers = rest.iter().take_while(|byte| b"-+ #.0123456789".contains(byte)).count();
        let conversion = rest.get(modifiers).copied();
        rest = rest.get(modifiers + 1..).unwrap_or_default();
        Some(conversion)
    });
    all.filter(|&conversion| conversion != Some(b'%'))
}

fn format(lua: Lua<'_>) -> Returned {
    for (conversion, arg) in conversions(lua.arg_bytes(1)).zip(2..=lua.top()) {
        lua.vm().charge(CONVERSION_FUEL);
        match (conversion, lua.kind(arg)) {
            // Lua's own conversion would show an address.
            (Some(b's'), Kind::Table | Kind::Function | Kind::Thread) => {
                push_display(lua, arg);
                lua.replace(arg);
            }
            // Printing a float takes longer the further it is from 1.
            (Some(b'e' | b'E' | b'f' | b'F' | b'g' | b'G'), _) => {
                let exponent = (lua.float(arg).unwrap_or(1.0).abs().log2() as i64).unsigned_abs();
                lua.vm().charge(CONVERSION_FUEL + if exponent > 1074 { 0 } else { exponent });
            }
            (Some(b'q'), _) => lua.vm().charge(string_len(lua, arg) as u64),
            _ => {}
        }
    }
    by_format(lua)
}

fn pack(lua: Lua<'_>) -> Returned {
    // `c1000000` pads a byte at a time, and a later error would leave no string to charge for.
    let numbers = lua.arg_bytes(1).split(|byte| !byte.is_ascii_digit());
    let sizes = numbers.filter_map(|digits| str::from_utf8(digits).ok()?.parse::<i32>().ok());
    charge_parsing(lua, sizes.map(|size| size as usize).sum());
    by_format(lua)
}

fn unpack(lua: Lua<'_>) -> Returned {
    // Only `z` reads more of the data than it makes a string of: all of it, when no NUL comes.
    if lua.arg_bytes(1).contains(&b'z') && lua.kind(2) == Kind::String {
        let data = lua.arg_bytes(2);
        let from = (from_start(lua.integer(3).unwrap_or(1), data.len()).max(1) - 1) as usize;
        let rest = data.get(from..).unwrap_or_default();
        lua.vm().charge_bytes(memchr::memchr(0, rest).unwrap_or(rest.len()));
    }
    lua.vm().charge(string_len(lua, 1) as u64);
    by_values(lua)
}

/// The position that argument `arg` names in the string argument, clamped to it.
fn position(lua: Lua<'_>, arg: Index, default: i64) -> usize {
    let len = string_len(lua, 1);
    (from_start(lua.integer(arg).unwrap_or(default), len) as usize).min(len)
}

fn utf8_len(lua: Lua<'_>) -> Returned {
    charge_parsing(lua, position(lua, 3, -1).saturating_sub(position(lua, 2, 1)));
    stock(lua)
}

fn codepoint(lua: Lua<'_>) -> Returned {
    let first = position(lua, 2, 1);
    lua.vm().charge(1 + position(lua, 3, first as i64).saturating_sub(first) as u64);
    stock(lua)
}

fn offset(lua: Lua<'_>) -> Returned {
    let (len, backwards) = (string_len(lua, 1), lua.integer(2).is_some_and(|n| n < 0));
    let from = position(lua, 3, if backwards { -1 } else { 1 });
    let returned = stock(lua);
    let to = lua.integer(-1).map_or(if backwards { 0 } else { len }, |to| to as usize);
    charge_parsing(lua, from.abs_diff(to));
    returned
}

fn codes(lua: Lua<'_>) -> Returned {
    let returned = stock(lua);
    lua.push_copy(-returned);
    lua.push_function(native(next_code), 1);
    lua.replace(-returned - 1);
    returned
}

/// Wraps the iterator of `utf8.codes`, which skips any number of continuation bytes.
fn next_code(lua: Lua<'_>) -> Returned {
    let rest = lua.arg_bytes(1).get(lua.integer(2).unwrap_or(0) as usize..).unwrap_or_default();
    charge_parsing(lua, rest.iter().take_while(|&&byte| byte & 0xc0 == 0x80).count());
    stock(lua)
}
