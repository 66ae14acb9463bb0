//! Each text form is the one that FRR prints, and reads back as the value that it came from.

use std::fmt::{Debug, Display};
use std::net::{IpAddr, Ipv6Addr};
use std::str::FromStr;

use fastrand::Rng;
use ipnet::IpNet;

use super::*;

fn assert_round_trips<T>(generate: impl Fn(&mut Rng) -> T)
where
    T: Text + Display + FromStr<Err: Debug> + PartialEq + Debug,
{
    let mut rng = Rng::with_seed(1);
    for _ in 0..5_000 {
        let list: Vec<T> = (0..2).map(|_| generate(&mut rng)).collect();
        let texts: Vec<String> = list.iter().map(T::to_string).collect();
        assert_eq!(list.to_text(), texts.join(" "));
        assert_eq!(texts[0].parse::<T>().unwrap(), list[0]);
    }
}

/// Random, but often at the edges where the text forms change.
fn group(rng: &mut Rng) -> u16 {
    [0, 0, 0xffff, rng.u16(..16), rng.u16(..)][rng.usize(..5)]
}

fn word(rng: &mut Rng) -> u32 {
    u32::from(group(rng)) << 16 | u32::from(group(rng))
}

fn normalised<T: FromStr<Err = ParseError> + Display>(text: &str) -> String {
    text.parse::<T>().unwrap().to_string()
}

fn bad_token<T: FromStr<Err = ParseError> + Debug>(text: &str) -> String {
    text.parse::<T>().unwrap_err().token().to_owned()
}

#[test]
fn communities_round_trip() {
    assert_round_trips(|rng| Community(word(rng)));
    assert_round_trips(|rng| LargeCommunity([word(rng), word(rng), word(rng)]));
    assert_round_trips(|rng| {
        let header = rng.u64(..4) << 8 | rng.u64(1..5);
        ExtCommunity(header << 48 | u64::from(word(rng)) << 16 | u64::from(group(rng)))
    });
}

#[test]
fn paths_round_trip() {
    assert_round_trips(|rng| {
        let mut path = AsPath::default();
        for _ in 0..rng.usize(..5) {
            let kind = SegmentKind::ALL[rng.usize(..4)];
            path.push_segment(kind, (0..rng.usize(..4)).map(|_| word(rng)));
        }
        path
    });
}

#[test]
fn prefixes_print_as_the_standard_library_does() {
    assert_round_trips(|rng| IpNet::new(IpAddr::V4(word(rng).into()), rng.u8(..=32)).unwrap());
    assert_round_trips(|rng| {
        let address = Ipv6Addr::from(std::array::from_fn::<u16, 8, _>(|_| group(rng)));
        IpNet::new(address.into(), rng.u8(..=128)).unwrap()
    });
    for text in ["::ffff:1.2.3.0/120", "2001:db8:0:1:1:1:1:1/128", "::/0"] {
        assert_eq!(text.parse::<IpNet>().unwrap().to_text(), text);
    }
}

#[test]
fn other_spellings_print_as_in_frr() {
    assert_eq!(normalised::<Community>("65535:666"), "blackhole");
    assert_eq!(normalised::<Community>("NO_EXPORT"), "no-export");
    assert_eq!(normalised::<Community>("local-as"), "local-AS");
    assert_eq!(normalised::<Origin>("IGP"), "igp");
    assert_eq!(normalised::<PeerState>("opensent"), "OpenSent");
    assert_eq!(normalised::<ExtCommunity>("target:1:7"), "RT:1:7");
    assert_eq!(normalised::<AsPath>(" 1  2{5, 3,5}{}(7 6) [9 8] 4"), "1 2 {3,5} (7 6) [8,9] 4");
}

#[test]
fn extended_communities_keep_their_encoding() {
    for (value, text) in [
        (0x0002_fde8_0000_0007, "RT:65000:7"),
        (0x0103_c000_0201_0007, "SoO:192.0.2.1:7"),
        (0x0202_0001_0000_0007, "RT:65536:7"),
        (0x0202_0000_fde8_0007, "0x02020000fde80007"),
    ] {
        assert_eq!(ExtCommunity(value).to_string(), text);
    }
}

#[test]
fn prepending_joins_a_sequence_and_precedes_a_set() {
    for (path, longer) in [("", "9 9"), ("1 {2}", "9 9 1 {2}"), ("{1,2}", "9 9 {1,2}")] {
        let path: AsPath = path.parse().unwrap();
        assert_eq!(path.prepended(&[9, 9]), longer.parse().unwrap());
        assert_eq!(path.prepended(&[]), path);
    }
}

#[test]
fn errors_name_the_bad_token() {
    assert_eq!(bad_token::<AsPath>("1 4294967296 2"), "4294967296");
    assert_eq!(bad_token::<AsPath>("1 {2,3"), "{2,3");
    assert_eq!(bad_token::<AsPath>("1 +2"), "+2");
    assert_eq!(bad_token::<LargeCommunity>("1:2:3:4"), "1:2:3:4");
    assert_eq!(bad_token::<ExtCommunity>("RT:65536:65536"), "RT:65536:65536");
    assert_eq!(bad_token::<Origin>(&"é".repeat(99)), "é".repeat(64) + "...");
    let error = parse_list::<Community>("1:2, 65536:1").unwrap_err();
    assert_eq!(error.token(), "65536:1");
}
