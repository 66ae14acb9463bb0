//! An eBGP ingress policy: drop what should never be on the Internet, prefer our customer, and
//! honour blackholing and graceful shutdown. `policies/ingress.lua` is the same policy in Lua.

#![forbid(unsafe_code)]

mod bogons;
#[cfg(test)]
mod tests;

use serde::Deserialize;
use tollbar_guest::route::{self, BLACKHOLE, Changes, GRACEFUL_SHUTDOWN, Verdict};

const CUSTOMERS: [u32; 1] = [64500];
const CUSTOMER_LOCALPREF: u32 = 200;
/// Tells our egress policies that a route may go to peers and upstreams.
const FROM_CUSTOMER: u32 = route::community(64496, 100);
/// Loses to every other path, but still carries traffic while there is none.
const SHUTDOWN_LOCALPREF: u32 = 1;
const LONGEST_PATH: usize = 12;

#[derive(Deserialize)]
struct Prefix<'a> {
    network: &'a [u8],
    length: u8,
}

#[derive(Deserialize)]
struct Attributes {
    aspath: Vec<u32>,
    community: Vec<u32>,
}

#[derive(Deserialize)]
struct Peer {
    remote_as: u32,
}

#[tollbar_guest::policy]
fn route_match(prefix: Prefix<'_>, attributes: Attributes, peer: Peer) -> Verdict {
    let Attributes { aspath, mut community } = attributes;
    let from_customer = CUSTOMERS.contains(&peer.remote_as);
    let may_blackhole = from_customer && community.contains(&BLACKHOLE);
    if !is_routable(&prefix, may_blackhole) || !is_plausible(&aspath, peer.remote_as) {
        return Verdict::reject();
    }

    let localpref = if community.contains(&GRACEFUL_SHUTDOWN) {
        SHUTDOWN_LOCALPREF
    } else if from_customer {
        CUSTOMER_LOCALPREF
    } else {
        return Verdict::accept();
    };
    let mut changes = Changes { localpref: Some(localpref), ..Changes::default() };
    if from_customer && !community.contains(&FROM_CUSTOMER) {
        community.push(FROM_CUSTOMER);
        changes.community = Some(community);
    }
    Verdict::change(changes)
}

/// Not the default route, not a bogon, and not too specific unless it blackholes one host.
fn is_routable(prefix: &Prefix<'_>, may_blackhole: bool) -> bool {
    let Some(network) = route::address(prefix.network) else { return false };
    let (longest, host) = if network.is_ipv4() { (24, 32) } else { (48, 128) };
    let sized = (1..=longest).contains(&prefix.length) || (may_blackhole && prefix.length == host);
    sized && !bogons::contain_prefix(network, prefix.length)
}

/// Starts at the peer, is not absurdly long, and has only public AS numbers.
fn is_plausible(aspath: &[u32], peer: u32) -> bool {
    aspath.first() == Some(&peer)
        && aspath.len() <= LONGEST_PATH
        && !aspath.iter().copied().any(bogons::contain_asn)
}
