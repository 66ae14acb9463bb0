//! The guest that `docs/abi.md` writes by hand.

use serde_json::json;
use tollbar_engine::{Loader, PolicyFiles, Value};
use tollbar_tests::guests::example;

#[test]
fn the_manuals_guest_answers_logs_and_fails() {
    let files = PolicyFiles::from_bytes("limit.wat", example("docs/abi.md", "wat")).unwrap();
    let policy = Loader::new().load(files).unwrap();
    let signature = policy.function("check").unwrap().signature();
    assert_eq!(signature.to_string(), "check(length: u8) -> {accept: bool}");

    let check =
        |length: u32| json!(policy.call("check", &Value::record([("length", length.into())])));
    let (short, long, absurd) = (check(24), check(25), check(129));
    assert_eq!((&short["result"], &short["logs"]), (&json!({"accept": true}), &json!([])));
    assert_eq!(long["result"], json!({"accept": false}));
    assert_eq!(long["logs"], json!([{"level": "info", "message": "too specific"}]));
    assert_eq!(absurd["fault"], json!({"kind": "error", "message": "no such length"}));
}
