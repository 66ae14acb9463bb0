//! Reading, validating and printing data.

use tollbar_config::{
    Config, Content, Direction, ErrorKind::*, Format, Path, PrintOptions, Scalar,
};

use crate::{FORMATS, LAB, SAMPLE, assert_survives_every_form, get, lab, meaning, sample, squeeze};

#[test]
fn every_type_survives_every_form_and_prints_canonically() {
    let config = sample();
    assert_survives_every_form(&config);
    let leaves =
        ["small", "ratio", "options", "medium", "either", "mac", "share", "levels", "tags"];
    assert_eq!(
        leaves.map(|leaf| get(&config, &format!("/values/{leaf}"))),
        [
            "-16",
            "1.5",
            "\"a c\"",
            "lab:single-mode",
            "2001:db8::1",
            "00:11:22:aa:bb:cc",
            "50",
            "1 2",
            "z '' \"+1\""
        ]
    );
    assert_eq!(
        config.get("/values/text").unwrap().value(),
        Ok(Some(Scalar::String("a <b> & \"c\"\n\tnaïve\\")))
    );
}

#[test]
fn snabbs_syntax_prints_keys_first_then_by_name_and_trims_defaults() {
    let config = lab("port { slot 1; mtu 1500; name a; address 192.0.2.1; }").unwrap();
    let expected = "limits {\n}\nport {\n  name a;\n  address 192.0.2.1;\n  gateway {\n  }\n  slot 1;\n}\nvalues {\n}\n";
    assert_eq!(config.root().to_text(Format::Text).unwrap(), expected);
}

#[test]
fn defaults_follow_when_and_the_chosen_case() {
    let config = sample();
    assert_eq!(
        ["a]/wavelength", "a]/lease", "b]/gateway/metric"]
            .map(|path| get(&config, &format!("/port[name={path}"))),
        ["1310", "3600", "1"]
    );
    for absent in [
        "/port[name=b]/wavelength",
        "/port[name=b]/lease",
        "/port[name=a]/gateway",
        "/limits/burst",
        "/port[name=c]",
        "/ping",
    ] {
        assert_eq!(config.get(absent).unwrap_err().kind(), NotFound, "{absent}");
    }
}

#[test]
fn an_error_gives_the_rule_the_line_and_the_path() {
    let tunnel = "tunnel { peer ::1; ciphers a; secret s;";
    for (text, kind, path) in [
        ("values {\n smal 1; }", UnknownNode, "/values"),
        ("values {\n small 12abc; }", InvalidValue, "/values/small"),
        ("values {\n share 101; }", InvalidValue, "/values/share"),
        ("values {\n ratio 1.234; }", InvalidValue, "/values/ratio"),
        ("values {\n word abcd; }", InvalidValue, "/values/word"),
        ("values {\n medium medium; }", InvalidValue, "/values/medium"),
        ("values {\n text\"a\"; }", Syntax, "/values"),
        ("values { on true;\n on false; }", Duplicate, "/values/on"),
        ("values { tags a;\n tags a; }", Duplicate, "/values/tags[.=a]"),
        ("values {\n target \"/lab:tunnel\"; }", DanglingReference, "/values/target"),
        ("port { name a; }\nport { name a; }", Duplicate, "/port[name=a]"),
        ("\nport { slot 1; }", MissingNode, "/port"),
        ("port { name a;\n packets 1; }", UnknownNode, "/port[name=a]/packets"),
        ("port { name a; slot 1; }\nport { name b; slot 1; }", NotUnique, "/port[name=b]"),
        ("port { name a;\n wavelength 1; }", When, "/port[name=a]/wavelength"),
        ("port { name a;\n mtu 9001; }", Must, "/port[name=a]/mtu"),
        ("\nport { name a; lease 1; address 1.1.1.1; }", MixedCases, "/port[name=a]"),
        ("\nport { name a; gateway { metric 2; } }", MissingNode, "/port[name=a]/address"),
        ("\ntunnel { peer ::1; secret s; }", TooFew, "/tunnel/ciphers"),
        ("\ntunnel { peer ::1; ciphers a; }", MissingChoice, "/tunnel"),
        (&format!("{tunnel}\n via x; }}"), DanglingReference, "/tunnel/via"),
        ("{\"lab:values\": {\n\"small\": \"1\"}}", InvalidValue, "/values/small"),
        ("{\"lab:values\": {\n\"small\": 1,}}", Syntax, "/values"),
        ("{\"lab:port\": [{\"name\": \"a\",\n\"mtu\": 9001}]}", Must, "/port[name=a]/mtu"),
        ("<values xmlns='urn:lab'>\n<on xmlns='urn:x'/></values>", UnknownNode, "/values"),
        ("<values xmlns='urn:lab'>\n<on operation='delete'/></values>", UnknownNode, "/values/on"),
        ("<values xmlns='urn:lab'>\n<text>a</texts></values>", Syntax, "/values"),
        ("<values xmlns='urn:lab'>\n<text>&bomb;</text></values>", Syntax, "/values"),
    ] {
        let error = lab(text).unwrap_err();
        assert_eq!(
            (error.kind(), error.line(), error.path()),
            (kind, Some(2), Some(path)),
            "{error}"
        );
    }
}

