//! What the compiler accepts, what it refuses, and how it says so.

use std::collections::BTreeMap;

use serde_json::json;
use tollbar_api::{ErrorKind, Folders, Model, Source};

use crate::{assert_says, compile, json_of};

fn assert_refused(kind: ErrorKind, prelude: &str, cases: &[(&str, &str)]) {
    for (text, expected) in cases {
        let error = compile(&format!("{prelude}{text}")).expect_err(text);
        assert_eq!((error.kind(), error.place().is_some()), (kind, true), "{error}");
        assert_says(error.message(), expected);
    }
}

#[test]
fn bad_text_is_refused() {
    let cases = [
        ("#include <x>", "stray character '#'"),
        ("option a = 0X1F;", "expected a number"),
        ("option a = 1e5;", "expected a number"),
        ("option a = 99999999999999999999;", "at most 64 bits"),
        ("option a = \"b\n\";", "does not end on its line"),
        ("/*/", "never ends"),
        ("typedef u8 falsehood;", "cannot begin with `false`"),
        ("", "is empty"),
        ("define a {};", "cannot be empty"),
        ("define a { option b; };", "only options"),
        ("typedef a { option b; u8 c; };", "cannot have an `option`"),
        ("typeonly define a { u8 b; };", "obsolete"),
        ("autoreply enum a { B, };", "after a flag"),
        ("enum a { B };", "the last too"),
        ("enum a : u64 { B, };", "expected u8, u16, u32, i8"),
        ("enumflag a : i8 { B, };", "expected u8, u16 or u32"),
        ("typedef a { u8 b[]; };", "only a string"),
        ("typedef a { u8 stream; };", "reserved word `stream`"),
        ("typedef a { u8 b [c, d]; };", "found `,`"),
        ("typedef a { u8 b[2] [default=1]; };", "expected `;`"),
        ("service { rpc a returns b stream c events d; };", "expected `;`"),
        ("define a { u8 b; }", "the end of the file"),
    ];
    assert_refused(ErrorKind::Syntax, "", &cases);
}

#[test]
fn bad_types_are_refused() {
    let cases = [
        ("typedef a { vl_api_b_t c; }; typedef u8 b;", "no type `vl_api_b_t`"),
        ("typedef a { vl_api_a_t c; };", "no type `vl_api_a_t`"),
        ("typedef u8 b; typedef a { b c; };", "write `vl_api_b_t`"),
        ("autoreply define b { u8 c; }; typedef a { vl_api_b_t c; };", "no type"),
        ("typedef u8 a; enum a { B, };", "declared twice"),
        ("import \"vnet/ip/ip_types.api\"; typedef u8 prefix;", "declared twice"),
        ("typedef a { string b; };", "needs a size"),
        ("typedef a { string b [limit=4]; };", "needs a size"),
        ("enumflag a { B = 3, };", "at most one bit"),
        ("enumflag a { B = 2, C, };", "at most one bit"),
        ("enum a { B [backwards_compatible=false], C, };", "must be `backwards_compatible`"),
        ("typedef a { u8 class; };", "keyword in Python"),
        ("typedef a { u8 b[n]; };", "no earlier field `n`"),
        ("typedef a { u8 n; u8 b[n]; u8 c; };", "must come last"),
        ("typedef a { string b[]; u8 c; };", "must come last"),
        ("typedef a { string b[]; }; typedef c { vl_api_a_t d; u8 e; };", "must come last"),
        ("union a { string b[]; }; typedef c { vl_api_a_t d; u8 e; };", "must come last"),
    ];
    assert_refused(ErrorKind::Invalid, "", &cases);
}

#[test]
fn bad_tagged_unions_are_refused() {
    let prelude = "enum e { A, B, }; union ok { u8 a [case=A]; }; union bare { u8 a; };
        union twice { u8 a [case=A]; u8 b [case=A]; }; union alien { u8 a [case=C]; };
        typedef t { u8 n; vl_api_e_t k; ";
    let cases = [
        ("vl_api_bare_t u [discriminator=k]; };", "has no `case`"),
        ("vl_api_ok_t u [discriminator=n]; };", "earlier field that is an enum"),
        ("vl_api_ok_t u [discriminator=z]; vl_api_e_t z; };", "earlier field"),
        ("u8 u [discriminator=k]; };", "not a union"),
        ("vl_api_twice_t u [discriminator=k]; };", "two arms"),
        ("vl_api_alien_t u [discriminator=k]; };", "is not in vl_api_e_t"),
    ];
    assert_refused(ErrorKind::Invalid, prelude, &cases);
}

#[test]
fn bad_services_are_refused() {
    let cases = [
        ("service { rpc a returns a_reply events b; };", "no message `b`"),
        ("service { rpc b returns a_reply; };", "no message `b`"),
        ("service { rpc a returns b; };", "no message `b`"),
        ("service { rpc a returns a; };", "both a request and a reply"),
        ("service { rpc a returns a_reply; rpc a_reply returns null; };", "both a request"),
        ("define b { u8 x; };", "needs a message `b_reply`"),
        ("define b_reply { u8 x; };", "needs a message `b`"),
        ("define b_dump { u8 x; };", "needs a message `b_details`"),
        ("define b_details { u8 x; };", "needs a message `b_dump`"),
        ("autoreply define b_get { u8 x; }; define b_details { u8 x; };", "a service for `b_get`"),
        ("define b { u8 x; }; service { rpc a returns b; };", "needs a message `b_reply`"),
    ];
    assert_refused(ErrorKind::Invalid, "autoreply define a { u8 x; };", &cases);
}

#[test]
fn the_senseless_has_json_and_a_warning_but_no_layout() {
    for text in [
        "typedef a { u8 b; u8 b; };",
        "autoreply define a { u8 b; }; autoreply define a { u8 b; };",
        "typedef a { u8 b[-1]; };",
        "typedef a { f64 n; u8 b[n]; };",
        "typedef a { u8 n; }; typedef b { u8 c[n]; };",
        "typedef a { u8 b[0]; u8 c; };",
        "autoreply define a { u8 b; }; service { rpc a returns a_reply stream c; };",
        "enum a : u8 { B = 256, };",
        "enum a { B, B, };",
        "union a { string b[]; };",
    ] {
        let model = compile(text).unwrap();
        assert_says(model.to_json(), "vl_api_version");
        let error = model.to_c().unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Senseless);
        assert!(model.warnings().iter().any(|it| it.message == error.message()), "{text}");
        assert!(model.to_rust().is_err() && model.services().is_err() && model.codec("a").is_err());
    }
}

