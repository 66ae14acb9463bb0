//! Addresses, prefixes and MACs as text.

use std::{
    io::Write,
    net::{IpAddr, Ipv4Addr, Ipv6Addr},
};

use tollbar_abi::codec::Mismatch;

use crate::model::{Field, Int, Layout, Length, TypeDef, TypeKind};

/// One of VPP's address types.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Address {
    Mac,
    Ip(Family),
    /// An address and a length. Bits past the length are kept.
    Prefix(Family),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Family {
    V4,
    V6,
    /// A byte that is 0 or 1, and room for either.
    Either,
}

impl Address {
    /// The address type that has both this name and this layout.
    pub fn recognise(ty: &TypeDef) -> Option<Self> {
        let (family, kind) = match ty.name.split_once('_') {
            Some(("ip4", kind)) => (Family::V4, kind),
            Some(("ip6", kind)) => (Family::V6, kind),
            _ => (Family::Either, &*ty.name),
        };
        let address = match (family, kind) {
            (Family::Either, "mac_address") => Self::Mac,
            (_, "address") => Self::Ip(family),
            (_, "prefix" | "address_with_prefix") => Self::Prefix(family),
            _ => return None,
        };
        let fits = match (address, &ty.kind) {
            (Self::Mac | Self::Ip(Family::V4 | Family::V6), TypeKind::Alias(target)) => {
                matches!(target.layout, Layout::Bytes(Length::Fixed(len)) if len == address.size())
            }
            (Self::Prefix(_), TypeKind::Alias(target)) => address.is(target),
            (Self::Prefix(_), TypeKind::Struct(record)) => matches!(&record.fields[..],
                [ip, len] if Self::Ip(family).is(ip) && len.layout.int() == Some(Int::U8)),
            (Self::Ip(Family::Either), TypeKind::Struct(record)) => {
                matches!(&record.fields[..], [af, un] if is_family(af) && holds_either(un))
            }
            _ => false,
        };
        fits.then_some(address)
    }

    fn is(self, field: &Field) -> bool {
        matches!(&field.layout, Layout::Named(ty) if Self::recognise(ty) == Some(self))
    }

    pub fn size(self) -> usize {
        match self {
            Self::Mac => 6,
            Self::Ip(Family::V4) => 4,
            Self::Ip(Family::V6) => 16,
            Self::Ip(Family::Either) => 17,
            Self::Prefix(family) => Self::Ip(family).size() + 1,
        }
    }

    /// Appends the text for `wire`, which is this type's size. It is never over 43 bytes.
    pub(super) fn print(self, wire: &[u8], out: &mut Vec<u8>) -> Result<(), Mismatch> {
        let written = match self {
            Self::Mac => wire.iter().enumerate().try_for_each(|(index, byte)| {
                write!(out, "{}{byte:02x}", if index == 0 { "" } else { ":" })
            }),
            Self::Ip(family) => write!(out, "{}", family.read(wire)?),
            Self::Prefix(family) => {
                let (ip, len) = (family.read(wire)?, wire[wire.len() - 1]);
                if len > bits(ip) {
                    return Err(Mismatch::new(format_args!("{ip} cannot have the length {len}")));
                }
                write!(out, "{ip}/{len}")
            }
        };
        written.map_err(Mismatch::new)
    }

    /// Fills `wire`, which is this type's size. Empty text is all zeros.
    pub(super) fn parse(self, text: &str, wire: &mut [u8]) -> Result<(), Mismatch> {
        wire.fill(0);
        let parsed = match self {
            _ if text.is_empty() => Some(()),
            Self::Mac => parse_mac(text, wire),
            Self::Ip(family) => text.parse().ok().and_then(|ip| family.write(ip, wire)),
            Self::Prefix(family) => text.split_once('/').and_then(|(ip, len)| {
                let ip = ip.parse().ok()?;
                *wire.last_mut()? = len.parse().ok().filter(|&len| len <= bits(ip))?;
                family.write(ip, wire)
            }),
        };
        parsed.ok_or_else(|| {
            let found: String = text.chars().take(60).collect();
            Mismatch::new(format_args!("expected {}, got {found:?}", self.example()))
        })
    }

