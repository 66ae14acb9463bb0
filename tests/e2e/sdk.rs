//! Guests written with the Rust SDK.

use std::{fs, sync::LazyLock, time::Duration};

use serde_json::{Value as Json, json};
use tollbar_engine::{FaultKind, Loader, Policy, PolicyFiles, Settings, State};
use tollbar_tests::{guests, project};

fn load(package: &str, state: State) -> Policy {
    let mut settings = Settings::default();
    // No test here is about time, and a busy machine must not make it so.
    (settings.state, settings.timeout) = (Some(state), Some(Duration::from_secs(60)));
    Loader::new()
        .settings(settings)
        .load(PolicyFiles::open(guests::build(package)).unwrap())
        .unwrap()
}

// Fresh, so that tests can share them.
static SHOWCASE: LazyLock<Policy> = LazyLock::new(|| load("guest-showcase", State::Fresh));
static BARE: LazyLock<Policy> = LazyLock::new(|| load("guest-bare", State::Fresh));

fn call(policy: &Policy, function: &str, args: Json) -> Json {
    json!(policy.call(function, &serde_json::from_value(args).unwrap()))
}

#[test]
#[ignore = "needs the wasm32 target"]
fn plain_serde_types_cross_both_ways() {
    let anything = json!({"a": [null, true, -1, u64::MAX, 0.5, "é"]});
    let rectangle = |width, height| json!({"rectangle": {"width": width, "height": height}});
    let cases = [
        ("first_word", json!({"text": " größer als"}), json!({"value": "größer"})),
        ("checksum", json!({"data": [1, 2, 255]}), json!({"value": 258})),
        ("count_words", json!({"text": "to be to"}), json!({"be": 1, "to": 2})),
        ("echo", json!({"value": anything}), json!({"value": anything})),
        ("double", json!({"shape": "point"}), json!({"value": "point"})),
        ("double", json!({"shape": {"circle": 1.5}}), json!({"value": {"circle": 3.0}})),
        ("double", json!({"shape": rectangle(1, 2)}), json!({"value": rectangle(2, 4)})),
    ];
    for (function, args, expected) in cases {
        assert_eq!(call(&SHOWCASE, function, args)["result"], expected, "{function}");
    }
}

/// Written back to a mutable `a` and `b` and a read-only `c`, this leaves 500, 200 and 300.
#[test]
#[ignore = "needs the wasm32 target"]
fn on_foo_answers_as_the_script_in_frrs_manual_does() {
    let script = "function on_foo(a, b, c) b = 600 return { a = 500, c = 700, d = 800 } end";
    let lua = Loader::new().load(PolicyFiles::from_bytes("foo.lua", script).unwrap()).unwrap();
    for policy in [&lua, &*SHOWCASE] {
        let outcome = call(policy, "on_foo", json!({"a": 100, "b": 200, "c": 300}));
        assert_eq!(outcome["result"], json!({"a": 500, "c": 700, "d": 800}));
    }
}

#[test]
#[ignore = "needs the wasm32 target"]
fn a_borrowed_argument_is_not_copied() {
    let outcome = call(&SHOWCASE, "distance", json!({"first": "ab", "second": "c"}));
    // As on the wire: two bytes of text and one of length.
    assert_eq!(outcome["result"]["value"], 3);
}

#[test]
#[ignore = "needs the wasm32 target"]
fn an_err_is_a_fault_with_its_message() {
    assert_eq!(call(&SHOWCASE, "parse", json!({"text": "42"}))["result"], json!({"value": 42}));
    assert_eq!(
        call(&SHOWCASE, "parse", json!({"text": "x"}))["fault"],
        json!({"kind": "error", "message": "invalid digit found in string"})
    );
    let divide = |divisor| call(&BARE, "divide", json!({"dividend": 7, "divisor": divisor}));
    assert_eq!(divide(2)["result"], json!({"quotient": 3, "remainder": 1}));
    assert_eq!(divide(0)["fault"], json!({"kind": "error", "message": "division by zero"}));
}

#[test]
#[ignore = "needs the wasm32 target"]
fn log_macros_write_to_the_calls_log() {
    assert_eq!(
        call(&SHOWCASE, "greet", json!({"name": "AS64500"}))["logs"],
        json!([
            {"level": "info", "message": "hello, AS64500"},
            {"level": "warn", "message": "goodbye"},
        ])
    );
    assert_eq!(
        call(&BARE, "shout", json!({"text": "hi"}))["logs"],
        json!([{"level": "info", "message": "shouting hi"}])
    );
}

