//! A route as it is announced: the policy's changes made, and in ExaBGP's words.
//!
//! Those words come from numbers, addresses and enums alone. No text of a policy or a neighbour
//! has a way in, and so none can end a command or start another.

use std::{
    cmp::Reverse,
    fmt::{self, Display},
    net::IpAddr,
};

use ipnet::IpNet;

use super::received::{Carried, Received, Unknown};
use crate::{Attributes, Changes, Community, ExtCommunity, LargeCommunity, Origin, SegmentKind};

const DEFAULT_LOCALPREF: u32 = 100;
/// What a message of 4096 bytes has left beside its header, an IPv6 route, and every attribute
/// of fixed size.
const MAX_LIST_BYTES: usize = 3950;

/// The attributes that any number of prefixes are announced with.
pub(super) struct Export {
    pub rank: Rank,
    next_hop: IpAddr,
    words: Box<str>,
}

/// The lower is the better route. The fields are in order of weight.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Rank {
    localpref: Reverse<u32>,
    path_length: usize,
    origin: u8,
    metric: u32,
}

/// Why a route that matched cannot be announced. ExaBGP would say `done` to most of these, and
/// then leave an older route in place or send a message that ends the session.
#[derive(Clone, Copy, Debug, thiserror::Error)]
pub(super) enum Unsendable {
    #[error("it has no next hop of its own address family")]
    NextHop,
    #[error("ExaBGP cannot send confederation segments")]
    Confederation,
    #[error("its attributes do not fit in a BGP message of 4096 bytes")]
    TooLarge,
    #[error("ExaBGP takes its prefix for one of the multicast family")]
    Multicast,
}

impl Export {
    pub fn new(received: &Received, changes: Option<&Changes>) -> Result<Self, Unsendable> {
        let mut attributes = received.attributes.clone();
        changes.inspect(|changes| changes.apply_to(&mut attributes));
        let next_hop = attributes.nexthop.ok_or(Unsendable::NextHop)?;
        let path_length = attributes.aspath.segments().map(|segment| match segment.kind {
            SegmentKind::Sequence => Ok(segment.asns.len()),
            SegmentKind::Set => Ok(1),
            SegmentKind::ConfedSequence | SegmentKind::ConfedSet => Err(Unsendable::Confederation),
        });
        let rank = Rank {
            localpref: Reverse(attributes.localpref.unwrap_or(DEFAULT_LOCALPREF)),
            path_length: path_length.sum::<Result<_, _>>()?,
            origin: attributes.origin.unwrap_or(Origin::Incomplete) as u8,
            metric: attributes.metric.unwrap_or(0),
        };
        if list_bytes(&attributes, &received.carried) > MAX_LIST_BYTES {
            return Err(Unsendable::TooLarge);
        }
        let words = fmt::from_fn(|f| {
            write!(f, "next-hop {next_hop}")?;
            write_attributes(&attributes, f)?;
            write_carried(&received.carried, f)
        });
        Ok(Self { rank, next_hop, words: words.to_string().into() })
    }

    pub fn check(&self, prefix: IpNet) -> Result<(), Unsendable> {
        match (prefix.addr(), self.next_hop) {
            (IpAddr::V4(address), _) if address.is_multicast() => Err(Unsendable::Multicast),
            (address, next_hop) if address.is_ipv4() == next_hop.is_ipv4() => Ok(()),
            _ => Err(Unsendable::NextHop),
        }
    }

    /// What follows the prefix in `announce route`.
    pub fn words(&self) -> &str {
        &self.words
    }
}

/// What the attributes of no fixed size take on the wire, at most.
fn list_bytes(attributes: &Attributes, carried: &Carried) -> usize {
    let segments = attributes.aspath.segments().map(|segment| segment.asns.len());
    segments.map(|len| 2 * len.div_ceil(255) + 4 * len).sum::<usize>()
        + 4 * attributes.community.len()
        + 8 * attributes.extcommunity.len()
        + 12 * attributes.large_community.len()
        + carried.unknown.iter().map(|unknown| 4 + unknown.value.len()).sum::<usize>()
}

fn write_attributes(attributes: &Attributes, f: &mut fmt::Formatter<'_>) -> fmt::Result {
    write_option("origin", attributes.origin, f)?;
    // Left out, an empty path would gain our AS.
    f.write_str(if attributes.aspath.asns().is_empty() { " as-path [ ]" } else { " as-path" })?;
    for segment in attributes.aspath.segments() {
        let (open, close) = if segment.kind == SegmentKind::Set { ('(', ')') } else { ('[', ']') };
        write!(f, " {open}")?;
        segment.asns.iter().try_for_each(|asn| write!(f, " {asn}"))?;
        write!(f, " {close}")?;
    }
    write_option("med", attributes.metric, f)?;
    write_option("local-preference", attributes.localpref, f)?;
    // ExaBGP knows few of the well-known names.
    write_list("community", &attributes.community, f, |&Community(value), f| {
        write!(f, "{}:{}", value >> 16, value & 0xffff)
    })?;
    write_list("large-community", &attributes.large_community, f, LargeCommunity::fmt)?;
    write_list("extended-community", &attributes.extcommunity, f, write_ext_community)
}

/// ExaBGP's names keep every bit only of those that a 2-byte AS assigned.
fn write_ext_community(community: &ExtCommunity, f: &mut fmt::Formatter<'_>) -> fmt::Result {
    let (asn, value) = ((community.0 >> 32) as u16, community.0 as u32);
    match community.0 >> 48 {
        0x0002 => write!(f, "target:{asn}:{value}"),
        0x0003 => write!(f, "origin:{asn}:{value}"),
        _ => write!(f, "{:#018x}", community.0),
    }
}

fn write_carried(carried: &Carried, f: &mut fmt::Formatter<'_>) -> fmt::Result {
    if carried.atomic_aggregate {
        f.write_str(" atomic-aggregate")?;
    }
    if let Some((asn, address)) = carried.aggregator {
        write!(f, " aggregator ( {asn}:{address} )")?;
    }
    for Unknown { code, flags, value } in &carried.unknown {
        write!(f, " attribute [ {code:#04x} {flags:#04x} 0x")?;
        value.iter().try_for_each(|byte| write!(f, "{byte:02x}"))?;
        f.write_str(" ]")?;
    }
    Ok(())
}

fn write_option(name: &str, value: Option<impl Display>, f: &mut fmt::Formatter) -> fmt::Result {
    value.map_or(Ok(()), |value| write!(f, " {name} {value}"))
}

fn write_list<T>(
    name: &str,
    items: &[T],
    f: &mut fmt::Formatter<'_>,
    write_item: impl Fn(&T, &mut fmt::Formatter<'_>) -> fmt::Result,
) -> fmt::Result {
    if items.is_empty() {
        return Ok(());
    }
    write!(f, " {name} [")?;
    items.iter().try_for_each(|item| f.write_str(" ").and_then(|()| write_item(item, f)))?;
    f.write_str(" ]")
}
