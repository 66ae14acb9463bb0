use std::net::IpAddr;

use super::*;

const CUSTOMER: u32 = 64500;
const PEER: u32 = 64501;

fn judge(prefix: &str, remote_as: u32, aspath: &[u32], community: &[u32]) -> Verdict {
    let (network, length) = prefix.split_once('/').unwrap();
    let network = match network.parse().unwrap() {
        IpAddr::V4(address) => address.octets().to_vec(),
        IpAddr::V6(address) => address.octets().to_vec(),
    };
    route_match(
        Prefix { network: &network, length: length.parse().unwrap() },
        Attributes { aspath: aspath.into(), community: community.into() },
        Peer { remote_as },
    )
}

fn changed(localpref: u32, community: Option<&[u32]>) -> Verdict {
    let community = community.map(Vec::from);
    Verdict::change(Changes { localpref: Some(localpref), community, ..Changes::default() })
}

#[test]
fn only_public_prefixes_of_a_sane_length_pass() {
    for prefix in ["192.0.2.0/24", "172.32.0.0/16", "2001:db8::/48"] {
        assert_eq!(judge(prefix, PEER, &[PEER], &[]), Verdict::accept(), "{prefix}");
    }
    let bad = ["0.0.0.0/0", "::/0", "192.0.2.0/25", "2001:db8::/49", "172.31.0.0/16", "fd00::/32"];
    for prefix in bad {
        assert_eq!(judge(prefix, PEER, &[PEER], &[]), Verdict::reject(), "{prefix}");
    }
}

#[test]
fn only_plausible_paths_pass() {
    assert_eq!(judge("192.0.2.0/24", PEER, &[PEER; 12], &[]), Verdict::accept());
    let bad: [&[u32]; 6] =
        [&[], &[64502], &[PEER; 13], &[PEER, 23456], &[PEER, 64512], &[PEER, u32::MAX]];
    for aspath in bad {
        assert_eq!(judge("192.0.2.0/24", PEER, aspath, &[]), Verdict::reject(), "{aspath:?}");
    }
}

#[test]
fn a_customer_is_preferred_and_tagged_once() {
    let route = |community| judge("192.0.2.0/24", CUSTOMER, &[CUSTOMER], community);
    assert_eq!(route(&[7]), changed(200, Some(&[7, FROM_CUSTOMER])));
    assert_eq!(route(&[FROM_CUSTOMER]), changed(200, None));
}

#[test]
fn only_a_customer_may_blackhole_and_only_a_host() {
    let route = |prefix, peer| judge(prefix, peer, &[peer], &[BLACKHOLE]);
    assert_eq!(route("192.0.2.1/32", CUSTOMER), changed(200, Some(&[BLACKHOLE, FROM_CUSTOMER])));
    assert_eq!(route("192.0.2.0/31", CUSTOMER), Verdict::reject());
    assert_eq!(route("10.0.0.1/32", CUSTOMER), Verdict::reject());
    assert_eq!(route("192.0.2.1/32", PEER), Verdict::reject());
}

#[test]
fn graceful_shutdown_outranks_being_a_customer() {
    let route = |peer| judge("192.0.2.0/24", peer, &[peer], &[GRACEFUL_SHUTDOWN]);
    assert_eq!(route(PEER), changed(1, None));
    assert_eq!(route(CUSTOMER), changed(1, Some(&[GRACEFUL_SHUTDOWN, FROM_CUSTOMER])));
}
