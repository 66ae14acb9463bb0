//! `tollbar run`.

use std::{
    fs,
    io::{BufRead, BufReader, Write},
};

use serde_json::json;
use tollbar_tests::{guests::example, project};

use crate::Folder;

/// Route `n` has the metric `n`.
fn routes(count: u32) -> String {
    let route = |n| {
        format!(
            r#"{{"prefix": "10.{}.{}.0/24", "peer_as": 64500, "metric": {n}}}"#,
            n >> 8,
            n & 255
        )
    };
    (0..count).map(|n| route(n) + "\n").collect()
}

fn policy(body: &str) -> Folder {
    let script = format!("function route_match(prefix, attributes, peer)\n  {body}\nend");
    Folder::with(&[("p.lua", &script)])
}

fn mixed_policy() -> Folder {
    policy(
        "local n = attributes.metric
         assert(n % 5 ~= 4, 'bad ' .. prefix.network)
         return { action = n % 5, attributes = { localpref = n } }",
    )
}

#[test]
fn the_readme_command_prints_what_the_readme_shows() {
    let readme = fs::read_to_string(project("README.md")).unwrap();
    let line =
        readme.lines().find_map(|line| line.strip_prefix("cargo run --release -- ")).unwrap();
    let folder = Folder::with(&[]);
    let mut command = folder.command(line.split(' '));
    command.current_dir(project(""));
    let ran = crate::Ran::of(command, "").expect(0, &[]);
    let shown = example("README.md", "text");
    assert!(shown.contains("nomatch"));
    for line in shown.lines().filter(|line| *line != "...") {
        assert!(ran.out.lines().any(|printed| printed == line), "{line}\n{}", ran.out);
    }
}

#[test]
fn jsonl_has_a_line_for_each_announced_route() {
    let input = routes(5) + r#"{"prefix": "192.0.2.0/24", "withdraw": true}"#;
    let lines = mixed_policy().pipe(&input, "run p.lua - --format jsonl").expect(1, &[]).lines();
    let actions: Vec<_> = lines.iter().map(|line| line["action"].as_str().unwrap()).collect();
    assert_eq!(actions, ["failure", "nomatch", "match", "match_and_change", "failure"]);
    let changed = json!({"prefix": "10.0.3.0/24", "peer_as": 64500, "action": "match_and_change", "changes": {"localpref": 3}});
    assert_eq!(lines[3], changed);
    assert_eq!((lines[0].get("fault"), &lines[2]["changes"]), (None, &json!({})));
    assert_eq!(lines[4]["fault"]["message"], "p.lua:3: bad 10.0.4.0/24");

    let mut summary = mixed_policy().pipe(&input, "run p.lua - --format json").json();
    assert!(summary["fuel_used"].take().as_u64().unwrap() > 0);
    let expected = json!({"routes": 5, "withdrawals": 1, "match": 1, "nomatch": 1, "match_and_change": 1,
        "failure": 2, "faults": {"error": 1}, "truncated": false, "damaged": 0, "skipped": {},
        "stopped": false, "fuel_used": null});
    assert_eq!(summary, expected);
}

#[test]
fn the_summary_groups_faults_by_line() {
    let ran = mixed_policy().pipe(&routes(100), "run p.lua -").expect(1, &[]);
    let faults =
        "20 error faults, first on 10.0.4.0/24 from AS64500:\n  p.lua:3: bad 10.0.4.0/24\n     3 |";
    for part in
        ["p.lua: 100 routes", "failure            40   40.0%", faults, "a route", "routes a second"]
    {
        assert!(ran.out.contains(part), "{part}\n{}", ran.out);
    }
}

#[test]
fn fresh_output_is_the_same_on_any_number_of_threads() {
    let folder = policy(
        "seen = (seen or 0) + 1 log.info(tostring({})) assert(attributes.metric % 7 > 0)
         return { action = 3, attributes = { localpref = seen, metric = math.random(1000) + peer.stats.update_in } }",
    );
    folder.write("routes", routes(4000));
    let run = |threads| {
        folder.run(&format!("run p.lua routes routes --format jsonl --threads {threads}"))
    };
    let (one, many) = (run(1), run(5));
    assert!(one.out == many.out && one.err == many.err);
    assert_eq!((one.lines().len(), one.err.lines().count()), (8000, 8000));
    assert_eq!(one.lines()[7999]["changes"]["localpref"], 1);
}

