//! What a route is: a prefix, its path attributes and the peer that announced it.

mod address;
mod aspath;
mod attributes;
mod community;
mod peer;
#[cfg(test)]
mod round_trip_tests;
mod text;

use std::sync::Arc;

use ipnet::IpNet;
use smallvec::SmallVec;

pub use aspath::{AsPath, Segment, SegmentKind};
pub use attributes::{Attributes, Origin};
pub use community::{Community, ExtCommunity, LargeCommunity};
pub use peer::{Peer, PeerState, PeerStats, PeerTimers, Timers};
pub use text::{ParseError, Text, parse_list};

/// One announced prefix, with all that a policy may see of it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Route<'a> {
    /// The destination.
    pub prefix: IpNet,
    /// The path attributes.
    pub attributes: &'a Attributes,
    /// The peer that announced it.
    pub peer: &'a Peer,
    /// The peer's UPDATE messages so far, the one that carried this route included.
    pub update_in: u64,
}

impl<'a> Route<'a> {
    /// With no count of updates.
    #[inline]
    pub fn new(prefix: IpNet, attributes: &'a Attributes, peer: &'a Peer) -> Self {
        Self { prefix, attributes, peer, update_in: 0 }
    }
}

/// The prefixes of an [`Update`]. Most have few, and those need no allocation.
pub type Prefixes = SmallVec<[IpNet; 3]>;

/// Prefixes that one peer announced together, with the same attributes.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Update {
    /// The peer that sent it.
    pub peer: Arc<Peer>,
    /// The peer's UPDATE messages so far, this one included. A RIB entry or a text line is one.
    pub update_in: u64,
    /// The attributes of every announced prefix.
    pub attributes: Attributes,
    /// The announced prefixes, in input order.
    pub announced: Prefixes,
    /// How many prefixes it withdrew.
    pub withdrawn: u32,
}

impl Update {
    /// A route for each announced prefix.
    pub fn routes(&self) -> impl ExactSizeIterator<Item = Route<'_>> {
        self.announced.iter().map(|&prefix| Route {
            prefix,
            attributes: &self.attributes,
            peer: &self.peer,
            update_in: self.update_in,
        })
    }
}
