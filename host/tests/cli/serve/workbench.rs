//! The routes behind the console: activity, versions' files, and the playground.

use std::thread;

use serde_json::json;
use tollbar_tests::server::{Answer, eventually};

use super::*;

fn try_script(client: &Client, attempt: &Json) -> Answer {
    client.send("POST /v1/playground", attempt.to_string())
}

#[test]
fn the_points_of_activity_add_up_to_the_calls() {
    let server = Server::start("");
    server.send("PUT p", lua(1)).expect(201);
    let fuel =
        server.send("POST p/batch/answer", "[{}, {}, {}]").expect(200)[0]["fuel_used"].take();
    let counted = |key: &str, total: u64| {
        eventually("the calls have their points", || {
            let activity =
                server.ask("GET /v1/activity?policy=p").expect(200)["policies"][0].take();
            let counts = column(&activity["points"], key);
            let sum: u64 = counts.as_array()?.iter().filter_map(Json::as_u64).sum();
            (sum == total).then_some(activity)
        })
    };
    let activity = counted("calls", 3);
    for point in activity["points"].as_array().unwrap() {
        assert_eq!(point["mean_fuel"].as_f64(), fuel.as_f64().filter(|_| point["calls"] != 0));
    }
    server.ask("POST p/call/fail").expect(422);
    let activity = counted("faults", 1);
    assert_eq!((&activity["calls"], &activity["faults"]), (&4.into(), &json!({"error": 1})));
    let latest = server.ask("GET /v1/activity?points=1").expect(200);
    assert_eq!(latest["policies"][0]["points"].as_array().unwrap().len(), 1);
}

#[test]
fn versions_differ_file_by_file() {
    let server = Server::start("");
    server.send("PUT p", "\u{feff}function f()\r\n  return {}\r\nend\r\n").expect(201);
    server.folder.write("p/main.lua", "function f()\n  return { a = 1 }\nend\n");
    server.folder.write("p/big.lua", "--\n".repeat(200_000));
    server.push("p").expect(0, &[]);

    let files = server.ask("GET p/versions/2/files").expect(200);
    assert_eq!(files["main"], "main.lua");
    assert_eq!(column(&files["files"], "text"), json!([server.folder.read("p/main.lua"), null]));
    let line =
        |old: Option<u32>, new: Option<u32>, text| json!({"old": old, "new": new, "text": text});
    let hunk = [
        line(Some(1), Some(1), "function f()"),
        line(Some(2), None, "  return {}"),
        line(None, Some(2), "  return { a = 1 }"),
        line(Some(3), Some(3), "end"),
    ];
    let diff = server.ask("GET p/versions/2/diff").expect(200);
    assert_eq!(column(&diff["files"], "hunks"), json!([null, [hunk]]));
    assert_eq!((&diff["from"], &diff["files"][0]["old_size"]), (&1.into(), &Json::Null));
    assert_eq!(server.ask("GET p/versions/2/diff?from=2").expect(200)["files"], json!([]));
    assert_eq!(
        server.ask("GET p/versions/1/diff").expect(200)["files"][0]["hunks"][0][2]["new"],
        3
    );
    server.ask("GET p/versions/2/diff?from=9").problem(404, "no version 9");
}

#[test]
fn the_playground_has_the_servers_limits_and_no_way_out() {
    let server = Server::start("--max-fuel 100k --max-memory 1MiB");
    for (body, kind) in [
        ("while true do end", "fuel"),
        ("return { ('x'):rep(2 << 20) }", "memory"),
        ("io.open('data/admin-token')", "denied"),
        ("os.getenv('HOME')", "denied"),
    ] {
        let attempt = json!({"source": format!("function f()\n{body}\nend"), "function": "f"});
        let fault = try_script(&server, &attempt).expect(200)["outcome"]["fault"].take();
        assert_eq!((&fault["kind"], &fault["line"]), (&kind.into(), &2.into()), "{body}");
    }
    try_script(&server, &json!({"source": "while true do end"})).problem(422, "playground.lua");
    try_script(&server, &json!({"source": twins(1)[1]})).problem(422, "playground.lua:");
    assert_eq!(server.metric("tollbar_total_memory_bytes"), Some(0.0));
}

#[test]
fn a_flooded_playground_refuses_and_live_calls_go_on() {
    let server = Server::start("--fuel 10G --timeout 3s");
    server.send("PUT p", lua(1)).expect(201);
    let attempt = json!({"source": "function f() while true do end end", "function": "f"});
    let statuses = thread::scope(|scope| {
        let tries = [(); 24].map(|()| scope.spawn(|| try_script(&server.admin, &attempt).status));
        assert_eq!(server.n("answer"), 1);
        tries.map(|thread| thread.join().unwrap())
    });
    assert!(statuses.contains(&200) && statuses.contains(&503), "{statuses:?}");
}

#[test]
fn a_script_borrows_a_policys_models_data_and_limits_and_changes_nothing() {
    let server = Server::start("");
    server.folder.copy("policies/rpki", "rpki");
    server.push("rpki").expect(0, &[]);
    server.send("PUT rpki/limits", r#"{"fuel": 7000}"#).expect(200);
    server.send("PUT /v1/configs/rpki?path=/rpki/drop-invalid", "false").expect(204);
    let attempt = json!({
        "source": server.folder.read("rpki/rpki.lua"), "policy": "rpki", "function": "route_match",
        "args": {"prefix": "192.0.2.0/24", "aspath": "1"},
    });
    let trial = try_script(&server, &attempt).expect(200);
    assert_eq!(trial["verdict"], json!({"action": "match", "changes": {}}));
    assert_eq!((&trial["limits"]["fuel"], &trial["file"]), (&7000.into(), &"rpki.lua".into()));
    let activity = server.ask("GET /v1/activity").expect(200)["policies"][0].take();
    assert_eq!((&activity["calls"], &activity["counters"]), (&0.into(), &json!({})));

    let neighbour = server.client_with(&json!({"role": "admin", "policies": ["other"]}));
    try_script(&neighbour, &attempt).problem(403, "not for the policy rpki");
}

#[test]
fn every_sample_of_arguments_fits_its_function() {
    let server = Server::start("");
    server.folder.copy("policies/acl", "acl");
    server.push("acl").expect(0, &[]);
    let hooks = "function route_match(...) return { action = 2 } end
                 function on_rib_process_dplane_results(ctx) return { ctx = nil, n = #{ ctx } } end
                 function join(a, b) return { sum = a + b, text = a .. b } end";
    let acl = server.folder.read("acl/acl.lua");
    for (source, policy, count) in [(hooks, None, 3), (&acl, Some("acl"), 6)] {
        let trial = try_script(&server, &json!({"source": source, "policy": policy})).expect(200);
        assert_eq!(trial["functions"].as_array().unwrap().len(), count);
        for offer in trial["functions"].as_array().unwrap() {
            let (function, args) = (&offer["name"], &offer["sample"]);
            let call =
                json!({"source": source, "policy": policy, "function": function, "args": args});
            let outcome = try_script(&server, &call).expect(200)["outcome"].take();
            assert!(outcome["result"].is_object(), "{offer}: {outcome}");
        }
    }
}