#[test]
fn values_are_read_as_vppapigen_reads_them() {
    let model = compile(
        r#"option a = 010; option b = -3; option c = 0x1f; option d = 2.; option e = "x\"y";
           option f = true; option g = false; option h = word; option i;
           typedef t { u8 type [a=1, b="s" c]; u8 from[2]; u8 d [default=300]; };"#,
    );
    let model = model.unwrap();
    let options = json!({"a": 10, "b": -3, "c": 31, "d": 2.0, "e": "x\\y", "f": "true", "g": false,
        "h": "word", "i": null});
    assert_eq!(json_of(&model)["options"], options);
    assert_eq!(
        json_of(&model)["types"][0][1],
        json!(["u8", "type", {"a": 1, "b": "s", "c": null}])
    );
    assert_says(&model.warnings()[0], "the default does not fit u8");
}

#[test]
fn a_comment_goes_to_the_message_just_below_it() {
    let comment = |text: &str| {
        let model =
            compile(&format!("{text}define a {{ u8 b; /* in */ }}; define a_reply {{ u8 b; }};"));
        let messages = json_of(model.unwrap())["messages"].clone();
        assert_eq!(messages[1][3].get("comment"), None);
        messages[0][3]["comment"].clone()
    };
    assert_eq!(comment("/* x\n*/\n"), "/* x\n*/");
    assert_eq!(comment("// x\n// y\n"), "// y");
    assert_eq!(comment("// x\ntypedef u8 t; "), "// x");
    assert_eq!(comment("// x\n\n"), json!(null));
    assert_eq!(comment("// x\ntypedef t { u8 u; }; "), json!(null));
    assert_eq!(compile("// alone").unwrap().messages().len(), 0);
}

#[test]
fn every_encoding_reads_alike() {
    let text = "/* caf\u{e9}\n*/\nautoreply define a { u8 b; };\n";
    let marked = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    for bytes in [
        marked.clone().into_bytes(),
        text.chars().map(|c| c as u8).collect(),
        text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
    ] {
        let json = Model::compile(Source::new("test.api", bytes), &()).unwrap().to_json();
        assert_eq!(json, compile(text).unwrap().to_json());
        assert_says(json, r"caf\u00e9");
    }
}

fn bundle(files: &[(&str, &str)]) -> Result<Model, tollbar_api::Error> {
    let map: BTreeMap<_, _> = files.iter().map(|&(name, text)| (name.to_owned(), text)).collect();
    Model::compile(Source::new(files[0].0, files[0].1), &map)
}

#[test]
fn an_error_shows_its_line_in_the_file_that_has_it() {
    let files = [("a.api", "import \"./b.api\";"), ("b.api", "typedef t {\n\tu8 x;  u9 y;\n};")];
    let shown = "b.api:2:9: there is no type `u9`; declare or import it before this\n \
                 2 | \tu8 x;  u9 y;\n   | \t       ^";
    assert_eq!(bundle(&files).unwrap_err().to_string(), shown);
}

#[test]
fn a_cycle_is_named() {
    let files = [("a.api", "typedef u8 t; import \"b.api\";"), ("b.api", "import \"a.api\";")];
    let error = bundle(&files).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::ImportCycle);
    assert_says(error, "a.api -> b.api -> a.api");
}

#[test]
fn only_folders_reach_the_disk() {
    let folder = tempfile::tempdir().unwrap();
    let (main, types) = (folder.path().join("my.main.api"), folder.path().join("types.api"));
    assert_eq!(Model::compile_file(&main, &()).unwrap_err().kind(), ErrorKind::MissingFile);
    std::fs::write(&types, "typedef u8 t;").unwrap();
    std::fs::write(&main, "import \"types.api\";").unwrap();

    let model = Model::compile_file(&main, &Folders(vec![folder.path().into()])).unwrap();
    assert_eq!(model.name(), "my_main");
    assert_eq!(json_of(model)["aliases"], json!({"t": {"type": "u8"}}));
    let error = bundle(&[("a.api", &format!("import {types:?};"))]).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::MissingFile);
}

#[test]
fn the_example_in_the_manual_compiles() {
    let manual = include_str!("../../../../../docs/api-language.md");
    let example = manual.split("```").nth(1).unwrap().strip_prefix('c').unwrap();
    let model = compile(example).unwrap();
    assert_eq!((model.services().unwrap().len(), model.warnings()), (3, &[][..]));
}
