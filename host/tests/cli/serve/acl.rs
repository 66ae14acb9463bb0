//! `policies/acl` in both languages, over HTTP and to VPP's own client.

use std::env;

use serde_json::json;

use super::*;

fn lua_acl() -> Folder {
    let folder = Folder::with(&[]);
    folder.copy("policies/acl", "acl");
    folder
}

fn serve(folder: Folder, flags: &str) -> Server {
    let server = Server::start_in(folder, flags);
    server.push("acl").expect(0, &[]);
    server
}

fn assert_keeps_a_list(folder: Folder) {
    let server = serve(folder, "");
    let mut events = server.events("?kinds=event");
    let call = |function: &str, args: Json| {
        let line = format!("POST acl/call/{function}");
        server.send(&line, args.to_string()).expect(200)["result"].take()
    };
    let rules = [
        ("192.0.2.128/25", "DENY"),
        ("192.0.2.1/23", "PERMIT"),
        ("2001:db8::/33", "PERMIT"),
        ("::ffff:198.51.100.0/120", "PERMIT"),
        ("::/0", "DENY"),
    ]
    .map(|(source, action)| json!({"source": source, "action": action}));
    for (rule, id) in rules.iter().zip(1..) {
        assert_eq!(call("acl_rule_add", json!({"rule": rule})), json!({"retval": 0, "id": id}));
    }
    for (source, action, id) in [
        ("192.0.2.128", "DENY", 1),
        ("192.0.2.127", "PERMIT", 2),
        ("192.0.3.255", "PERMIT", 2),
        ("192.0.4.0", "DENY", 0),
        ("2001:db8:7fff:1:2:3:4:5", "PERMIT", 3),
        ("2001:db8:8000::", "DENY", 5),
        ("::ffff:198.51.100.7", "PERMIT", 4),
        ("198.51.100.7", "DENY", 0),
        ("::", "DENY", 5),
    ] {
        let verdict = call("acl_check", json!({"source": source}));
        assert_eq!(verdict, json!({"retval": 0, "action": action, "id": id}), "{source}");
        if action == "DENY" {
            let (_, event) = events.next().unwrap();
            assert_eq!((&event["policy"], &event["name"]), (&json!("acl"), &json!("acl_denied")));
            assert_eq!(event["fields"], json!({"pid": 0, "source": source, "id": id}));
        }
    }

    assert_eq!(call("acl_rule_del", json!({"id": 3})), json!({"retval": 0}));
    assert_eq!(call("acl_rule_del", json!({"id": 3})), json!({"retval": -6}));
    let all = [(1, 1), (2, 2), (4, 1), (5, 2)]
        .map(|(id, hits)| json!({"id": id, "rule": rules[id - 1], "hits": hits}));
    assert_eq!(call("acl_rule_dump", json!({})), json!({"details": all}));
    assert_eq!(
        call("acl_rule_get", json!({"limit": 2})),
        json!({"retval": -165, "cursor": 4, "details": all[..2]})
    );
    assert_eq!(
        call("acl_rule_get", json!({"cursor": 4})),
        json!({"retval": 0, "cursor": 0, "details": all[2..]})
    );
    server.send("POST acl/call/acl_check", r#"{"source": "192.0.2"}"#).problem(400, "source");
}

#[test]
fn the_lua_policy_keeps_a_list() {
    assert_keeps_a_list(lua_acl());
}

#[test]
#[ignore = "needs the wasm32 target"]
fn the_rust_policy_keeps_a_list() {
    assert_keeps_a_list(Folder::with_wasm_acl());
}

fn assert_serves_vpp_papi(folder: fn() -> Folder) {
    for files in [&[][..], &["acl.api.json"]] {
        let server = serve(folder(), "--api-socket api.sock --fuel 100k");
        server.folder.run("api json acl/acl.api -o acl.api.json").expect(0, &[]);
        let ran = Command::new(env::var_os("VPP_PAPI_PYTHON").unwrap_or("python3".into()))
            .arg(project("tests/scripts/acl_client.py"))
            .args(files)
            .current_dir(&server.folder.0)
            .output()
            .unwrap();
        let printed = String::from_utf8_lossy(&ran.stderr);
        assert!(ran.status.success() && ran.stdout == b"done\n", "{printed}");
        assert!(!server.process.log().contains("closed API client"), "{}", server.process.log());
    }
}

#[test]
#[ignore = "needs vpp-papi, for python3 or for the Python in VPP_PAPI_PYTHON"]
fn the_lua_policy_serves_vpp_papi() {
    assert_serves_vpp_papi(lua_acl);
}

#[test]
#[ignore = "needs vpp-papi and the wasm32 target"]
fn the_rust_policy_serves_vpp_papi() {
    assert_serves_vpp_papi(Folder::with_wasm_acl);
}
