//! Route origin validation (RFC 6811). `rpki.lua` is the same policy in Lua.

#![forbid(unsafe_code)]

use serde::Deserialize;
use tollbar_guest::{
    config::{self, Validation},
    host,
    route::{self, Verdict},
};

const ROAS: &str = "rpki/table/roa";

#[derive(Deserialize)]
struct Prefix<'a> {
    network: &'a [u8],
    length: u8,
}

#[derive(Deserialize)]
struct Attributes<'a> {
    /// Only the text tells a set from a sequence.
    aspath: &'a str,
}

#[derive(Deserialize)]
struct Peer {
    local_as: u32,
}

#[derive(Deserialize)]
struct Roa {
    max_length: u8,
    asn: u32,
}

#[tollbar_guest::policy]
fn route_match(
    prefix: Prefix<'_>,
    attributes: Attributes<'_>,
    peer: Peer,
) -> Result<Verdict, config::Error> {
    let Some(network) = route::address(prefix.network) else { return Ok(Verdict::reject()) };
    let covering: Vec<Roa> = config::at(ROAS).covering(network, prefix.length)?;
    // A ROA for AS 0 says that nobody may originate the prefix.
    let origin = origin_of(attributes.aspath, peer.local_as).filter(|&asn| asn != 0);
    let allows = |roa: &Roa| Some(roa.asn) == origin && prefix.length <= roa.max_length;
    let state = match covering.iter().any(allows) {
        true => "valid",
        false if covering.is_empty() => "not_found",
        false => "invalid",
    };
    host::count(state, 1);
    let is_dropped = state == "invalid" && config::at("rpki/drop-invalid").get()?;
    Ok(if is_dropped { Verdict::reject() } else { Verdict::accept() })
}

/// The AS that originated a route: the last of its path, or ours if it never left our
/// confederation. A path that ends in a set has none.
fn origin_of(aspath: &str, local_as: u32) -> Option<u32> {
    if aspath.is_empty() || aspath.ends_with([')', ']']) {
        return Some(local_as);
    }
    aspath.rsplit(' ').next()?.parse().ok()
}

#[tollbar_guest::policy]
fn validate() -> Result<Validation, config::Error> {
    let count = config::at(ROAS).count()?;
    if count < config::at("rpki/minimum-roas").get()? {
        let refusal = Validation::refuse(format!("{count} ROAs are fewer than minimum-roas"));
        return Ok(Validation { path: Some(format!("/{ROAS}")), ..refusal });
    }
    Ok(Validation::accept())
}
