//! The address conversions of Snabb's `lib.protocol`. An address is a string of its bytes.

use std::{
    fmt::Display,
    net::{Ipv4Addr, Ipv6Addr},
    str::FromStr,
};

use super::define;
use crate::vm::{Lua, Returned, native};

/// Longer than any address, so that parsing takes a constant time.
const MAX_TEXT: usize = 64;

pub(super) fn ipv4(lua: Lua<'_>) -> Returned {
    lua.push_table(0, 2);
    let pton = native(|lua| pton(lua, "IPv4", Ipv4Addr::octets));
    define(lua, &[(c"pton", pton), (c"ntop", native(ntop::<Ipv4Addr, 4>))]);
    1
}

pub(super) fn ipv6(lua: Lua<'_>) -> Returned {
    lua.push_table(0, 2);
    let pton = native(|lua| pton(lua, "IPv6", Ipv6Addr::octets));
    define(lua, &[(c"pton", pton), (c"ntop", native(ntop::<Ipv6Addr, 16>))]);
    1
}

pub(super) fn ethernet(lua: Lua<'_>) -> Returned {
    lua.push_table(0, 2);
    define(lua, &[(c"pton", native(mac_pton)), (c"ntop", native(mac_ntop))]);
    1
}

/// These are methods, but a call with a dot means the same.
fn argument(lua: Lua<'_>) -> &[u8] {
    lua.arg_bytes(lua.top().clamp(1, 2))
}

fn text_argument(lua: Lua<'_>) -> &str {
    let text = Some(argument(lua)).filter(|text| text.len() <= MAX_TEXT);
    text.and_then(|text| str::from_utf8(text).ok()).unwrap_or_default()
}

fn give_malformed(lua: Lua<'_>, kind: &str, text: &str) -> Returned {
    lua.push_bool(false);
    lua.push_text(format_args!("malformed {kind} address: {text}"));
    2
}

/// A prefix is the bytes of its address, and then its length.
fn pton<A: FromStr, const N: usize>(
    lua: Lua<'_>,
    kind: &str,
    octets: fn(&A) -> [u8; N],
) -> Returned {
    let text = text_argument(lua);
    let (address, length) = text.split_once('/').map_or((text, None), |(a, b)| (a, Some(b)));
    let length = length.map(|it| it.parse().ok().filter(|&bits: &u8| usize::from(bits) <= 8 * N));
    let (Ok(address), None | Some(Some(_))) = (address.parse(), length) else {
        return give_malformed(lua, kind, text);
    };
    lua.push_bytes(&octets(&address));
    lua.push_bytes(length.flatten().as_slice());
    lua.concat(2);
    1
}

fn ntop<A: From<[u8; N]> + Display, const N: usize>(lua: Lua<'_>) -> Returned {
    match argument(lua).split_first_chunk() {
        Some((&address, [])) => lua.push_text(format_args!("{}", A::from(address))),
        Some((&address, [length])) => lua.push_text(format_args!("{}/{length}", A::from(address))),
        _ => lua.fail(format_args!("ntop takes the {N} bytes of an address")),
    }
    1
}

fn mac_pton(lua: Lua<'_>) -> Returned {
    let text = text_argument(lua);
    let is_hex = |part: &&str| part.len() <= 2 && part.bytes().all(|it| it.is_ascii_hexdigit());
    let mut parts = text.split(':').map(|it| u8::from_str_radix(Some(it).filter(is_hex)?, 16).ok());
    let octets: [_; 6] = std::array::from_fn(|_| parts.next().flatten());
    if octets.contains(&None) || parts.next().is_some() {
        return give_malformed(lua, "MAC", text);
    }
    lua.push_bytes(&octets.map(Option::unwrap_or_default));
    1
}

fn mac_ntop(lua: Lua<'_>) -> Returned {
    let [a, b, c, d, e, f] = argument(lua) else {
        lua.fail("ntop takes the 6 bytes of an address")
    };
    lua.push_text(format_args!("{a:02x}:{b:02x}:{c:02x}:{d:02x}:{e:02x}:{f:02x}"));
    1
}
