//! Small files and messages that would cost a great deal.

use std::collections::BTreeMap;

use serde_json::json;
use tollbar_api::{Error, ErrorKind, Model, Source};

use crate::{assert_says, compile, service, value};

#[track_caller]
fn assert_limit(outcome: Result<Model, Error>, expected: &str) {
    let error = outcome.unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Limit, "{error}");
    assert_says(&error, expected);
    assert!(error.to_string().len() < 1000);
}

fn each(count: usize, text: impl Fn(usize) -> String) -> String {
    (0..count).map(text).collect()
}

fn import_chain(depth: usize, repeats: usize) -> Result<Model, Error> {
    let file = |n: usize| (format!("{n}"), format!("import \"{}\";", n + 1).repeat(repeats));
    let mut files: BTreeMap<_, _> = (0..depth).map(file).collect();
    files.insert(depth.to_string(), "typedef u8 t;".into());
    Model::compile(Source::new("0", files["0"].clone()), &files)
}

#[test]
fn imports_are_bounded() {
    import_chain(32, 1).unwrap();
    assert_limit(import_chain(33, 1), "more than 32 deep");
    assert_limit(import_chain(30, 2), "over 4 MiB");
    assert_limit(compile(&" ".repeat(5 << 20)), "larger than 4 MiB");
}

#[test]
fn types_are_bounded() {
    let nested = |depth, width, size: &str| {
        let level = |n| {
            let fields = each(width, |f| format!("vl_api_t{n}_t field{f}{size};"));
            format!("typedef t{} {{ {fields} }};", n + 1)
        };
        compile(&format!("typedef u8 t0; {}", each(depth, level)))
    };
    nested(19, 1, "").unwrap();
    assert_limit(nested(20, 1, ""), "nest more than 20 deep");
    assert_limit(nested(19, 4, ""), "more than 200000 fields");
    assert_limit(nested(3, 1, "[1000]"), "more than 16 MiB");
    assert_limit(nested(1, 2, "[0xffffffffffffffff]"), "more than 16 MiB");
    assert_limit(nested(1, 1025, ""), "more than 1024 fields");
    assert_limit(compile(&format!("typedef u8 {};", "a".repeat(129))), "128 characters");
}

#[test]
fn warnings_are_bounded() {
    let model = compile(&each(500, |n| format!("typedef u8 t{n}[0];"))).unwrap();
    assert_eq!(model.warnings().len(), 100);
}

#[test]
fn a_message_cannot_be_multiplied() {
    let arms = each(1000, |n| format!("u8 a{n};"));
    let model = compile(&format!(
        "union u {{ {arms} }}; define x_dump {{ vl_api_u_t items[100000]; }};
         define x_details {{ u8 padding[1000000]; }};"
    ));
    let model = model.unwrap();
    assert_says(model.codec("x_dump").unwrap().decode(&[0; 100_002]).unwrap_err(), "500000 values");

    let dump = service(&model, "x_dump");
    let mut results = Vec::new();
    let details = value(json!({"details": vec![json!({}); 1000]}));
    tollbar_abi::codec::encode(&dump.signature().results, &details, &mut results).unwrap();
    let refused = dump.bind(dump.signature()).unwrap().results_by_name(&results).unwrap_err();
    assert_says(refused, "details[16]: more than 16 MiB");
}
