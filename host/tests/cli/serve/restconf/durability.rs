//! What outlives the process.

use std::{thread, time::Duration};

use tollbar_tests::server::eventually;

use super::*;

#[test]
fn kills_during_edits_of_two_models_lose_nothing_and_tear_nothing() {
    let (mut server, mut random) = (Server::with_router(""), fastrand::Rng::with_seed(6));
    server.send("PUT q", Bundle::switch().tar()).expect(201);
    let names = |n: u32| json!({ "router:name": n.to_string(), "switch:name": n.to_string() });
    server.data("PATCH ", names(0)).expect(204);
    let mut live = 0;
    for _ in 0..25 {
        let client = server.with("content-type", JSON);
        let editor = thread::spawn(move || {
            let edit = |n| client.try_send("PATCH /restconf/data", names(n).to_string().as_bytes());
            (live + 1..).take_while(|&n| edit(n).map(|answer| answer.expect(204)).is_ok()).last()
        });
        thread::sleep(Duration::from_micros(random.u64(..80_000)));
        server.process.kill();
        let acknowledged = editor.join().unwrap().unwrap_or(live);
        server.restart("");
        let data = server.get("?content=config").expect(200)["ietf-restconf:data"].take();
        assert_eq!(data["router:name"], data["switch:name"]);
        live = data["router:name"].as_str().unwrap().parse().unwrap();
        assert!(live == acknowledged || live == acknowledged + 1, "{live} after {acknowledged}");
    }
    assert!(live >= 10, "too few edits were made to tell");
}

#[test]
fn compaction_under_edits_changes_nothing() {
    let mut server = Server::with_router("");
    let mut count = 0;
    eventually("the log has been folded twice", || {
        count += 1;
        server.data("PATCH /router:routes", many_routes(2000, count as u8 % 12)).expect(204);
        // Replaying this a second time would fail.
        let addr = format!("11.0.{}.{}", count / 256, count % 256);
        server.data("POST /router:routes", route(&addr, 1)).expect(201);
        assert_eq!(server.port("p", &addr), 1);
        (server.process.log().matches("compacted the configuration").count() >= 2).then_some(())
    });
    let before = server.get("/router:routes");
    assert_eq!(before.text().matches("addr").count(), 2 + 2000 + count);
    server.restart("");
    let after = server.get("/router:routes");
    assert!(after.body == before.body && after.header("etag") == before.header("etag"));
}

#[test]
fn a_store_that_cannot_grow_leaves_the_configuration_whole() {
    let mut server = Server::with_router("");
    server.restart_with_small_disk();
    server.data("PUT /router:routes", many_routes(50_000, 3)).error(507, "resource-denied", "full");
    assert_eq!([server.port("p", "1.2.3.4"), server.port("p", "10.0.0.1")], [1, -1]);
    server.put_route("9.9.9.9", 9).expect(201);
    server.restart("");
    assert_eq!([server.port("p", "1.2.3.4"), server.port("p", "9.9.9.9")], [1, 9]);
}

#[test]
fn a_damaged_snapshot_stops_only_its_policy_until_it_is_replaced() {
    let mut server = Server::with_router("");
    server.send("PUT q", lua(1)).expect(201);
    server.process.kill();
    let mut store = fs::read(server.folder.path("data/store.sqlite")).unwrap();
    let snapshot = store.windows(8).position(|bytes| bytes == b"yangconf").unwrap();
    store[snapshot + 20] ^= 1;
    server.folder.write("data/store.sqlite", store);

    server.restart("");
    server.ask("POST q/call/answer").expect(200);
    server.ask("POST p/call/port").problem(503, "damaged");
    server.get("/router:routes").error(503, "resource-denied", "config=replace");
    server.send("PUT p?config=replace", Bundle::router().tar()).expect(200);
    assert_eq!(server.port("p", "1.2.3.4"), 1);
}
