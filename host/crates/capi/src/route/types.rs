//! A route and its verdict as C structs. Their layout is frozen.

#![expect(missing_docs, reason = "fields are named as in docs/route-match.md")]

use std::ffi::{c_char, c_void};

/// An IP address, in network order.
#[repr(C)]
#[derive(Clone, Copy, Default)]
pub struct tollbar_address {
    /// 4, 6, or 0 for no address.
    pub version: u8,
    pub bytes: [u8; 16],
}

pub const TOLLBAR_AS_SET: u8 = 1;
pub const TOLLBAR_AS_SEQUENCE: u8 = 2;
pub const TOLLBAR_AS_CONFED_SEQUENCE: u8 = 3;
pub const TOLLBAR_AS_CONFED_SET: u8 = 4;

/// A part of an AS path.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct tollbar_segment {
    /// One of TOLLBAR_AS_*, which are the values on the wire.
    pub kind: u8,
    pub asns: *const u32,
    pub len: usize,
}

/// A route's attributes. All zeroes is a route with none. An empty array may be NULL.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct tollbar_attributes {
    pub has_metric: bool,
    pub has_localpref: bool,
    pub has_origin: bool,
    /// As on the wire: 0 for IGP, 1 for EGP, 2 for incomplete.
    pub origin: u8,
    pub metric: u32,
    pub localpref: u32,
    pub ifindex: u32,
    pub nexthop: tollbar_address,
    pub aspath: *const tollbar_segment,
    pub aspath_len: usize,
    /// 65000:100 is `65000u << 16 | 100`.
    pub community: *const u32,
    pub community_len: usize,
    pub large_community: *const [u32; 3],
    pub large_community_len: usize,
    /// Each is its eight bytes, read big-endian.
    pub extcommunity: *const u64,
    pub extcommunity_len: usize,
    /// Must be NULL. Later versions add attributes through it.
    pub extension: *const c_void,
}

/// A session's timers, in seconds.
#[repr(C)]
#[derive(Clone, Copy, Default)]
pub struct tollbar_timers {
    pub hold: u32,
    pub keepalive: u32,
    pub connect: u32,
    pub route_advertisement: u32,
}

/// A session's counters.
#[repr(C)]
#[derive(Clone, Copy, Default)]
pub struct tollbar_stats {
    pub open_in: u64,
    pub open_out: u64,
    pub update_in: u64,
    pub update_out: u64,
    pub update_time: u64,
    pub keepalive_in: u64,
    pub keepalive_out: u64,
    pub notify_in: u64,
    pub notify_out: u64,
    pub refresh_in: u64,
    pub refresh_out: u64,
    pub dynamic_cap_in: u64,
    pub dynamic_cap_out: u64,
    pub times_established: u64,
    pub times_dropped: u64,
}

/// The neighbour that sent a route. Leave zero what you do not have.
#[repr(C)]
#[derive(Clone, Copy, Default)]
pub struct tollbar_peer {
    pub remote_as: u32,
    pub local_as: u32,
    /// In network order.
    pub remote_id: [u8; 4],
    pub local_id: [u8; 4],
    pub remote_address: tollbar_address,
    pub local_address: tollbar_address,
    /// Such as "Idle". NULL is "Established".
    pub state: *const c_char,
    /// May be NULL.
    pub description: *const c_char,
    pub uptime: i64,
    pub last_readtime: i64,
    pub last_resettime: i64,
    pub capabilities: u64,
    pub flags: u64,
    pub configured: tollbar_timers,
    pub negotiated: tollbar_timers,
    pub stats: tollbar_stats,
    /// Must be NULL. Later versions add fields through it.
    pub extension: *const c_void,
}

/// One announced prefix.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct tollbar_route {
    pub network: tollbar_address,
    pub length: u8,
    pub attributes: tollbar_attributes,
    pub peer: *const tollbar_peer,
}

/// FRR's RM_* values.
#[repr(C)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum tollbar_action {
    TOLLBAR_FAILURE = 0,
    TOLLBAR_NOMATCH = 1,
    TOLLBAR_MATCH = 2,
    TOLLBAR_MATCH_AND_CHANGE = 3,
}

pub const TOLLBAR_CHANGED_METRIC: u32 = 1 << 0;
pub const TOLLBAR_CHANGED_LOCALPREF: u32 = 1 << 1;
pub const TOLLBAR_CHANGED_ORIGIN: u32 = 1 << 2;
pub const TOLLBAR_CHANGED_NEXTHOP: u32 = 1 << 3;
pub const TOLLBAR_CHANGED_ASPATH: u32 = 1 << 4;
pub const TOLLBAR_CHANGED_COMMUNITY: u32 = 1 << 5;
pub const TOLLBAR_CHANGED_LARGE_COMMUNITY: u32 = 1 << 6;
pub const TOLLBAR_CHANGED_EXTCOMMUNITY: u32 = 1 << 7;

/// A script's answer for one route.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct tollbar_verdict {
    pub action: tollbar_action,
    /// The TOLLBAR_CHANGED_* bits of the attributes whose value changed.
    pub changed: u32,
    /// The route's attributes after those changes. An array that changed lasts until the handle's
    /// next call. The others are still yours.
    pub attributes: tollbar_attributes,
}
