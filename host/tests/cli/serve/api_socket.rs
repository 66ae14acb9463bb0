//! `--api-socket`: each kind of exchange, and faults.

mod file;
mod replacing;
mod slow_clients;

use std::{
    io::{Read, Write},
    os::unix::net::UnixStream,
};

use serde_json::json;
use tollbar_tests::{
    server::eventually,
    vpp::{CONTEXT, Connection, frame, words},
};

use super::*;

const SOCKET: &str = "--api-socket api.sock";

impl Server {
    /// With a socket, and the policy `p` pushed from the folder of that name.
    fn with_relay(flags: &str) -> Self {
        let server = Self::start(&format!("{SOCKET} {flags}"));
        server.folder.copy("tests/scripts/relay", "p");
        server.push("p").expect(0, &[]);
        server
    }

    fn connect(&self) -> Connection {
        Connection::open(&self.folder.path("api.sock")).unwrap()
    }

    fn await_log(&self, part: &str) {
        eventually(part, || self.process.log().contains(part).then_some(()));
    }
}

#[test]
fn the_transport_needs_no_policy() {
    let server = Server::start(SOCKET);
    let (mut client, pid) = (server.connect(), server.process.id().cast_signed());
    assert_ne!(client.client_index, server.connect().client_index);
    assert_eq!(client.call("control_ping", &[]), [0, client.client_index, pid]);
    assert_eq!(client.call("sockclnt_delete", &[client.client_index]), [1]);
    assert_eq!(client.count_until_closed(), 0);
}

#[test]
fn the_definitions_are_those_that_the_compiler_gives() {
    let server = Server::with_relay("");
    let (mut client, mut reply) = (server.connect(), Vec::new());
    client.send("get_api_json", &[]);
    assert_eq!(client.read(&mut reply).ok(), client.id("get_api_json_reply"));
    let models: Json = serde_json::from_slice(&reply[12..]).unwrap();
    assert_eq!(column(&models, "module"), json!(["memclnt", "relay", "address_types"]));
    assert_eq!(models[1], server.folder.run("api json p/relay.api").json());
}

#[test]
fn pipelined_requests_of_every_kind_are_answered_in_order() {
    let server = Server::with_relay("");
    let mut client = server.connect();
    let requests = [
        ("echo", &[7][..]),
        ("numbers_dump", &[2]),
        ("control_ping", &[]),
        ("note", &[]),
        ("numbers_get", &[5]),
        ("tally", &[]),
    ];
    let bytes = requests.map(|(name, fields)| client.request(name, &words(fields))).concat();
    let (start, end) = bytes.split_at(40);
    client.stream().write_all(start).unwrap();
    assert_eq!(client.expect("echo_reply"), [CONTEXT, 0, 7]);
    client.stream().write_all(end).unwrap();
    for (name, fields) in [
        ("numbers_details", &[1][..]),
        ("numbers_details", &[2]),
        ("control_ping_reply", &[0, client.client_index, server.process.id().cast_signed()]),
        ("numbers_details", &[5]),
        ("numbers_details", &[6]),
        ("numbers_get_reply", &[-165, 7]),
        ("tally_reply", &[0, 101]),
    ] {
        assert_eq!(client.expect(name), [&[CONTEXT], fields].concat());
    }
}

#[test]
fn all_callers_meet_one_state() {
    let server = Server::with_relay("--concurrency 4");
    std::thread::scope(|scope| {
        for mut client in [(); 4].map(|()| server.connect()) {
            scope.spawn(move || (0..50).for_each(|_| assert_eq!(client.call("tally", &[])[0], 0)));
        }
    });
    assert_eq!(server.n("tally"), 201);
    assert_eq!(server.metric(r#"tollbar_calls_total{policy="p"}"#), Some(201.0));
    assert_eq!(server.ask("GET p/limits").expect(200)["concurrency"], 1);
    server.send("PUT p/limits", r#"{"concurrency": 3}"#).expect(200);
    assert_eq!(server.ask("GET p/limits").expect(200)["concurrency"], 3);
}

#[test]
fn events_go_to_those_who_want_them_whoever_causes_them() {
    let server = Server::with_relay("");
    let [mut listener, mut refused, mut caller] = [(); 3].map(|()| server.connect());
    assert_eq!(listener.call("want_ticks", &[1, 41]), [0]);
    assert_eq!(listener.call("want_ticks", &[1, 42]), [0]);
    assert_eq!(refused.call("want_ticks", &[1, 13]), [-1]);

    assert_ne!(caller.call("fail", &[1]), [0], "so its event is never sent");
    assert_eq!(caller.call("ring", &[2, 0]), [0]);
    server.send("POST p/call/ring", r#"{"ticks": 1}"#).expect(200);
    for n in [1, 2, 1] {
        assert_eq!(listener.expect("tick"), [listener.client_index, 42, n]);
    }

    assert_eq!(listener.call("want_ticks", &[0, 42]), [0]);
    assert_eq!(caller.call("ring", &[1, 0]), [0]);
    for client in [&mut listener, &mut refused, &mut caller] {
        // An event that waited would come between these.
        (0..2).for_each(|n| assert_eq!(client.call("echo", &[n]), [0, n]));
    }
}

#[test]
fn a_fault_is_a_retval_and_the_connection_lives_on() {
    let server = Server::with_relay("--fuel 100k");
    let (mut client, mut faults) = (server.connect(), server.events("?kinds=fault"));
    for (how, retval, kind) in [(1, -1005, "error"), (2, -1001, "fuel"), (3, -1007, "bad_result")] {
        assert_eq!(client.call("fail", &[how]), [retval]);
        assert_eq!(faults.next().unwrap().1["fault"]["kind"], kind);
    }
    assert_eq!(client.call("echo", &[]), [-1006, 0], "too short");
    assert_eq!(client.call("echo", &[1, 2]), [-1006, 0], "too long");

    client.send("numbers_dump", &[-1]);
    assert_eq!(client.call("control_ping", &[])[0], -1005, "a dump has no reply of its own");
    assert_eq!(client.call("control_ping", &[])[0], 0);
    assert_eq!(client.call("echo", &[1]), [0, 1]);
}

#[test]
fn what_cannot_be_answered_closes_only_its_own_connection() {
    let server = Server::with_relay("--client-timeout 1s");
    let mut idle = server.connect();
    let echo = idle.id("echo").unwrap();
    for (bytes, why) in [
        (frame(9999, &[0; 8]), "no request has the id 9999"),
        (frame(echo, &[0; 3]), "a message of 5 bytes is too short"),
        (vec![0xff; 16], "a message of 4294967295 bytes is over the limit"),
        (frame(echo, &[0; 12])[..20].into(), "it took too long to finish a message"),
    ] {
        let mut client = server.connect();
        client.stream().write_all(&bytes).unwrap();
        assert_eq!(client.count_until_closed(), 0);
        server.await_log(why);
    }
    for (bytes, why) in
        [(frame(echo, &[0; 12]), "did not start with sockclnt_create"), (vec![], "say who it is")]
    {
        let mut stream = UnixStream::connect(server.folder.path("api.sock")).unwrap();
        stream.write_all(&bytes).unwrap();
        server.await_log(why);
        assert_eq!(stream.read(&mut [0]).unwrap(), 0);
    }
    assert_eq!(idle.call("echo", &[1]), [0, 1]);
}
