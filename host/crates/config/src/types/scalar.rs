//! The value of a leaf, its canonical text and its encoding: a tag byte and a payload.

use std::{fmt, net::IpAddr};

use base64::{display::Base64Display, prelude::BASE64_STANDARD};
use ipnet::IpNet;
use smallvec::SmallVec;
use tollbar_abi::Value;

use crate::error::{Error, Result};

pub type Encoded = SmallVec<[u8; 64]>;

/// The value of a leaf. It displays as its canonical text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Scalar<'a> {
    /// The one value of the type `empty`.
    Empty,
    /// A boolean.
    Bool(bool),
    /// An integer of a type of up to 32 bits.
    Int(i64),
    /// An `int64`.
    Int64(i64),
    /// A `uint64`.
    UInt64(u64),
    /// A `decimal64`.
    Decimal {
        /// The value times ten to the power of `digits`.
        units: i64,
        /// The type's `fraction-digits`.
        digits: u8,
    },
    /// A string. As a key in a lookup, it may be the text of any type.
    String(&'a str),
    /// The name of an enum.
    Enum(&'a str),
    /// The names of the bits that are set, with spaces between.
    Bits(&'a str),
    /// Bytes. As a key in a lookup, they may be an address or a prefix and its length.
    Binary(&'a [u8]),
    /// An identity, as `module:name`.
    Identity(&'a str),
    /// An instance-identifier, as RFC 7951 writes it.
    Instance(&'a str),
    /// An IP address and its zone, which is usually empty.
    Ip(IpAddr, &'a str),
    /// An IP prefix.
    Prefix(IpNet),
    /// A MAC address.
    Mac([u8; 6]),
    /// The content of an `anydata` or `anyxml`, in JSON.
    Any(&'a str),
}

/// The variants of [`Scalar`]. The numbers are tags in the compiled form.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[expect(missing_docs, reason = "`Scalar` describes each")]
pub enum ScalarKind {
    Empty = 0,
    Bool = 1,
    Int = 2,
    Int64 = 3,
    UInt64 = 4,
    Decimal = 5,
    String = 6,
    Enum = 7,
    Bits = 8,
    Binary = 9,
    Identity = 10,
    Instance = 11,
    Ip = 12,
    Prefix = 13,
    Mac = 14,
    Any = 15,
}

/// The tag of an address with a zone, whose payload starts with the length of the address.
const ZONED_IP: u8 = 16;

impl<'a> Scalar<'a> {
    /// Which variant it is.
    #[inline]
    pub fn kind(&self) -> ScalarKind {
        match self {
            Self::Empty => ScalarKind::Empty,
            Self::Bool(_) => ScalarKind::Bool,
            Self::Int(_) => ScalarKind::Int,
            Self::Int64(_) => ScalarKind::Int64,
            Self::UInt64(_) => ScalarKind::UInt64,
            Self::Decimal { .. } => ScalarKind::Decimal,
            Self::String(_) => ScalarKind::String,
            Self::Enum(_) => ScalarKind::Enum,
            Self::Bits(_) => ScalarKind::Bits,
            Self::Binary(_) => ScalarKind::Binary,
            Self::Identity(_) => ScalarKind::Identity,
            Self::Instance(_) => ScalarKind::Instance,
            Self::Ip(..) => ScalarKind::Ip,
            Self::Prefix(_) => ScalarKind::Prefix,
            Self::Mac(_) => ScalarKind::Mac,
            Self::Any(_) => ScalarKind::Any,
        }
    }

    /// The text, if that is how it is stored.
    pub fn as_str(&self) -> Option<&'a str> {
        match *self {
            Self::String(text) | Self::Enum(text) | Self::Bits(text) => Some(text),
            Self::Identity(text) | Self::Instance(text) | Self::Any(text) => Some(text),
            _ => None,
        }
    }

    /// As a policy sees it. `empty` is true, a decimal is a float if that is exact, and what is
    /// neither a number nor bytes is its text.
    pub fn to_value(&self) -> Value {
        match *self {
            Self::Empty => true.into(),
            Self::Bool(value) => value.into(),
            Self::Int(number) | Self::Int64(number) => number.into(),
            Self::UInt64(number) => number.into(),
            Self::Binary(bytes) => Value::Bytes(bytes.into()),
            Self::Decimal { .. } => {
                let text = self.to_string();
                let is_exact = |float: &f64| float.to_string() == text.trim_end_matches(".0");
                text.parse().ok().filter(is_exact).map_or_else(|| text.into(), Value::Float)
            }
            _ => self.to_string().into(),
        }
    }

    #[inline]
    pub(crate) fn encode(&self, out: &mut Encoded) {
        out.push(match self {
            Self::Ip(_, zone) if !zone.is_empty() => ZONED_IP,
            _ => self.kind() as u8,
        });
        let mut put_unsigned = |number: u64| {
            out.extend_from_slice(&number.to_le_bytes()[..8 - number.leading_zeros() as usize / 8]);
        };
        match *self {
            Self::Bool(value) => put_unsigned(value.into()),
            Self::Int(number) | Self::Int64(number) => {
                put_unsigned((number << 1 ^ number >> 63) as u64)
            }
            Self::UInt64(number) => put_unsigned(number),
            Self::Decimal { units, digits } => {
                out.push(digits);
                out.extend_from_slice(&units.to_le_bytes());
            }
            Self::Binary(bytes) => out.extend_from_slice(bytes),
            Self::Mac(bytes) => out.extend_from_slice(&bytes),
            Self::Ip(address, "") => put_address(address, out),
            Self::Ip(address, zone) => {
                out.push(if address.is_ipv4() { 4 } else { 16 });
                put_address(address, out);
                out.extend_from_slice(zone.as_bytes());
            }
            Self::Prefix(prefix) => {
                put_address(prefix.addr(), out);
                out.push(prefix.prefix_len());
            }
            _ => out.extend_from_slice(self.as_str().unwrap_or_default().as_bytes()),
        }
    }

    #[inline]
    pub(crate) fn decode(bytes: &'a [u8]) -> Result<Self> {
        Self::try_decode(bytes).ok_or_else(|| Error::damaged("a value is malformed"))
    }

    #[inline]
    fn try_decode(bytes: &'a [u8]) -> Option<Self> {
        let (&tag, payload) = bytes.split_first()?;
        let text = || str::from_utf8(payload).ok();
        let unsigned = || payload.iter().rfold(0, |sum: u64, &byte| sum << 8 | u64::from(byte));
        let signed = || (unsigned() >> 1) as i64 ^ -((unsigned() & 1) as i64);
        Some(match tag {
            0 => Self::Empty,
            1 => Self::Bool(unsigned() != 0),
            2 => Self::Int(signed()),
            3 => Self::Int64(signed()),
            4 => Self::UInt64(unsigned()),
            5 => {
                let (&digits, units) = payload.split_first()?;
                Self::Decimal { units: i64::from_le_bytes(units.try_into().ok()?), digits }
            }
            6 => Self::String(text()?),
            7 => Self::Enum(text()?),
            8 => Self::Bits(text()?),
            9 => Self::Binary(payload),
            10 => Self::Identity(text()?),
            11 => Self::Instance(text()?),
            12 => Self::Ip(address(payload)?, ""),
            13 => {
                let (&length, octets) = payload.split_last()?;
                Self::Prefix(IpNet::new(address(octets)?, length).ok()?)
            }
            14 => Self::Mac(payload.try_into().ok()?),
            15 => Self::Any(text()?),
            ZONED_IP => {
                let (&length, rest) = payload.split_first()?;
                let (octets, zone) = rest.split_at_checked(length.into())?;
                Self::Ip(address(octets)?, str::from_utf8(zone).ok()?)
            }
            _ => return None,
        })
    }

    /// What raw bytes would be as an address, a prefix or a MAC.
    pub fn from_octets(octets: &[u8]) -> Option<Scalar<'static>> {
        match *octets {
            [a, b, c, d, e, f] => Some(Scalar::Mac([a, b, c, d, e, f])),
            [ref network @ .., length] if matches!(network.len(), 4 | 16) => {
                IpNet::new(address(network)?, length).ok().map(Scalar::Prefix)
            }
            _ => address(octets).map(Scalar::from),
        }
    }
}

#[inline]
fn put_address(address: IpAddr, out: &mut Encoded) {
    match address {
        IpAddr::V4(address) => out.extend_from_slice(&address.octets()),
        IpAddr::V6(address) => out.extend_from_slice(&address.octets()),
    }
}

fn address(octets: &[u8]) -> Option<IpAddr> {
    let v4 = <[u8; 4]>::try_from(octets).map(IpAddr::from);
    v4.or_else(|_| <[u8; 16]>::try_from(octets).map(IpAddr::from)).ok()
}

impl fmt::Display for Scalar<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Bool(value) => write!(f, "{value}"),
            Self::Int(number) | Self::Int64(number) => write!(f, "{number}"),
            Self::UInt64(number) => write!(f, "{number}"),
            Self::Decimal { units, digits } => {
                let padded = format!("{:01$}", units.unsigned_abs(), usize::from(digits) + 1);
                let (whole, fraction) = padded.split_at(padded.len() - usize::from(digits));
                let sign = if units < 0 { "-" } else { "" };
                write!(f, "{sign}{whole}.{:0<1}", fraction.trim_end_matches('0'))
            }
            Self::Binary(bytes) => Base64Display::new(bytes, &BASE64_STANDARD).fmt(f),
            Self::Ip(address, "") => write!(f, "{address}"),
            Self::Ip(address, zone) => write!(f, "{address}%{zone}"),
            Self::Prefix(prefix) => write!(f, "{prefix}"),
            Self::Mac([first, rest @ ..]) => {
                write!(f, "{first:02x}")?;
                rest.iter().try_for_each(|byte| write!(f, ":{byte:02x}"))
            }
            _ => f.write_str(self.as_str().unwrap_or_default()),
        }
    }
}

macro_rules! scalar_from {
    ($($source:ty => $build:expr,)*) => {$(
        impl<'a> From<$source> for Scalar<'a> {
            #[inline]
            fn from(source: $source) -> Self {
                $build(source)
            }
        }
    )*};
}

scalar_from! {
    bool => Scalar::Bool,
    i64 => Scalar::Int,
    &'a str => Scalar::String,
    IpAddr => |address| Scalar::Ip(address, ""),
    IpNet => Scalar::Prefix,
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_survive_encoding_and_print_canonically() {
        for (value, text) in [
            (Scalar::Int(-1), "-1"),
            (Scalar::Int(0), "0"),
            (Scalar::Int64(i64::MIN), "-9223372036854775808"),
            (Scalar::UInt64(u64::MAX), "18446744073709551615"),
            (Scalar::Decimal { units: -50, digits: 3 }, "-0.05"),
            (Scalar::Decimal { units: 200, digits: 2 }, "2.0"),
            (Scalar::Binary(b"hi"), "aGk="),
            (Scalar::Ip("FE80::0:1".parse().unwrap(), "eth0"), "fe80::1%eth0"),
            (Scalar::Prefix("::/0".parse().unwrap()), "::/0"),
            (Scalar::Mac([0, 1, 2, 3, 4, 0xab]), "00:01:02:03:04:ab"),
        ] {
            let mut bytes = Encoded::new();
            value.encode(&mut bytes);
            assert_eq!(Scalar::decode(&bytes), Ok(value));
            assert_eq!(value.to_string(), text);
        }
    }
}
