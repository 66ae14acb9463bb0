//! `tollbar run --frr`, against each outcome that was observed on a real bgpd.

use serde_json::{Value as Json, json};
use tollbar_tests::guests::examples;

use crate::{Folder, Ran};

/// A route that has a MED and a local preference, and one that has neither.
const ROUTES: &str = r#"
{"prefix": "192.0.2.0/24", "peer_as": 64500, "aspath": "64500", "metric": 50, "localpref": 100, "community": "1:2"}
{"prefix": "198.51.100.0/24", "peer_as": 64501, "aspath": "64501"}
"#;

fn run(body: &str, flags: &str) -> Ran {
    let script = format!("function route_match(prefix, attributes, peer)\n{body}\nend");
    Folder::with(&[("p.lua", &script)]).pipe(ROUTES, &format!("run --frr p.lua - {flags}"))
}

fn verdicts(body: &str) -> [Json; 2] {
    run(body, "--format=jsonl").lines().try_into().unwrap()
}

fn changing(assignments: &str) -> String {
    format!("local a = attributes; {assignments}; return {{ action = 3, attributes = a }}")
}

#[test]
fn actions() {
    let unapplied = "attributes.metric = 1 return { action = 2, attributes = attributes }";
    for (body, action) in [
        ("return { action = 0 }", "failure"),
        ("return { action = 1 }", "nomatch"),
        ("return { action = 99 }", "nomatch"),
        ("return { action = -1 }", "nomatch"),
        ("return { action = 0/0 }", "nomatch"),
        ("return { action = 1/0 }", "nomatch"),
        (unapplied, "match"),
        ("attributes.metric = 1 return { action = 3 }", "match_and_change"),
        ("return { action = '2' }", "match"),
        ("return { action = 2.9 }", "match"),
        ("return { action = 2, other = print }, 'ignored'", "match"),
        ("return setmetatable({}, { __index = { action = 2 } })", "match"),
        ("type, tonumber, pcall, math = nil return { action = 2 }", "match"),
    ] {
        for verdict in verdicts(body) {
            let outcome = (&verdict["action"], &verdict["changes"], verdict.get("fault"));
            assert_eq!(outcome, (&json!(action), &json!({}), None), "{body}");
        }
    }
}

#[test]
fn only_metric_and_localpref_are_applied() {
    let all = "a.metric, a.localpref, a.aspath, a.ifindex, a.community = 1, 2, 'x', 4, '5:6'";
    assert_eq!(verdicts(&changing(all))[0]["changes"], json!({"metric": 1, "localpref": 2}));
}

#[test]
fn values_written() {
    for (written, taken) in [
        ("9", 9),
        ("0", 0),
        ("nil", 0),
        ("true", 0),
        ("7.5", 0),
        ("'many'", 0),
        ("200.0", 200),
        ("'77'", 77),
        ("-1", u32::MAX),
        ("(1 << 32) + 5", 5),
    ] {
        let [had, lacked] = verdicts(&changing(&format!("a.metric = {written}")));
        assert_eq!([&had["changes"], &lacked["changes"]], [&json!({"metric": taken}), &json!({})]);

        let [had, lacked] = verdicts(&changing(&format!("a.localpref = {written}")));
        let set = json!({"localpref": taken});
        assert_eq!(had["changes"], set, "{written}");
        assert_eq!(lacked["changes"], if taken == 0 { json!({}) } else { set }, "{written}");
    }
}

#[test]
fn what_ends_bgpd_is_reported_with_its_line_and_a_route() {
    for (body, how) in [
        ("return {}", "crash: the result has no action"),
        ("return { action = true }", "abort: action is a boolean"),
        ("return { action = false }", "abort: action is a boolean"),
        ("return { action = 'match' }", "abort: action is a string"),
        ("return { action = 3, attributes = { metric = 1 } }", "crash: attributes has no aspath"),
        ("return { action = 1, attributes = {} }", "crash: attributes has no aspath"),
        ("return { action = 2, attributes = 'text' }", "crash: attributes is a string"),
        ("return { attributes = 2 }", "abort: attributes is a number"),
        ("return { action = 2, prefix = prefix }", "abort: the result has the read-only argument"),
        ("return { action = 2, peer = false }", "abort: the result has the read-only argument"),
        ("return { action = 2, RM_MATCH = 2 }", "abort: the result has the read-only argument"),
        ("return { action = 2, RM_FAILURE = 0 }", "abort: the result has the read-only argument"),
        ("do return setmetatable({}, { __index = error }), 0 end", "abort: a metamethod"),
        ("log.info('a', 'b')", "abort: log.info takes exactly one argument, not 2"),
        ("log.error()", "abort: log.error takes exactly one argument, not 0"),
        ("log:warn('a')", "abort: log.warn takes exactly one"),
        ("pcall(log.debug) return { action = 2 }", "abort: log.debug takes exactly one"),
    ] {
        let summary = run(body, "--format=json").expect(1, &[]).json();
        let crash = &summary["bgpd_crashes"][0];
        assert_eq!([&summary["failure"], &crash["routes"], &crash["peer_as"]], [2, 2, 64500]);
        assert_eq!(crash["prefix"], "192.0.2.0/24");
        let message = crash["fault"]["message"].as_str().unwrap();
        assert!(message.starts_with(&format!("p.lua:2: bgpd would {how}")), "{message}");
    }
}

