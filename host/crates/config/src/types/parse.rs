//! Reads a value by its leaf's type.

use std::net::IpAddr;

use base64::{Engine, prelude::BASE64_STANDARD};
use ipnet::IpNet;

use super::{Encoded, Family, Kind, Names, Scalar, ScalarKind, Type, number};
use crate::{
    error::{Error, ErrorKind, Quoted, Result, bail},
    path, patience,
    schema::{Definition, IdentityId, Model, ModuleId},
    syntax::{is_legal_char, split_name},
};

/// Gives the module of a prefix, or of no prefix.
pub type Prefixes<'a> = &'a dyn Fn(Option<&str>) -> Option<ModuleId>;

/// How a value was written.
#[derive(Clone, Copy)]
pub struct Spelling<'a> {
    pub notation: Notation,
    /// With none, prefixes are module names.
    pub prefixes: Option<Prefixes<'a>>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Notation {
    /// Schemas and Snabb's syntax, where an integer may be hexadecimal or octal.
    Brace,
    /// XML and RESTCONF paths.
    Plain,
    JsonString,
    JsonNumber,
    JsonBoolean,
    JsonEmpty,
}

impl From<Notation> for Spelling<'_> {
    fn from(notation: Notation) -> Self {
        Self { notation, prefixes: None }
    }
}

impl Model {
    /// Checks and encodes a value of `leaf`, by the first member of its type that takes it.
    pub fn encode(&self, leaf: &Definition, text: &str, spelling: Spelling) -> Result<Encoded> {
        let mut complaints = Vec::new();
        for member in &leaf.ty.members {
            match self.encode_as(&member.ty, leaf, text, spelling) {
                Ok(value) => return Ok(value),
                Err(error) if leaf.ty.members.len() == 1 || error.kind() == ErrorKind::Limit => {
                    return Err(error);
                }
                Err(error) => complaints.push(error),
            }
        }
        let reasons = Vec::from_iter(complaints.iter().take(4).map(Error::message)).join("; ");
        let message = format!("no member of the union fits: {reasons}");
        let suggestions = complaints.iter().filter_map(Error::suggestion);
        Err(ErrorKind::InvalidValue.because(message).suggesting(text, suggestions))
    }

    /// Like [`encode`](Self::encode), for a value that a program made.
    pub fn convert(&self, leaf: &Definition, value: Scalar) -> Result<Encoded> {
        let plain = |text: &str| self.encode(leaf, text, Notation::Plain.into());
        let takes = |kind| leaf.ty.members.iter().any(|m| m.ty.kind.stored_as() == kind);
        // Lua does not tell text from bytes, so each gets a second chance as the other.
        let as_octets = |octets: &[u8], error: Error| match Scalar::from_octets(octets) {
            Some(address) if takes(address.kind()) => plain(&address.to_string()),
            _ => Err(error),
        };
        match value {
            Scalar::Binary(_) if takes(ScalarKind::Binary) => plain(&value.to_string()),
            Scalar::Binary(bytes) => {
                as_octets(bytes, ErrorKind::InvalidValue.because("these bytes do not fit the type"))
            }
            Scalar::String(text) => plain(text).or_else(|error| as_octets(text.as_bytes(), error)),
            _ => plain(&value.to_string()),
        }
    }

