//! Policies with an API model, over HTTP.

use serde_json::json;
use tollbar_tests::server::eventually;

use super::*;

#[test]
fn models_has_the_definition_and_a_schema_for_each_function() {
    let server = Server::start("");
    server.folder.copy("policies/acl", "acl");
    server.push("acl").expect(0, &[]);
    let models = server.ask("GET acl/models").expect(200);
    assert_eq!(models["api"], server.folder.run("api json acl/acl.api").json());
    let functions = models["functions"].as_array().unwrap();
    assert_eq!(functions.len(), 6);
    let schema = |name| &functions.iter().find(|it| it["name"] == name).unwrap()["schema"];
    assert_eq!(schema("acl_check")["arguments"]["properties"].as_object().unwrap().len(), 1);
    assert!(schema("acl_check")["results"].to_string().contains("PERMIT"));
    assert_eq!(schema("acl_rule_dump")["results"]["properties"]["details"]["type"], "array");

    server.send("PUT plain", lua(1)).expect(201);
    let models = server.ask("GET plain/models").expect(200);
    assert_eq!(models["api"], Json::Null);
    assert_eq!(models["functions"][0]["schema"]["arguments"]["type"], "object");
}

#[test]
fn a_watched_folder_follows_the_model_and_its_imports() {
    let folder = Folder::with(&[
        ("policies/p/tollbar.toml", "api = 'model/p.api'"),
        ("policies/p/p.lua", "function get() return {} end"),
        ("policies/p/model/sizes.api", "typedef size { u32 n [default=1]; };"),
        ("policies/p/lib/flags.api", "typedef bool flag;"),
        (
            "policies/p/model/p.api",
            r#"import "sizes.api"; import "lib/flags.api";
               define get { u32 context; };
               define get_reply { u32 context; vl_api_size_t size; vl_api_flag_t on; };"#,
        ),
    ]);
    let server = Server::start_in(folder, "--policies policies");
    let get = || server.ask("POST p/call/get").expect(200)["result"].take();
    assert_eq!(get(), json!({"size": {"n": 1}, "on": false}));
    server.folder.write("policies/p/model/sizes.api", "typedef size { u32 n [default=2]; };");
    eventually("the import is live", || (get()["size"]["n"] == 2).then_some(()));

    let mut rejections = server.events("?kinds=rejected");
    server.folder.write("policies/p/model/p.api", "autoreply define set { u32 context; };");
    assert!(rejections.next().unwrap().1["message"].as_str().unwrap().ends_with("model: set"));
    assert_eq!(get()["size"]["n"], 2);
}
