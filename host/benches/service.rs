//! `tollbar serve` under wrk.

#![expect(clippy::unwrap_used, reason = "a benchmark that cannot run has failed")]

use std::{
    fs::{self, File},
    ops::ControlFlow,
    process::{Command, ExitCode},
    thread,
};

use serde_json::{Value as Json, json};
use tempfile::TempDir;
use tollbar_routes::{
    Route, Text,
    input::{Event, RouteReader},
};
use tollbar_tests::{
    guests, median, project,
    report::Targets,
    server::{Client, Process},
    shared,
};

const TOKEN: &str = "a-token-for-this-benchmark";
const ROUNDS: usize = 5;
const SECONDS: u32 = 3;
const BATCH: usize = 2000;
const DUMP: &str = "rib.20140523.0600_firstMB.bz2";

struct Bench {
    folder: TempDir,
    server: Process,
    client: Client,
}

/// What one run of wrk found.
#[derive(serde::Deserialize)]
struct Load {
    /// Requests a second.
    rate: f64,
    /// In milliseconds.
    p99: f64,
    /// Answers other than a success.
    refused: u64,
    lost: u64,
}

impl Load {
    fn all_answered(self) -> Self {
        assert_eq!((self.refused, self.lost), (0, 0), "requests were refused or lost");
        self
    }
}

impl Bench {
    fn start() -> Self {
        let folder = TempDir::new().unwrap();
        let mut serve = Command::new(env!("CARGO_BIN_EXE_tollbar"));
        serve
            .args(["serve", "--listen", "127.0.0.1:0", "--data", "data"])
            .env("TOLLBAR_ADMIN_TOKEN", TOKEN);
        let server = Process::start(serve.current_dir(&folder));
        Self { client: Client::new(&server.url).with_token(TOKEN), server, folder }
    }

    /// Loads `/healthz`, or else a route under `/v1/policies` with the body in that file.
    fn wrk(&self, connections: u32, call: Option<(&str, &str)>) -> Load {
        let mut wrk = Command::new("wrk");
        wrk.args(["-t1", &format!("-c{connections}"), &format!("-d{SECONDS}"), "--timeout", "10"]);
        wrk.arg("-s").arg(project("host/benches/wrk.lua"));
        match call {
            None => wrk.arg(format!("{}/healthz", self.server.url)),
            Some((route, body)) => wrk
                .args(["-H", &format!("Authorization: Bearer {TOKEN}")])
                .args([&format!("{}/v1/policies/{route}", self.server.url), "--", body]),
        };
        let output =
            String::from_utf8(wrk.current_dir(&self.folder).output().unwrap().stdout).unwrap();
        serde_json::from_str(output.lines().last().unwrap()).unwrap()
    }

    fn write(&self, name: &str, content: &str) {
        fs::write(self.folder.path().join(name), content).unwrap();
    }

    fn small_calls(&self, targets: &mut Targets) {
        let calls =
            [None, Some(("lua/call/echo", "small.json")), Some(("wasm/call/echo", "small.json"))];
        let rounds: Vec<_> =
            (0..ROUNDS).map(|_| calls.map(|call| self.wrk(64, call).all_answered().rate)).collect();
        for (index, name) in ["/healthz", "Lua call", "wasm call"].into_iter().enumerate() {
            println!(
                "{name:32} {:9.0} requests a second",
                median(rounds.iter().map(|rates| rates[index]))
            );
        }
        for (index, name) in [(1, "Lua"), (2, "wasm")] {
            let ratio = median(rounds.iter().map(|rates| rates[index] / rates[0]));
            targets.at_least(&format!("{name} call ÷ /healthz"), ratio, 0.6);
        }
    }

