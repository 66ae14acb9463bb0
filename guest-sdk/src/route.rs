//! Results and helpers for the `route_match` hook, whose fields `docs/route-match.md` lists.
//!
//! There are no types for its arguments here. A policy declares its own, with just the fields that
//! it reads, and pays for no others.

use alloc::vec::Vec;
use core::net::IpAddr;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

/// `prefix.family` of an IPv4 route.
pub const IPV4: u8 = 2;
/// `prefix.family` of an IPv6 route.
pub const IPV6: u8 = 10;

/// The well-known community of a path that is about to go down (RFC 8326).
pub const GRACEFUL_SHUTDOWN: u32 = community(65535, 0);
/// The well-known community that asks for a prefix's traffic to be dropped (RFC 7999).
pub const BLACKHOLE: u32 = community(65535, 666);
/// The well-known community of a route that must stay within the AS (RFC 1997).
pub const NO_EXPORT: u32 = community(65535, 65281);

/// The typed form of the community `asn:value`.
pub const fn community(asn: u16, value: u16) -> u32 {
    (asn as u32) << 16 | value as u32
}

/// The address in the typed form of a `network` or `nexthop`, if it has 4 or 16 bytes.
pub fn address(bytes: &[u8]) -> Option<IpAddr> {
    let v4 = <[u8; 4]>::try_from(bytes).map(IpAddr::from);
    v4.or_else(|_| <[u8; 16]>::try_from(bytes).map(IpAddr::from)).ok()
}

/// What becomes of a route. It travels as a `u8`, with FRR's numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    /// The policy could not decide. The route does not match.
    Failure = 0,
    /// The route is rejected.
    NoMatch = 1,
    /// The route is accepted as it came.
    Match = 2,
    /// The route is accepted with the returned attributes.
    MatchAndChange = 3,
}

impl Serialize for Action {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_u8(*self as u8)
    }
}

impl<'de> Deserialize<'de> for Action {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        match u8::deserialize(deserializer)? {
            0 => Ok(Self::Failure),
            1 => Ok(Self::NoMatch),
            2 => Ok(Self::Match),
            3 => Ok(Self::MatchAndChange),
            _ => Err(de::Error::custom("an action is a number from 0 to 3")),
        }
    }
}

/// The results of `route_match`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Verdict {
    /// What becomes of the route.
    pub action: Action,
    /// What changes. This counts only with [`Action::MatchAndChange`].
    pub attributes: Option<Changes>,
}

impl Verdict {
    /// Accepts the route as it came.
    pub const fn accept() -> Self {
        Self { action: Action::Match, attributes: None }
    }

    /// Rejects the route.
    pub const fn reject() -> Self {
        Self { action: Action::NoMatch, attributes: None }
    }

    /// Accepts the route with changes.
    pub const fn change(changes: Changes) -> Self {
        Self { action: Action::MatchAndChange, attributes: Some(changes) }
    }
}

/// New attributes, in their typed forms. One that is `None` stays as it came.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Changes {
    /// The multi-exit discriminator.
    pub metric: Option<u32>,
    /// The local preference.
    pub localpref: Option<u32>,
    /// The whole AS path, nearest AS first.
    pub aspath: Option<Vec<u32>>,
    /// 0 for IGP, 1 for EGP, 2 for incomplete.
    pub origin: Option<u8>,
    /// The 4 or 16 bytes of the next hop's address.
    pub nexthop: Option<Vec<u8>>,
    /// All the communities. See [`community`].
    pub community: Option<Vec<u32>>,
    /// All the large communities.
    pub large_community: Option<Vec<(u32, u32, u32)>>,
    /// All the extended communities.
    pub extcommunity: Option<Vec<u64>>,
}
