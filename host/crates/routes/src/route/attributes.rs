//! The path attributes that a policy can read and change.

use std::net::IpAddr;
use std::str::FromStr;

use super::text::{ParseError, Text, display_as_text};
use super::{AsPath, Community, ExtCommunity, LargeCommunity};

/// The path attributes of a route. `None` or empty means that the route has no such attribute.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Attributes {
    /// MULTI_EXIT_DISC, the MED.
    pub metric: Option<u32>,
    /// LOCAL_PREF.
    pub localpref: Option<u32>,
    /// ORIGIN.
    pub origin: Option<Origin>,
    /// AS_PATH, with any AS4_PATH merged in.
    pub aspath: AsPath,
    /// The next hop. Of an IPv6 pair, the global address.
    pub nexthop: Option<IpAddr>,
    /// The interface that leads to the next hop, or 0. A policy cannot change it.
    pub ifindex: u32,
    /// COMMUNITIES, in the order received.
    pub community: Vec<Community>,
    /// LARGE_COMMUNITY, in the order received.
    pub large_community: Vec<LargeCommunity>,
    /// EXTENDED COMMUNITIES, in the order received.
    pub extcommunity: Vec<ExtCommunity>,
}

/// How a route entered BGP. The discriminants are the values on the wire.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Origin {
    /// From inside the originating AS.
    Igp = 0,
    /// From EGP, the protocol before BGP.
    Egp = 1,
    /// By other means, usually redistribution.
    Incomplete = 2,
}

impl Origin {
    /// Every origin, indexed by its value on the wire.
    pub const ALL: [Self; 3] = [Self::Igp, Self::Egp, Self::Incomplete];

    /// `igp`, `egp` or `incomplete`.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Igp => "igp",
            Self::Egp => "egp",
            Self::Incomplete => "incomplete",
        }
    }
}

impl Text for Origin {
    fn write_text(&self, out: &mut Vec<u8>) {
        out.extend_from_slice(self.as_str().as_bytes());
    }
}

display_as_text!(Origin);

impl FromStr for Origin {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        Self::ALL
            .into_iter()
            .find(|origin| origin.as_str().eq_ignore_ascii_case(text))
            .ok_or_else(|| ParseError::new(text, "an origin (igp, egp or incomplete)"))
    }
}
