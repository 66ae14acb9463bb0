use super::{read, read_clean};
use crate::route::*;

const GOOD: &str = r#"{"prefix": "203.0.113.0/24"}"#;

#[test]
fn only_the_prefix_is_required_and_it_stays_as_typed() {
    let outcome = read_clean(r#"{"prefix": "172.16.10.4/24", "metric": null, "nexthop": ""}"#);
    assert_eq!(outcome.prefixes(), "172.16.10.4/24");
    assert_eq!(outcome.updates[0].attributes, Attributes::default());
    assert_eq!(*outcome.updates[0].peer, Peer::default());
}

#[test]
fn every_spelling_gives_the_same_route() {
    let flat = r#"{"prefix": "192.0.2.0/24", "peer_as": 1, "peer_ip": "::1", "metric": 0,
        "localpref": 200, "aspath": "1 {2,3}", "community": "1:2 no-export"}"#;
    let aliased = r#"{"Network": "192.0.2.0\/24", "peerAs": "1", "peer": "::1", "MED": "0",
        "local-pref": 200.0, "as_path": ["1", [3, 2]], "communities": ["1:2", "65535:65281"]}"#;
    let nested = r#"{
        "prefix": {"network": "192.0.2.0/24", "length": 24, "family": 2},  # as a script sees it
        "attributes": {"metric": 0, "localpref": 200, "aspath": "1 {2,3}", "ifindex": 0,
                       "community": "1:2, no-export"},
        "peer": {"remote_as": 1, "password": "", "remote_address": {"string": "::1", "value": ""}}
    }"#;
    let expected = read_clean(flat).updates;
    assert_eq!(expected[0].attributes.metric, Some(0));
    assert_eq!(expected[0].attributes.aspath.to_string(), "1 {2,3}");
    assert_eq!(read_clean(aliased).updates, expected);
    assert_eq!(read_clean(nested).updates, expected);
}

#[test]
fn a_peer_is_as_its_line_describes_it_and_its_count_can_be_set() {
    let outcome = read_clean(
        r#"{"prefix": "::/0", "peer": {"as": 1, "description": "a #1 {peer", "state": "idle",
            "timers": {"negotiated": {"hold": 90}}, "stats": {"update_in": 7, "open_in": 2}}}
           {"prefix": "::/0", "peer_as": 2}
           {"prefix": "::/0", "peer_as": 1, "withdraw": true}"#,
    );
    assert_eq!(outcome.update_counts(), [7, 1, 8]);
    let (peer, last) = (&outcome.updates[0].peer, &outcome.updates[2]);
    assert_eq!((&*peer.description, peer.state), ("a #1 {peer", PeerState::Idle));
    assert_eq!((peer.timers.negotiated.hold, peer.stats.open_in), (90, 2));
    assert_eq!((last.withdrawn, last.announced.len()), (1, 0));
    assert_eq!(last.peer.description, "");
}

#[test]
fn an_array_is_streamed_whatever_its_size() {
    assert_eq!(read_clean("[]").updates, []);
    let one_line = format!("[{}]", vec![GOOD; 40_000].join(","));
    assert_eq!(read_clean(one_line).updates.len(), 40_000);

    let unclosed = read(format!("[\n  {GOOD},\n  {GOOD}"));
    assert_eq!((unclosed.updates.len(), unclosed.report.cut_short), (2, true));
}

#[test]
fn a_mistake_is_explained_and_costs_one_route() {
    let with = |member: &str| format!(r#"{{"prefix": "::/0", {member}}}"#);
    for (bad, message) in [
        (with(r#""metrik": 1"#), r#"2: metrik: unknown key; the nearest is "metric""#),
        (with(r#""peer": {"stats": {"updates": 1}}"#), "2: peer.stats.updates: unknown key"),
        (with("\n\n\"med\": 7.5"), r#"4: med: "7.5" is not a whole number from 0 to"#),
        (with(r#""med": 1, "metric": 2"#), "2: metric: given twice"),
        (with(r#""aspath": [1, "x"]"#), r#"2: aspath: "x" is not an AS number"#),
        (with(r#""attributes": 1"#), r#"2: attributes: "1" is not an object"#),
        (with(&" ".repeat(1 << 20)), "2: longer than the limit"),
        (with("\n med: 1"), "3: invalid JSON: key must be a string"),
        (r#"{"prefix": "::/129"}"#.into(), r#"2: prefix: "::/129" is not a prefix"#),
        (r#"{"prefix": {"network": "::/0", "length": 1}}"#.into(), "2: prefix.length: does not"),
        (r#"{"prefix": "::/0""#.into(), "2: invalid JSON: the object, or a string"),
        (r#"{"prefix": "::/0}"#.into(), "2: invalid JSON: the object, or a string"),
        (r#"{"prefix":"#.into(), "2: invalid JSON: the object, or a string"),
        (r#"{"routes": [{"prefix": "::/0"}]}"#.into(), "2: routes: unknown key"),
        ("{}".into(), "2: prefix: missing"),
        ("[1, 2]".into(), "2: expected a JSON object"),
    ] {
        let outcome = read(format!("{GOOD}\n{bad}\n{GOOD}\n"));
        assert_eq!((outcome.updates.len(), outcome.damage.len()), (2, 1), "{message}");
        let damage = &outcome.damage[0];
        assert!(damage.starts_with(&format!("line {message}")), "{damage}");
        assert!(!outcome.report.cut_short);
    }
}

#[test]
fn deep_nesting_is_damage_not_a_stack_overflow() {
    let arrays = "[".repeat(100_000) + &"]".repeat(100_000);
    let objects = r#"{"peer":"#.repeat(100_000) + "1" + &"}".repeat(100_000);
    for value in [arrays, objects] {
        for key in ["aspath", "community", "peer"] {
            assert_eq!(read(format!(r#"{{"{key}": {value}}}"#)).report.damaged, 1);
        }
    }
}

#[test]
fn the_sample_routes_are_sound() {
    let sample = include_str!("../../../../../../policies/sample-routes.jsonl");
    assert_eq!(read_clean(sample).updates.len(), sample.lines().count());
}
