//! From the host's metadata to the text of each module.

use super::*;

#[test]
fn a_client_finds_the_root_the_capabilities_and_every_module() {
    let server = Server::with_router("");
    assert!(server.ask("GET /.well-known/host-meta").text().contains(r#"href="/restconf""#));
    assert_eq!(
        server.ask("GET /restconf").expect(200)["ietf-restconf:restconf"],
        json!({ "data": {}, "operations": {}, "yang-library-version": "2019-01-04" })
    );
    let version = server.with("accept", XML).ask("GET /restconf/yang-library-version");
    assert!(version.text().ends_with(">2019-01-04</yang-library-version>\n"));
    let capabilities = server.get("/ietf-restconf-monitoring:restconf-state/capabilities").text();
    assert!(capabilities.contains("basic-mode=explicit") && capabilities.contains("depth:1.0"));

    let legacy = server.get("/ietf-yang-library:modules-state").expect(200);
    for module in legacy["ietf-yang-library:modules-state"]["module"].as_array().unwrap() {
        let path = module["schema"].as_str().unwrap().strip_prefix(&server.process.url).unwrap();
        let text = server.ask(&format!("GET {path}")).text();
        assert!(text.starts_with(&format!("module {} ", module["name"].as_str().unwrap())));
    }
    let entry = server.get("/ietf-yang-library:yang-library/module-set=all/module=router");
    assert_eq!(entry.expect(200)["ietf-yang-library:module"][0]["feature"], json!(["names"]));
    assert_eq!(server.ask("GET /restconf/yang/router@2026-01-01.yang").text(), SCHEMA);
    let model = server.ask("GET p/models").expect(200)["config"].take();
    assert_eq!(column(&model["modules"], "name"), json!(["router", "ietf-inet-types"]));
    assert_eq!(
        (&model["revision"], &model["modules"][0]["text"]),
        (&json!("2026-01-01"), &json!(SCHEMA))
    );

    let content_id = || server.get("/ietf-yang-library:yang-library/content-id").expect(200);
    let before = content_id();
    server.put_route("9.9.9.9", 1).expect(201);
    assert_eq!(content_id(), before);
    server.send("PUT q", Bundle::switch().tar()).expect(201);
    assert_ne!(content_id(), before);
}

#[test]
fn each_resource_says_which_methods_it_takes() {
    let server = Server::with_router("");
    for (path, allowed) in [
        ("", "GET, HEAD, OPTIONS"),
        ("/data", "GET, HEAD, OPTIONS, PATCH, POST, PUT"),
        ("/data/router:stats", "GET, HEAD, OPTIONS"),
        ("/data/ietf-yang-library:yang-library", "GET, HEAD, OPTIONS"),
        ("/operations/router:reset", "OPTIONS, POST"),
    ] {
        assert_eq!(server.ask(&format!("OPTIONS /restconf{path}")).header("allow"), allowed);
        let refused = server.ask(&format!("DELETE /restconf{path}"));
        refused.error(405, "operation-not-supported", "");
        assert_eq!(refused.header("allow"), allowed);
    }
    assert!(server.data("OPTIONS /router:routes", "").header("accept-patch").contains(XML));
    server.ask("GET /restconf/streams").error(404, "invalid-value", "no resource");
}

#[test]
#[ignore = "needs yanglint"]
fn yanglint_accepts_the_whole_datastore_by_the_modules_that_it_lists() {
    let server = Server::with_router("");
    let modules = ["router", "ietf-datastores", "ietf-yang-library", "ietf-restconf-monitoring"]
        .map(|name| {
            let file = format!("{name}.yang");
            server.folder.write(&file, server.ask(&format!("GET /restconf/yang/{name}")).body);
            file
        });
    let xml = server.with("accept", XML).get("").text();
    let inside = Vec::from_iter(xml.lines().filter(|line| line.starts_with(' ')));
    server.folder.write("all.xml", inside.join("\n"));
    server.folder.write("all.json", server.get("").expect(200)["ietf-restconf:data"].to_string());
    for data in ["all.json", "all.xml"] {
        let mut yanglint = Command::new("yanglint");
        let ran = yanglint.args(&modules).arg(data).current_dir(&server.folder.0).output().unwrap();
        assert!(ran.status.success(), "{}", String::from_utf8_lossy(&ran.stderr));
    }
}
