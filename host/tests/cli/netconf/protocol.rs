//! Messages, well-formed and not.

use super::*;

const GET_SCHEMA: &str = "<get-schema xmlns='urn:ietf:params:xml:ns:yang:ietf-netconf-monitoring'>";

#[test]
fn get_merges_configuration_and_state_and_filters_visit_only_whom_they_name() {
    let folder = Folder::with_probes();
    let mut session = folder.probe("");
    session.ok(&run("a", r#"
        function self:get_config() return "<top xmlns='urn:a'><item><id>1</id></item><item><id>2</id><set>true</set></item></top>" end
        function self:get() return "<?xml version='1.0'?><p:top xmlns:p='urn:a'><p:item><p:id>2</p:id><p:seen/></p:item></p:top><more xmlns='urn:a'>\1</more>" end"#));
    let second = r#"<item><id>2</id><set>true</set><p:seen xmlns="" xmlns:p="urn:a"/></item>"#;
    assert_eq!(
        session.ask("<get/>"),
        format!(
            r#"<data><top xmlns="urn:a"><item><id>1</id></item>{second}</top><more xmlns="urn:a">&#65533;</more></data>"#
        )
    );
    let filter = "<filter type='subtree'><top xmlns='urn:a'><item><id>2</id></item></top></filter>";
    assert_eq!(within(&session.ask(&format!("<get>{filter}</get>")), "top"), second);

    for (result, part) in
        [("nil, 'broken'", "broken"), ("'<a>'", "malformed XML"), ("{}", "a table")]
    {
        session.ok(&run("b", &format!("function self:get_config() return {result} end")));
        session.refused("<get><filter><top/></filter></get>", "operation-failed", part);
        assert_eq!(
            within(&session.config("<top xmlns='urn:a'><item><set/></item></top>"), "top"),
            "<item><set>true</set></item>"
        );
        assert_eq!(session.config(""), "");
    }
}

#[test]
fn a_wrong_request_gets_the_standard_error() {
    let folder = Folder::with_probes();
    let mut session = folder.probe("");
    let own = format!("<kill-session><session-id>{}</session-id></kill-session>", session.id());
    for (operation, tag, part) in [
        ("", "missing-element", ""),
        ("<get/><get/>", "unknown-element", ""),
        ("<get><odd/></get>", "unknown-element", "<bad-element>odd<"),
        ("<get><filter type='xpath' select='/'/></get>", "bad-attribute", "subtree"),
        ("<get-config/>", "missing-element", "<bad-element>source<"),
        ("<get-config><source><candidate/></source></get-config>", "operation-not-supported", ""),
        ("<copy-config/>", "operation-not-supported", ""),
        ("<delete-config/>", "operation-not-supported", ""),
        ("<x xmlns='urn:c'/>", "unknown-namespace", "<bad-namespace>urn:c<"),
        (&edit_config("", "<x xmlns='urn:c'/>"), "unknown-namespace", "<bad-namespace>urn:c<"),
        (&edit_config("<default-operation>x</default-operation>", ""), "invalid-value", "merge"),
        (&edit_config("<config/>", ""), "bad-element", "only one"),
        (&own, "invalid-value", "close-session"),
        ("<kill-session><session-id>0</session-id></kill-session>", "invalid-value", "no session"),
        (
            &format!("{GET_SCHEMA}<identifier>c</identifier></get-schema>"),
            "invalid-value",
            "no schema",
        ),
    ] {
        session.refused(operation, tag, part);
    }
    session.ok("<close-session/>");
    assert!(session.child.take().unwrap().wait().unwrap().success());
}

#[test]
fn malformed_or_oversized_xml_gets_an_error_and_the_session_goes_on() {
    let folder = Folder::with_probes();
    let mut session = folder.probe("");
    let rpc = |content: &str| format!("<rpc message-id='a>b' xmlns='{BASE}'>{content}</rpc>");
    for (message, tag, has_id) in [
        (rpc("<get>"), "malformed-message", true),
        (rpc("<p:get/>"), "malformed-message", true),
        (rpc("<get>&#1;</get>"), "malformed-message", true),
        (rpc("<1/>"), "malformed-message", true),
        (format!("<!DOCTYPE rpc [<!ENTITY e 'x'>]>{}", rpc("&e;")), "malformed-message", false),
        ("not XML".into(), "malformed-message", false),
        (rpc(&"<a>".repeat(10_000)), "too-big", true),
        (rpc(&" ".repeat(17 << 20)), "too-big", true),
        (format!("<rpc xmlns='{BASE}'><get/></rpc>"), "missing-attribute", false),
        ("<rpc message-id='a>b'><get/></rpc>".into(), "unknown-namespace", true),
    ] {
        let reply = session.exchange(message + "]]>]]>").unwrap();
        assert_eq!(
            (within(&reply, "error-tag"), reply.contains("\"a&gt;b\"")),
            (tag, has_id),
            "{reply}"
        );
        assert_eq!(session.ask("<get/>"), "<data/>");
    }
    let prefixed = format!(
        "\u{feff}<n:rpc xmlns:n='{BASE}' xmlns:x='urn:x' message-id='é' x:y='z'><n:get/></n:rpc>]]>]]>"
    );
    let expected =
        format!(r#"<rpc-reply xmlns="{BASE}" xmlns:x="urn:x" message-id="&#233;" x:y="z"><data/>"#);
    assert!(session.exchange(prefixed).unwrap().contains(&expected));
}

#[test]
fn the_hello_picks_the_framing_and_a_broken_one_ends_the_session() {
    let folder = Folder::with_probes();
    let talk = |input: &str| folder.pipe(input, "netconf --plugin a --timeout 60s");
    let new = HELLO.replace("params:netconf:base:1.0", "params:netconf:base:1.1");
    let start = format!("<rpc xmlns='{BASE}' message-id='é'>");
    let ran = talk(&format!("{new}\n\n#{}\n{start}\n#12\n<get/></rpc>\n##\n", start.len()))
        .expect(0, &[]);
    let (size, reply) = ran.out.split_once("]]>]]>\n#").unwrap().1.split_once('\n').unwrap();
    assert_eq!(&reply[size.parse().unwrap()..], "\n##\n");
    assert!(reply.contains("\"é\"><data/>"));
    for (input, why) in [
        (format!("{new}\n#x\n"), "header is malformed"),
        (format!("{HELLO}<rpc"), "ends inside a message"),
        ("<rpc/>]]>]]>".into(), "expected <hello>"),
        ("<hello/>]]>]]>".into(), "lists neither"),
        (HELLO.replace("</hello>", "<session-id>1</session-id></hello>"), "session-id"),
    ] {
        assert!(talk(&input).expect(3, &[why]).out.contains("malformed-message"));
    }
}

#[test]
fn a_model_is_given_in_yin_and_in_yang() {
    let folder = Folder::with_probes();
    let mut session = folder.probe("");
    let mut ask = |more: &str| {
        session.ask(&format!("{GET_SCHEMA}<identifier>a</identifier>{more}</get-schema>"))
    };
    assert!(ask("<format>yin</format>").contains(r#"<namespace uri="urn:a"/>"#));
    folder.write(
        "a.yang",
        within(&ask("<version>2026-01-01</version>"), "data").replace("&quot;", "\""),
    );
    folder.write("a.conf", "top { item { id 300; } }");
    folder.run("config check --schema a.yang a.conf").expect(1, &["300"]);
}
