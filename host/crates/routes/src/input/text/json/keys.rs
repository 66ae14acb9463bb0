//! The keys of a JSON route: flat ones for typing, and the nested ones that a script sees.

use std::mem;
use std::net::{IpAddr, Ipv4Addr};
use std::sync::Arc;

use ipnet::IpNet;

use super::node::{Fault, Key, Node};
use crate::input::peers::Peers;
use crate::input::text::value::{self, Problem};
use crate::route::{Attributes, ParseError, Peer, PeerTimers, Timers, Update};

/// A route as far as its keys have described it.
#[derive(Default)]
pub(super) struct Draft {
    prefix: Option<IpNet>,
    attributes: Attributes,
    peer: Peer,
    update_in: Option<u64>,
    withdraw: bool,
}

pub(super) fn draft(root: Node<'_>) -> Result<Draft, Fault<'_>> {
    let mut draft = Draft::default();
    root.fill(&mut draft, &[ROUTE, ATTRIBUTES])?;
    match draft.prefix {
        Some(_) => Ok(draft),
        None => Err(root.fault(Problem::Missing).under("prefix")),
    }
}

impl Draft {
    /// The route as its peer's next message.
    pub fn into_update(self, peers: &mut Peers) -> Update {
        let session = peers.session(&self.peer);
        let Update { peer, update_in, .. } = session.next_update(&self.peer);
        session.update_in = self.update_in.unwrap_or(update_in);
        self.sent_by(peer, session.update_in)
    }

    /// The route as its peer's only message.
    pub fn into_first_update(mut self) -> Update {
        let (peer, update_in) = (mem::take(&mut self.peer), self.update_in.unwrap_or(1));
        self.sent_by(peer.into(), update_in)
    }

    fn sent_by(self, peer: Arc<Peer>, update_in: u64) -> Update {
        let announced = self.prefix.filter(|_| !self.withdraw).into_iter().collect();
        let attributes = if self.withdraw { Attributes::default() } else { self.attributes };
        Update { peer, update_in, attributes, announced, withdrawn: self.withdraw.into() }
    }
}

/// Builds a table of keys from `"name" | "alias" => what to do with the value;` lines.
macro_rules! keys {
    (|$target:pat_param, $node:ident| $($($name:literal)|+ => $store:expr;)+) => {
        &[$((&[$($name),+], |#[allow(unused_variables)] $target, $node| {
            $store;
            Ok(())
        })),+]
    };
}

const ROUTE: &[Key<Draft>] = keys! { |route, node|
    "prefix" | "network" | "nlri" => route.prefix = Some(prefix(node)?);
    "attributes" | "attrs" => node.fill(route, &[ATTRIBUTES])?;
    "peer" | "neighbor" => peer(route, node)?;
    "peer_as" | "peer_asn" | "remote_as" => route.peer.remote_as = node.number()?;
    "peer_ip" | "peer_address" | "remote_address" => route.peer.remote_address = address(node)?;
    "peer_id" | "remote_id" => route.peer.remote_id = router_id(node)?;
    "local_as" | "local_asn" => route.peer.local_as = node.number()?;
    "local_ip" | "local_address" => route.peer.local_address = address(node)?;
    "local_id" => route.peer.local_id = router_id(node)?;
    "update_in" => route.update_in = Some(node.number()?);
    "withdraw" | "withdrawn" => route.withdraw = node.parse(boolean)?;
};

const ATTRIBUTES: &[Key<Draft>] = keys! { |Draft { attributes, .. }, node|
    "metric" | "med" => attributes.metric = Some(node.number()?);
    "localpref" | "local_preference" => attributes.localpref = Some(node.number()?);
    "origin" => attributes.origin = node.optional(str::parse)?;
    "aspath" | "path" => attributes.aspath = node.aspath()?;
    "nexthop" => attributes.nexthop = address(node)?;
    "community" | "communities" => attributes.community = node.list()?;
    "large_community" | "large_communities" => attributes.large_community = node.list()?;
    "extcommunity" | "ext_communities" | "extended_community" | "extended_communities" =>
        attributes.extcommunity = node.list()?;
    "ifindex" => attributes.ifindex = node.number()?;
};

const PEER: &[Key<Draft>] = keys! { |route, node|
    "remote_as" | "as" | "asn" => route.peer.remote_as = node.number()?;
    "local_as" => route.peer.local_as = node.number()?;
    "remote_id" | "router_id" => route.peer.remote_id = router_id(node)?;
    "local_id" => route.peer.local_id = router_id(node)?;
    "remote_address" | "address" | "ip" => route.peer.remote_address = address(node)?;
    "local_address" => route.peer.local_address = address(node)?;
    "state" => route.peer.state = node.parse(str::parse)?;
    "description" => route.peer.description = node.text().into_owned();
    // No policy ever sees a password.
    "password" => _ = node;
    "uptime" => route.peer.uptime = node.number()?;
    "last_readtime" => route.peer.last_readtime = node.number()?;
    "last_resettime" => route.peer.last_resettime = node.number()?;
    "capabilities" => route.peer.capabilities = node.number()?;
    "flags" => route.peer.flags = node.number()?;
    "timers" => node.fill(&mut route.peer.timers, &[PEER_TIMERS])?;
    "stats" => node.fill(route, &[STATS])?;
};

