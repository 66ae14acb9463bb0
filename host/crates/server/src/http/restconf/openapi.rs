//! RESTCONF's part of the OpenAPI document. What its data looks like is for the YANG library to say.

use serde_json::{Value as Json, json};

use super::{HOST_META, discovery::XRD, media};

const DATASTORE: &str = "/restconf/data";
const RESOURCE: &str = "/restconf/data/{resource}";
const OPERATION: &str = "/restconf/operations/{operation}";
const MODULE: &str = "/restconf/yang/{file}";

/// Each one's method, path, id and summary.
const OPERATIONS: [[&str; 4]; 15] = [
    ["get", HOST_META, "host_meta", "Tell where RESTCONF is"],
    ["get", "/restconf", "restconf_root", "Give RESTCONF's API resource"],
    [
        "get",
        "/restconf/yang-library-version",
        "library_version",
        "Give the YANG library's revision",
    ],
    ["get", "/restconf/operations", "list_operations", "List the operations that can be invoked"],
    ["post", OPERATION, "invoke_operation", "Run an rpc of a plugin"],
    ["get", MODULE, "download_module", "Download a module of the YANG library"],
    ["get", DATASTORE, "get_datastore", "Give all the data that the token reaches"],
    ["put", DATASTORE, "put_datastore", "Replace all the configurations that the token reaches"],
    ["post", DATASTORE, "post_datastore", "Create a top-level node"],
    ["patch", DATASTORE, "patch_datastore", "Merge into several configurations at once"],
    ["get", RESOURCE, "get_data", "Give a node"],
    ["put", RESOURCE, "put_data", "Create or replace a node"],
    ["post", RESOURCE, "post_data", "Create a child of a node"],
    ["patch", RESOURCE, "patch_data", "Merge into a node"],
    ["delete", RESOURCE, "delete_data", "Delete a node"],
];

/// Adds to the document's `paths`.
pub fn describe(paths: &mut Json) {
    for [method, path, id, summary] in OPERATIONS {
        paths[path][method] = json!({
            "tags": ["restconf"],
            "operationId": id,
            "summary": summary,
            "security": [{ "token": [if method == "get" { "read" } else { "admin" }] }],
            "parameters": parameters(method, path),
            "responses": responses(method, path),
        });
        if matches!(method, "put" | "post" | "patch") {
            paths[path][method]["requestBody"] =
                json!({ "required": path != OPERATION, "content": data() });
        }
    }
}

fn data() -> Json {
    json!({ media::JSON: { "schema": { "type": "object" } }, media::XML: {} })
}

fn parameters(method: &str, path: &str) -> Vec<Json> {
    let query = |name, schema| json!({ "name": name, "in": "query", "schema": schema });
    let one_of = |values: &[&str]| json!({ "type": "string", "enum": values });
    let in_path = |name, description| {
        let schema = json!({ "type": "string", "minLength": 1 });
        json!({ "name": name, "in": "path", "required": true, "description": description, "schema": schema })
    };
    let mut all = Vec::from_iter(match path {
        RESOURCE => {
            Some(in_path("resource", "As in `router:routes/route=1.2.3.4`, with its slashes."))
        }
        OPERATION => Some(in_path("operation", "`MODULE:RPC`.")),
        MODULE => Some(in_path("file", "`NAME@REVISION.yang`, or only the name.")),
        _ => None,
    });
    match method {
        _ if !path.starts_with(DATASTORE) => {}
        "get" => all.extend([
            query("content", one_of(&["all", "config", "nonconfig"])),
            query("depth", json!({ "type": "string", "pattern": "^(\\+?[0-9]+|unbounded)$" })),
            query("with-defaults", one_of(&["explicit", "trim", "report-all"])),
        ]),
        "put" | "post" => all.extend([
            query("insert", one_of(&["first", "last", "before", "after"])),
            query("point", json!({ "type": "string" })),
        ]),
        _ => {}
    }
    all
}

fn responses(method: &str, path: &str) -> Json {
    let content = match path {
        HOST_META => json!({ XRD: {} }),
        MODULE => json!({ "application/yang": {}, "application/yin+xml": {} }),
        _ => data(),
    };
    let mut all =
        json!({ "default": { "description": "An ietf-restconf:errors", "content": data() } });
    if method == "get" || path == OPERATION {
        all["200"] = json!({ "description": "OK", "content": content });
    }
    if method == "get" && path.starts_with(DATASTORE) {
        all["304"] = json!({ "description": "Not Modified" });
    }
    if matches!(method, "put" | "post") && path != OPERATION {
        all["201"] = json!({ "description": "Created" });
    }
    if matches!(method, "put" | "patch" | "delete") || path == OPERATION {
        all["204"] = json!({ "description": "No Content" });
    }
    all
}