#[test]
#[ignore = "needs the wasm32 target"]
fn a_panic_has_its_message_and_line() {
    for (policy, folder) in [(&SHOWCASE, "showcase"), (&BARE, "bare")] {
        let file = format!("tests/guests/{folder}/src/lib.rs");
        let source = fs::read_to_string(project(&file)).unwrap();
        let line = 1 + source.lines().position(|line| line.contains("panic!")).unwrap();
        let fault = &call(policy, "fail", json!({"message": "no route"}))["fault"];
        assert_eq!(fault["kind"], "error");
        assert_eq!(fault["message"], format!("{file}:{line}: no route"));
        assert_eq!(fault["backtrace"][0], format!("guest_{folder}::fail"), "{fault}");

        let long = &call(policy, "fail", json!({"message": "€".repeat(9000)}))["fault"];
        assert_eq!(long["line"], line);
        assert!(long["message"].as_str().unwrap().ends_with(&"€".repeat(1000)));
    }
}

#[test]
#[ignore = "needs the wasm32 target"]
fn a_no_std_guest_has_nothing_of_std() {
    let names_std = |package| {
        let module = fs::read(guests::build(package)).unwrap();
        String::from_utf8_lossy(&module).contains("3std9panicking")
    };
    assert_eq!((names_std("guest-showcase"), names_std("guest-bare")), (true, false));
}

#[test]
#[ignore = "needs the wasm32 target"]
fn limits_end_in_their_own_faults() {
    let deep = json!({"depth": 1_000_000});
    let cases = [
        (&SHOWCASE, "spin", json!({}), FaultKind::Fuel),
        (&SHOWCASE, "hoard", json!({}), FaultKind::Memory),
        (&BARE, "hoard", json!({}), FaultKind::Memory),
        (&SHOWCASE, "recurse", deep.clone(), FaultKind::Stack),
        (&SHOWCASE, "recurse_wide", deep, FaultKind::Stack),
    ];
    for (policy, function, args, kind) in cases {
        let fault = &call(policy, function, args)["fault"];
        assert_eq!(fault["kind"], kind.as_str(), "{function}: {fault}");
    }
}

#[test]
#[ignore = "needs the wasm32 target"]
fn statics_last_until_a_panic_and_fuel_repeats() {
    let policy = load("guest-showcase", State::Keep);
    let count = || call(&policy, "count", json!({}))["result"]["value"].clone();
    assert_eq!([count(), count()], [1, 2]);
    call(&policy, "parse", json!({"text": "x"}));
    assert_eq!(count(), 3);
    call(&policy, "fail", json!({"message": ""}));
    assert_eq!(count(), 1);

    for function in ["first_word", "count_words", "parse"] {
        let fuel = |policy| call(policy, function, json!({"text": "a b a"}))["fuel_used"].clone();
        let fresh = fuel(&SHOWCASE);
        assert!((0..200).all(|_| fuel(&policy) == fresh), "{function}");
    }
}

#[test]
#[ignore = "needs the wasm32 target"]
fn the_manuals_policy_builds_outside_the_workspace() {
    let (page, folder) = ("docs/rust-policies.md", tempfile::tempdir().unwrap());
    let root = folder.path();
    let manifest =
        guests::example(page, "toml").replace("../tollbar/", project("").to_str().unwrap());
    fs::create_dir(root.join("src")).unwrap();
    fs::write(root.join("Cargo.toml"), manifest).unwrap();
    fs::write(root.join("src/lib.rs"), guests::example(page, "rust")).unwrap();
    // Our versions, which are the ones that can be had offline.
    fs::copy(project("Cargo.lock"), root.join("Cargo.lock")).unwrap();
    // Cargo fetches what only WebAssembly needs with the first such build.
    guests::build("guest-showcase");

    let module = guests::build_in(root, "my-policy", &["--offline"]);
    let policy = Loader::new().load(PolicyFiles::open(module).unwrap()).unwrap();
    let route = |length: u8| {
        let args = json!({"prefix": {"length": length}, "peer": {"remote_as": 64500}});
        call(&policy, "route_match", args)
    };
    assert_eq!(route(24)["result"], json!({"action": 3, "attributes": {"localpref": 200}}));
    assert_eq!(route(25)["result"], json!({"action": 1}));
    assert_eq!(route(25)["logs"][0]["message"], "AS64500 sent a /25");
}
