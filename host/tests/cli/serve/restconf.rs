//! The server's configurations, over RESTCONF and through `tollbar config`.

mod client;
mod discovery;
mod durability;
mod editing;
mod reading;
mod rollout;
mod sharing;

use serde_json::json;
use tollbar_engine::PolicyFiles;
use tollbar_tests::server::Answer;

use super::*;
use crate::config::{DATA, SCHEMA};

const JSON: &str = "application/yang-data+json";
const XML: &str = "application/yang-data+xml";
const SCRIPT: &str = include_str!("../../../../tests/scripts/router/router.lua");
const MANIFEST: &str = include_str!("../../../../tests/scripts/router/tollbar.toml");

/// The files of a policy like the router.
#[derive(Clone)]
pub(super) struct Bundle {
    schema: String,
    data: String,
    script: String,
}

impl Bundle {
    pub(super) fn router() -> Self {
        Self { schema: SCHEMA.into(), data: DATA.into(), script: SCRIPT.into() }
    }

    /// The same nodes in a module of another name.
    fn switch() -> Self {
        Self::router().changed("router", "switch")
    }

    /// With `old` replaced in every file.
    pub(super) fn changed(&self, old: &str, new: &str) -> Self {
        let [schema, data, script] =
            [&self.schema, &self.data, &self.script].map(|text| text.replace(old, new));
        assert_ne!((&schema, &data, &script), (&self.schema, &self.data, &self.script));
        Self { schema, data, script }
    }

    fn write(&self, folder: &Folder, under: &str) {
        let Self { schema, data, script } = self;
        folder.write(&format!("{under}/tollbar.toml"), MANIFEST);
        for (ending, text) in [("yang", schema), ("conf", data), ("lua", script)] {
            folder.write(&format!("{under}/router.{ending}"), text);
        }
    }

    pub(super) fn tar(&self) -> Vec<u8> {
        let folder = Folder::with(&[]);
        self.write(&folder, "p");
        PolicyFiles::pack(folder.path("p")).unwrap()
    }
}

impl Server {
    /// With the router as the policy `p`.
    fn with_router(flags: &str) -> Self {
        let server = Self::start(flags);
        assert_eq!(server.send("PUT p", Bundle::router().tar()).expect(201)["config"], "seeded");
        server
    }

    /// What a call of that policy finds for an address, or -1.
    #[track_caller]
    pub(super) fn port(&self, policy: &str, addr: &str) -> i64 {
        let args = json!({ "addr": addr }).to_string();
        let answer = self.send(&format!("POST {policy}/call/port"), args).expect(200);
        answer["result"]["n"].as_i64().unwrap()
    }
}

pub(super) trait Restconf {
    /// A request such as `GET /router:routes`, whose path is under the datastore's.
    fn data(&self, line: &str, body: impl ToString) -> Answer;

    fn get(&self, path: &str) -> Answer {
        self.data(&format!("GET {path}"), "")
    }

    fn put_route(&self, addr: &str, port: u8) -> Answer {
        self.data(&format!("PUT /router:routes/route={addr}"), route(addr, port))
    }
}

impl Restconf for Client {
    fn data(&self, line: &str, body: impl ToString) -> Answer {
        let (body, line) = (body.to_string(), line.replacen(' ', " /restconf/data", 1));
        self.with("content-type", if body.starts_with('<') { XML } else { JSON }).send(&line, body)
    }
}

fn route(addr: &str, port: u8) -> Json {
    json!({ "router:route": [{ "addr": addr, "port": port }] })
}

/// Routes from 10.0.0.0 up, as the router's container.
pub(super) fn many_routes(count: u32, port: u8) -> Json {
    let addresses = (0..count).map(|n| std::net::Ipv4Addr::from(0x0a00_0000 + n));
    let routes = Json::from_iter(addresses.map(|addr| json!({ "addr": addr, "port": port })));
    json!({ "router:routes": { "route": routes } })
}

pub(super) trait Failed {
    /// Checks that it is one standard error whose message has `part`, and gives that error.
    fn error(&self, status: u16, tag: &str, part: &str) -> Json;
}

impl Failed for Answer {
    #[track_caller]
    fn error(&self, status: u16, tag: &str, part: &str) -> Json {
        let error = self.expect(status)["ietf-restconf:errors"]["error"][0].take();
        assert_eq!(
            (self.header("content-type"), &error["error-tag"]),
            (JSON, &json!(tag)),
            "{error}"
        );
        assert!(error["error-message"].as_str().unwrap().contains(part), "{error}");
        error
    }
}
