//! Uploads, versions, rollback, confirmation and limits.

use std::{
    sync::atomic::{AtomicBool, Ordering::Relaxed},
    thread,
};

use serde_json::json;
use tollbar_tests::server::eventually;

use super::*;

#[test]
fn versions_are_numbered_kept_and_rolled_back() {
    for_lua_and_wasm("", |server, policy| {
        assert_eq!(server.send("PUT p", policy(1)).expect(201)["version"], 1);
        let second = server.send("PUT p", policy(2)).expect(200);
        assert_eq!(server.send("PUT p", policy(2)).expect(200), second, "a repeat is no change");
        server.send("PUT p", policy(3)).expect(200);
        assert_eq!(server.n("answer"), 3);

        assert_eq!(server.ask("POST p/rollback").expect(200)["version"], 2);
        assert_eq!(server.send("PUT p", policy(4)).expect(200)["version"], 4);
        for before in [2, 1] {
            server.ask("POST p/rollback").expect(200);
            assert_eq!(server.n("answer"), before, "a version that was rolled back is passed over");
        }
        server.ask("POST p/rollback").problem(409, "before version 1");
        server.send("POST p/rollback", r#"{"version": 9}"#).problem(404, "no such version");
        server
            .send("POST p/rollback", json!({ "version": second["digest"] }).to_string())
            .expect(200);
        assert_eq!(server.n("answer"), 2);

        let page = server.ask("GET p/versions?limit=3").expect(200);
        assert_eq!(
            (column(&page["versions"], "version"), &page["live"]),
            (json!([4, 3, 2]), &json!(2))
        );
        let rest = server.ask(&format!("GET p/versions?before={}", page["next"])).expect(200);
        assert_eq!(
            (column(&rest["versions"], "version"), &rest["next"]),
            (json!([1]), &Json::Null)
        );
        assert_eq!(server.ask("GET p/versions/3/source").text(), policy(3));

        server.ask("DELETE p").expect(204);
        for line in ["GET p", "GET p/versions", "POST p/call/answer", "DELETE p"] {
            server.ask(line).problem(404, "no policy p");
        }
    });
}

#[test]
fn a_digest_is_the_sha256_of_the_upload() {
    let digest = Server::start("").send("PUT p", "function f() end").expect(201)["digest"].take();
    assert_eq!(digest, "sha256:5f34ad693eecc0fa958fd410ae11c5101376aec9031e3d59f1e26e5bbaa804bc");
}

#[test]
fn an_upload_that_fails_says_why_and_changes_nothing() {
    let server = Server::start("");
    let before = server.send("PUT p", lua(1)).expect(201);
    let problem = server.send("PUT p", "\nfunction f(").problem(422, "p:2:");
    assert_eq!(problem["excerpt"], json!({ "line": 2, "text": "function f(" }));
    let misfit =
        twins(2)[1].replace("\\06answer", "\\0broute_match").replace(":answer", ":route_match");
    let misfit = misfit.replace("(i32.const 0) (i32.const 15)", "(i32.const 0) (i32.const 20)");
    for (source, why) in [
        (&b"local function f() end"[..], "no function to call"),
        (b"tollbar.count('x') while true do end", "p:1:"),
        (b"\0asm\x01\0\0\0\x01", "unexpected end"),
        (b"(module (func i32.nope))", "p:1:"),
        (misfit.as_bytes(), "route_match does not fit its hook"),
    ] {
        server.send("PUT p", source).problem(422, why);
    }
    server.ask("PUT p").problem(400, "empty");
    server.send("PUT p?confrim=5", lua(2)).problem(400, "confrim");
    server.send("PUT p?confirm=0", lua(2)).problem(400, "confirm");
    server.send("PUT a%2F..%2Fb", lua(2)).problem(400, "a policy's name");
    assert_eq!(server.ask("GET /v1/policies").expect(200), json!({ "policies": [before] }));
    assert_eq!(server.metric(r#"tollbar_policy_counter_total{policy="p",name="x"}"#), None);
    assert_eq!(server.send("PUT p", lua(2)).expect(200)["version"], 2);
}

#[test]
fn of_writers_that_saw_the_same_state_one_wins() {
    let server = Server::start("");
    server.with("if-match", "*").send("PUT p", lua(1)).problem(412, "no policy p");
    let created = server.with("if-none-match", "*").send("PUT p", lua(1));
    server.with("if-none-match", "*").send("PUT p", lua(2)).problem(412, "version 1");

    let writer = &server.with("if-match", created.header("etag"));
    let mut statuses = thread::scope(|scope| {
        [2, 3, 4, 5]
            .map(|n| scope.spawn(move || writer.send("PUT p", lua(n)).status))
            .map(|sent| sent.join().unwrap())
    });
    statuses.sort();
    assert_eq!(statuses, [200, 412, 412, 412]);
    server.with("if-match", "2").ask("POST p/rollback").expect(200);
    for line in ["DELETE p", "PUT p/limits", "POST p/rollback", "PUT p/shadow"] {
        writer.send(line, "{}").problem(412, "If-Match");
    }
}

#[test]
fn a_version_reverts_unless_it_is_confirmed() {
    for_lua_and_wasm("", |server, policy| {
        server.send("PUT p", policy(1)).expect(201);
        assert_eq!(
            server.send("PUT p?confirm=600", policy(2)).expect(200)["unconfirmed"]["reverts_to"],
            1
        );
        server.restart("");
        assert_eq!(server.ask("POST p/confirm").expect(200)["unconfirmed"], Json::Null);

        server.send("PUT p?confirm=600", policy(3)).expect(200);
        assert_eq!(server.n("answer"), 3);
        server.send("PUT p?confirm=1", policy(4)).expect(200);
        eventually("it reverts to the last confirmed", || (server.n("answer") == 2).then_some(()));
        server.ask("POST p/confirm").problem(409, "nothing to confirm: version 2 is live, and");

        server.send("PUT p?confirm=1", policy(5)).expect(200);
        server.send("PUT new?confirm=1", policy(1)).expect(201);
        server.process.kill();
        thread::sleep(std::time::Duration::from_secs(1));
        server.restart("");
        assert_eq!(server.n("answer"), 2, "not even the first call meets it");
        server.ask("GET new").problem(404, "no policy");
        server.send("POST new/rollback", r#"{"version": 1}"#).expect(200);
    });
}

#[test]
fn limits_apply_to_the_next_call_and_stop_at_the_ceilings() {
    for_lua_and_wasm("--max-fuel 1M --max-memory 32MiB --max-timeout 5s", |server, policy| {
        let limits = server.send("PUT p", policy(1)).expect(201)["limits"].take();
        assert_eq!((&limits["fuel"], &limits["memory"]), (&json!(1_000_000), &json!(32 << 20)));
        assert_eq!(server.n("remember"), 1);
        server.send("PUT p/limits", r#"{"fuel": "5k", "timeout": "2s"}"#).expect(200);
        assert_eq!(server.n("remember"), 2, "the state stays");
        assert_eq!(server.ask("POST p/call/spin").problem(422, "5000 fuel")["fuel_used"], 5000);

        for (asked, status, why) in [
            (r#"{"fuel": 1000001}"#, 422, "ceiling of 1000000"),
            (r#"{"memory": "33MiB"}"#, 422, "memory"),
            (r#"{"timeout": 6}"#, 422, "ceiling of 5s"),
            (r#"{"concurrency": 65}"#, 422, "concurrency"),
            (r#"{"memory": "1KiB"}"#, 422, "memory"),
            ("", 400, "a JSON object"),
            (r#"{"feul": 1}"#, 400, "feul"),
            (r#"{"fuel": -1}"#, 400, "fuel: expected"),
        ] {
            server.send("PUT p/limits", asked).problem(status, why);
        }
        server.send("PUT p", policy(2)).expect(200);
        server.restart("");
        assert_eq!(server.ask("GET p/limits").expect(200)["fuel"], 5000);

        server.send("PUT p/limits", r#"{"memory": "1MiB", "state": "fresh"}"#).expect(200);
        assert_eq!([server.n("remember"), server.n("remember")], [1, 1]);
        assert_eq!(server.ask("POST p/call/hoard").expect(422)["fault"]["kind"], "memory");
    });
}

#[test]
fn no_call_fails_or_sees_a_mix_in_a_thousand_swaps() {
    const SWAPS: u32 = 1000;
    // However slow the machine, a call waits for its turn.
    let (server, is_done) =
        (Server::start("--queue-timeout 60s --timeout 10s"), AtomicBool::new(false));
    let answer_of = |version: u32| version % 6;
    let source_of = |version: u32| twins(answer_of(version))[version as usize % 2].clone();
    server.send("PUT p", source_of(1)).expect(201);
    let call_until_done = |line: &str, body: &str| {
        let mut seen = Vec::new();
        while !is_done.load(Relaxed) {
            let answer = server.send(line, body);
            let (version, json) =
                (answer.header("tollbar-version").parse().unwrap(), answer.expect(200));
            for outcome in json.as_array().cloned().unwrap_or(vec![json]) {
                assert_eq!(outcome["result"]["n"], answer_of(version));
            }
            assert!(seen.last() <= Some(&version));
            seen.push(version);
        }
        seen.dedup();
        seen.len()
    };
    thread::scope(|scope| {
        let callers = [
            ("POST p/call/answer", ""),
            ("POST p/call/answer", ""),
            ("POST p/batch/answer", "[{}, {}, {}, {}]"),
        ];
        let callers = callers.map(|(line, body)| scope.spawn(move || call_until_done(line, body)));
        let swapped = scope.spawn(|| {
            for version in 2..=SWAPS + 1 {
                assert_eq!(
                    server.send("PUT p", source_of(version)).expect(200)["version"],
                    version
                );
                assert_eq!(server.n("answer"), answer_of(version), "it is live once acknowledged");
            }
        });
        let swapped = swapped.join();
        is_done.store(true, Relaxed);
        swapped.unwrap();
        callers.into_iter().for_each(|caller| assert!(caller.join().unwrap() > 100));
    });
}
