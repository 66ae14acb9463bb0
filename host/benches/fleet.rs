//! How long a change on one node of a fleet takes to be live on two others.

#![expect(clippy::unwrap_used, reason = "a benchmark that cannot run has failed")]

use std::{
    net::Ipv4Addr,
    process::{Command, ExitCode},
    time::Instant,
};

use serde_json::{Value as Json, json};
use tempfile::TempDir;
use tollbar_engine::PolicyFiles;
use tollbar_tests::{
    median,
    postgres::Postgres,
    project,
    report::Targets,
    server::{Client, PATIENCE, Process},
};

const TOKEN: &str = "a-token-for-this-benchmark";
const CHANGES: u32 = 200;
const ROUTES: u32 = 1_000_000;
const TABLE: &str = "/restconf/data/router:routes";

fn start(url: &str) -> (Client, Process, TempDir) {
    let (data, mut serve) = (TempDir::new().unwrap(), Command::new(env!("CARGO_BIN_EXE_tollbar")));
    serve.args(["serve", "--listen", "127.0.0.1:0", "--store", url, "--data"]).arg(data.path());
    let server = Process::start(serve.env("TOLLBAR_ADMIN_TOKEN", TOKEN));
    let client = Client::new(&server.url).with_token(TOKEN);
    (client.with("content-type", "application/yang-data+json"), server, data)
}

/// Milliseconds from the start of a change until it is acknowledged, and until all nodes have it.
fn time<T>(
    nodes: &[&Client],
    change: impl FnOnce() -> T,
    has: impl Fn(&Client, &T) -> bool,
) -> [f64; 2] {
    let start = Instant::now();
    let (made, acknowledged) = (change(), start.elapsed());
    for node in nodes {
        while !has(node, &made) {
            assert!(start.elapsed() < PATIENCE, "a change never arrived");
        }
    }
    [acknowledged, start.elapsed()].map(|time| time.as_secs_f64() * 1e3)
}

fn gives(node: &Client, call: &str, args: Json, n: u32) -> bool {
    let answer = node.send(&format!("POST {call}"), args.to_string());
    answer.status == 200 && answer.expect(200)["result"]["n"] == n
}

fn route(index: u32) -> Json {
    json!({ "addr": Ipv4Addr::from(index.wrapping_mul(0x9e37_79b1)), "port": index % 12 })
}

fn main() -> ExitCode {
    if !Postgres::is_installed() {
        println!("\nfleet NOT MEASURED: it needs PostgreSQL");
        return ExitCode::SUCCESS;
    }
    let (postgres, mut targets) = (Postgres::start(), Targets::default());
    let started = [(); 3].map(|()| start(&postgres.url()));
    let nodes = started.each_ref().map(|(client, ..)| client);
    let first = nodes[0];
    let has_route = |node: &Client, &index: &u32| {
        gives(node, "router/call/port", json!({ "addr": route(index)["addr"] }), index % 12)
    };
    let upload = |n: u32| {
        let script = format!("function f() return {{ n = {n} }} end");
        time(
            &nodes,
            || first.send("PUT p", script),
            |node, _| gives(node, "p/call/f", json!({}), n),
        )
    };
    let replace = |round: u32| {
        let routes = Json::from_iter((round..ROUTES + round).map(route));
        let body = json!({ "router:routes": { "route": routes } }).to_string();
        let put = || (first.send(&format!("PUT {TABLE}"), body).expect(204), ROUTES + round - 1).1;
        time(&nodes, put, has_route)
    };
    let edit = |n: u32| {
        let body = json!({ "router:route": [route(2 * ROUTES + n)] }).to_string();
        let post = || (first.send(&format!("POST {TABLE}"), body).expect(201), 2 * ROUTES + n).1;
        time(&nodes, post, has_route)
    };
    let revoke = |_| {
        let made = first.send("POST /v1/tokens", r#"{"role": "read"}"#).expect(201);
        let status = |node: &Client| {
            node.with_token(made["token"].as_str().unwrap()).ask("GET /v1/policies").status
        };
        time(&nodes, || (), |node, ()| status(node) == 200);
        let line = format!("DELETE /v1/tokens/{}", made["id"].as_str().unwrap());
        time(&nodes, || first.ask(&line).expect(204), |node, _| status(node) == 401)
    };

    let bundle = PolicyFiles::pack(project("tests/scripts/router")).unwrap();
    first.send("PUT router", bundle).expect(201);
    println!("\nms from the request until it is acknowledged, and until it is live on all three");
    for (name, count, change) in [
        ("a Lua upload", CHANGES, &upload as &dyn Fn(u32) -> [f64; 2]),
        ("a revoked token", CHANGES, &revoke),
        ("a million routes anew", 3, &replace),
        ("one more route", CHANGES, &edit),
    ] {
        let times = Vec::from_iter((0..count).map(change));
        let [acknowledged, live] = [0, 1].map(|side| median(times.iter().map(|pair| pair[side])));
        println!("{name:24} median {acknowledged:7.1} {live:7.1}");
        let worst =
            times.iter().map(|[acknowledged, live]| live - acknowledged).fold(0.0, f64::max);
        targets.at_most(&format!("{name}: most ms from acknowledged to live"), worst, 1000.0);
    }
    targets.exit_code()
}
