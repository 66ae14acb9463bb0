use std::net::IpAddr;

use super::build::*;
use super::{Outcome, read, read_clean};
use crate::input::RouteReader;
use crate::route::*;

#[test]
fn an_update_gives_every_attribute_and_both_ends_of_the_session() {
    let attributes = [
        usual_attributes(4),
        attribute(4, &words(&[0])),
        attribute(5, &words(&[200])),
        attribute(5, &words(&[999])),
        attribute(99, &[0; 300]),
        attribute(8, &words(&[0xffff_ff01, 0x0001_0002])),
        attribute(16, &words(&[0x0002_0001, 7])),
        attribute(32, &words(&[1, 2, 3])),
    ];
    let outcome = read_clean(update(NET_B, &attributes.concat(), &[23, 198, 51, 101, 0]));
    assert_eq!(outcome.prefixes(), "198.51.100.0/23 0.0.0.0/0");
    let expected = Attributes {
        ifindex: 0,
        metric: Some(0),
        localpref: Some(200),
        origin: Some(Origin::Igp),
        aspath: AsPath::from_sequence([64500, 64501]),
        nexthop: Some([192, 0, 2, 1].into()),
        community: parse_list("no-export 1:2").unwrap(),
        large_community: parse_list("1:2:3").unwrap(),
        extcommunity: parse_list("RT:1:7").unwrap(),
    };
    let peer = Peer {
        remote_as: 64500,
        local_as: 64496,
        remote_address: Some([192, 0, 2, 1].into()),
        local_address: Some([192, 0, 2, 2].into()),
        ..Peer::default()
    };
    let update = &outcome.updates[0];
    assert_eq!(update.attributes, expected);
    assert_eq!((&*update.peer, update.withdrawn), (&peer, 1));
}

#[test]
fn plain_and_multiprotocol_prefixes_keep_their_own_next_hops() {
    let unreach = attribute(15, &[&[0, 2, 1], NET_V6].concat());
    let attributes = [mp_reach(1, NET_V6), unreach, usual_attributes(4)].concat();
    let outcome = read_clean(update(NET_B, &attributes, NET_A));
    assert_eq!(outcome.prefixes(), "198.51.100.0/24 2001:db8::/32");
    assert_eq!(outcome.update_counts(), [1, 1]);
    let seen = |update: &Update| (update.attributes.nexthop.unwrap(), update.withdrawn);
    assert_eq!(seen(&outcome.updates[0]), ([192, 0, 2, 1].into(), 2));
    assert_eq!(seen(&outcome.updates[1]), (HOP_V6.into(), 0));
}

#[test]
fn every_message_layout_gives_the_same_route() {
    let with_path_id = [&[0, 0, 0, 9], NET_A].concat();
    let body = |asn_size, nlri| update_body(&[], &usual_attributes(asn_size), nlri);
    let ends = [0xfb, 0xf4, 192, 0, 2, 1, 0xfb, 0xf0, 192, 0, 2, 2];
    let expected = read_clean(announcement(NET_A)).updates;
    for input in [
        message(1, 64500, 2, &body(2, NET_A)),
        message(7, 64500, 2, &body(4, NET_A)),
        message(8, 64500, 2, &body(2, &with_path_id)),
        message(9, 64500, 2, &body(4, &with_path_id)),
        announcement(&with_path_id),
        record(17, 4, &[&[0; 4], &announcement(NET_A)[12..]].concat()),
        record(5, 1, &[&ends[..], &body(2, NET_A)].concat()),
    ] {
        assert_eq!(read_clean(input).updates, expected);
    }
}

#[test]
fn as4_path_is_merged_as_rfc_6793_says() {
    let merged = |path: &[Vec<u8>], as4_path: &[u8], more: &[u8]| {
        let attributes = [&attribute(17, as4_path), &attribute(2, &path.concat()), more];
        let input = message(1, 64500, 2, &update_body(&[], &attributes.concat(), NET_A));
        read_clean(input).updates[0].attributes.aspath.to_string()
    };
    let path = [segment(2, 2, &[1, 23456, 3])];
    let as4_path = segment(2, 4, &[65536, 3]);
    assert_eq!(merged(&path, &as4_path, &[]), "1 65536 3");
    assert_eq!(merged(&path, &segment(2, 4, &[9; 4]), &[]), "1 23456 3");
    assert_eq!(merged(&path, &as4_path[..5], &[]), "1 23456 3");

    let aggregated = [attribute(7, &[0, 1, 0, 0, 0, 0]), attribute(18, &[0; 8])].concat();
    assert_eq!(merged(&path, &as4_path, &aggregated), "1 23456 3");

    let path = [(3, [7, 8]), (2, [1, 2]), (1, [23456, 4])].map(|(k, a)| segment(k, 2, &a));
    let as4_path = [segment(3, 4, &[9]), segment(1, 4, &[65537, 65536, 4])].concat();
    assert_eq!(merged(&path, &as4_path, &[]), "(7 8) 1 2 {4,65536,65537}");
}

#[test]
fn router_ids_come_from_open_messages() {
    let open = |id| [4, 0x5b, 0xa0, 0, 90, 10, 0, 0, id, 8, 2, 6, 65, 4, 0, 1, 0, 0];
    let without_addresses = [vec![0, 1, 0, 2], bgp_message(1, &open(9))].concat();
    let input = [
        record(16, 1, &without_addresses),
        message(1, 23456, 1, &open(1)),
        message(7, 65536, 1, &open(2)),
        message(4, 65536, 2, &update_body(NET_A, &[], &[])),
    ];
    let peer = &read_clean(input.concat()).updates[0].peer;
    assert_eq!([peer.remote_id, peer.local_id].to_text(), "10.0.0.1 10.0.0.2");
}