    /// With a concurrency of 1, all decisions are made on one thread.
    fn batches(&self, targets: &mut Targets) {
        let (policy, routes) = route_workload();
        self.write("batch.json", &routes);
        self.client.send("PUT routes", policy).expect(201);
        let outcomes = self.client.send("POST routes/batch/route_match", &routes).expect(200);
        assert!((0..BATCH).all(|index| outcomes[index]["result"]["action"].is_u64()));
        let per_second = || {
            let load =
                || self.wrk(4, Some(("routes/batch/route_match", "batch.json"))).all_answered();
            median((0..ROUNDS).map(|_| load().rate * BATCH as f64))
        };
        let cores = thread::available_parallelism().unwrap().get();
        let all = per_second();
        println!(
            "{:32} {all:9.0} decisions a second",
            format!("batches, on {cores} cores with wrk")
        );
        self.client.send("PUT routes/limits", r#"{"concurrency": 1}"#).expect(200);
        println!("{:32} {:9.0} decisions a second", "batches, on one thread", per_second());
        targets.at_least(
            "thousands of wasm decisions a second for each core",
            all / cores as f64 / 1e3,
            200.0,
        );
    }

    fn beside_a_runaway(&self, targets: &mut Targets) {
        let good = || self.wrk(8, Some(("lua/call/echo", "small.json"))).all_answered().p99;
        println!("{:32} {:9.2} ms", "p99 alone", good());
        // One ends on its fuel, soon and often; the other only on its time.
        self.client.send("PUT endless/limits", r#"{"fuel": "10G"}"#).expect(200);
        for (runaway, limit) in [("wasm", "fuel"), ("endless", "time")] {
            let round = |_| {
                thread::scope(|scope| {
                    let hammer = scope.spawn(|| {
                        self.wrk(512, Some((&format!("{runaway}/call/spin"), "empty.json")))
                    });
                    let p99 = good();
                    assert!(hammer.join().unwrap().refused > 0);
                    p99
                })
            };
            let worst = (0..ROUNDS).map(round).fold(0.0, f64::max);
            targets.at_most(
                &format!("p99 in ms beside a runaway that ends on {limit}"),
                worst,
                20.0,
            );
        }
    }
}

/// The reference policy, and a batch of routes spread over a real table.
fn route_workload() -> (Vec<u8>, String) {
    let (dump, mut updates) = (File::open(shared("corpus/mrt").join(DUMP)).unwrap(), Vec::new());
    let read = RouteReader::new().read(dump, |event| {
        if let Event::Update(update) = event {
            updates.push(update);
        }
        ControlFlow::Continue(())
    });
    read.unwrap();
    let routes = (0..BATCH)
        .map(|index| as_json(updates[index * updates.len() / BATCH].routes().next().unwrap()));
    (fs::read(guests::build("guest-reference")).unwrap(), routes.collect::<Json>().to_string())
}

/// With all that the dump has, whether or not the policy reads it.
fn as_json(Route { prefix, attributes, peer, .. }: Route<'_>) -> Json {
    let mut route = json!({
        "prefix": prefix.to_string(),
        "peer_as": peer.remote_as,
        "peer_ip": peer.remote_address,
        "aspath": attributes.aspath.to_text(),
        "origin": attributes.origin.as_ref().map(Text::to_text),
        "nexthop": attributes.nexthop,
        "metric": attributes.metric,
        "community": attributes.community.to_text(),
    });
    route.as_object_mut().unwrap().retain(|_, value| !value.is_null() && *value != "");
    route
}

fn main() -> ExitCode {
    if !shared("").exists() || !guests::can_build() || Command::new("wrk").output().is_err() {
        println!("\nservice NOT MEASURED: it needs ../shared, wrk and the wasm32 target");
        return ExitCode::SUCCESS;
    }
    let (bench, mut targets) = (Bench::start(), Targets::default());
    for (name, file) in
        [("lua", "service.lua"), ("endless", "service.lua"), ("wasm", "service.wat")]
    {
        bench
            .client
            .send(&format!("PUT {name}"), fs::read(project("tests/scripts").join(file)).unwrap())
            .expect(201);
    }
    bench.write("small.json", r#"{"n": 64500}"#);
    bench.write("empty.json", "{}");
    println!();
    bench.small_calls(&mut targets);
    bench.batches(&mut targets);
    bench.beside_a_runaway(&mut targets);
    targets.exit_code()
}
