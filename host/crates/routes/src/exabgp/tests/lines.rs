//! What single events come to.

use serde_json::{Value as Json, json};

use super::{ACCEPT, Bench, event, state, update};

const ANNOUNCE: &str = "announce route 198.51.100.0/24 next-hop 192.0.2.2";
const WITHDRAW: &str = "withdraw route 198.51.100.0/24";

fn announce(peer: u8, attributes: Json) -> String {
    let routes = json!({format!("192.0.2.{peer}"): [{"nlri": "198.51.100.0/24"}]});
    update(peer, json!({"attribute": attributes, "announce": {"ipv4 unicast": routes}}))
}

/// The same from an iBGP neighbour.
fn announce_within(peer: u8, attributes: Json) -> String {
    announce(peer, attributes).replace(&format!(r#""peer":6500{peer}"#), r#""peer":65001"#)
}

#[test]
fn an_external_neighbours_local_preference_is_ignored() {
    let mut bench = Bench::new("return { action = attributes.localpref == 0 and 2 or 1 }");
    let line = announce(2, json!({"local-preference": 999}));
    assert_eq!(bench.follow(line), [format!("{ANNOUNCE} as-path [ ]")]);
}

fn every_attribute() -> Json {
    json!({
        "origin": "egp", "med": 0, "local-preference": 200, "atomic-aggregate": true,
        "as-path": {"0": {"element": "as-sequence", "value": [65002, 4_200_000_000_u32]},
            "1": {"element": "as-set", "value": [64501, 64502]}},
        "aggregator": "64500:192.0.2.9", "originator-id": "192.0.2.7",
        "community": [[65002, 100], [65535, 65282]], "large-community": [[65002, 1, 2]],
        "extended-community": [{"value": 0x0002_fdea_0000_0007_u64}, {"value": u64::MAX}],
        "attribute-0x99-0xE0": "0x0102",
    })
}

#[test]
fn every_attribute_is_passed_on() {
    let mut bench = Bench::new(ACCEPT);
    let expected = format!(
        "{ANNOUNCE} origin egp as-path [ 65002 4200000000 ] ( 64501 64502 ) med 0 \
        local-preference 200 community [ 65002:100 65535:65282 ] large-community [ 65002:1:2 ] \
        extended-community [ target:65002:7 0xffffffffffffffff ] atomic-aggregate \
        aggregator ( 64500:192.0.2.9 ) attribute [ 0x99 0xe0 0x0102 ]"
    );
    assert_eq!(bench.follow(announce_within(2, every_attribute())), [expected]);
    assert_eq!(bench.warnings, [""; 0]);
}

#[test]
fn a_changed_route_gains_no_med() {
    let mut bench =
        Bench::new("attributes.aspath = '65001' return { action = 3, attributes = attributes }");
    assert_eq!(bench.follow(announce(2, json!({}))), [format!("{ANNOUNCE} as-path [ 65001 ]")]);
}

#[test]
fn more_than_ten_segments_keep_their_order() {
    let segment = |n: u32| (n.to_string(), json!({"element": "as-sequence", "value": [n + 1]}));
    let line = announce(2, json!({"as-path": Json::from_iter((0..12).map(segment))}));
    let expected = format!("{ANNOUNCE} as-path [ 1 2 3 4 5 6 7 8 9 10 11 12 ]");
    assert_eq!(Bench::new(ACCEPT).follow(line), [expected]);
}

#[test]
fn update_in_counts_the_messages_of_a_session() {
    let mut bench = Bench::new(
        "assert(peer.remote_as == 65002 and peer.local_id.string == '192.0.2.1')
        return { action = 3, attributes = { metric = peer.stats.update_in } }",
    );
    bench.hear(event("update", 2, json!({"message": {"eor": {"afi": "ipv4"}}})));
    bench.hear(event("update", 2, json!({"direction": "send", "message": {"update": {}}})));
    assert_eq!(bench.follow(announce(2, json!({}))), [format!("{ANNOUNCE} as-path [ ] med 2")]);
    assert_eq!(bench.follow(state(2, "down")), [WITHDRAW]);
    assert_eq!(bench.follow(announce(2, json!({}))), [format!("{ANNOUNCE} as-path [ ] med 1")]);
}

#[test]
fn each_step_of_the_choice_outweighs_those_after_it() {
    let set = json!({"0": {"element": "as-set", "value": [1, 2, 3]}});
    for (better, worse) in [
        (json!({"local-preference": 101, "as-path": [1]}), json!({})),
        (json!({"as-path": [1]}), json!({"local-preference": 99})),
        (json!({"as-path": set, "origin": "egp"}), json!({"as-path": [1, 2], "origin": "igp"})),
        (json!({"origin": "igp", "med": 9}), json!({"origin": "egp"})),
        (json!({}), json!({"med": 1})),
    ] {
        let mut bench = Bench::new(ACCEPT);
        bench.hear(announce_within(2, worse));
        bench.hear(announce_within(3, better.clone()));
        let commands = bench.settle();
        assert!(commands.len() == 1 && commands[0].contains("next-hop 192.0.2.3"), "{better}");
    }
}

#[test]
fn a_route_that_cannot_be_sent_withdraws_the_one_before() {
    for (change, attributes, warning) in [
        ("nexthop = '2001:db8::1'", json!({"med": 1}), "no next hop of its own address family"),
        ("aspath = '(1 2) 3'", json!({"med": 1}), "confederation"),
        ("aspath = string.rep('1 ', 1000)", json!({"med": 1}), "do not fit"),
        ("", json!({"med": -1}), "count as withdrawn, since med is -1, not a whole number"),
        ("", json!({"community": [[65536, 1]]}), "community is 65536"),
        ("", json!({"aggregator": "1:2\nshutdown"}), "aggregator is"),
    ] {
        let mut bench = Bench::new(&format!(
            "return {{ action = 2 + attributes.metric, attributes = {{ {change} }} }}"
        ));
        assert_eq!(bench.follow(announce(2, json!({}))).len(), 1);
        assert_eq!(bench.follow(announce(2, attributes)), [WITHDRAW]);
        assert!(bench.warnings.concat().contains(warning), "{:?}", bench.warnings);
    }
}

#[test]
fn an_attribute_that_cannot_be_passed_on_is_reported() {
    let mut bench = Bench::new(ACCEPT);
    let line = announce(2, json!({"attribute-0x99-0xE0": "0x01 ] shutdown", "pmsi": "x"}));
    assert_eq!(bench.follow(line), [format!("{ANNOUNCE} as-path [ ]")]);
    assert_eq!(
        bench.warnings,
        ["attribute-0x99-0xE0", "pmsi"]
            .map(|name| format!("the attribute {name} is not passed on"))
    );
}

#[test]
fn damaged_lines_give_whole_commands_or_none() {
    let (mut bench, mut random) = (Bench::new(ACCEPT), fastrand::Rng::with_seed(1));
    let sound = announce(2, every_attribute()).into_bytes();
    for _ in 0..5000 {
        let (mut line, at) = (sound.clone(), random.usize(..sound.len() - 4));
        let inserts = ["", "\\n", "é", "9", "-", "\"", "[", "null", ":"];
        line.splice(at..at + random.usize(..4), random.choice(inserts).unwrap().bytes());
        for command in bench.follow(line) {
            let is_plain = |c: char| c.is_ascii_alphanumeric() || " .:/-,[]()".contains(c);
            assert!(command.contains(" route ") && command.chars().all(is_plain), "{command}");
        }
    }
    assert!(bench.warnings.len() > 1000);
}
