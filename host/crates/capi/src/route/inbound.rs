//! From C's route to ours, into buffers that are used again for the next.

use std::net::IpAddr;

use ipnet::IpNet;
use tollbar_routes::{
    Attributes, Origin, Peer, PeerState, PeerStats, PeerTimers, SegmentKind, Timers,
};

use super::types::*;
use crate::{error::Error, pointer};

/// More than any list in a BGP attribute, whose length is 16 bits.
const MAX_ITEMS: usize = u16::MAX as usize;

#[inline]
pub(super) fn prefix(route: &tollbar_route) -> Result<IpNet, Error> {
    let network = address(&route.network, "network")?;
    let network = network.ok_or_else(|| Error::misuse("network.version is not 4 or 6"))?;
    IpNet::new(network, route.length).map_err(|_| Error::misuse("length is over that of network"))
}

#[inline]
fn address(address: &tollbar_address, name: &str) -> Result<Option<IpAddr>, Error> {
    match (address.version, address.bytes) {
        (0, _) => Ok(None),
        (4, [a, b, c, d, ..]) => Ok(Some([a, b, c, d].into())),
        (6, bytes) => Ok(Some(bytes.into())),
        _ => Err(Error::misuse(format_args!("{name}.version is not 0, 4 or 6"))),
    }
}

/// All but the communities.
///
/// # Safety
/// The arrays of `from` are as the header says.
#[inline]
pub(super) unsafe fn attributes(
    from: &tollbar_attributes,
    to: &mut Attributes,
) -> Result<(), Error> {
    to.metric = from.has_metric.then_some(from.metric);
    to.localpref = from.has_localpref.then_some(from.localpref);
    to.origin = match Origin::ALL.get(usize::from(from.origin)) {
        None if from.has_origin => return Err(Error::misuse("origin is not 0, 1 or 2")),
        origin => origin.copied().filter(|_| from.has_origin),
    };
    to.ifindex = from.ifindex;
    to.nexthop = address(&from.nexthop, "nexthop")?;
    to.aspath.clear();
    // SAFETY: as the caller promises.
    unsafe {
        for segment in pointer::items((from.aspath, from.aspath_len), "aspath", MAX_ITEMS)? {
            let room = MAX_ITEMS - to.aspath.asns().len();
            let asns = pointer::items((segment.asns, segment.len), "a segment's asns", room)?;
            to.aspath.push_segment(segment_kind(segment.kind)?, asns.iter().copied());
        }
    }
    Ok(())
}

/// # Safety
/// As for [`attributes`].
#[inline]
pub(super) unsafe fn communities(
    from: &tollbar_attributes,
    to: &mut Attributes,
) -> Result<(), Error> {
    // SAFETY: as the caller promises.
    unsafe {
        let large = (from.large_community, from.large_community_len);
        let extended = (from.extcommunity, from.extcommunity_len);
        refill(&mut to.community, (from.community, from.community_len), "community")?;
        refill(&mut to.large_community, large, "large_community")?;
        refill(&mut to.extcommunity, extended, "extcommunity")
    }
}

#[inline]
fn segment_kind(kind: u8) -> Result<SegmentKind, Error> {
    match kind {
        TOLLBAR_AS_SET => Ok(SegmentKind::Set),
        TOLLBAR_AS_SEQUENCE => Ok(SegmentKind::Sequence),
        TOLLBAR_AS_CONFED_SEQUENCE => Ok(SegmentKind::ConfedSequence),
        TOLLBAR_AS_CONFED_SET => Ok(SegmentKind::ConfedSet),
        _ => Err(Error::misuse("a segment's kind is not one of TOLLBAR_AS_*")),
    }
}

/// # Safety
/// The array is as the header says, and `T` is a transparent wrapper of `Raw`.
#[inline]
unsafe fn refill<Raw, T: Copy>(
    list: &mut Vec<T>,
    (start, len): (*const Raw, usize),
    name: &str,
) -> Result<(), Error> {
    const { assert!(size_of::<T>() == size_of::<Raw>()) };
    list.clear();
    if len > 0 {
        // SAFETY: as the caller promises.
        list.extend_from_slice(unsafe { pointer::items((start.cast(), len), name, MAX_ITEMS) }?);
    }
    Ok(())
}

/// All of a peer but its AS numbers.
///
/// # Safety
/// The strings of `from` are as the header says.
#[inline]
pub(super) unsafe fn session(from: &tollbar_peer, to: &mut Peer) -> Result<(), Error> {
    (to.remote_id, to.local_id) = (from.remote_id.into(), from.local_id.into());
    to.remote_address = address(&from.remote_address, "remote_address")?;
    to.local_address = address(&from.local_address, "local_address")?;
    to.state = PeerState::Established;
    to.description.clear();
    // SAFETY: as the caller promises.
    unsafe {
        if !from.state.is_null() {
            to.state = pointer::text(from.state, "state")?.parse().map_err(Error::misuse)?;
        }
        if !from.description.is_null() {
            to.description +=
                &pointer::c_string(from.description, "description")?.to_string_lossy();
        }
    }
    (to.uptime, to.last_readtime, to.last_resettime) =
        (from.uptime, from.last_readtime, from.last_resettime);
    (to.capabilities, to.flags) = (from.capabilities, from.flags);
    to.timers =
        PeerTimers { configured: timers(from.configured), negotiated: timers(from.negotiated) };
    to.stats = stats(&from.stats);
    Ok(())
}

#[inline]
fn timers(from: tollbar_timers) -> Timers {
    let tollbar_timers { hold, keepalive, connect, route_advertisement } = from;
    Timers { hold, keepalive, connect, route_advertisement }
}

#[inline]
fn stats(from: &tollbar_stats) -> PeerStats {
    macro_rules! copy {
        ($($field:ident)+) => { PeerStats { $($field: from.$field),+ } };
    }
    copy! {
        open_in open_out update_out update_time keepalive_in keepalive_out notify_in notify_out
        refresh_in refresh_out dynamic_cap_in dynamic_cap_out times_established times_dropped
    }
}