#[test]
fn keep_shows_each_route_all_those_before_it() {
    let folder =
        policy("seen = (seen or 0) + 1 return { action = 3, attributes = { localpref = seen } }");
    let lines = folder.pipe(&routes(5000), "run p.lua - --format jsonl --state keep").lines();
    assert_eq!(lines[4999]["changes"]["localpref"], 5000);
}

#[test]
fn a_run_stops_after_a_hundred_limit_faults() {
    let folder = policy("while attributes.metric % 2 == 1 do end return { action = 2 }");
    let counts = |flags: &str, warning: &[&str]| {
        let line = format!("run p.lua - --format json --fuel 1000 {flags}");
        let summary = folder.pipe(&routes(3000), &line).expect(1, warning).json();
        json!([summary["routes"], summary["faults"]["fuel"], summary["stopped"]])
    };
    assert_eq!(
        counts("--threads 3", &["stopped after 100", "--keep-going"]),
        json!([200, 100, true])
    );
    assert_eq!(counts("--keep-going", &[]), json!([3000, 1500, false]));
}

#[test]
fn damage_costs_only_its_own_record_and_outranks_faults() {
    let input = format!("{}{{\"prefix\": \"nonsense\"}}\n{}{{\"pref", routes(2), routes(5));
    let ran = mixed_policy().pipe(&input, "run p.lua - --format json");
    let summary = ran
        .expect(3, &["standard input: line 3: prefix:", "line 9: the input is truncated"])
        .json();
    assert_eq!(
        json!([summary["routes"], summary["damaged"], summary["truncated"]]),
        json!([7, 2, true])
    );

    let flood = mixed_policy().pipe(&"{}\n".repeat(500), "run p.lua -");
    assert_eq!(
        flood.expect(3, &["480 more damaged records, the last at line 500"]).err.lines().count(),
        21
    );
}

#[test]
fn what_cannot_start_says_why() {
    let folder = mixed_policy();
    folder.write("other.lua", "function match_route() end");
    folder.write("routes", routes(1));
    folder.run("run other.lua routes").expect(2, &["no function route_match; it has match_route"]);
    assert_eq!(folder.run("run p.lua routes missing").expect(2, &["cannot read missing"]).out, "");
    assert_eq!(folder.run("run p.lua p.lua").expect(2, &["p.lua: not MRT"]).out, "");
    folder.run("run p.lua .").expect(2, &["is a directory"]);
    folder.run("run p.lua routes --threads 0").expect(2, &["--threads"]);
}

#[test]
fn a_logged_string_cannot_forge_a_line() {
    let folder = policy(r#"log.warn("up\r\n[error] down\27[2J\u{202e}") return { action = 2 }"#);
    let expected = "10.0.0.0/24 [warn] up\\r\\n[error] down\\u{1b}[2J\\u{202e}\n";
    assert_eq!(folder.pipe(&routes(1), "run p.lua -").err, expected);
    assert_eq!(folder.pipe(&routes(1), "run p.lua - --quiet").err, "");
}

#[test]
fn routes_are_answered_as_they_arrive_and_a_closed_pipe_ends_quietly() {
    let folder = policy("return { action = 2 }");
    let mut child = folder.command("run p.lua - --format jsonl".split(' ')).spawn().unwrap();
    let (mut stdin, mut answer) = (child.stdin.take().unwrap(), String::new());
    stdin.write_all(routes(1).as_bytes()).unwrap();
    BufReader::new(child.stdout.take().unwrap()).read_line(&mut answer).unwrap();
    assert!(answer.contains("10.0.0.0/24"));
    stdin.write_all(routes(1).as_bytes()).unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), &*output.stderr), (Some(0), &b""[..]));
}

#[test]
fn a_large_top_level_is_noted_with_what_keep_would_save() {
    let script = |entries| {
        format!(
            "local known = {{}} for n = 1, {entries} do known['AS' .. n] = n end
             function route_match() return {{ action = known.AS2 }} end"
        )
    };
    let route = r#"{"prefix": "192.0.2.0/24"}"#;
    let folder = Folder::with(&[("large.lua", &script(10_000)), ("small.lua", &script(100))]);
    folder
        .pipe(route, "run large.lua -")
        .expect(0, &["fresh copy of the 1.", "MiB", "--state keep"]);
    for line in ["run large.lua - --state keep", "run small.lua -"] {
        assert_eq!(folder.pipe(route, line).expect(0, &[]).err, "");
    }
}