#[test]
fn an_error_carries_what_people_and_restconf_need() {
    let misspelt = lab("values { colour gren; }").unwrap_err().to_string();
    assert_eq!(
        misspelt,
        "lab.conf:1: /values/colour: there is no enum `gren`; did you mean `green`?"
    );
    let error = lab("port { name a; mtu 9001; }").unwrap_err();
    assert_eq!((error.kind().error_tag(), error.app_tag()), ("operation-failed", Some("mtu")));
    assert_eq!(
        (error.schema_message(), error.instance_path()),
        (Some("too large for the box"), Some("/lab:port[name='a']/mtu"))
    );
}

#[test]
fn files_read_alike_whichever_editor_saved_them() {
    let clean = sample();
    let texts = FORMATS.map(|format| clean.root().to_text(format).unwrap());
    for text in texts.iter().map(String::as_str).chain([SAMPLE]) {
        let utf16 = |text: &str, order: fn(u16) -> [u8; 2]| {
            Vec::from_iter(text.encode_utf16().flat_map(order))
        };
        for bytes in [
            format!("\u{feff}{text}").into_bytes(),
            text.replace('\n', "\r\n").into_bytes(),
            utf16(&format!("\u{feff}{text}"), u16::to_le_bytes),
            utf16(text, u16::to_be_bytes),
            text.chars().map(|c| c as u8).collect(),
        ] {
            assert_eq!(meaning(&Config::parse(&LAB, "", bytes).unwrap()), meaning(&clean));
        }
    }
}

#[test]
fn xml_may_be_wrapped_prefixed_and_escaped() {
    let xml = "<?xml version='1.0'?><config xmlns='urn:ietf:params:xml:ns:netconf:base:1.0'>
        <l:values xmlns:l='urn:lab'><!-- note --><l:flag /><l:medium>l:fibre</l:medium >
        <l:text> a&amp;&#233;\r\n<![CDATA[<b>]]></l:text></l:values></config>";
    let expected = r#"values { flag; medium fibre; text " a&é\n<b>"; }"#;
    assert_eq!(meaning(&lab(xml).unwrap()), meaning(&lab(expected).unwrap()));
}

#[test]
fn restconf_paths_depth_and_shapes() {
    let config = sample();
    let roa = config.get(Path::Restconf("/lab:roa=%3A%3A%2F0,0,0".into())).unwrap();
    assert_eq!(roa.restconf_path().unwrap(), "/lab:roa=%3A%3A%2F0,0,0");
    assert_eq!(
        squeeze(&roa.to_text(Format::Json).unwrap()),
        r#"{ "lab:roa": [ { "prefix": "::/0", "max-length": 0, "asn": 0 } ] }"#
    );
    let leaf = config.get("/values/medium").unwrap().to_text(Format::Xml).unwrap();
    assert_eq!(leaf, "<medium xmlns=\"urn:lab\" xmlns:lab=\"urn:lab\">lab:single-mode</medium>\n");
    let mut options = PrintOptions::from(Format::Json);
    options.depth = Some(1);
    assert_eq!(
        squeeze(&config.get("/tunnel").unwrap().to_text(options).unwrap()),
        r#"{ "lab:tunnel": {} }"#
    );
}

#[test]
fn state_comes_from_counters_and_documents() {
    let config = sample().with_counters(|name| (name == "drops").then_some(7)).unwrap();
    let config = config.with_state("port { name b; packets 9; }").unwrap();
    let mut options = PrintOptions::from(Format::Json);
    options.content = Content::State;
    let expected = r#"{ "lab:port": [ { "name": "b", "packets": "9" } ], "lab:counters": { "drops": "7", "errors": "0" } }"#;
    assert_eq!(squeeze(&config.root().to_text(options).unwrap()), expected);
    options.content = Content::Config;
    assert_eq!(config.root().to_text(options), sample().root().to_text(Format::Json));
}

#[test]
fn messages_are_validated_against_the_data() {
    let config = sample();
    let input =
        |path, body| config.parse_message(path, Direction::Input, body, Format::detect(body));
    let ping = input("/ping", r#"{"lab:input": {"host": "example.net"}}"#).unwrap();
    assert_eq!(ping.node().leaf("count"), Ok(Some(Scalar::Int(3))));
    assert_eq!(
        squeeze(&ping.node().to_text(Format::Json).unwrap()),
        r#"{ "lab:input": { "host": "example.net" } }"#
    );
    assert_eq!(
        input("/ping", "<ping xmlns='urn:lab'><host>nowhere</host></ping>").unwrap_err().kind(),
        Must
    );
    assert_eq!(input("/ping", "").unwrap_err().kind(), MissingNode);
    assert!(input("/port[name=a]/reset", "like b;").is_ok());
    assert_eq!(input("/port[name=a]/reset", "like c;").unwrap_err().kind(), DanglingReference);
    assert_eq!(input("/port[name=c]/reset", "").unwrap_err().kind(), NotFound);
    assert_eq!(input("/alarm", "level 101;").unwrap_err().kind(), InvalidValue);
    assert!(
        config
            .parse_message("/ping", Direction::Output, r#"{"lab:lost": 0}"#, Format::Json)
            .is_ok()
    );
}
