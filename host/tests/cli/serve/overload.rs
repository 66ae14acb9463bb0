//! Runaway policies, slow clients, large requests and the end of the server.

use std::{
    io::{Read, Write},
    net::TcpStream,
    thread,
};

use tollbar_tests::server::{PATIENCE, eventually};

use super::*;

const ENDLESS: &str = "--max-fuel 1000G --fuel 1000G --max-timeout 10m --timeout 10m";

impl Server {
    /// A connection on which a request has been begun.
    fn begin(&self, line: &str, rest: &str) -> TcpStream {
        let mut stream = TcpStream::connect(self.address()).unwrap();
        stream.set_read_timeout(Some(PATIENCE)).unwrap();
        let token = self.folder.admin_token();
        write!(stream, "{line} HTTP/1.1\r\nHost: x\r\nAuthorization: Bearer {token}\r\n{rest}")
            .unwrap();
        stream
    }

    /// Starts a call of `spin`, and waits until it runs.
    fn occupy(&self, policy: &str) -> TcpStream {
        let used = || self.metric("tollbar_total_memory_bytes");
        let (before, stream) =
            (used(), self.begin(&format!("POST /v1/policies/{policy}/call/spin"), "\r\n"));
        eventually("the call runs", || (used() > before).then_some(stream.try_clone().unwrap()))
    }
}

/// All that the server sends before it closes the connection.
fn rest_of(mut stream: TcpStream) -> String {
    let mut text = String::new();
    stream.read_to_string(&mut text).unwrap();
    text
}

