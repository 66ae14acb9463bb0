//! A candidate that runs beside the live version.

use serde_json::json;
use tollbar_tests::server::eventually;

use super::*;

fn report_after(server: &Server, calls: u64) -> Json {
    eventually("the shadow has caught up", || {
        let report = server.ask("GET p/shadow").expect(200);
        let counts = ["agreed", "disagreed", "skipped"].map(|key| report[key].as_u64().unwrap());
        (counts.iter().sum::<u64>() == calls).then_some(report)
    })
}

#[test]
fn a_shadow_is_compared_has_no_effect_and_is_promoted() {
    for (live, candidate) in twins(1).into_iter().zip(twins(2).into_iter().rev()) {
        let mut server = Server::start("");
        server.send("PUT p/shadow", &candidate).problem(404, "no policy");
        server.send("PUT p", live).expect(201);
        server.send("PUT p/shadow", "nonsense").problem(422, "p:1:");
        assert_eq!(server.send("PUT p/shadow", &candidate).expect(200)["version"], 2);
        server.restart("");

        let events = server.events("?kinds=log,change");
        assert_eq!([server.n("answer"), server.n("tally"), server.n("remember")], [1, 1, 1]);
        server.send("POST p/batch/echo", r#"[{"n": 1}, {"unknown": 1}]"#).expect(200);
        server.ask("POST p/call/fail").expect(422);
        let report = report_after(&server, 5);
        assert_eq!((&report["agreed"], &report["agreement"]), (&json!(4), &json!(0.8)), "{report}");
        let sample = &report["samples"][0];
        assert_eq!(sample["function"], "answer");
        assert_eq!([&sample["live"], &sample["shadow"]].map(|side| &side["result"]["n"]), [1, 2]);
        assert_eq!(
            server.metric(r#"tollbar_policy_counter_total{policy="p",name="tallies"}"#),
            Some(1.0)
        );

        let promoted = server.ask("POST p/shadow/promote").expect(200);
        assert_eq!((&promoted["version"], &promoted["shadow"]), (&json!(2), &Json::Null));
        assert_eq!([server.n("answer"), server.n("remember"), server.n("tally")], [2, 1, 2]);
        assert_eq!(events.take(2).map(|(kind, _)| kind).collect::<Vec<_>>(), ["log", "change"]);
        server.ask("GET p/shadow").problem(404, "no shadow");
        assert_eq!(server.ask("POST p/rollback").expect(200)["version"], 1);
    }
}

#[test]
fn a_runaway_shadow_loses_calls_and_delays_none() {
    let server = Server::start("--fuel 10G --timeout 10s");
    server.send("PUT p", lua(1)).expect(201);
    server.send("PUT p/shadow", "function answer() while true do end end").expect(200);
    for _ in 0..400 {
        assert_eq!(server.n("answer"), 1);
    }
    let report = server.ask("GET p/shadow").expect(200);
    assert!(report["agreed"] == 0 && report["skipped"].as_u64() > Some(100), "{report}");
    server.ask("DELETE p/shadow").expect(204);
    server.ask("POST p/shadow/promote").problem(404, "no shadow");
}
