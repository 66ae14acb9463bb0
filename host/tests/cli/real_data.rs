//! Real routing tables, FRR's own example, and the Rust twins of the Lua policies.

use std::{fs, path::Path};

use serde_json::json;
use tollbar_tests::{guests, project, shared};

use crate::{Folder, Ran};

fn run(policy: &Path, routes: &Path, format: &str) -> Ran {
    let folder = Folder::with(&[]);
    // A debug build on a busy machine must not meet the time limit.
    let mut command = folder.command(["run", "--timeout", "60s", "--format", format]);
    command.args([policy, routes]);
    Ran::of(command, "")
}

fn assert_twins_agree(lua: &Path, wasm: &Path, routes: &Path) -> Ran {
    let (lua, wasm) = (run(lua, routes, "jsonl"), run(wasm, routes, "jsonl"));
    let differing = lua.out.lines().zip(wasm.out.lines()).find(|(lua, wasm)| lua != wasm);
    assert_eq!((differing, lua.out.len(), lua.status), (None, wasm.out.len(), wasm.status));
    lua
}

#[test]
#[ignore = "needs ../shared and the wasm32 target"]
fn the_reference_policy_gives_the_expected_counts_in_lua_and_in_rust() {
    let (lua, wasm) = (shared("bench/ingress.lua"), guests::build("guest-reference"));
    let table = fs::read_to_string(shared("bench/expected.tsv")).unwrap();
    assert!(table.lines().count() > 1);
    for row in table.lines().skip(1) {
        let (file, expected) = row.split_once('\t').unwrap();
        let out = assert_twins_agree(&lua, &wasm, &shared("corpus/mrt").join(file)).out;
        let keys = [r#""prefix""#, r#""match""#, r#""nomatch""#, r#""match_and_change""#];
        assert_eq!(
            keys.map(|key| out.matches(key).count().to_string()).join("\t"),
            expected,
            "{file}"
        );
    }
}

#[test]
#[ignore = "needs ../shared and the wasm32 target"]
fn our_ingress_policy_is_the_same_in_lua_and_in_rust() {
    let (lua, wasm) = (project("policies/ingress.lua"), guests::build("ingress"));
    for routes in
        [project("policies/sample-routes.jsonl"), shared("corpus/mrt/updates.20160811.1600.gz")]
    {
        let out = assert_twins_agree(&lua, &wasm, &routes).expect(0, &[]).out;
        assert!(out.contains(r#""match""#) && out.contains(r#""nomatch""#));
    }
}

#[test]
#[ignore = "needs ../shared"]
fn no_file_loses_routes_without_a_word() {
    let policy = project("policies/ingress.lua");
    for (file, status, word) in [
        ("openbgpd_rib_table-mp", 0, "skipped 31 × BGP4MP_ENTRY"),
        ("quagga_bgp", 0, "skipped 4 × VPNv4"),
        ("bview.20140112.1600_3samples.bz2", 3, "byte offset 0"),
        ("updates.20000325.0345.gz", 3, "byte offset"),
    ] {
        run(&policy, &shared("corpus/mrt").join(file), "json").expect(status, &[word]);
    }
}

#[test]
#[ignore = "needs ../shared"]
fn the_example_in_the_frr_manual_runs_unchanged() {
    let manual = fs::read_to_string(shared("manuals/frr-scripting.rst")).unwrap();
    let example = &manual[manual.rfind("   function route_match(").unwrap()..];
    let example = example.lines().take_while(|line| line.is_empty() || line.starts_with(' '));
    let folder = Folder::with(&[("example.lua", &example.collect::<Vec<_>>().join("\n"))]);
    let route = r#"{"prefix": "192.0.2.0/24", "peer_id": "192.0.2.2", "metric": 5}"#;
    let logged = "[info] Evaluating route 192.0.2.0/24 from peer 192.0.2.2";
    let lines = folder
        .pipe(&route.repeat(3), "run example.lua - --format jsonl")
        .expect(1, &[logged])
        .lines();
    assert_eq!(
        (&lines[0]["changes"], &lines[1]["action"]),
        (&json!({"metric": 12}), &json!("nomatch"))
    );
    assert_eq!(lines[2]["fault"]["kind"], "bad_result");
}
