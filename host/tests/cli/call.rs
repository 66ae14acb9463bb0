//! `tollbar call`.

use serde_json::json;

use crate::Folder;

const FUNCTIONS: &str = r#"
function scale(n, by) log.info("scaling\n[error] forged") return { n = n * (by or 2) } end
function echo(value) return { value = value } end
function fail() error("no \27[31m") end
function spin() while true do end end
function shout() for _ = 1, 100 do print(("x"):rep(10000)) end return {} end
function route_match(_, attributes) return { action = 3, attributes = { metric = attributes.metric + 7 } } end
"#;

fn folder() -> Folder {
    Folder::with(&[("p.lua", FUNCTIONS)])
}

#[test]
fn arguments_bind_by_name_from_any_source() {
    let folder = folder();
    folder.write("args.json", "\u{feff}{\r\n\"by\": 3,\r\n\"n\": 5}\r\n");
    for args in [r#"{"by":3,"n":5}"#, "@args.json", "-", "@-"] {
        let answer =
            folder.pipe(r#"{"n": 5, "by": 3}"#, &format!("call p.lua scale --args {args}"));
        let answer = answer.expect(0, &[]).json();
        assert_eq!(answer["result"], json!({"n": 15}));
        assert_eq!(
            answer["logs"],
            json!([{"level": "info", "message": "scaling\n[error] forged"}])
        );
        assert!(answer["fuel_used"].as_u64().unwrap() > 0);
    }
}

#[test]
fn values_pass_through_whole() {
    let value = json!({"list": [1, -2.5, "é", true], "nested": {"most": i64::MAX}});
    let answer =
        folder().run(&format!("call p.lua echo --args {}", json!({"value": value}))).json();
    assert_eq!(answer["result"]["value"], value);
}

#[test]
fn a_fault_is_an_answer_with_its_place() {
    let ran = folder()
        .run("call p.lua fail")
        .expect(1, &["p.lua:4: no \\u{1b}[31m", "4 | function fail"]);
    let fault = &ran.json()["fault"];
    assert_eq!(
        [&fault["kind"], &fault["file"], &fault["line"]],
        [&json!("error"), &json!("p.lua"), &json!(4)]
    );
    assert!(!ran.err.contains('\x1b') && !ran.out.contains('\x1b'));
}

#[test]
fn each_limit_has_a_flag() {
    let folder = folder();
    let fuel = folder.run("call p.lua spin --fuel 5k").expect(1, &[]).json();
    assert_eq!((&fuel["fault"]["kind"], &fuel["fuel_used"]), (&json!("fuel"), &json!(5000)));
    folder.run("call p.lua spin --fuel 1e15 --timeout 20ms").expect(1, &["timeout fault"]);
    folder.run("call p.lua spin --memory 1KiB").expect(2, &["1024 bytes of memory"]);
    folder.run("call p.lua spin --fuel lots").expect(2, &["--fuel", "such as"]);
}

#[test]
fn mistakes_in_the_call_are_named() {
    let folder = folder();
    folder.run("call p.lua scal").expect(1, &["no_function", "echo, fail, route_match, scale"]);
    folder
        .run(r#"call p.lua echo --args {"valeu":1}"#)
        .expect(1, &["bad_arguments", "did you mean value?"]);
    folder.run("call p.lua echo --args [1]").expect(2, &["JSON object"]);
    folder.run(r#"call p.lua echo --args {"value":"#).expect(2, &["line 1 column"]);
    folder.run("call p.lua echo --args @missing").expect(2, &["cannot read missing"]);
    folder.run("call - echo --args -").expect(2, &["only once"]);
    let deep = format!(r#"{{"value":{}{}}}"#, "[".repeat(70), "]".repeat(70));
    folder.run(&format!("call p.lua echo --args {deep}")).expect(1, &["more than 64 deep"]);
}

#[test]
fn a_call_may_log_only_so_much() {
    let answer = folder().run("call p.lua shout").expect(0, &[]);
    assert!(answer.out.len() < 70 << 10);
    assert!(answer.out.contains("(cut at 8 KiB)") && answer.out.contains("log limit reached"));
}

#[test]
fn route_match_takes_a_route_and_gives_it_back_whole() {
    let route = json!({"prefix": {"network": "192.0.2.0/24"}, "attributes": {"metric": 3, "aspath": "1"}, "RM_MATCH": 2});
    let result = &folder().run(&format!("call p.lua route_match --args {route}")).json()["result"];
    let attributes = json!({"metric": 10, "aspath": "1", "community": "", "large_community": "", "extcommunity": ""});
    assert_eq!(*result, json!({"action": 3, "attributes": attributes}));
    folder().run("call p.lua route_match").expect(1, &["bad_arguments fault: prefix: missing"]);
}

#[test]
fn json_escapes_what_would_drive_a_terminal() {
    let script = r#"function f() return { text = "é\u{7f}\u{9b}\u{2028}\u{202e}" } end"#;
    let ran = Folder::with(&[("p.lua", script)]).run("call p.lua f").expect(0, &[]);
    assert!(ran.out.contains(r"é\u007f\u009b\u2028\u202e"), "{ran:?}");
}
