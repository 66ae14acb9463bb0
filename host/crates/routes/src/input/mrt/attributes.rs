//! BGP path attributes. Those that a policy cannot see are stepped over unchecked.

use std::net::IpAddr;

use super::cursor::{AsnSize, Cursor};
use super::{Malformed, as4};
use crate::route::{
    AsPath, Attributes, Community, ExtCommunity, LargeCommunity, Origin, SegmentKind,
};

const EXTENDED_LENGTH_FLAG: u8 = 0x10;

const ORIGIN: u8 = 1;
const AS_PATH: u8 = 2;
const NEXT_HOP: u8 = 3;
const MULTI_EXIT_DISC: u8 = 4;
const LOCAL_PREF: u8 = 5;
const AGGREGATOR: u8 = 7;
const COMMUNITIES: u8 = 8;
const MP_REACH_NLRI: u8 = 14;
const MP_UNREACH_NLRI: u8 = 15;
const EXTENDED_COMMUNITIES: u8 = 16;
const AS4_PATH: u8 = 17;
const AS4_AGGREGATOR: u8 = 18;
const LARGE_COMMUNITY: u8 = 32;

/// The attributes of an UPDATE or a RIB entry, which lay out the multiprotocol ones differently.
#[derive(Default)]
pub(super) struct WireAttributes<'a> {
    pub attributes: Attributes,
    pub mp_reach: Option<Cursor<'a>>,
    pub mp_unreach: Option<Cursor<'a>>,
}

impl<'a> WireAttributes<'a> {
    pub fn parse(bytes: &'a [u8], asn_size: AsnSize) -> Result<Self, Malformed> {
        let mut cursor = Cursor::new(bytes, "list of attributes");
        let mut wire = Self::default();
        let mut transition = as4::Transition::default();
        let mut seen = [false; 256];
        while !cursor.is_empty() {
            let [flags, code] = cursor.array()?;
            let value = match flags & EXTENDED_LENGTH_FLAG {
                0 => cursor.short_part()?,
                _ => cursor.part()?,
            };
            let is_repeat = std::mem::replace(&mut seen[usize::from(code)], true);
            match code {
                // RFC 7606: the first one counts, unless that would lose routes.
                MP_REACH_NLRI | MP_UNREACH_NLRI if is_repeat => {
                    return Err(Malformed::Repeated(code));
                }
                _ if is_repeat => {}
                MP_REACH_NLRI => wire.mp_reach = Some(Cursor::new(value, "MP_REACH_NLRI")),
                MP_UNREACH_NLRI => wire.mp_unreach = Some(Cursor::new(value, "MP_UNREACH_NLRI")),
                // RFC 6793: a malformed AS4_PATH is discarded, and the route stands.
                AS4_PATH => transition.as4_path = aspath(value, AsnSize::Four).ok(),
                AGGREGATOR => transition.aggregator = Cursor::new(value, "AGGREGATOR").u16().ok(),
                AS4_AGGREGATOR => transition.has_as4_aggregator = true,
                _ => set(&mut wire.attributes, code, value, asn_size)?,
            }
        }
        if asn_size == AsnSize::Two {
            transition.restore(&mut wire.attributes.aspath);
        }
        Ok(wire)
    }
}

fn set(
    attributes: &mut Attributes,
    code: u8,
    value: &[u8],
    asn_size: AsnSize,
) -> Result<(), Malformed> {
    let number = |what| exactly(value, what).map(u32::from_be_bytes);
    match code {
        ORIGIN => {
            let index = exactly(value, "ORIGIN length").map(|[byte]| usize::from(byte))?;
            let origin = Origin::ALL.get(index);
            attributes.origin = Some(*origin.ok_or(Malformed::Invalid("ORIGIN", index))?);
        }
        AS_PATH => attributes.aspath = aspath(value, asn_size)?,
        NEXT_HOP => attributes.nexthop = nexthop(value)?,
        MULTI_EXIT_DISC => attributes.metric = Some(number("MULTI_EXIT_DISC length")?),
        LOCAL_PREF => attributes.localpref = Some(number("LOCAL_PREF length")?),
        COMMUNITIES => {
            let item = |bytes| Community(u32::from_be_bytes(bytes));
            attributes.community = list(value, "COMMUNITIES length", item)?;
        }
        EXTENDED_COMMUNITIES => {
            let item = |bytes| ExtCommunity(u64::from_be_bytes(bytes));
            attributes.extcommunity = list(value, "EXTENDED_COMMUNITIES length", item)?;
        }
        LARGE_COMMUNITY => {
            let item = |bytes: [u8; 12]| {
                let words = bytes.as_chunks().0;
                LargeCommunity(std::array::from_fn(|at| u32::from_be_bytes(words[at])))
            };
            attributes.large_community = list(value, "LARGE_COMMUNITY length", item)?;
        }
        _ => {}
    }
    Ok(())
}

fn exactly<const N: usize>(value: &[u8], what: &'static str) -> Result<[u8; N], Malformed> {
    value.try_into().or(Err(Malformed::Invalid(what, value.len())))
}

fn list<const N: usize, T>(
    value: &[u8],
    what: &'static str,
    item: impl Fn([u8; N]) -> T,
) -> Result<Vec<T>, Malformed> {
    match value.as_chunks() {
        (items, []) => Ok(items.iter().copied().map(item).collect()),
        _ => Err(Malformed::Invalid(what, value.len())),
    }
}

/// One address, or a global IPv6 address and then a link-local one.
pub(super) fn nexthop(value: &[u8]) -> Result<Option<IpAddr>, Malformed> {
    match value.len() {
        0 => Ok(None),
        4 => Ok(value.first_chunk::<4>().copied().map(IpAddr::from)),
        16 | 32 => Ok(value.first_chunk::<16>().copied().map(IpAddr::from)),
        len => Err(Malformed::Invalid("next hop length", len)),
    }
}

fn aspath(value: &[u8], asn_size: AsnSize) -> Result<AsPath, Malformed> {
    let mut cursor = Cursor::new(value, "AS_PATH");
    let mut path = AsPath::default();
    while !cursor.is_empty() {
        let [code, count] = cursor.array()?;
        let kind = SegmentKind::ALL.into_iter().find(|kind| *kind as u8 == code);
        let kind = kind.ok_or(Malformed::Invalid("AS_PATH segment type", code.into()))?;
        let bytes = cursor.take(usize::from(count) * asn_size as usize)?;
        match asn_size {
            AsnSize::Two => {
                let asns = bytes.as_chunks().0.iter();
                path.push_segment(kind, asns.map(|asn| u16::from_be_bytes(*asn).into()));
            }
            AsnSize::Four => {
                let asns = bytes.as_chunks().0.iter();
                path.push_segment(kind, asns.map(|asn| u32::from_be_bytes(*asn)));
            }
        }
    }
    Ok(path)
}