#[test]
fn a_runaway_policy_is_refused_more_and_stops_nothing_else() {
    for_lua_and_wasm(
        &format!("{ENDLESS} --concurrency 1 --queue 1 --queue-timeout 2s"),
        |server, policy| {
            for name in ["p", "runaway"] {
                server.send(&format!("PUT {name}"), policy(1)).expect(201);
            }
            let _running = server.occupy("runaway");
            thread::scope(|scope| {
                let waiting = scope.spawn(|| server.ask("POST runaway/call/answer"));
                let is_queued =
                    || server.metric(r#"tollbar_queued_requests{policy="runaway"}"#) == Some(1.0);
                eventually("a call waits", || (is_queued() || waiting.is_finished()).then_some(()));
                for refused in [server.ask("POST runaway/call/answer"), waiting.join().unwrap()] {
                    refused.problem(429, "runaway has more calls");
                    assert_eq!(refused.header("retry-after"), "1");
                }
            });
            assert_eq!(server.n("answer"), 1);
            assert_eq!(server.ask("GET /healthz").status, 200);
            server.send("PUT runaway/limits", r#"{"concurrency": 2}"#).expect(200);
            server.ask("POST runaway/call/answer").expect(200);
            assert_eq!(
                server.metric(r#"tollbar_refused_requests_total{policy="runaway"}"#),
                Some(2.0)
            );
        },
    );
}

#[test]
fn all_instances_together_stay_within_the_total_memory() {
    for_lua_and_wasm(&format!("{ENDLESS} --total-memory 32MiB"), |server, policy| {
        assert_eq!(server.send("PUT p", policy(1)).expect(201)["limits"]["memory"], 8 << 20);
        assert_eq!(server.n("remember"), 1);
        let names = (0..10).map(|index| format!("hoarder{index}"));
        for name in names.clone() {
            server.send(&format!("PUT {name}"), policy(1)).expect(201);
            let hoarded = server
                .send(&format!("POST {name}/batch/hoard"), "[{}, {}, {}, {}, {}]")
                .expect(200);
            assert!(hoarded[4]["result"].is_object(), "{hoarded}");
            assert!(
                server.metric(&format!(r#"tollbar_memory_bytes{{policy="{name}"}}"#)) > Some(5e6)
            );
            assert!(server.metric("tollbar_total_memory_bytes") <= Some(f64::from(32 << 20)));
        }
        assert_eq!(server.n("remember"), 2, "only hoarders lost their state");

        // Calls that run cannot give way.
        let (mut names, mut running) = (names.cycle(), Vec::new());
        let refused = eventually("memory runs out", || {
            let spin = format!("POST /v1/policies/{}/call/spin", names.next()?);
            running.push(server.begin(&spin, "\r\n"));
            Some(server.send("PUT new", policy(1))).filter(|answer| {
                _ = server.ask("DELETE new");
                answer.status != 201
            })
        });
        refused.problem(503, "memory");
        assert_eq!(refused.header("retry-after"), "1");
    });
}

#[test]
fn large_requests_are_refused() {
    let server = Server::start("--max-body 100KiB");
    server.send("PUT p", lua(1)).expect(201);
    for line in ["PUT p", "POST p/call/echo", "PUT p/limits"] {
        server.send(line, " ".repeat(4 << 20)).problem(413, "102400 bytes");
    }
    let chunks = format!("Transfer-Encoding: chunked\r\n\r\n20000\r\n{}\r\n", " ".repeat(0x20000));
    assert!(rest_of(server.begin("PUT /v1/policies/p", &chunks)).starts_with("HTTP/1.1 413"));
    assert!(
        rest_of(server.begin("GET /healthz", &format!("X: {}", "x".repeat(200_000))))
            .starts_with("HTTP/1.1 431")
    );
    server
        .with("content-encoding", "gzip")
        .send("POST p/call/echo", "{}")
        .problem(415, "Content-Encoding");
}

#[test]
fn slow_clients_are_cut_off() {
    let server = Server::start("--client-timeout 500ms --max-connections 1");
    let healthy = || {
        Client::new(&server.process.url)
            .try_send("GET /healthz", &[])
            .ok()
            .filter(|answer| answer.status == 200)
    };
    let source = "function large() return { text = ('x'):rep(15 << 20) } end";
    let upload = format!("Connection: close\r\nContent-Length: {}\r\n\r\n{source}", source.len());
    assert!(rest_of(server.begin("PUT /v1/policies/p", &upload)).starts_with("HTTP/1.1 201"));
    // The one connection allowed may not be free yet.
    let admitted = |line, rest| {
        eventually("a connection is free", || {
            Some(rest_of(server.begin(line, rest)))
                .filter(|answer| !answer.starts_with("HTTP/1.1 503"))
        })
    };
    assert_eq!(admitted("GET /healthz", "X-Unfinished: "), "");
    assert!(
        admitted("PUT /v1/policies/p", "Content-Length: 10\r\n\r\nhalf")
            .starts_with("HTTP/1.1 408")
    );

    let _never_read = eventually("a large answer has begun", || {
        let (mut stream, mut start) =
            (server.begin("POST /v1/policies/p/call/large", "\r\n"), [0; 12]);
        stream.read_exact(&mut start).unwrap();
        (&start == b"HTTP/1.1 200").then_some(stream)
    });
    eventually("its connection is given up", healthy);
}

#[test]
fn a_connection_past_the_limit_is_told_so() {
    let server = Server::start("--max-connections 2 --client-timeout 1m");
    let _held = [(); 2].map(|()| TcpStream::connect(server.address()).unwrap());
    let refused = server.ask("GET /healthz");
    refused.problem(503, "connections");
    assert_eq!(refused.header("retry-after"), "1");
}

#[test]
fn sigterm_lets_calls_finish_and_ends_streams() {
    let mut server = Server::start("--fuel 10G --timeout 3s --drain-delay 2s");
    server.send("PUT p", lua(1)).expect(201);
    let (mut events, running) = (server.events("?kinds=change"), server.occupy("p"));
    assert_eq!(server.ask("GET /readyz").status, 200);
    server.process.signal("TERM");
    eventually("it is not ready", || (server.ask("GET /readyz").status == 503).then_some(()));
    assert_eq!(events.next(), None);
    assert!(rest_of(running).starts_with("HTTP/1.1 422"));
    assert!(server.process.wait().success());
}

#[test]
fn draining_has_an_end() {
    let mut server = Server::start(&format!("{ENDLESS} --drain-timeout 200ms"));
    server.send("PUT p", lua(1)).expect(201);
    let _running = server.occupy("p");
    server.process.signal("TERM");
    assert!(server.process.wait().success());
}
