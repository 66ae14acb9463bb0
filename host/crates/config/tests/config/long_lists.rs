//! Lists that are long enough to be packed, and work that takes too long.

use std::{net::IpAddr, time::Duration};

use tollbar_config::{Compiled, Config, Edit, ErrorKind, Format, Scalar, Schema, within};

use crate::{assert_survives_every_form, compile, get, module};

const COUNT: u32 = 5000;

fn schema() -> Schema {
    let body = "import ietf-inet-types { prefix inet; }
        leaf-list tag { type uint32; }
        list host {
          key addr;
          leaf addr { type inet:ip-address; }
          leaf port { type uint8; mandatory true; must '. != 13'; }
        }";
    module(body).unwrap()
}

/// Of both families, and in no order.
fn address(index: u32) -> IpAddr {
    let scattered = index.wrapping_mul(0x9e37_79b1);
    match index % 2 {
        0 => IpAddr::from(scattered.to_be_bytes()),
        _ => IpAddr::from(u128::from(scattered).to_le_bytes()),
    }
}

/// A host on each line, and then the tags.
fn source() -> String {
    let hosts = (0..COUNT).map(|n| format!("host {{ addr {}; port {}; }}\n", address(n), n % 12));
    hosts.chain((0..COUNT).rev().map(|n| format!("tag {n};"))).collect()
}

fn port(config: &Config, index: u32) -> Option<u32> {
    let hosts = config.get("/host").unwrap().list().unwrap().unwrap();
    let host = hosts.get(&[address(index).into()]).unwrap();
    let by_text = hosts.get(&[Scalar::String(&address(index).to_string())]).unwrap();
    assert_eq!(host.map(|it| it.path().unwrap()), by_text.map(|it| it.path().unwrap()));
    host?.leaf("port").unwrap().map(|port| port.to_string().parse().unwrap())
}

#[test]
fn entries_are_found_and_keep_their_order_through_edits() {
    let parsed = Config::parse(&schema(), "", source()).unwrap();
    let config = Compiled::from_bytes(compile(&parsed)).unwrap().into_config(&schema()).unwrap();
    assert!((0..2 * COUNT).all(|n| port(&config, n) == (n < COUNT).then_some(n % 12)));
    assert!(get(&config, "/tag").starts_with("4999 4998 4997"));

    let at = |index| format!("/host[addr={}]", address(index));
    let edited = config.apply(&[
        Edit::remove(&at(0)),
        Edit::set(&format!("{}/port", at(1)), "200"),
        Edit::set(&at(COUNT), "port 7;"),
    ]);
    let edited = edited.unwrap();
    for config in [&edited, &edited.compact().unwrap()] {
        assert_eq!([0, 1, 2, COUNT].map(|n| port(config, n)), [None, Some(200), Some(2), Some(7)]);
        let hosts = config.get("/host").unwrap().list().unwrap().unwrap();
        assert!(hosts.iter().map(|it| it.unwrap().path().unwrap()).eq((1..=COUNT).map(at)));
    }
    assert_survives_every_form(&edited);
}

#[test]
fn an_error_has_the_line_of_the_first_entry_at_fault() {
    let error = |source: String| Config::parse(&schema(), "", source).unwrap_err();
    let broken = error(source().replace("port 11;", "port 13;"));
    assert_eq!((broken.kind(), broken.line()), (ErrorKind::Must, Some(12)));
    let twice = error(source().replace(&address(4000).to_string(), &address(2).to_string()));
    assert_eq!((twice.kind(), twice.line()), (ErrorKind::Duplicate, Some(4001)));
}

#[test]
fn slow_work_ends_when_its_time_is_up() {
    let numbered = |count, text: &str| {
        String::from_iter((0..count).map(|n: u32| text.replace('#', &n.to_string())))
    };
    let members = numbered(250, "type string { pattern 'x#'; }");
    let defaults = numbered(2000, "leaf l# { type uint8; default 1; }");
    for (body, data) in [
        (
            "leaf a { type string { pattern '[ab]*a[ab]{5000}c'; } }".into(),
            format!("a {};", "ab".repeat(1 << 20)),
        ),
        (
            format!("leaf-list a {{ type union {{ {members} type string; }} }}"),
            numbered(200_000, "a #;"),
        ),
        (
            "leaf-list a { type uint32; must 'count(../a[. > current()]) >= 0'; }".into(),
            numbered(10_000, "a #;"),
        ),
        (
            format!("list e {{ key k; leaf k {{ type uint32; }} {defaults} }}"),
            numbered(20_000, "e { k #; }"),
        ),
    ] {
        let schema = module(&body).unwrap();
        let print = || Config::parse(&schema, "", data)?.root().to_text(Format::Json);
        let error = within(Duration::from_millis(20), print).unwrap_err();
        assert!(error.kind() == ErrorKind::Limit && error.to_string().contains("20ms"), "{error}");
    }
}
