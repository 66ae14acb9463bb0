//! `os`: the clock and the calendar. The rest of it needs grants.

use std::ffi::CStr;

use tollbar_abi::{Clock, HostCall};

use super::{define, denied};
use crate::vm::{
    Kind, Lua, Returned,
    calendar::{self, Date},
    native,
};

/// The C library may look at the time zone's file on each call.
const CALENDAR_FUEL: u64 = 256;
const CONVERSION_FUEL: u64 = 16;
const UNREPRESENTABLE: &str = "time result cannot be represented in this installation";

pub(super) fn fill(lua: Lua<'_>) {
    define(
        lua,
        &[
            (c"clock", native(clock)),
            (c"date", native(date)),
            (c"difftime", native(difftime)),
            (c"time", native(time)),
        ],
    );
    denied::fill(lua, b"os");
}

fn now(lua: Lua<'_>) -> Clock {
    postcard::from_bytes(lua.vm().ask(HostCall::Clock))
        .unwrap_or_else(|_| lua.fail("the host has no clock"))
}

fn unix_time(lua: Lua<'_>) -> i64 {
    now(lua).unix_micros.div_euclid(1_000_000)
}

fn clock(lua: Lua<'_>) -> Returned {
    lua.push_float(now(lua).uptime_micros as f64 / 1e6);
    1
}

fn difftime(lua: Lua<'_>) -> Returned {
    lua.push_float((i128::from(lua.arg_integer(1)) - i128::from(lua.arg_integer(2))) as f64);
    1
}

fn time(lua: Lua<'_>) -> Returned {
    if lua.is_nil_or_absent(1) {
        lua.push_integer(unix_time(lua));
        return 1;
    }
    lua.arg_table(1);
    lua.set_top(1);
    lua.vm().charge(CALENDAR_FUEL);
    let mut date = calendar::blank();
    date.tm_sec = read_field(lua, c"sec", Some(0));
    date.tm_min = read_field(lua, c"min", Some(0));
    date.tm_hour = read_field(lua, c"hour", Some(12));
    date.tm_mday = read_field(lua, c"day", None);
    date.tm_mon = read_field(lua, c"month", None) - 1;
    date.tm_year = read_field(lua, c"year", None) - 1900;
    date.tm_isdst =
        if lua.get_field(1, c"isdst") == Kind::Nil { -1 } else { lua.is_truthy(-1).into() };
    lua.pop(1);
    let time = calendar::time_of(lua.vm(), &mut date);
    write_fields(lua, &date);
    lua.push_integer(time.unwrap_or_else(|| lua.fail(UNREPRESENTABLE)));
    1
}

fn read_field(lua: Lua<'_>, key: &CStr, default: Option<i32>) -> i32 {
    let fail =
        |problem| lua.fail(format_args!("field '{}' {problem}", key.to_bytes().escape_ascii()));
    let kind = lua.get_field(1, key);
    let value = match lua.integer(-1) {
        Some(value) if value.unsigned_abs() <= i32::MAX as u64 / 2 => value as i32,
        Some(_) => fail("is out-of-bound"),
        None if kind != Kind::Nil => fail("is not an integer"),
        None => default.unwrap_or_else(|| fail("missing in date table")),
    };
    lua.pop(1);
    value
}

/// Writes `date` into the table on top.
fn write_fields(lua: Lua<'_>, date: &Date) {
    for (key, value, base) in [
        (c"sec", date.tm_sec, 0),
        (c"min", date.tm_min, 0),
        (c"hour", date.tm_hour, 0),
        (c"day", date.tm_mday, 0),
        (c"month", date.tm_mon, 1),
        (c"year", date.tm_year, 1900),
        (c"wday", date.tm_wday, 1),
        (c"yday", date.tm_yday, 1),
    ] {
        lua.push_integer(i64::from(value) + base);
        lua.set_field(-2, key);
    }
    if date.tm_isdst >= 0 {
        lua.push_bool(date.tm_isdst != 0);
        lua.set_field(-2, c"isdst");
    }
}

fn date(lua: Lua<'_>) -> Returned {
    let format = lua.arg_optional_bytes(1).unwrap_or(b"%c");
    let time = if lua.is_nil_or_absent(2) { unix_time(lua) } else { lua.arg_integer(2) };
    let (mut format, utc) = format.strip_prefix(b"!").map_or((format, false), |rest| (rest, true));
    lua.vm().charge(CALENDAR_FUEL);
    let date = calendar::date_of(lua.vm(), time, utc).unwrap_or_else(|| lua.fail(UNREPRESENTABLE));
    if until_nul(format) == b"*t" {
        lua.push_table(0, 9);
        write_fields(lua, &date);
        return 1;
    }
    lua.push_built(|out| {
        while let Some(percent) = memchr::memchr(b'%', format) {
            out.add(&format[..percent]);
            let conversion;
            (conversion, format) = split_conversion(lua, &format[percent + 1..]);
            lua.vm().charge(CONVERSION_FUEL);
            out.add(calendar::format(lua.vm(), conversion, &date, &mut [0; 250]));
        }
        out.add(format);
    });
    1
}

fn until_nul(text: &[u8]) -> &[u8] {
    &text[..memchr::memchr(0, text).unwrap_or(text.len())]
}

/// Splits one of C99's conversions off what follows a `%`.
fn split_conversion<'a>(lua: Lua<'_>, format: &'a [u8]) -> (&'a [u8], &'a [u8]) {
    match format {
        [letter, ..] if b"aAbBcCdDeFgGhHIjmMnprRStTuUVwWxXyYzZ%".contains(letter) => {
            format.split_at(1)
        }
        // Lua 5.1 passes on those of the GNU C library.
        [b'k' | b'l' | b'P' | b's', ..] if lua.vm().has_old_habits.get() => format.split_at(1),
        [b'E', letter, ..] if b"cCxXyY".contains(letter) => format.split_at(2),
        [b'O', letter, ..] if b"deHImMSuUVwWy".contains(letter) => format.split_at(2),
        _ => {
            [b"invalid conversion specifier '%", until_nul(format), b"'"]
                .into_iter()
                .for_each(|part| lua.push_bytes(part));
            lua.concat(3);
            lua.bad_argument_from_top(1)
        }
    }
}