const PEER_TIMERS: &[Key<PeerTimers>] = keys! { |timers, node|
    "configured" => node.fill(&mut timers.configured, &[TIMERS])?;
    "negotiated" => node.fill(&mut timers.negotiated, &[TIMERS])?;
};

const TIMERS: &[Key<Timers>] = keys! { |timers, node|
    "hold" => timers.hold = node.number()?;
    "keepalive" => timers.keepalive = node.number()?;
    "connect" => timers.connect = node.number()?;
    "route_advertisement" => timers.route_advertisement = node.number()?;
};

const STATS: &[Key<Draft>] = keys! { |route, node|
    "update_in" => route.update_in = Some(node.number()?);
    "update_out" => route.peer.stats.update_out = node.number()?;
    "update_time" => route.peer.stats.update_time = node.number()?;
    "open_in" => route.peer.stats.open_in = node.number()?;
    "open_out" => route.peer.stats.open_out = node.number()?;
    "keepalive_in" => route.peer.stats.keepalive_in = node.number()?;
    "keepalive_out" => route.peer.stats.keepalive_out = node.number()?;
    "notify_in" => route.peer.stats.notify_in = node.number()?;
    "notify_out" => route.peer.stats.notify_out = node.number()?;
    "refresh_in" => route.peer.stats.refresh_in = node.number()?;
    "refresh_out" => route.peer.stats.refresh_out = node.number()?;
    "dynamic_cap_in" => route.peer.stats.dynamic_cap_in = node.number()?;
    "dynamic_cap_out" => route.peer.stats.dynamic_cap_out = node.number()?;
    "times_established" => route.peer.stats.times_established = node.number()?;
    "times_dropped" => route.peer.stats.times_dropped = node.number()?;
};

/// An object, or just the peer's address.
fn peer<'a>(route: &mut Draft, node: Node<'a>) -> Result<(), Fault<'a>> {
    if node.is_object() {
        return node.fill(route, &[PEER]);
    }
    route.peer.remote_address = address(node)?;
    Ok(())
}

#[derive(Default)]
struct PrefixParts {
    network: Option<String>,
    length: Option<u32>,
    family: Option<u32>,
}

const PREFIX: &[Key<PrefixParts>] = keys! { |parts, node|
    "network" => parts.network = Some(node.text().trim().to_owned());
    "length" | "prefixlen" => parts.length = Some(node.number()?);
    "family" => parts.family = Some(node.number()?);
};

/// Text, or a script's `{network, length, family}`.
fn prefix(node: Node<'_>) -> Result<IpNet, Fault<'_>> {
    const AF_INET: u32 = 2;
    const AF_INET6: u32 = 10;

    if !node.is_object() {
        return node.parse(value::prefix);
    }
    let mut parts = PrefixParts::default();
    node.fill(&mut parts, &[PREFIX])?;
    let fault = |key, problem| node.fault(problem).under(key);
    let network = match (parts.network, parts.length) {
        (None, _) => return Err(fault("network", Problem::Missing)),
        (Some(address), Some(length)) if !address.contains('/') => format!("{address}/{length}"),
        (Some(network), _) => network,
    };
    let prefix = value::prefix(&network).map_err(|error| fault("network", error.into()))?;
    let family = match prefix {
        IpNet::V4(_) => AF_INET,
        IpNet::V6(_) => AF_INET6,
    };
    for (key, given, actual) in
        [("length", parts.length, prefix.prefix_len().into()), ("family", parts.family, family)]
    {
        if given.is_some_and(|given| given != actual) {
            return Err(fault(key, Problem::Contradicts));
        }
    }
    Ok(prefix)
}

/// `value` repeats `string` in binary, so it is not read.
const ADDRESS: &[Key<Option<Option<IpAddr>>>] = keys! { |address, node|
    "string" => *address = Some(node.optional(value::address)?);
    "value" => _ = node;
};

/// Text, or a script's `{string, value}`.
fn address(node: Node<'_>) -> Result<Option<IpAddr>, Fault<'_>> {
    if !node.is_object() {
        return node.optional(value::address);
    }
    let mut address = None;
    node.fill(&mut address, &[ADDRESS])?;
    address.ok_or_else(|| node.fault(Problem::Missing).under("string"))
}

fn router_id(node: Node<'_>) -> Result<Ipv4Addr, Fault<'_>> {
    match address(node)? {
        None => Ok(Ipv4Addr::UNSPECIFIED),
        Some(IpAddr::V4(id)) => Ok(id),
        Some(IpAddr::V6(_)) => Err(node.is_not("a router id (as in 192.0.2.1)")),
    }
}

fn boolean(text: &str) -> Result<bool, ParseError> {
    let value = text.to_ascii_lowercase().parse();
    value.map_err(|_| ParseError::new(text, "true or false"))
}
