//! What one more route costs over RESTCONF, on a server that holds few and one that holds a million.

#![expect(clippy::unwrap_used, reason = "a benchmark that cannot run has failed")]

use std::{
    net::Ipv4Addr,
    process::{Command, ExitCode},
    time::Instant,
};

use tempfile::TempDir;
use tollbar_engine::PolicyFiles;
use tollbar_tests::{
    median, project,
    report::Targets,
    server::{Client, Process},
};

const TOKEN: &str = "a-token-for-this-benchmark";
const SIZES: [u32; 2] = [10_000, 1_000_000];
const EDITS: u32 = 2000;
const ROUTES: &str = "/restconf/data/router:routes";

struct Router {
    data: TempDir,
    server: Process,
    client: Client,
}

/// Distinct, and scattered.
fn route(index: u32) -> String {
    let address = Ipv4Addr::from(index.wrapping_mul(0x9e37_79b1));
    format!(r#"{{"addr": "{address}", "port": {}}}"#, index % 12)
}

/// In milliseconds.
fn time<T>(work: impl FnOnce() -> T) -> (T, f64) {
    let start = Instant::now();
    (work(), start.elapsed().as_secs_f64() * 1e3)
}

impl Router {
    fn start(data: TempDir) -> Self {
        let mut serve = Command::new(env!("CARGO_BIN_EXE_tollbar"));
        serve.args(["serve", "--listen", "127.0.0.1:0", "--data"]).arg(data.path());
        let server = Process::start(serve.env("TOLLBAR_ADMIN_TOKEN", TOKEN));
        let client = Client::new(&server.url).with_token(TOKEN);
        Self { client: client.with("content-type", "application/yang-data+json"), server, data }
    }

    fn with_routes(count: u32) -> Self {
        let router = Self::start(TempDir::new().unwrap());
        let bundle = PolicyFiles::pack(project("tests/scripts/router")).unwrap();
        router.client.send("PUT router", bundle).expect(201);
        let routes = Vec::from_iter((0..count).map(route)).join(",");
        let body = format!(r#"{{"router:routes": {{"route": [{routes}]}}}}"#);
        let (_, put) = time(|| router.client.send(&format!("PUT {ROUTES}"), &body).expect(204));
        let (all, get) = time(|| router.client.ask(&format!("GET {ROUTES}")));
        assert_eq!(all.text().matches("addr").count(), count as usize);
        println!("{count} routes, {} bytes: PUT {put:.0} ms, GET {get:.0} ms", body.len());
        router
    }

    fn add(&self, index: u32) -> f64 {
        let body = format!(r#"{{"router:route": [{}]}}"#, route(index));
        time(|| self.client.send(&format!("POST {ROUTES}"), body).expect(201)).1
    }

    fn restart(mut self) -> f64 {
        self.server.kill();
        let (router, elapsed) = time(|| Self::start(self.data));
        router.client.send("POST router/call/port", r#"{"addr": "0.0.0.0"}"#).expect(200);
        elapsed
    }
}

fn main() -> ExitCode {
    let (routers, mut targets) = (SIZES.map(Router::with_routes), Targets::default());
    // In turn, so that both meet the same disk and the same neighbours.
    let add = |n| routers.each_ref().map(|router| router.add(SIZES[1] + n));
    let times = Vec::from_iter((0..EDITS).map(add));
    let medians = [0, 1].map(|side| median(times.iter().map(|pair| pair[side])));
    let means =
        [0, 1].map(|side| times.iter().map(|pair| pair[side]).sum::<f64>() / f64::from(EDITS));
    for (name, [few, many]) in [("median", medians), ("mean", means)] {
        println!("POST, {name}: {few:.2} ms at {}, {many:.2} ms at {}", SIZES[0], SIZES[1]);
        targets.at_most(&format!("One POST at 1,000,000 ÷ at 10,000, {name}"), many / few, 2.0);
    }
    let [few, many] = routers.map(Router::restart);
    println!("start after a kill: {few:.0} ms at {}, {many:.0} ms at {}", SIZES[0], SIZES[1]);
    targets.exit_code()
}
