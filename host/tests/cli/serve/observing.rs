//! Metrics, events and the audit log.

use serde_json::json;

use super::*;

#[test]
fn metrics_count_each_policy_across_its_versions() {
    for_lua_and_wasm("--fuel 5000", |server, policy| {
        server.send("PUT p", policy(1)).expect(201);
        server.send("POST p/batch/tally", "[{}, {}]").expect(200);
        server.send("PUT p", policy(2)).expect(200);
        for function in ["tally", "spin", "fail", "nope"] {
            server.ask(&format!("POST p/call/{function}"));
        }
        for (series, value) in [
            (r#"calls_total{policy="p"}"#, 6),
            (r#"faults_total{policy="p",kind="fuel"}"#, 1),
            (r#"faults_total{policy="p",kind="error"}"#, 1),
            (r#"faults_total{policy="p",kind="no_function"}"#, 1),
            (r#"faults_total{policy="p",kind="timeout"}"#, 0),
            (r#"call_duration_seconds_count{policy="p"}"#, 5),
            (r#"call_fuel_bucket{policy="p",le="1000"}"#, 4),
            (r#"policy_counter_total{policy="p",name="tallies"}"#, 3),
            (r#"live_version{policy="p"}"#, 2),
        ] {
            assert_eq!(
                server.metric(&format!("tollbar_{series}")),
                Some(value.into()),
                "{}",
                server.ask("GET /metrics").text()
            );
        }
        assert!(server.metric(r#"tollbar_memory_bytes{policy="p"}"#) > Some(10_000.0));
        server.ask("DELETE p").expect(204);
        assert!(!server.ask("GET /metrics").text().contains(r#"policy="p""#));
    });
}

#[test]
fn counters_are_bounded_and_ignore_loading() {
    let server = Server::start("");
    let script = "tollbar.count('1')
        function many() for name = 1, 300 do tollbar.count(name, 2) end return { n = tollbar.count('1', 0) } end
        function down() tollbar.count('x', -1) end
        function unnamed() tollbar.count('\\n') end";
    server.send("PUT p", script).expect(201);
    let outcome = server.ask("POST p/call/many").expect(200);
    assert_eq!(
        (&outcome["result"]["n"], &outcome["logs"][0]["message"]),
        (&json!(2), &json!("257: not counted: a policy may have 256 counters"))
    );
    server.ask("POST p/call/down").problem(422, "cannot go down");
    server.ask("POST p/call/unnamed").problem(422, "p:4: a counter's name");
}

#[test]
fn the_stream_has_changes_logs_decisions_and_faults() {
    for_lua_and_wasm("", |server, policy| {
        let (mut all, mut faults) = (server.events(""), server.events("?kinds=fault&policy=p"));
        server.send("PUT p", policy(1)).expect(201);
        server.ask("POST p/call/tally").expect(200);
        server.ask("POST p/call/fail").expect(422);
        for (kind, pointer, value) in [
            ("change", "/action", json!("upload")),
            ("log", "/message", json!("tallied")),
            ("decision", "/result", json!({ "n": 1 })),
            ("fault", "/fault/kind", json!("error")),
        ] {
            let (seen, event) = all.next().unwrap();
            assert_eq!(
                (&*seen, &event["policy"], event.pointer(pointer)),
                (kind, &json!("p"), Some(&value))
            );
        }
        assert_eq!(faults.next().unwrap().1["function"], "fail");
    });
}

#[test]
fn a_listener_that_falls_behind_is_told_and_still_hears_of_changes() {
    let server = Server::start("--timeout 10s --client-timeout 5m");
    server
        .send("PUT p", "function flood() log.info(('x\\n\\ndata: y'):rep(500)) return {} end")
        .expect(201);
    let events = server.events("?kinds=log,change");
    server.send("POST p/batch/flood", format!("[{}{{}}]", "{},".repeat(7999))).expect(200);
    server.ask("DELETE p").expect(204);
    let before_the_change: Vec<_> = events.take_while(|(kind, _)| kind != "change").collect();
    let dropped: u64 =
        before_the_change.iter().filter_map(|(_, event)| event["events"].as_u64()).sum();
    let heard = before_the_change.iter().filter(|(kind, _)| kind == "log").count() as u64;
    assert!(dropped > 0 && heard + dropped == 8000, "{heard} and {dropped}");
}

#[test]
fn the_audit_log_says_who_changed_what() {
    let mut server = Server::start("");
    let deployer = server.client_with(&json!({ "name": "o'clock; --", "role": "admin" }));
    deployer.send("PUT p", lua(1)).expect(201);
    deployer.send("PUT p", "broken").expect(422);
    server.send("PUT p/limits", r#"{"fuel": 7000}"#).expect(200);
    deployer.ask("DELETE p").expect(204);
    server.restart("");
    let entries = server.ask("GET /v1/audit").expect(200)["entries"].take();
    assert_eq!(
        column(&entries, "action"),
        json!(["delete", "limits", "upload", "create_token", "create_token"])
    );
    assert_eq!(
        column(&entries, "actor"),
        json!(["o'clock; --", "admin", "o'clock; --", "admin", "server"])
    );
    assert_eq!(entries[1]["detail"]["limits"], json!({ "fuel": 7000 }));
    assert_eq!(entries[0]["token"], entries[3]["detail"]["id"]);
    assert_eq!(server.ask("GET /v1/audit?policy=p&limit=2").expect(200)["next"], entries[1]["id"]);
}