    pub fn encode_as(
        &self,
        ty: &Type,
        leaf: &Definition,
        text: &str,
        spelling: Spelling,
    ) -> Result<Encoded> {
        patience::spend(1 + text.len() / 16)?;
        check_json_type(&ty.kind, text, spelling.notation)?;
        let mut out = Encoded::new();
        let malformed = |what: &str| invalid(format!("{} is not {what}", Quoted(text)));
        match &ty.kind {
            &Kind::Integer { bits, is_signed } => {
                let number =
                    number::integer(text.trim_ascii(), spelling.notation == Notation::Brace);
                let number =
                    ty.check_range(number.ok_or_else(|| malformed("an integer"))?, text)?;
                match (bits, is_signed) {
                    (64, false) => Scalar::UInt64(number as u64),
                    (64, true) => Scalar::Int64(number as i64),
                    _ => Scalar::Int(number as i64),
                }
                .encode(&mut out);
            }
            &Kind::Decimal(digits) => {
                let units = number::decimal(text.trim_ascii(), digits).ok_or_else(|| {
                    malformed(&format!("a decimal with up to {digits} fraction digits"))
                })?;
                Scalar::Decimal { units: ty.check_range(units, text)? as i64, digits }
                    .encode(&mut out);
            }
            Kind::Boolean => {
                let value = text.parse().map_err(|_| {
                    malformed("`true` or `false`").suggesting(text, ["true", "false"])
                })?;
                Scalar::Bool(value).encode(&mut out);
            }
            Kind::Empty if text.is_empty() => Scalar::Empty.encode(&mut out),
            Kind::Empty => bail!(InvalidValue, "type empty takes no value, found {}", Quoted(text)),
            Kind::Binary => {
                let packed = String::from_iter(text.split_ascii_whitespace());
                let bytes = BASE64_STANDARD.decode(packed).map_err(|_| malformed("base64"))?;
                ty.check_length(|| bytes.len(), text)?;
                Scalar::Binary(&bytes).encode(&mut out);
            }
            Kind::Enumeration(names) => {
                number_of(names, text, "enum")?;
                Scalar::Enum(text).encode(&mut out);
            }
            Kind::Bits(names) => Scalar::Bits(&bits(names, text)?).encode(&mut out),
            Kind::Identity(bases) => {
                Scalar::Identity(&self.identity(bases, leaf, text, spelling)?).encode(&mut out);
            }
            Kind::Instance { .. } => {
                let steps =
                    path::parse_instance(self, text, spelling.prefixes).map_err(|error| {
                        malformed(&format!("an instance-identifier: {}", error.message()))
                    })?;
                Scalar::Instance(&path::instance(self, &steps, false)).encode(&mut out);
            }
            Kind::String | Kind::Address(_) | Kind::Prefix(_) | Kind::Mac => {
                let value = textual(&ty.kind, text).map_err(malformed)?;
                ty.check_length(|| text.chars().count(), text)?;
                ty.patterns.iter().try_for_each(|pattern| pattern.check(text))?;
                value.encode(&mut out);
            }
        }
        Ok(out)
    }

    fn identity(
        &self,
        bases: &[IdentityId],
        leaf: &Definition,
        text: &str,
        spelling: Spelling,
    ) -> Result<String> {
        let (prefix, name) = split_name(text);
        let module = match (spelling.prefixes, prefix) {
            (Some(prefixes), _) => prefixes(prefix).or(prefix.is_none().then_some(leaf.module)),
            (None, Some(module)) => self.module_named(module),
            (None, None) => Some(leaf.module),
        };
        let qualified = module.map(|module| format!("{}:{name}", self.module(module).name));
        let found = qualified.as_deref().and_then(|name| self.identities.find(name));
        let fits = found.is_some_and(|id| self.identities.fits(id, bases));
        if let (Some(qualified), true) = (&qualified, fits) {
            return Ok(qualified.clone());
        }
        let fitting = || self.identities.fitting(bases);
        let namesakes = Vec::from_iter(fitting().filter(|other| split_name(other).1 == name));
        let error = invalid(match found {
            Some(_) => format!("identity {} is not derived from the type's base", Quoted(text)),
            None => format!("unknown identity {}", Quoted(text)),
        });
        match namesakes[..] {
            // Snabb's syntax needs no module where only one can be meant.
            [only] if prefix.is_none() && spelling.notation == Notation::Brace => Ok(only.into()),
            [first, ..] => Err(invalid(format!("{}; `{first}` would fit", error.message()))),
            [] => Err(error.suggesting(name, fitting().map(|other| split_name(other).1))),
        }
    }
}

impl Type {
    fn check_range(&self, number: i128, text: &str) -> Result<i128> {
        if let Some(ranges) = &self.ranges {
            ranges.check(number, || format!("{} is outside the range", Quoted(text)))?;
        }
        match (self.kind.bounds(), &self.kind) {
            ((low, high), _) if (low..=high).contains(&number) => Ok(number),
            (_, Kind::Decimal(_)) => {
                bail!(InvalidValue, "{} is too large for decimal64", Quoted(text))
            }
            ((low, high), _) => {
                bail!(InvalidValue, "{} is outside the range `{low}..{high}`", Quoted(text))
            }
        }
    }

