//! Loading schemas.

use tollbar_config::{Config, ErrorKind, ModuleName, NodeKind, Registry, Schema};

use crate::{LAB, assert_survives_every_form, get, module};

const BASE: &str = "module base { namespace urn:base; prefix b; include part; revision 2020-01-01;
    feature fast; feature faster { if-feature fast; }
    container top {
      uses named { refine name { default anon; } augment more { leaf deep { type int8; } } }
      leaf speed { if-feature faster; type int8; }
      leaf old { type string; }
      leaf size { type uint8; default 1; }
    } }";
const PART: &str = "submodule part { belongs-to base { prefix b; }
    grouping named { leaf name { type string; } container more; } }";
const EXTRA: &str = "module extra { namespace urn:extra; prefix e; import base { prefix b; }
    augment /b:top { when \"b:name = 'x'\"; leaf name { type int8; } }
    deviation /b:top/b:old { deviate not-supported; }
    deviation /b:top/b:size { deviate replace { type string; default big; } } }";

fn registry() -> Registry {
    let mut registry = Registry::new();
    for source in [BASE, PART, EXTRA] {
        registry.add("file", source).unwrap();
    }
    registry
}

#[test]
fn groupings_augments_and_deviations_shape_the_tree() {
    let schema = registry().load("extra").unwrap();
    let parse = |text| Config::parse(&schema, "", text);
    assert_eq!(
        [get(&parse("").unwrap(), "/top/name"), get(&parse("").unwrap(), "/top/size")],
        ["anon", "big"]
    );
    assert_survives_every_form(
        &parse("top { name x; extra:name 1; more { deep 2; } speed 3; }").unwrap(),
    );
    assert_eq!(parse("top { extra:name 1; }").unwrap_err().kind(), ErrorKind::When);
    assert_eq!(parse("top { old x; }").unwrap_err().kind(), ErrorKind::UnknownNode);

    let base = schema.modules().find(|module| module.name == "base").unwrap();
    assert!(base.is_implemented);
    assert_eq!((base.source.revision(), base.submodules[0].text()), (Some("2020-01-01"), PART));
    assert_eq!([base.features.join(" "), base.deviations.join(" ")], ["fast faster", "extra"]);
}

#[test]
fn features_can_be_turned_off_and_change_the_digest() {
    let (all, some) = (
        registry().load("base").unwrap(),
        registry().enable_only("base", &["faster"]).load("base").unwrap(),
    );
    assert!(all.find(&"/top/speed".into()).is_ok() && some.find(&"/top/speed".into()).is_err());
    assert_ne!(all.digest(), some.digest());
    assert_eq!(
        registry().enable_only("base", &["fsat"]).load("base").unwrap_err().suggestion(),
        Some("fast")
    );
}

#[test]
fn modules_are_found_by_name_and_revision_on_the_search_path() {
    let folder = tempfile::tempdir().unwrap();
    for date in ["2020-01-01", "2021-01-01"] {
        let source = format!("module m {{ namespace urn:m; prefix m; revision {date}; }}");
        std::fs::write(folder.path().join(format!("m@{date}.yang")), source).unwrap();
    }
    let load = |name: &str| Registry::new().search(folder.path()).load(name);
    assert_eq!(load("m").unwrap().revision(), Some("2021-01-01"));
    assert_eq!(load("m@2020-01-01").unwrap().revision(), Some("2020-01-01"));
    assert!(load("m@2019-01-01").unwrap_err().message().ends_with("only 2020-01-01, 2021-01-01"));
    assert!(Registry::new().load(ModuleName::from("m")).is_err());
}

#[test]
fn nodes_describe_themselves() {
    let roa = LAB.root().child("roa").unwrap();
    assert_eq!(Vec::from_iter(roa.keys().map(|key| key.name())), ["prefix", "max-length", "asn"]);
    assert!(
        roa.is_prefix_keyed()
            && roa.is_config()
            && !LAB.root().child("counters").unwrap().is_config()
    );
    assert_eq!(roa.child("asn").unwrap().type_name(), Some("inet:as-number"));
    assert_eq!(LAB.root().child("ping").unwrap().child("input").unwrap().kind(), NodeKind::Input);
}

