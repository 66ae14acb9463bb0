//! Makes a whole `ctx` of what a caller cared to give.

use std::{net::IpAddr, sync::LazyLock};

use ipnet::IpNet;
use tollbar_engine::{Type, Value, codec::Mismatch};

use super::context::{self, PARTS};
use crate::{
    ParseError, Text,
    route_match::{as_frr_word, family},
};

/// `given`, with what it leaves out as zero or empty, and with its operation's own table.
pub(super) fn context(ty: &Type, given: &Value) -> Result<Value, Mismatch> {
    let mut whole = complete(ty, given)?;
    let operation = whole.get("zd_op").and_then(Value::as_integer).unwrap_or(0);
    let part = PARTS.iter().find(|(_, ranges)| ranges.iter().any(|ops| ops.contains(&operation)));
    let field = part.and_then(|(name, _)| ty.fields().iter().find(|field| field.name == *name));
    if let Some(field) = field
        && let Some(absent @ Value::Null) = whole.get_mut(&field.name)
    {
        *absent = complete(field.ty.required(), &Value::Null)?;
    }
    Ok(whole)
}

type Expand = fn(&Value) -> Result<Value, Mismatch>;

/// The tables that may also be given as text.
static SHORTHANDS: LazyLock<[(Type, Expand); 3]> = LazyLock::new(|| {
    [(context::prefix(), prefix), (context::address(), address), (context::mac(), mac)]
});

/// What does not fit is left as it is, for the encoder to name.
fn complete(ty: &Type, given: &Value) -> Result<Value, Mismatch> {
    if let Some((_, expand)) = SHORTHANDS.iter().find(|(short, _)| short == ty) {
        return expand(given);
    }
    Ok(match (ty, given) {
        (Type::Option(_), Value::Null) => Value::Null,
        (Type::Option(inner), _) => complete(inner, given)?,
        (Type::Struct(fields), Value::Null | Value::Map(_)) => {
            tollbar_engine::refuse_unknown_fields(fields, given)?;
            let entries = fields.iter().map(|field| {
                let value = complete(&field.ty, given.get(&field.name).unwrap_or(&Value::Null));
                Ok((field.name.as_str().into(), value.map_err(|bad| bad.within(&field.name))?))
            });
            Value::Map(entries.collect::<Result<_, Mismatch>>()?)
        }
        (Type::List(ty), Value::List(items)) => {
            let item = |(index, item)| complete(ty, item).map_err(|bad| bad.within_item(index));
            Value::List(items.iter().enumerate().map(item).collect::<Result<_, _>>()?)
        }
        (Type::List(_), Value::Null) => Value::List(Vec::new()),
        (Type::String, Value::Null) => "".into(),
        (_, Value::Null) => 0.into(),
        (Type::U32, Value::Bool(flag)) => u32::from(*flag).into(),
        _ => given.clone(),
    })
}

/// Parses text that stands alone or under `key`. The rest of its table follows from it.
fn parsed<T>(
    given: &Value,
    key: &str,
    expected: &'static str,
    parse: impl FnOnce(&str) -> Option<T>,
) -> Result<Option<T>, Mismatch> {
    if *given == Value::Null {
        return Ok(None);
    }
    let text = given.get(key).unwrap_or(given).as_str().ok_or_else(|| {
        Mismatch::new(format_args!("expected {expected}, as text or as a table's {key}"))
    })?;
    parse(text).map(Some).ok_or_else(|| Mismatch::new(ParseError::new(text, expected)))
}

fn prefix(given: &Value) -> Result<Value, Mismatch> {
    let prefix = parsed(given, "network", "a prefix", |text| text.parse().ok())?;
    let prefix: IpNet = prefix.unwrap_or_default();
    let [length, family] = [prefix.prefix_len(), family(prefix)].map(|n| u32::from(n).into());
    Ok(Value::record([
        ("network", prefix.to_text().into()),
        ("length", length),
        ("family", family),
    ]))
}

fn address(given: &Value) -> Result<Value, Mismatch> {
    let address = parsed(given, "string", "an IP address", |text| text.parse().ok())?;
    let address = address.unwrap_or(IpAddr::from([0; 4]));
    let value = match address {
        IpAddr::V4(address) => as_frr_word(address).into(),
        IpAddr::V6(address) => Value::Bytes(address.octets().into()),
    };
    Ok(Value::record([("string", address.to_text().into()), ("value", value)]))
}

fn mac(given: &Value) -> Result<Value, Mismatch> {
    if let Some(octet) = given.get("octet") {
        return Ok(Value::record([("octet", octet.clone())]));
    }
    let first_octet = |text: &str| {
        let octets = text.split([':', '-']).map(|octet| u8::from_str_radix(octet, 16).ok());
        octets.collect::<Option<Vec<_>>>().filter(|all| all.len() == 6).map(|all| all[0])
    };
    let octet = parsed(given, "octet", "a MAC address", first_octet)?;
    Ok(Value::record([("octet", u32::from(octet.unwrap_or(0)).into())]))
}
