//! Standard, large and extended communities.

use std::net::Ipv4Addr;
use std::str::FromStr;

use super::text::{ParseError, Text, decimal, display_as_text, write_hex, write_joined};

display_as_text!(Community, LargeCommunity, ExtCommunity);

/// A standard community (RFC 1997): `65000:100`, or a well-known name such as `no-export`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[repr(transparent)]
pub struct Community(pub u32);

/// The upper half of every well-known community.
const WELL_KNOWN_AS: u32 = 0xffff;

/// The names are spelled as in FRR.
const WELL_KNOWN: [(u32, &str); 14] = [
    (0xffff_0000, "graceful-shutdown"),
    (0xffff_0001, "accept-own"),
    (0xffff_0002, "route-filter-translated-v4"),
    (0xffff_0003, "route-filter-v4"),
    (0xffff_0004, "route-filter-translated-v6"),
    (0xffff_0005, "route-filter-v6"),
    (0xffff_0006, "llgr-stale"),
    (0xffff_0007, "no-llgr"),
    (0xffff_0008, "accept-own-nexthop"),
    (0xffff_029a, "blackhole"),
    (0xffff_ff01, "no-export"),
    (0xffff_ff02, "no-advertise"),
    (0xffff_ff03, "local-AS"),
    (0xffff_ff04, "no-peer"),
];

impl Text for Community {
    fn write_text(&self, out: &mut Vec<u8>) {
        let (asn, value) = (self.0 >> 16, self.0 & 0xffff);
        if asn == WELL_KNOWN_AS
            && let Some((_, name)) = WELL_KNOWN.iter().find(|(known, _)| *known == self.0)
        {
            return out.extend_from_slice(name.as_bytes());
        }
        write_joined(&[asn, value], b':', out);
    }
}

impl FromStr for Community {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        let half = |text| decimal::<u16>(text).map(u32::from);
        let value = match text.split_once(':') {
            Some((asn, value)) => half(asn).zip(half(value)).map(|(a, v)| a << 16 | v),
            None => {
                let name = text.replace('_', "-");
                let mut known = WELL_KNOWN.iter();
                known.find_map(|(value, known)| known.eq_ignore_ascii_case(&name).then_some(*value))
            }
        };
        let expected = "a community (two numbers up to 65535 as in 65000:100, \
                        or a name such as no-export)";
        value.map(Self).ok_or_else(|| ParseError::new(text, expected))
    }
}

/// A large community (RFC 8092): `65536:1:2`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[repr(transparent)]
pub struct LargeCommunity(pub [u32; 3]);

impl Text for LargeCommunity {
    fn write_text(&self, out: &mut Vec<u8>) {
        write_joined(&self.0, b':', out);
    }
}

impl FromStr for LargeCommunity {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        let mut parts = text.splitn(3, ':').map(decimal);
        match std::array::from_fn(|_| parts.next().flatten()) {
            [Some(asn), Some(first), Some(second)] => Ok(Self([asn, first, second])),
            _ => Err(ParseError::new(text, "a large community (as in 65536:1:2)")),
        }
    }
}

/// An extended community (RFC 4360), its eight bytes read big-endian.
///
/// Route targets and sites of origin are written `RT:65000:7`, `RT:192.0.2.1:7` or `SoO:65536:7`.
/// All others are written as `0x` and sixteen hexadecimal digits. So is the 4-byte encoding of an
/// AS below 65536, which would otherwise read back as the 2-byte one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[repr(transparent)]
pub struct ExtCommunity(pub u64);

// The first byte says who assigned the value, the second what it means.
const BY_AS2: u8 = 0;
const BY_IPV4: u8 = 1;
const BY_AS4: u8 = 2;
const ROUTE_TARGET: u8 = 2;
const SITE_OF_ORIGIN: u8 = 3;

impl Text for ExtCommunity {
    fn write_text(&self, out: &mut Vec<u8>) {
        let [assigner, meaning, ..] = self.0.to_be_bytes();
        let (middle, low32, low16) = ((self.0 >> 16) as u32, self.0 as u32, self.0 as u16);
        let label: &[u8] = match meaning {
            ROUTE_TARGET => b"RT:",
            SITE_OF_ORIGIN => b"SoO:",
            _ => return self.write_raw(out),
        };
        match assigner {
            BY_AS2 => write_labelled(label, middle >> 16, low32, out),
            BY_IPV4 => write_labelled(label, Ipv4Addr::from(middle), low16.into(), out),
            BY_AS4 if middle > 0xffff => write_labelled(label, middle, low16.into(), out),
            _ => self.write_raw(out),
        }
    }
}

fn write_labelled(label: &[u8], assigner: impl Text, value: u32, out: &mut Vec<u8>) {
    out.extend_from_slice(label);
    assigner.write_text(out);
    out.push(b':');
    value.write_text(out);
}

impl ExtCommunity {
    fn write_raw(self, out: &mut Vec<u8>) {
        out.extend_from_slice(b"0x");
        write_hex(self.0, 16, out);
    }

    fn parse_raw(digits: &str) -> Option<u64> {
        let whole = digits.len() == 16 && !digits.starts_with('+');
        u64::from_str_radix(digits, 16).ok().filter(|_| whole)
    }

    fn parse_labelled(text: &str) -> Option<u64> {
        let (label, rest) = text.split_once(':')?;
        let (assigner, value) = rest.split_once(':')?;
        let meaning = match label.to_ascii_lowercase().as_str() {
            "rt" | "target" => ROUTE_TARGET,
            "soo" | "origin" => SITE_OF_ORIGIN,
            _ => return None,
        };
        let (kind, assigner, value_bits) = if let Some(asn) = decimal::<u16>(assigner) {
            (BY_AS2, asn.into(), 32)
        } else if let Some(asn) = decimal::<u32>(assigner) {
            (BY_AS4, asn, 16)
        } else {
            (BY_IPV4, assigner.parse::<Ipv4Addr>().ok()?.to_bits(), 16)
        };
        let value = decimal::<u64>(value).filter(|value| value >> value_bits == 0)?;
        let header = u64::from(u16::from_be_bytes([kind, meaning]));
        Some(header << 48 | u64::from(assigner) << value_bits | value)
    }
}

impl FromStr for ExtCommunity {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        let value = match text.strip_prefix("0x") {
            Some(digits) => Self::parse_raw(digits),
            None => Self::parse_labelled(text),
        };
        let expected = "an extended community (as in RT:65000:7, SoO:192.0.2.1:7, \
                        or 0x and 16 hexadecimal digits)";
        value.map(Self).ok_or_else(|| ParseError::new(text, expected))
    }
}