    fn check_length(&self, length: impl FnOnce() -> usize, text: &str) -> Result<()> {
        let Some(ranges) = &self.ranges else { return Ok(()) };
        let length = length();
        ranges.check(length as i128, || {
            format!("the length of {} is {length}, outside", Quoted(text))
        })
    }
}

fn invalid(message: String) -> Error {
    ErrorKind::InvalidValue.because(message)
}

/// RFC 7951 gives each type one JSON type, which also picks the member of a union.
fn check_json_type(kind: &Kind, text: &str, notation: Notation) -> Result<()> {
    let (expected, name) = match kind {
        _ if matches!(notation, Notation::Brace | Notation::Plain) => return Ok(()),
        Kind::Integer { bits: ..64, .. } => (Notation::JsonNumber, "a number"),
        Kind::Boolean => (Notation::JsonBoolean, "true or false"),
        Kind::Empty => (Notation::JsonEmpty, "[null]"),
        _ => (Notation::JsonString, "a string"),
    };
    if notation != expected {
        bail!(InvalidValue, "{} must be {name} in JSON", Quoted(text));
    }
    Ok(())
}

fn number_of(names: &Names, name: &str, what: &str) -> Result<i64> {
    names.get(name).copied().ok_or_else(|| {
        let error = invalid(format!("there is no {what} {}", Quoted(name)));
        error.suggesting(name, names.keys().map(String::as_str))
    })
}

/// The names in the order of their positions.
fn bits(names: &Names, text: &str) -> Result<String> {
    let set = text.split_ascii_whitespace().map(|name| Ok((number_of(names, name, "bit")?, name)));
    let mut set = set.collect::<Result<Vec<_>>>()?;
    set.sort_unstable();
    if let Some(pair) = set.windows(2).find(|pair| pair[0] == pair[1]) {
        bail!(InvalidValue, "the bit `{}` is given twice", pair[0].1);
    }
    Ok(Vec::from_iter(set.into_iter().map(|(_, name)| name)).join(" "))
}

/// The value, or what it should have been.
fn textual<'a>(kind: &Kind, text: &'a str) -> Result<Scalar<'a>, &'static str> {
    match *kind {
        Kind::Address(Family::V4) => address(text, Family::V4).ok_or("an IPv4 address"),
        Kind::Address(Family::V6) => address(text, Family::V6).ok_or("an IPv6 address"),
        Kind::Prefix(Family::V4) => prefix(text, Family::V4).ok_or("an IPv4 prefix"),
        Kind::Prefix(Family::V6) => prefix(text, Family::V6).ok_or("an IPv6 prefix"),
        Kind::Mac => mac(text).ok_or("a MAC address"),
        _ if text.chars().all(is_legal_char) => Ok(Scalar::String(text)),
        _ => Err("free of control characters"),
    }
}

fn ip(text: &str, family: Family) -> Option<IpAddr> {
    match family {
        Family::V4 => text.parse().ok().map(IpAddr::V4),
        Family::V6 => text.parse().ok().map(IpAddr::V6),
    }
}

fn address(text: &str, family: Family) -> Option<Scalar<'_>> {
    ip(text, family).map(Scalar::from).or_else(|| {
        let (address, zone) = text.split_once('%')?;
        let is_sound = !zone.is_empty() && zone.chars().all(char::is_alphanumeric);
        is_sound.then_some(Scalar::Ip(ip(address, family)?, zone))
    })
}

fn prefix(text: &str, family: Family) -> Option<Scalar<'static>> {
    let (address, length) = text.split_once('/')?;
    match (length.as_bytes(), family) {
        ([b'+', ..] | [b'0', _, _, ..], _) | ([b'0', _], Family::V4) => None,
        _ => IpNet::new(ip(address, family)?, length.parse().ok()?).ok().map(Scalar::Prefix),
    }
}

fn mac(text: &str) -> Option<Scalar<'static>> {
    let (mut bytes, mut parts) = ([0; 6], text.split(':'));
    for byte in &mut bytes {
        let part = parts.next().filter(|part| part.len() == 2 && !part.starts_with('+'))?;
        *byte = u8::from_str_radix(part, 16).ok()?;
    }
    parts.next().is_none().then_some(Scalar::Mac(bytes))
}
