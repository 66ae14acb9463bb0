//! Policies with an API model, under `tollbar call` and `tollbar check`.

use std::fs;

use serde_json::json;
use tollbar_tests::{guests, project};

use crate::Folder;

impl Folder {
    /// Copies the files at the top of one of the project's folders.
    pub fn copy(&self, from: &str, to: &str) {
        for entry in fs::read_dir(project(from)).unwrap().map(Result::unwrap) {
            if entry.path().is_file() {
                let name = format!("{to}/{}", entry.file_name().display());
                self.write(&name, fs::read(entry.path()).unwrap());
            }
        }
    }

    /// With the Rust form of the ACL policy in `acl`.
    pub fn with_wasm_acl() -> Self {
        let folder = Self::with(&[]);
        folder.copy("policies/acl", "acl");
        fs::remove_file(folder.0.path().join("acl/acl.lua")).unwrap();
        folder.write("acl/acl.wasm", fs::read(guests::build("acl")).unwrap());
        folder
    }
}

fn relay() -> Folder {
    let folder = Folder::with(&[]);
    folder.copy("tests/scripts/relay", "p");
    folder
}

fn policy(model: &str, script: &str) -> Folder {
    Folder::with(&[("p/tollbar.toml", "api = 'p.api'"), ("p/p.api", model), ("p/p.lua", script)])
}

#[test]
fn a_call_gives_the_reply_the_details_and_the_events() {
    let folder = relay();
    let call = |line: &str| folder.run(&format!("call p {line}")).expect(0, &[]).json();
    assert_eq!(call(r#"echo --args {"n":7}"#)["result"], json!({"retval": 0, "n": 7}));
    assert_eq!(call("numbers_dump")["result"], json!({"details": []}));
    assert_eq!(
        call(r#"numbers_get --args {"cursor":4}"#)["result"],
        json!({"retval": -165, "cursor": 6, "details": [{"n": 4}, {"n": 5}]})
    );
    assert_eq!(
        call(r#"ring --args {"ticks":1}"#)["events"],
        json!([{"name": "tick", "fields": {"pid": 0, "n": 1}}])
    );
}

#[test]
fn what_does_not_fit_the_model_is_a_fault_and_emits_nothing() {
    let folder = relay();
    for (line, why) in [
        (r#"echo --args {"m":7}"#, "bad_arguments fault: m: no such field"),
        (r#"echo --args {"context":7}"#, "bad_arguments fault: context: no such field"),
        (r#"fail --args {"how":3}"#, "retval: expected an integer"),
        (r#"fail --args {"how":4}"#, "cannot emit tock"),
        (r#"fail --args {"how":5}"#, "cannot emit tick: n"),
        (r#"fail --args {"how":6}"#, "must return a table of named results, not a list"),
        (r#"ring --args {"ticks":1025}"#, "a call may emit 1024 events"),
        (r#"ring --args {"booms":64}"#, "256 KiB"),
    ] {
        let outcome = folder.run(&format!("call p {line}")).expect(1, &[why]).json();
        assert_eq!(outcome.get("events"), None);
    }
}

#[test]
fn addresses_and_enums_come_and_go_as_people_write_them() {
    let model = r#"
        import "vnet/ip/ip_types.api"; import "vnet/ethernet/ethernet_types.api";
        enum mode { OFF, ON, };
        typedef port { vl_api_mac_address_t mac; vl_api_prefix_t net; vl_api_mode_t mode; };
        define show { u32 client_index; u32 context; vl_api_port_t port; };
        define show_reply { u32 context; i32 retval; vl_api_port_t port; string text[]; };"#;
    let script =
        "function show(p) return { port = p, text = p.mac .. ' ' .. p.net .. ' ' .. p.mode } end";
    let folder = policy(model, script);
    let show = |port| folder.run(&format!("call p show --args {}", json!({"port": port})));
    let port = json!({"mac": "02:00:5e:00:53:01", "net": "2001:db8::/32", "mode": "ON"});
    assert_eq!(
        show(&port).json()["result"],
        json!({"retval": 0, "port": port, "text": "02:00:5e:00:53:01 2001:db8::/32 ON"})
    );
    show(&json!({"net": "192.0.2.0/33"})).expect(1, &["bad_arguments", "port.net"]);
}

#[test]
fn a_policy_that_does_not_fit_its_model_does_not_load() {
    let model = "autoreply define up { u32 context; };\nautoreply define down { u32 context; };";
    let missing = "has no function for these requests of its API model: up, down";
    policy(model, "function other() end").run("check p").expect(2, &["p.lua", missing]);
    policy("\ndefine up { u33 x; };", "").run("check p").expect(2, &["p.api:2:", "u33 x;"]);
    policy("import \"../p.api\";", "").run("check p").expect(2, &["within the policy's folder"]);
    policy("autoreply define route_match { u32 context; };", "")
        .run("check p")
        .expect(2, &["is a hook of this host"]);
    let folder = policy(model, "");
    folder.write("p/tollbar.toml", "api = 'none.api'");
    folder.run("check p").expect(2, &["none.api"]);
}

#[test]
#[ignore = "needs the wasm32 target"]
fn a_wasm_policy_that_does_not_fit_its_model_does_not_load() {
    let folder = Folder::with_wasm_acl();
    let model = fs::read_to_string(project("policies/acl/acl.api")).unwrap();
    folder.write("acl/acl.api", format!("{model} autoreply define acl_flush {{ u32 context; }};"));
    folder.run("check acl").expect(2, &["acl.wasm", "API model: acl_flush"]);
    folder.write("acl/acl.api", model.replace("u16 limit", "u16 most"));
    folder.run("check acl").expect(2, &["acl_rule_get", "limit"]);
}
