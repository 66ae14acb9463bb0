//! `policies/rpki`, against a plain reading of RFC 6811.

use std::{fs, net::Ipv4Addr, process::Command};

use serde_json::json;
use tollbar_tests::{guests, project};

use crate::Folder;

const LOCAL_AS: u32 = 3;

fn folder_with(main: &str, policy: Vec<u8>) -> Folder {
    let folder = Folder::with(&[]);
    for name in ["tollbar.toml", "rpki.yang", "rpki.conf"] {
        folder
            .write(&format!("rpki/{name}"), fs::read(project("policies/rpki").join(name)).unwrap());
    }
    folder.write(&format!("rpki/{main}"), policy);
    folder
}

fn in_lua() -> Folder {
    folder_with("rpki.lua", fs::read(project("policies/rpki/rpki.lua")).unwrap())
}

fn agrees_with_the_rfc(folder: &Folder) {
    let mut random = fastrand::Rng::with_seed(6811);
    let prefix = |random: &mut fastrand::Rng, lengths| {
        let length = random.u32(lengths);
        ((10 << 24 | random.u32(..1 << 24)) & !0 << (32 - length), length)
    };
    let mut roas = Vec::from_iter((0..120).map(|_| {
        let (network, length) = prefix(&mut random, 12..20);
        (network, length, random.u32(length..25), random.u32(..5))
    }));
    roas.sort_unstable();
    roas.dedup();
    let entries = roas.iter().map(|&(network, length, most, asn)| {
        format!(
            "roa {{ prefix {}/{length}; max-length {most}; asn {asn}; }}",
            Ipv4Addr::from(network)
        )
    });
    let table = format!("table {{ {} }}", String::from_iter(entries));

    let (mut routes, mut expected) = (String::new(), Vec::new());
    for _ in 0..2000 {
        let ((network, length), last) = (prefix(&mut random, 10..26), random.u32(..5));
        let (aspath, origin) = match random.u32(..8) {
            0 => (format!("9 {{{last}}}"), None),
            1 => (String::new(), Some(LOCAL_AS)),
            2 => (format!("(7 {last})"), Some(LOCAL_AS)),
            3 => (format!("9 {{7,8}} {last}"), Some(last)),
            _ => (format!("4294967295 {last}"), Some(last)),
        };
        let prefix = format!("{}/{length}", Ipv4Addr::from(network));
        routes += &format!(
            "{}\n",
            json!({"prefix": prefix, "aspath": aspath, "peer_as": 9, "local_as": LOCAL_AS})
        );
        let mut covering =
            roas.iter().filter(|roa| roa.1 <= length && (roa.0 ^ network) >> (32 - roa.1) == 0);
        let is_covered = covering.clone().next().is_some();
        let is_valid =
            covering.any(|&(.., most, asn)| length <= most && asn != 0 && Some(asn) == origin);
        expected.push((is_covered, is_valid));
    }
    for state in [(false, false), (true, false), (true, true)] {
        assert!(expected.iter().filter(|&&it| it == state).count() > 100, "{state:?}");
    }
    folder.write("routes.jsonl", routes);
    folder.write("rpki/rpki.conf", format!("rpki {{ {table} }}"));
    let judged = folder.run("run rpki routes.jsonl --format jsonl").lines();
    let accepted = Vec::from_iter(judged.iter().map(|line| line["action"] == "match"));
    assert_eq!(
        accepted,
        Vec::from_iter(expected.iter().map(|&(is_covered, is_valid)| is_valid || !is_covered))
    );

    folder.write("lax.conf", format!("rpki {{ drop-invalid false; {table} }}"));
    assert_eq!(
        folder.run("run rpki routes.jsonl --format json --config lax.conf").json()["match"],
        2000
    );
    folder.write("few.conf", "rpki { minimum-roas 1; }");
    let refused = folder.run("check rpki --config few.conf");
    assert!(
        refused.err.contains("/rpki/table/roa: 0 ROAs are fewer than minimum-roas"),
        "{refused:?}"
    );
}

#[test]
fn the_lua_policy_agrees_with_the_rfc() {
    agrees_with_the_rfc(&in_lua());
}

#[test]
#[ignore = "needs the wasm32-unknown-unknown target"]
fn the_rust_policy_agrees_with_the_rfc() {
    agrees_with_the_rfc(&folder_with("rpki.wasm", fs::read(guests::build("rpki")).unwrap()));
}

#[test]
fn a_roa_must_have_a_length_that_its_prefix_can_have() {
    let folder = in_lua();
    for (prefix, most, is_valid) in
        [("10.0.0.0/8", 7, false), ("10.0.0.0/8", 33, false), ("::/8", 33, true)]
    {
        folder.write(
            "a.conf",
            format!("rpki {{ table {{ roa {{ prefix {prefix}; max-length {most}; asn 1; }} }} }}"),
        );
        assert_eq!(
            folder.run("check rpki --config a.conf").status == 0,
            is_valid,
            "{prefix} {most}"
        );
    }
}

#[test]
#[ignore = "needs jq"]
fn a_validators_export_fills_the_table() {
    let roa =
        |asn, anchor| json!({"asn": asn, "prefix": "2001:db8::/32", "maxLength": 48, "ta": anchor});
    let export =
        json!({"metadata": {}, "roas": [roa(json!("AS64510"), "ripe"), roa(json!(64510), "arin")]});
    let folder = in_lua();
    folder.write("export.json", export.to_string());
    let mut jq = Command::new("jq");
    jq.arg("-f")
        .arg(project("policies/rpki/from-validator.jq"))
        .arg(folder.0.path().join("export.json"));
    folder.write("roas.json", jq.output().unwrap().stdout);
    let route =
        |asn| json!({"prefix": "2001:db8:1::/48", "peer_as": 9, "aspath": format!("9 {asn}")});
    let routes = format!("{}\n{}\n", route(64510), route(64511));
    let ran = folder.pipe(&routes, "run rpki - --config roas.json --format jsonl");
    assert_eq!(
        Vec::from_iter(ran.lines().iter().map(|line| line["action"].clone())),
        ["match", "nomatch"]
    );
}