#[test]
fn what_bgpd_survives_is_no_crash() {
    for body in ["error('no')", "", "return 2", "log.info('x' .. attributes.community)"] {
        let summary = run(body, "--format=json").expect(1, &[]).json();
        assert_eq!([&summary["failure"], &summary["bgpd_crashes"]], [&json!(2), &json!([])]);
    }
    let folder = Folder::with(&[("syntax.lua", "function"), ("other.lua", "function f() end")]);
    for (script, cause) in
        [("no.lua", "cannot read"), ("syntax.lua", ":1:"), ("other.lua", "has f")]
    {
        let ran = folder.pipe(ROUTES, &format!("run --frr {script} -"));
        ran.expect(2, &[cause, "bgpd would log an error for each route, and match none"]);
    }
}

#[test]
fn a_script_sees_only_frrs_fields_and_logs_as_there() {
    let body = "local names = {} for name in pairs(attributes) do names[#names + 1] = name end
        table.sort(names) log.notice(table.concat(names, ' '))
        log.warn(nil) log.debug({}) log.info(1.5) log.trace('a', { 1 })
        return { action = 2 }";
    let expected = [
        "[notice] aspath ifindex localpref metric\n",
        "[warn] (null)",
        "[debug] (null)",
        "[info] 1.5",
        "[trace] \"a\"",
        "[trace] {[1] = 1}",
    ];
    run(body, "--format=json").expect(0, &expected);
}

#[test]
fn the_summary_lists_every_crash_however_rare() {
    let arms: String = (0..9).map(|n| format!("if n == {n} then return {{}} end\n")).collect();
    let script =
        format!("function route_match(_, attributes) local n = attributes.metric\n{arms}end");
    let routes: String =
        (0..9).map(|n| format!(r#"{{"prefix": "{n}::/16", "med": {n}}}"#)).collect();
    let ran = Folder::with(&[("p.lua", &script)]).pipe(&routes, "run --frr p.lua -").expect(1, &[]);
    assert_eq!(ran.out.matches("bgpd would crash: the result has no action").count(), 9);
    assert!(
        ran.out.contains("first on 8::/16") && ran.out.contains("abort on 9 routes"),
        "{ran:?}"
    );
}

#[test]
fn without_the_flag_nothing_is_said_to_end_bgpd() {
    let folder = Folder::with(&[("p.lua", "function route_match() error('bgpd would x') end")]);
    let ran = folder.pipe(ROUTES, "run p.lua -").expect(1, &[]);
    assert!(ran.out.contains("failure  error fault") && !ran.out.contains("end bgpd"), "{ran:?}");
}

#[test]
fn what_bgpd_cannot_do_is_refused() {
    run("", "--state=keep").expect(2, &["bgpd keeps no state"]);
    Folder::with(&[("p.wat", "(module)")]).run("run --frr p.wat -").expect(2, &["only Lua"]);
}

#[test]
fn the_manuals_examples_print_what_it_shows() {
    let [scripts, data, sessions] =
        ["lua", "json", "console"].map(|kind| examples("docs/frr.md", kind));
    let folder = Folder::with(&[
        ("med.lua", &scripts[0]),
        ("routes.jsonl", &data[0]),
        ("zebra.lua", &scripts[1]),
        ("ctx.json", &data[1]),
    ]);
    assert_eq!(sessions.len(), 2);
    for session in sessions {
        let mut lines = session.strip_prefix("$ tollbar ").unwrap().lines();
        let ran = folder.run(lines.next().unwrap());
        for shown in lines.flat_map(|line| line.split("...")) {
            assert!(ran.out.contains(shown), "{shown}\n{ran:?}");
        }
    }
}