    fn example(self) -> &'static str {
        match self {
            Self::Mac => "a MAC address such as 02:00:5e:00:53:01",
            Self::Ip(Family::V4) => "an IPv4 address",
            Self::Ip(Family::V6) => "an IPv6 address",
            Self::Ip(Family::Either) => "an IP address",
            Self::Prefix(Family::V4) => "an IPv4 prefix such as 192.0.2.0/24",
            Self::Prefix(Family::V6) => "an IPv6 prefix such as 2001:db8::/32",
            Self::Prefix(Family::Either) => "a prefix such as 192.0.2.0/24 or 2001:db8::/32",
        }
    }
}

impl Family {
    fn read(self, wire: &[u8]) -> Result<IpAddr, Mismatch> {
        let ip = match (self, wire) {
            (Self::V4, ip) | (Self::Either, [0, ip @ ..]) => {
                ip.first_chunk().map(|&octets| Ipv4Addr::from_octets(octets).into())
            }
            (Self::V6, ip) | (Self::Either, [1, ip @ ..]) => {
                ip.first_chunk().map(|&octets| Ipv6Addr::from_octets(octets).into())
            }
            (Self::Either, _) => None,
        };
        ip.ok_or_else(|| Mismatch::new(format_args!("there is no address family {}", wire[0])))
    }

    fn write(self, ip: IpAddr, mut wire: &mut [u8]) -> Option<()> {
        if self == Self::Either {
            *wire.split_off_first_mut()? = ip.is_ipv6().into();
        }
        match ip {
            IpAddr::V4(ip) if self != Self::V6 => *wire.first_chunk_mut()? = ip.octets(),
            IpAddr::V6(ip) if self != Self::V4 => *wire.first_chunk_mut()? = ip.octets(),
            _ => return None,
        }
        Some(())
    }
}

fn bits(ip: IpAddr) -> u8 {
    if ip.is_ipv4() { 32 } else { 128 }
}

fn is_family(field: &Field) -> bool {
    matches!(field.layout.kind(), Some(TypeKind::Enum(it)) if it.int == Int::U8
        && it.values.get("ADDRESS_IP4") == Some(&0)
        && it.values.get("ADDRESS_IP6") == Some(&1))
}

fn holds_either(field: &Field) -> bool {
    let Some(TypeKind::Union(arms)) = field.layout.kind() else { return false };
    matches!(&arms.fields[..],
        [v4, v6] if Address::Ip(Family::V4).is(v4) && Address::Ip(Family::V6).is(v6))
}

fn parse_mac(text: &str, wire: &mut [u8]) -> Option<()> {
    let is_pair = |it: &&str| it.len() == 2 && it.bytes().all(|digit| digit.is_ascii_hexdigit());
    let mut pairs = text.split([':', '-']);
    for byte in wire {
        *byte = u8::from_str_radix(pairs.next().filter(is_pair)?, 16).ok()?;
    }
    pairs.next().is_none().then_some(())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn reprinted(address: Address, text: &str) -> Option<String> {
        let (mut wire, mut printed) = (vec![0xff; address.size()], Vec::new());
        address.parse(text, &mut wire).ok()?;
        address.print(&wire, &mut printed).unwrap();
        String::from_utf8(printed).ok()
    }

    #[test]
    fn an_address_keeps_its_family_and_host_bits() {
        for text in ["192.0.2.1/24", "::ffff:192.0.2.1/128", "::/0"] {
            assert_eq!(reprinted(Address::Prefix(Family::Either), text).unwrap(), text);
        }
        assert_eq!(reprinted(Address::Ip(Family::V6), "192.0.2.1"), None);
    }

    #[test]
    fn a_mac_is_six_pairs_of_digits() {
        for text in ["2:00:00:00:00:01", "+2:00:00:00:00:01", "02:00", "02:00:00:00:00:01:02"] {
            assert_eq!(reprinted(Address::Mac, text), None, "{text}");
        }
        assert_eq!(reprinted(Address::Mac, "").unwrap(), "00:00:00:00:00:00");
    }
}
