//! Clients that do not read, and too many clients.

use std::{net::Shutdown, time::Duration};

use super::*;

#[test]
fn a_client_that_does_not_read_is_not_served_and_others_are() {
    let server = Server::with_relay("--client-timeout 60s");
    let (stuck, mut other) = (server.connect(), server.connect());
    stuck.stream().set_write_timeout(Some(Duration::from_secs(1))).unwrap();
    let flood = stuck.request("numbers_dump", &words(&[1000])).repeat(1 << 15);
    let mebibytes = (0..64).take_while(|_| stuck.stream().write_all(&flood).is_ok()).count();
    assert!(mebibytes < 8, "the server took {mebibytes} MiB");
    assert_eq!(other.call("echo", &[1]), [0, 1]);
    let calls = server.metric(r#"tollbar_calls_total{policy="p"}"#).unwrap();
    assert!(calls < 200.0, "{calls} answers of 26 KB were made");
}

#[test]
fn it_is_closed_in_the_end() {
    let server = Server::with_relay("--client-timeout 1s");
    let mut stuck = server.connect();
    stuck.stream().write_all(&stuck.request("get_api_json", &[]).repeat(2000)).unwrap();
    server.await_log("it took too long to read");
    assert!(stuck.count_until_closed() < 2000);
}

#[test]
fn a_client_may_send_a_lot_before_it_reads() {
    let server = Server::with_relay("");
    let (mut client, count) = (server.connect(), 50_000);
    let requests: Vec<_> = (0..count).flat_map(|n| client.request("echo", &words(&[n]))).collect();
    client.stream().write_all(&requests).unwrap();
    client.stream().shutdown(Shutdown::Write).unwrap();
    (0..count).for_each(|n| assert_eq!(client.expect("echo_reply"), [CONTEXT, 0, n]));
}

#[test]
fn a_subscriber_that_falls_behind_is_closed_and_holds_up_no_other() {
    let server = Server::with_relay("--client-timeout 60s");
    let (mut stuck, mut keen, rings) = (server.connect(), server.connect(), 40);
    stuck.call("want_ticks", &[1, 1]);
    keen.call("want_ticks", &[1, 2]);
    for _ in 0..rings {
        assert_eq!(keen.call("ring", &[0, 50]), [0]);
        (0..50).for_each(|_| _ = keen.expect("boom"));
    }
    assert!(stuck.count_until_closed() < rings * 50);
    server.await_log("it fell too far behind its events");
}

#[test]
fn a_client_too_many_is_refused_until_another_leaves() {
    let server = Server::start(&format!("{SOCKET} --max-connections 2"));
    let (path, first, _second) =
        (server.folder.path("api.sock"), server.connect(), server.connect());
    assert!(Connection::open(&path).is_err());
    server.await_log("refusing API clients, since 2 are connected");
    drop(first);
    eventually("there is room", || Connection::open(&path).ok());
}
