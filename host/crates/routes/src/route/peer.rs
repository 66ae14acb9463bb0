//! The BGP neighbour, with the fields that FRR shows a script.

use std::net::{IpAddr, Ipv4Addr};
use std::str::FromStr;

use super::text::{ParseError, Text, display_as_text};

/// A BGP neighbour. Whatever the source of a route does not record is zero or empty.
///
/// FRR's `stats.update_in` changes with every message, so it is in [`Route`](super::Route).
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Peer {
    /// The neighbour's AS.
    pub remote_as: u32,
    /// Our AS.
    pub local_as: u32,
    /// The neighbour's router id.
    pub remote_id: Ipv4Addr,
    /// Our router id.
    pub local_id: Ipv4Addr,
    /// The neighbour's end of the session.
    pub remote_address: Option<IpAddr>,
    /// Our end of the session.
    pub local_address: Option<IpAddr>,
    /// The state of the session.
    pub state: PeerState,
    /// The operator's note on the neighbour.
    pub description: String,
    /// When the session last changed state, in seconds of a monotonic clock.
    pub uptime: i64,
    /// When a message was last read, on the same clock.
    pub last_readtime: i64,
    /// When the session was last reset, on the same clock.
    pub last_resettime: i64,
    /// FRR's internal bit set of capabilities.
    pub capabilities: u64,
    /// FRR's internal bit set of flags.
    pub flags: u64,
    /// The session's timers.
    pub timers: PeerTimers,
    /// The session's counters.
    pub stats: PeerStats,
}

impl Default for Peer {
    fn default() -> Self {
        Self {
            remote_as: 0,
            local_as: 0,
            remote_id: Ipv4Addr::UNSPECIFIED,
            local_id: Ipv4Addr::UNSPECIFIED,
            remote_address: None,
            local_address: None,
            state: PeerState::default(),
            description: String::new(),
            uptime: 0,
            last_readtime: 0,
            last_resettime: 0,
            capabilities: 0,
            flags: 0,
            timers: PeerTimers::default(),
            stats: PeerStats::default(),
        }
    }
}

/// The state of a BGP session (RFC 4271, section 8), with the two that FRR adds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum PeerState {
    /// Refusing connections.
    Idle,
    /// Connecting.
    Connect,
    /// Waiting for a connection.
    Active,
    /// Waiting for an OPEN.
    OpenSent,
    /// Waiting for the first KEEPALIVE.
    OpenConfirm,
    /// Exchanging routes.
    #[default]
    Established,
    /// Dropping the routes of a session that has ended.
    Clearing,
    /// Removed from the configuration.
    Deleted,
}

impl PeerState {
    const ALL: [Self; 8] = [
        Self::Idle,
        Self::Connect,
        Self::Active,
        Self::OpenSent,
        Self::OpenConfirm,
        Self::Established,
        Self::Clearing,
        Self::Deleted,
    ];

    /// The name, as FRR spells it.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Idle => "Idle",
            Self::Connect => "Connect",
            Self::Active => "Active",
            Self::OpenSent => "OpenSent",
            Self::OpenConfirm => "OpenConfirm",
            Self::Established => "Established",
            Self::Clearing => "Clearing",
            Self::Deleted => "Deleted",
        }
    }
}

impl Text for PeerState {
    fn write_text(&self, out: &mut Vec<u8>) {
        out.extend_from_slice(self.as_str().as_bytes());
    }
}

display_as_text!(PeerState);

impl FromStr for PeerState {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        Self::ALL
            .into_iter()
            .find(|state| state.as_str().eq_ignore_ascii_case(text))
            .ok_or_else(|| ParseError::new(text, "a session state (such as Established or Idle)"))
    }
}

/// The timers of a session, as set and as agreed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct PeerTimers {
    /// What the operator set.
    pub configured: Timers,
    /// What is in force.
    pub negotiated: Timers,
}

/// BGP timers, in seconds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Timers {
    /// The silence after which the session is dropped.
    pub hold: u32,
    /// The time between KEEPALIVE messages.
    pub keepalive: u32,
    /// The time between attempts to connect.
    pub connect: u32,
    /// The least time between advertisements.
    pub route_advertisement: u32,
}

/// The counters of a session.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct PeerStats {
    /// OPEN messages received.
    pub open_in: u64,
    /// OPEN messages sent.
    pub open_out: u64,
    /// UPDATE messages sent.
    pub update_out: u64,
    /// When the last UPDATE arrived, in seconds of a monotonic clock.
    pub update_time: u64,
    /// KEEPALIVE messages received.
    pub keepalive_in: u64,
    /// KEEPALIVE messages sent.
    pub keepalive_out: u64,
    /// NOTIFICATION messages received.
    pub notify_in: u64,
    /// NOTIFICATION messages sent.
    pub notify_out: u64,
    /// ROUTE-REFRESH messages received.
    pub refresh_in: u64,
    /// ROUTE-REFRESH messages sent.
    pub refresh_out: u64,
    /// Dynamic capability messages received.
    pub dynamic_cap_in: u64,
    /// Dynamic capability messages sent.
    pub dynamic_cap_out: u64,
    /// How often the session came up.
    pub times_established: u64,
    /// How often it went down.
    pub times_dropped: u64,
}
