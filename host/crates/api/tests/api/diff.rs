//! Which changes break.

use tollbar_api::Diff;

use crate::{assert_says, compile};

const OLD: &str = "
    typedef u16 port; typedef inner { u8 x; }; typedef vl_api_inner_t outer;
    enum kind : u8 { A, B, C [backwards_compatible], };
    union either { u8 a [case=A]; u16 b [case=B]; };
    autoreply define set {
        vl_api_port_t port; u8 ttl [default=1]; vl_api_outer_t outer;
        vl_api_kind_t kind; vl_api_either_t either [discriminator=kind];
    };
    define news { u8 x; };
    service { rpc set returns set_reply events news; };";

fn diff(from: &str, to: &str) -> Diff {
    assert!(OLD.contains(from));
    Diff::new(&compile(OLD).unwrap(), &compile(&OLD.replace(from, to)).unwrap()).unwrap()
}

#[test]
fn breaks_that_the_crc_misses_are_found() {
    for (from, to, expected) in [
        ("u16 port", "u32 port", "port: was u16, and is u32"),
        ("u16 port", "u8 port[2]", "port: was u16, and is u8[2]"),
        ("kind : u8", "kind", "kind: was an enum of u8, and is one of u32"),
        ("inner { u8 x;", "inner { u8 x; u8 y;", "outer.y: added"),
        ("C [", "C = 5 [", "kind: C was 2, and is 5"),
        ("case=B", "case=C", "either: its arm is chosen otherwise"),
        ("set_reply events", "null; rpc news returns null; }; //", "and has `returns null`"),
    ] {
        let diff = diff(from, to);
        assert!(diff.is_breaking());
        assert_says(&diff, "set: breaking, though its CRC is the same");
        assert_says(&diff, expected);
    }
}

#[test]
fn compatible_changes_are_listed() {
    for (from, to, expected) in [
        ("default=1", "default=2", "ttl: the default is now 2"),
        ("compatible],", "compatible], D [backwards_compatible],", "kind: D is added"),
        ("set {", "set { option deprecated;", "the option deprecated is now set"),
        ("define news", "autoreply define get { u8 x; }; define news", "get: compatible\n  added"),
        ("typedef u16 port", "typedef u16 w; typedef vl_api_w_t port", "0 breaking, 0 compatible"),
    ] {
        let diff = diff(from, to);
        assert!(!diff.is_breaking(), "{diff}");
        assert_says(diff, expected);
    }
}

#[test]
fn a_new_crc_or_a_lost_message_breaks() {
    let renamed = diff("u8 ttl", "u8 hops");
    let [set] = &renamed.messages[..] else { panic!("{renamed}") };
    assert!(set.is_breaking() && set.old_crc != set.new_crc);
    assert_says(set, "  ttl: removed\n  hops: added\n");
    assert_says(diff("news", "olds"), "news: breaking\n  removed");
}
