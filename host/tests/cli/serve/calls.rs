//! Single calls and batches, in JSON and in postcard.

use serde_json::json;
use tollbar_tests::guests;

use super::*;

#[test]
fn a_call_ends_in_a_result_or_a_problem() {
    for_lua_and_wasm("--fuel 100k", |server, policy| {
        server.send("PUT p", policy(1)).expect(201);
        let outcome = server.ask("POST p/call/tally").expect(200);
        assert_eq!(outcome["result"], json!({ "n": 1 }));
        assert_eq!(outcome["logs"], json!([{ "level": "info", "message": "tallied" }]));
        for n in [i64::MAX, i64::MIN, (1 << 53) + 1] {
            assert_eq!(
                server.send("POST p/call/echo", json!({ "n": n }).to_string()).expect(200)["result"]
                    ["n"],
                n
            );
        }
        let deep = format!(r#"{{"n": {}{}}}"#, "[".repeat(100_000), "]".repeat(100_000));
        for (function, args, status, kind, why) in [
            ("fail", "", 422, "error", "on purpose"),
            ("spin", "{}", 422, "fuel", "100000 fuel"),
            ("nope", "", 404, "no_function", "answer"),
            ("echo", r#"{"m": 1}"#, 400, "bad_arguments", "m: "),
            ("echo", r#"{"n": 18446744073709551615}"#, 400, "bad_arguments", "n: "),
            ("echo", "{\n\"n\": }", 400, "bad_arguments", "line 2"),
            ("echo", "[1]", 400, "bad_arguments", "an object"),
            ("echo", &deep, 400, "bad_arguments", "recursion limit"),
        ] {
            let problem =
                server.send(&format!("POST p/call/{function}"), args).problem(status, why);
            assert_eq!(problem["fault"]["kind"], kind);
        }
    });
}

#[test]
fn json_is_read_however_it_was_saved_or_labelled() {
    for_lua_and_wasm("", |server, policy| {
        server.send("PUT p", format!("\u{feff}{}", policy(1).replace('\n', "\r\n"))).expect(201);
        let args = "\u{feff}{\"n\": 7}\r\n";
        let utf16: Vec<u8> = args.encode_utf16().flat_map(u16::to_le_bytes).collect();
        for content_type in
            ["application/x-www-form-urlencoded", "text/plain", "application/json; charset=utf-8"]
        {
            let client = server.with("content-type", content_type);
            for body in [args.as_bytes(), &utf16] {
                assert_eq!(client.send("POST p/call/echo", body).expect(200)["result"]["n"], 7);
            }
            client.send("POST p/batch/echo", "\u{feff}[]").expect(200);
            client.send("PUT p/limits", "\u{feff}{\"fuel\": 9000}").expect(200);
        }
        server.send("POST p/call/echo", b"{\"n\": \"\xe9\"}").problem(400, "byte 8 is not UTF-8");
    });
}

#[test]
fn a_batch_has_a_result_or_a_fault_for_each_call() {
    for_lua_and_wasm("--max-timeout 200ms --fuel 10G", |server, policy| {
        server.send("PUT p", policy(1)).expect(201);
        let outcomes =
            server.send("POST p/batch/echo", r#"[{"n": 1}, {"x": 2}, 5, {"n": 3}]"#).expect(200);
        assert_eq!(column(&outcomes, "result"), json!([{ "n": 1 }, null, null, { "n": 3 }]));
        assert_eq!(
            column(&column(&outcomes, "fault"), "kind"),
            json!([null, "bad_arguments", "bad_arguments", null])
        );
        server.send("POST p/batch/echo", "{}").problem(400, "an array");
        server
            .send("POST p/batch/echo", format!("[{}{{}}]", "{},".repeat(100_000)))
            .problem(400, "at most 100000");

        let outcomes = server.send("POST p/batch/spin", "[{}, {}]").expect(200);
        assert_eq!(column(&column(&outcomes, "fault"), "kind"), json!(["timeout", "timeout"]));
        assert_eq!(outcomes[1]["fuel_used"], 0, "the batch's time was up");
    });
}

#[test]
fn postcard_is_laid_out_by_the_signature() {
    let server = Server::start("");
    let client = server.with("content-type", "application/x-postcard");
    let [script, guest] = twins(1);
    server.send("PUT p", guest).expect(201);
    let models = server.ask("GET p/models").expect(200);
    let echo = &models["functions"][1];
    assert_eq!(echo["signature"], "echo(n: i64) -> {n: i64}");
    assert_eq!(echo["params"], json!([{ "name": "n", "type": "i64" }]));
    let pinned = client.with("tollbar-layout", echo["layout"].as_str().unwrap());

    let answer = pinned.send("POST p/call/echo", postcard::to_allocvec(&i64::MIN).unwrap());
    assert_eq!(
        (answer.header("content-type"), postcard::from_bytes(&answer.body)),
        ("application/x-postcard", Ok(i64::MIN))
    );
    client.send("POST p/call/echo", [0x80]).problem(400, "n: ");

    type Outcomes = Vec<Result<i64, (String, String)>>;
    let answer =
        client.send("POST p/batch/echo", postcard::to_allocvec(&vec![1_i64, -300]).unwrap());
    assert_eq!(postcard::from_bytes::<Outcomes>(&answer.body).unwrap(), [Ok(1), Ok(-300)]);
    let answer = client.send("POST p/batch/fail", [1]);
    assert_eq!(
        postcard::from_bytes::<Outcomes>(&answer.body).unwrap(),
        [Err(("error".into(), "on purpose".into()))]
    );
    client.send("POST p/batch/echo", [2, 1]).problem(400, "[1].n: ");

    server.send("PUT p", script).expect(200);
    pinned.send("POST p/call/echo", [2]).problem(412, "echo(n: any)");
    // The integer 7 as an `any`, and then a map of one.
    assert_eq!(client.send("POST p/call/echo", [2, 14]).body, b"\x01\x01n\x02\x0e");
}

/// The server judges the sample routes as `tollbar call` does.
fn judges_routes(policy: &std::path::Path) {
    let (server, routes) =
        (Server::start(""), fs::read_to_string(project("policies/sample-routes.jsonl")).unwrap());
    server.send("PUT p", fs::read(policy).unwrap()).expect(201);
    let routes: Vec<_> = routes.lines().collect();
    let outcomes =
        server.send("POST p/batch/route_match", format!("[{}]", routes.join(","))).expect(200);
    for (index, route) in routes.into_iter().enumerate() {
        let command = server.folder.command([
            "call",
            policy.to_str().unwrap(),
            "route_match",
            "--args",
            route,
        ]);
        assert_eq!(
            outcomes[index]["result"],
            crate::Ran::of(command, "").expect(0, &[]).json()["result"]
        );
    }
    server
        .send(
            "POST p/call/route_match",
            r#"{"prefix": "192.0.2.0/24", "peer": {"remote_as": "x"}}"#,
        )
        .problem(400, "peer.remote_as");
    server
        .send("POST p/call/route_match", r#"{"prefix": "192.0.2.0/24", "RM_MATCH": 2}"#)
        .expect(200);
}

#[test]
fn a_lua_policy_judges_routes() {
    judges_routes(&project("policies/ingress.lua"));
}

#[test]
#[ignore = "needs the wasm32 target"]
fn rust_guests_judge_routes_count_and_take_all_of_a_u64() {
    judges_routes(&guests::build("ingress"));
    let server = Server::start("");
    server.send("PUT p", fs::read(guests::build("guest-showcase")).unwrap()).expect(201);
    let call =
        |function, args: Json| server.send(&format!("POST p/call/{function}"), args.to_string());
    assert_eq!(call("echo", json!({ "value": u64::MAX })).expect(200)["result"]["value"], u64::MAX);
    assert_eq!(
        call("tally", json!({ "name": "a \"b\"", "amount": 5 })).expect(200)["result"]["value"],
        5
    );
    assert_eq!(
        server.metric(r#"tollbar_policy_counter_total{policy="p",name="a \"b\""}"#),
        Some(5.0)
    );
    call("tune", json!({ "session": { "hold": "long" } })).problem(400, "session.hold: ");
}
