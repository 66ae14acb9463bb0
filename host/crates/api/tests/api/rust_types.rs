//! A guest that is written with the generated types.

#[rustfmt::skip]
#[path = "fixtures/filter.rs"]
mod generated;

use generated::*;
use serde_json::json;
use tollbar_guest::policy;

use crate::{assert_says, compile, filter, json_of, service, value};

#[policy]
fn filter_add(priority: u16, name: String, rules: Vec<Rule>) -> FilterAddReply {
    let note = format!("{name} {priority} {:?}", rules[0]);
    FilterAddReply { note, ..Default::default() }
}

#[policy]
fn filter_dump() -> FilterDumpResults {
    FilterDumpResults { details: vec![FilterDetails::default()] }
}

#[policy]
fn label_get(cursor: u32) -> LabelGetResults {
    LabelGetResults { cursor: cursor + 1, ..Default::default() }
}

#[policy]
fn oddities(_self: Vec<u8>, _cookie: Cookie, _rest: Vec<Label>, _hops: Vec<String>) {}

const _: (FilterAddHook, FilterDumpHook, LabelGetHook) = (filter_add, filter_dump, label_get);

#[test]
fn the_fixture_is_what_the_generator_gives() {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/api/fixtures/filter.rs");
    let generated = filter().to_rust().unwrap();
    if std::env::var_os("BLESS").is_some() {
        std::fs::write(path, &generated).unwrap();
    }
    assert_eq!(std::fs::read_to_string(path).unwrap(), generated, "set BLESS=1 to renew it");
}

#[test]
fn a_guest_with_generated_types_answers_its_hooks() {
    let call = |function: tollbar_guest::__private::Function, given| {
        let binding =
            service(&filter(), function.name).bind(&function.signature().unwrap()).unwrap();
        let (mut arguments, mut outcome) = (Vec::new(), Vec::new());
        binding.arguments_by_name(&value(given), &mut arguments).unwrap();
        function.answer(&arguments, &mut outcome);
        assert_eq!(outcome[0], tollbar_abi::wasm::TAG_OK);
        json_of(binding.results_by_name(&outcome[1..]).unwrap())
    };
    let rule = Rule { source: "0.0.0.0/0".into(), ..Rule::default() };
    assert_eq!(
        call(__tollbar_filter_add, json!({"name": "a", "rules": [{}]})),
        json!({"retval": 0, "index": u32::MAX, "note": format!("a 100 {rule:?}")})
    );
    assert_eq!(call(__tollbar_filter_dump, json!({}))["details"][0]["rule"]["action"], "PERMIT");
    assert_eq!(call(__tollbar_label_get, json!({"cursor": 1}))["cursor"], 2);
    assert_eq!(call(__tollbar_oddities, json!({"rest": [{"codes": [1]}]})), json!({}));
}

#[test]
fn names_that_rust_has_taken_are_changed() {
    let model = compile(
        "enum vec { SELF, A_B, a_b, _1, unnamed, }; typedef t { u8 self; u8 aB; u8 a_b; };",
    );
    let rust = model.unwrap().to_rust().unwrap();
    for expected in
        ["enum Vec_ {", " Self_,", " AB2,", " N1,", " Unnamed2(u32),", "pub self_:", "pub a_b2:"]
    {
        assert_says(&rust, expected);
    }
}