#[test]
fn yin_loads_and_its_known_lapses_are_warnings() {
    let source = r#"<module name="y" xmlns="urn:ietf:params:xml:ns:yang:yin:1" xmlns:x="urn:x">
        <namespace uri="urn:y"/><prefix value="y"/><x:note><x:any/>text</x:note>
        <revision date="2020-01-01"><description>bare</description></revision>
        <list name="l"><key name="k"/>
          <leaf name="k"/>
          <leaf name="n"><type name="uint8"/><must condition=". &lt; 5"/></leaf>
        </list></module>"#;
    let schema = Schema::parse("y.yin", source).unwrap();
    assert_eq!(Vec::from_iter(schema.warnings().iter().map(|warning| warning.line)), [3, 4, 5]);
    assert_eq!(Config::parse(&schema, "", "l { k a; n 5; }").unwrap_err().kind(), ErrorKind::Must);
}

#[test]
fn mistakes_are_named_with_their_line() {
    for (body, complaint) in [
        ("leaf a { type strnig; }", "there is no typedef `strnig`; did you mean `string`?"),
        (
            "leaf a { type int8; defualt 1; }",
            "`defualt` cannot stand in `leaf`; did you mean `default`?",
        ),
        ("leaf a;", "leaf `a` needs a `type`"),
        ("leaf a { type int8; default 200; }", "outside the range `-128..127`"),
        ("leaf a { type int8 { range 0..200; } }", "outside what the base type allows"),
        ("leaf a { type int8 { length 1; } }", "takes no `length`"),
        ("leaf a { type string { pattern '('; } }", "unclosed group"),
        ("leaf a { type int8; must '1 +'; }", "expected a name at the end"),
        ("leaf a { type leafref { path ../b; } }", "there is no node `b`"),
        ("leaf a { type x:y; }", "no import has the prefix `x`"),
        ("leaf a { type int8; } choice c { leaf a { type int8; } }", "`a` is defined twice"),
        ("list l { key k; }", "there is no node `k`"),
        ("import m { prefix m; }", "the prefix `m` is taken"),
        ("import gone { prefix g; }", "cannot find module `gone`"),
        ("container c { config false; leaf a { type int8; config true; } }", "cannot stand under"),
    ] {
        let error = module(body).unwrap_err().to_string();
        assert!(error.starts_with("m.yang:2: ") && error.contains(complaint), "{body}: {error}");
    }
}

#[test]
fn what_would_run_away_is_refused() {
    let chain = |count, link: &dyn Fn(usize, usize) -> String| {
        String::from_iter((1..=count).map(|n| link(n, n - 1)))
    };
    let nested = |open: &str, close: &str| open.repeat(5000) + &close.repeat(5000);
    for body in [
        chain(40, &|n, p| {
            format!("grouping g{n} {{ container a {{ uses g{p}; }} container b {{ uses g{p}; }} }}")
        }) + "grouping g0; uses g40;",
        chain(40, &|n, p| format!("grouping g{n} {{ uses g{p}; uses g{p}; }}"))
            + "grouping g0; uses g40;",
        chain(40, &|n, p| format!("typedef t{n} {{ type union {{ type t{p}; type t{p}; }} }}"))
            + "typedef t0 { type int8; }",
        "grouping g { uses g; } uses g;".into(),
        "typedef t { type t; }".into(),
        "identity i { base i; }".into(),
        "feature f { if-feature f; }".into(),
        "leaf a { type leafref { path ../a; } }".into(),
        "leaf a { type string { pattern '((a{100}){100}){100}'; } }".into(),
        nested("container c {", "}"),
        format!("leaf a {{ type int8; must '{}'; }}", nested("(", ")")),
        format!("leaf a {{ type int8; if-feature '{}'; }}", nested("(", ")")),
    ] {
        assert_eq!(module(&body).unwrap_err().kind(), ErrorKind::Limit, "{body:.80}");
    }
}

#[test]
fn the_deepest_schema_and_data_fit_a_small_stack() {
    let run = || {
        let must = format!("{}.{}", "self::*[".repeat(30), "]".repeat(30));
        let whens = String::from_iter(
            (0..200)
                .map(|n| format!("leaf w{n} {{ when '../w{}'; type int8; default 1; }}", n + 1)),
        );
        let nest =
            |open: &str, inner: &str| format!("{}{inner}{}", open.repeat(60), "}".repeat(60));
        let schema =
            module(&nest("container c {", &format!("leaf a {{ type int8; must '{must}'; }}")))
                .unwrap();
        assert_survives_every_form(&Config::parse(&schema, "", nest("c {", "a 1;")).unwrap());
        let schema = module(&nest("container c {", &whens)).unwrap();
        assert_eq!(Config::parse(&schema, "", "").unwrap_err().kind(), ErrorKind::Limit);
    };
    std::thread::Builder::new().stack_size(1 << 20).spawn(run).unwrap().join().unwrap();
}
