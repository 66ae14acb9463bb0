//! Several servers on one PostgreSQL.

mod changes;
mod connecting;
mod outage;
mod transfer;

use std::{
    env,
    sync::atomic::{AtomicBool, Ordering::Relaxed},
    thread,
};

use serde_json::json;
use tollbar_tests::{
    postgres::{Postgres, database, sql},
    server::eventually,
};

use super::{
    restconf::{Bundle, Restconf, many_routes},
    *,
};

const TOKEN: &str = "the-token-of-the-whole-fleet";
/// With the URL of a PostgreSQL in it, every test's server gets a database there.
const EVERY_TEST: &str = "TESTS_ON_POSTGRES";

#[test]
#[ignore = "needs PostgreSQL"]
fn the_servers_other_tests_pass_on_postgresql_too() {
    // These are about the file that is a lone server's store.
    const OF_SQLITE: [&str; 4] =
        ["frozen::", "in_use_newer_or_foreign", "a_damaged_snapshot", "settings::"];
    let postgres = Postgres::start();
    let mut tests = Command::new(env::current_exe().unwrap());
    tests.arg("serve::").args(OF_SQLITE.iter().chain(&["fleet::"]).flat_map(|it| ["--skip", it]));
    let output = tests.env(EVERY_TEST, postgres.url()).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stdout));
    let databases = sql(&postgres.url(), "SELECT count(*) FROM pg_database");
    assert!(databases.parse::<u32>().unwrap() > 50, "the tests did not use it");
}

impl Folder {
    /// The database for its server, if this run of the tests is on PostgreSQL.
    pub(super) fn database(&self) -> Option<String> {
        let name = self.0.path().file_name()?.to_str()?;
        Some(database(&env::var(EVERY_TEST).ok()?, name))
    }
}

impl Server {
    fn node(url: &str, name: &str, flags: &str) -> Self {
        Self::node_in(Folder::with(&[]), url, name, flags)
    }

    fn node_in(folder: Folder, url: &str, name: &str, flags: &str) -> Self {
        let process = Process::start(&mut folder.node(url, name, flags));
        Self { admin: Client::new(&process.url).with_token(TOKEN), process, folder }
    }

    fn restart_node(&mut self, url: &str, name: &str) {
        self.process.kill();
        self.process = Process::start(&mut self.folder.node(url, name, ""));
        self.admin = Client::new(&self.process.url).with_token(TOKEN);
    }

    /// Waits until `answer` of the policy `p` gives `n`.
    #[track_caller]
    fn comes_to(&self, n: u32) {
        eventually(&format!("p answers {n}"), || {
            let answer = self.ask("POST p/call/answer");
            (answer.status == 200 && answer.expect(200)["result"]["n"] == n).then_some(())
        });
    }

    /// Waits until the router has that port for the address.
    #[track_caller]
    fn comes_to_port(&self, addr: &str, port: i64) {
        self.comes_to_status("GET router", 200);
        eventually("the edit is live", || (self.port("router", addr) == port).then_some(()));
    }

    #[track_caller]
    fn comes_to_status(&self, line: &str, status: u16) {
        comes_to_status(self, line, status);
    }

    #[track_caller]
    fn comes_to_store_up(&self, is_up: bool) {
        let wanted = Some(f64::from(u8::from(is_up)));
        eventually("metrics tell", || (self.metric("tollbar_store_up") == wanted).then_some(()));
    }

    /// Waits until it lists nodes of those statuses, and gives them.
    #[track_caller]
    fn comes_to_nodes(&self, statuses: &Json) -> Json {
        eventually(&format!("the nodes are {statuses}"), || {
            let nodes = self.ask("GET /v1/nodes").expect(200)["nodes"].take();
            (column(&nodes, "status") == *statuses).then_some(nodes)
        })
    }
}

impl Folder {
    fn node(&self, url: &str, name: &str, flags: &str) -> Command {
        let mut command = self.serve(&format!("--node {name} {flags}"));
        command.env("TOLLBAR_STORE", url).env("TOLLBAR_ADMIN_TOKEN", TOKEN);
        command
    }
}

#[track_caller]
fn comes_to_status(client: &Client, line: &str, status: u16) {
    eventually(&format!("{line} gives {status}"), || {
        (client.ask(line).status == status).then_some(())
    });
}

/// The nodes `a`, `b` and `c`, started at the same time, with the policies `p` and `router`.
fn three_nodes(url: &str) -> [Server; 3] {
    let nodes = at_once(["a", "b", "c"], |name| Server::node(url, name, ""));
    nodes[0].send("PUT p", lua(1)).expect(201);
    nodes[1].send("PUT router", Bundle::router().tar()).expect(201);
    nodes.iter().for_each(|node| (node.comes_to(1), node.comes_to_port("1.2.3.4", 1)).0);
    nodes
}

fn at_once<A: Send, T: Send, const N: usize>(all: [A; N], work: impl Fn(A) -> T + Sync) -> [T; N] {
    thread::scope(|scope| all.map(|one| scope.spawn(|| work(one))).map(|it| it.join().unwrap()))
}

/// Runs `test` while each client calls both policies without a pause. No call may fail.
fn under_load<const N: usize>(clients: [Client; N], test: impl FnOnce()) {
    struct Stop<'a>(&'a AtomicBool);
    impl Drop for Stop<'_> {
        fn drop(&mut self) {
            self.0.store(true, Relaxed);
        }
    }
    let is_over = &AtomicBool::new(false);
    thread::scope(|scope| {
        let _stop = Stop(is_over);
        for client in clients {
            scope.spawn(move || {
                while !is_over.load(Relaxed) {
                    client.ask("POST p/call/answer").expect(200);
                    client.send("POST router/call/port", r#"{"addr": "1.2.3.4"}"#).expect(200);
                }
            });
        }
        test();
    });
}
