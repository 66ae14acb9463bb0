use super::{read, read_clean};
use crate::route::*;

const TAIL: &str = "64500 {2,1}|IGP|192.0.2.9|0|50|1:2 no-export|NAG||";

fn line(kind: &str, action: &str, path_id: &str) -> String {
    format!("{kind}|1700000000|{action}|192.0.2.1|64500|198.51.100.0/24|{path_id}{TAIL}\n")
}

#[test]
fn every_kind_of_line_gives_the_same_route() {
    let expected = Attributes {
        metric: Some(50),
        origin: Some(Origin::Igp),
        aspath: "64500 {1,2}".parse().unwrap(),
        nexthop: Some([192, 0, 2, 9].into()),
        community: parse_list("1:2 no-export").unwrap(),
        ..Attributes::default()
    };
    for input in [
        line("TABLE_DUMP", "B", ""),
        line("TABLE_DUMP2_AP", "B", "7|"),
        line("BGP4MP_ET", "A", ""),
        line("BGP4MP_LOCAL", "A", ""),
        line("BGP4MP_AP|42", "A", "7|"),
    ] {
        let outcome = read_clean(input);
        assert_eq!(outcome.prefixes(), "198.51.100.0/24");
        assert_eq!(outcome.updates[0].attributes, expected);
        assert_eq!(outcome.updates[0].peer.remote_as, 64500);
    }
}

#[test]
fn withdrawals_state_changes_and_large_communities() {
    let outcome = read_clean(
        "BGP4MP|0|STATE|::1|1|5|6\n\
         BGP4MP|0|W|::1|1|::/0\n\
         BGP4MP|0|A|::1|1|::/0||INCOMPLETE|255.255.255.255|0|0||1:2:3|NAG||\n",
    );
    assert_eq!(outcome.skipped(), [("state change", 1, false)]);
    assert_eq!(outcome.update_counts(), [1, 2]);
    assert_eq!(outcome.updates[0].withdrawn, 1);
    let attributes = &outcome.updates[1].attributes;
    assert_eq!(attributes.large_community, [LargeCommunity([1, 2, 3])]);
    assert_eq!((attributes.nexthop, attributes.metric), (None, None));
}

#[test]
fn a_bad_line_is_named_with_its_field() {
    let good = line("BGP4MP", "A", "");
    let bad = good.replace("|50|", "|-5|");
    let long = good.replace("1:2", &"1:2 ".repeat(300_000));
    let outcome = read(format!("logging to syslog\n{bad}{long}{good}{}", &good[..60]));
    let expected = [
        "line 1: not a line of `bgpdump -m` output",
        r#"line 2: MED: "-5" is not a whole number from 0 to 4294967295"#,
        "line 3: longer than the limit of 1048576 bytes",
        "line 5: the input is truncated: it ends inside this line",
    ];
    assert_eq!(outcome.damage, expected);
    assert_eq!(outcome.prefixes(), "198.51.100.0/24");
}
