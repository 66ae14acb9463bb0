//! Several policies on one server, and the tokens that are scoped to them.

use tollbar_tests::server::eventually;

use super::*;

#[test]
fn policies_with_one_model_share_its_data_their_vetoes_and_their_counts() {
    let server = Server::with_router("");
    let other = Bundle::router().changed("6.6.6.6", "5.5.5.5").changed("port 1;", "port 2;");
    assert_eq!(server.send("PUT q", other.tar()).expect(201)["config"], "kept");
    server.put_route("9.9.9.9", 9).expect(201);
    assert_eq!(["p", "q"].map(|policy| server.port(policy, "9.9.9.9")), [9, 9]);
    assert_eq!(server.port("q", "1.2.3.4"), 1);
    assert_eq!(server.get("/router:stats").expect(200)["router:stats"]["lookups-made"], 3);
    server.put_route("6.6.6.6", 1).error(400, "invalid-value", "p refuses");
    server.put_route("5.5.5.5", 1).error(400, "invalid-value", "q refuses");
    let vetoed = other.changed("2.3.4.5", "6.6.6.6").tar();
    server.send("PUT q?config=replace", vetoed).problem(422, "p refuses");

    let router = Bundle::router();
    for (rival, why) in [
        (router.changed("0..11", "0..12"), "p reads a different model of the module router"),
        (router.changed("module router", "module other"), "served by the model router"),
        (router.changed("router", "ietf-yang-library"), "the server itself"),
    ] {
        server.send("PUT r", rival.tar()).problem(409, why);
    }
    server.ask("DELETE p?config=delete").expect(204);
    server.put_route("6.6.6.6", 1).expect(201);
    assert_eq!(server.port("q", "9.9.9.9"), 9);
}

#[test]
fn a_scoped_token_reaches_only_its_policies_configurations() {
    let server = Server::with_router("");
    let scoped = server.client_with(&json!({ "role": "admin", "policies": ["q", "r"] }));
    scoped.send("PUT q", Bundle::switch().tar()).expect(201);
    scoped.get("/router:routes").error(403, "access-denied", "");
    scoped.put_route("9.9.9.9", 9).error(403, "access-denied", "");
    scoped.ask("GET /v1/configs/router").problem(403, "");
    scoped.ask("GET /restconf/yang/router").error(404, "invalid-value", "");
    scoped.data("PATCH ", json!({ "router:active": false })).error(400, "unknown-element", "");
    for line in ["GET /restconf/data", "GET /v1/configs"] {
        let text = scoped.ask(line).text();
        assert!(text.contains("switch") && !text.contains("router"), "{text}");
    }
    scoped.data("PUT ", "{}").expect(204);
    assert_eq!(["p", "q"].map(|policy| server.port(policy, "1.2.3.4")), [1, -1]);

    // Neither an upload nor a shadow is a way to another's data.
    server.put_route("9.9.9.9", 9).expect(201);
    scoped.send("PUT r", Bundle::router().tar()).problem(403, "cannot share");
    scoped.send("PUT q/shadow", Bundle::router().tar()).expect(200);
    server.put_route("9.9.9.9", 8).expect(204);
    assert_eq!(server.port("q", "9.9.9.9"), -1);
    let agreed = || scoped.ask("GET q/shadow").expect(200)["agreed"] == 1;
    eventually("the shadow finds no route either", || agreed().then_some(()));
    scoped.ask("POST q/shadow/promote").problem(403, "cannot share");

    server.send("PUT r", Bundle::router().tar()).expect(201);
    scoped.get("/router:routes/route=9.9.9.9").expect(200);
    scoped.put_route("9.9.9.9", 1).error(403, "access-denied", "not for");
    scoped.send("PUT r?config=replace", Bundle::router().tar()).problem(403, "cannot replace");
}