#[test]
fn rib_entries_take_their_peers_from_the_index_table() {
    let short_reach = attribute(14, &[&[32][..], &HOP_V6, &[0xfe; 16]].concat());
    let input = [
        peer_table(),
        rib(4, NET_V6, &[(0, &short_reach), (1, &mp_reach(1, NET_V6))]),
        rib(6, &[&[0, 1, 1], NET_A].concat(), &[(0, &[])]),
        rib(8, NET_B, &[(0, &[])]),
    ];
    let outcome = read_clean(input.concat());
    let prefixes = "2001:db8::/32 2001:db8::/32 198.51.100.0/24 203.0.113.0/24";
    assert_eq!(outcome.prefixes(), prefixes);
    for update in &outcome.updates[..2] {
        assert_eq!(update.attributes.nexthop, Some(IpAddr::from(HOP_V6)));
    }
    let peer = &outcome.updates[1].peer;
    assert_eq!(peer.remote_as, 65536);
    assert_eq!([peer.remote_id, peer.local_id].to_text(), "10.0.0.3 10.0.0.2");
}

#[test]
fn message_counts_run_on_across_tables_files_and_formats() {
    let mut reader = RouteReader::new();
    let mut counts = |input: &[u8]| Outcome::of(&mut reader, input).unwrap().update_counts();
    let table = [peer_table(), rib(2, NET_A, &[(0, &[]), (1, &[])])].concat();
    assert_eq!(counts(&table.repeat(2)), [1, 1, 2, 2]);

    let (keepalive, end_of_rib) = (message(4, 64500, 4, &[]), update(&[], &[], &[]));
    let messages = [keepalive, end_of_rib, update(NET_A, &[], &[]), table_dump()];
    assert_eq!(counts(&messages.concat()), [4, 5]);
    assert_eq!(counts(b"BGP4MP|0|W|192.0.2.1|64500|192.0.2.0/24"), [6]);
}

#[test]
fn skipped_records_are_counted_by_name() {
    let input = [
        record(99, 1, &[1, 2, 3]),
        record(16, 5, &[0; 24]),
        message(4, 64500, 4, &[]),
        record(16, 2, &[]),
        record(16, 2, &[]),
        update(&[], &attribute(15, &[0, 1, 128]), &[]),
        update(&[], &mp_reach(128, &[1, 2, 3]), NET_A),
    ];
    let outcome = read_clean(input.concat());
    assert_eq!(outcome.prefixes(), "198.51.100.0/24");
    let expected = [
        ("unknown type (99/1)", 1, true),
        ("state change", 1, false),
        ("KEEPALIVE", 1, false),
        ("BGP4MP_ENTRY (16/2)", 2, true),
        ("VPNv6 NLRI", 1, true),
    ];
    assert_eq!(outcome.skipped(), expected);
}

#[test]
fn endless_unknown_types_share_one_count() {
    let noise = (0..100).flat_map(|subtype| record(99, subtype, &[]));
    let outcome = read_clean([table_dump(), noise.collect()].concat());
    assert_eq!(outcome.skipped()[64..], [("other kinds", 36, true)]);
}

#[test]
fn a_damaged_update_is_reported_and_reading_goes_on() {
    let with = |attributes: &[u8]| update(&[], attributes, NET_A);
    for (damaged, cause) in [
        (announcement(&[33, 0]), "33 is not a valid prefix length"),
        (announcement(&[24, 1]), "the list of prefixes ends too soon"),
        (with(&[0, 8, 9]), "the list of attributes ends too soon"),
        (with(&attribute(1, &[3])), "3 is not a valid ORIGIN"),
        (with(&attribute(2, &[2, 1])), "the AS_PATH ends too soon"),
        (with(&attribute(8, &[0])), "1 is not a valid COMMUNITIES length"),
        (with(&mp_reach(1, NET_V6).repeat(2)), "attribute 14 appears twice"),
    ] {
        let outcome = read([damaged, announcement(NET_B)].concat());
        let expected = format!("byte offset 0: damaged BGP4MP (16/4) record: {cause}");
        assert_eq!(outcome.damage, [expected]);
        assert_eq!(outcome.prefixes(), "203.0.113.0/24");
        assert!(!outcome.report.cut_short);
    }
}

#[test]
fn a_damaged_rib_entry_does_not_cost_its_neighbours() {
    let entries: [(u8, &[u8]); 4] = [(0, &[]), (7, &[]), (0, &[0]), (1, &[])];
    let outcome = read([peer_table(), rib(2, NET_A, &entries)].concat());
    assert_eq!((outcome.updates.len(), outcome.damage.len()), (2, 1));
    assert!(outcome.damage[0].ends_with("peer 7 is not in the peer index table"));
}

#[test]
fn rib_records_need_a_sound_peer_table() {
    let damaged_table = record(13, 1, &[0; 3]);
    for before in [vec![], [peer_table(), damaged_table].concat()] {
        let outcome = read([before, rib(2, NET_A, &[(0, &[])])].concat());
        assert_eq!(outcome.updates, []);
        let last = outcome.damage.last().unwrap();
        assert!(last.ends_with("no peer index table comes before it"));
    }
}

#[test]
fn lost_framing_ends_the_reading() {
    let first = announcement(NET_A);
    for (noise, cause) in [([0xff; 12], "claims 4294967295 bytes"), ([0; 12], "zeros")] {
        let outcome = read([&first[..], &noise, &first].concat());
        assert_eq!(outcome.prefixes(), "198.51.100.0/24");
        assert!(outcome.damage[0].starts_with(&format!("byte offset {}: ", first.len())));
        assert!(outcome.damage[0].contains(cause) && outcome.report.cut_short);
    }
}
