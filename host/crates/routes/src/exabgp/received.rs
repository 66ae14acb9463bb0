//! The path attributes of an update, read from ExaBGP's JSON.

use std::net::Ipv4Addr;

use serde_json::Value as Json;

use super::{
    event::{Field, Malformed},
    warning::Flaw,
};
use crate::{AsPath, Attributes, Community, ExtCommunity, LargeCommunity, SegmentKind};

const TRANSITIVE: u8 = 0x40;

#[derive(Default)]
pub(super) struct Received {
    pub attributes: Attributes,
    pub carried: Carried,
}

/// The attributes that a policy does not see, and that are passed on as they came.
#[derive(Default)]
pub(super) struct Carried {
    pub atomic_aggregate: bool,
    pub aggregator: Option<(u32, Ipv4Addr)>,
    pub unknown: Vec<Unknown>,
}

/// A transitive attribute that ExaBGP does not decode.
pub(super) struct Unknown {
    pub code: u8,
    pub flags: u8,
    pub value: Vec<u8>,
}

impl Received {
    pub fn read(next_hop: &str, json: &Json, flaws: &mut Vec<Flaw>) -> Result<Self, Malformed> {
        let Self { mut attributes, mut carried } = Self::default();
        attributes.nexthop = Some(Field("the next hop", &next_hop.into()).parse("an address")?);
        for (name, value) in Field("attribute", json).members()? {
            let field = |name| Field(name, value);
            match name.as_str() {
                "origin" => attributes.origin = Some(field("origin").parse("an origin")?),
                "as-path" => attributes.aspath = as_path(field("as-path"))?,
                "med" => attributes.metric = Some(field("med").number()?),
                "local-preference" => {
                    attributes.localpref = Some(field("local-preference").number()?);
                }
                "community" => attributes.community = list(field("community"), community)?,
                "large-community" => {
                    let read = |item| numbers(item).map(LargeCommunity);
                    attributes.large_community = list(field("large-community"), read)?;
                }
                "extended-community" => {
                    attributes.extcommunity = list(field("extended-community"), ext_community)?;
                }
                "atomic-aggregate" => carried.atomic_aggregate = value == true,
                "aggregator" => carried.aggregator = Some(aggregator(field("aggregator"))?),
                // The first is given with the routes, and the others are not transitive.
                "next-hop" | "originator-id" | "cluster-list" | "aigp" => {}
                _ => match Unknown::read(name, value) {
                    Some(unknown) => carried.unknown.push(unknown),
                    None => flaws.push(Flaw::Dropped(name.clone())),
                },
            }
        }
        Ok(Self { attributes, carried })
    }
}

fn list<'a, T>(
    field: Field<'a>,
    read: impl Fn(Field<'a>) -> Result<T, Malformed>,
) -> Result<Vec<T>, Malformed> {
    field.items()?.map(read).collect()
}

fn numbers<T: TryFrom<u64>, const N: usize>(field: Field<'_>) -> Result<[T; N], Malformed> {
    list(field, Field::number)?.try_into().map_err(|_| field.is_not("of the right length"))
}

fn community(field: Field<'_>) -> Result<Community, Malformed> {
    let [asn, value] = numbers::<u16, 2>(field)?.map(u32::from);
    Ok(Community(asn << 16 | value))
}

fn ext_community(field: Field<'_>) -> Result<ExtCommunity, Malformed> {
    field.part(field.1.get("value").unwrap_or(field.1)).number().map(ExtCommunity)
}

fn as_path(field: Field<'_>) -> Result<AsPath, Malformed> {
    if field.1.is_array() {
        return list(field, Field::number).map(AsPath::from_sequence);
    }
    let mut path = AsPath::default();
    // By number, since the key "10" sorts before "2".
    for index in 0..field.members()?.count() {
        let segment = &field.1[index.to_string()];
        let kind = match segment["element"].as_str() {
            Some("as-sequence") => SegmentKind::Sequence,
            Some("as-set") => SegmentKind::Set,
            _ => return Err(field.is_not("numbered sequences and sets")),
        };
        path.push_segment(kind, list(field.part(&segment["value"]), Field::number)?);
    }
    Ok(path)
}

fn aggregator(field: Field<'_>) -> Result<(u32, Ipv4Addr), Malformed> {
    let halves = field.1.as_str().and_then(|text| text.split_once(':'));
    let parsed = halves.and_then(|(asn, address)| asn.parse().ok().zip(address.parse().ok()));
    parsed.ok_or_else(|| field.is_not("an AS and an address"))
}

impl Unknown {
    /// Reads `"attribute-0x99-0xE0": "0x0102"`.
    fn read(name: &str, value: &Json) -> Option<Self> {
        let (code, flags) = name.strip_prefix("attribute-")?.split_once('-')?;
        let (&[code], &[flags]) = (&*hex(code)?, &*hex(flags)?) else { return None };
        let value = hex(value.as_str()?)?;
        (flags & TRANSITIVE != 0).then_some(Self { code, flags, value })
    }
}

fn hex(text: &str) -> Option<Vec<u8>> {
    let (pairs, []) = text.strip_prefix("0x")?.as_bytes().as_chunks() else { return None };
    let digit = |byte: u8| char::from(byte).to_digit(16);
    pairs.iter().map(|&[high, low]| u8::try_from(digit(high)? << 4 | digit(low)?).ok()).collect()
}
