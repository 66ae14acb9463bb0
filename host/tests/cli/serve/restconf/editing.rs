//! PUT, POST, PATCH and DELETE.

use std::thread;

use super::*;

#[test]
fn each_method_is_live_at_the_next_call_and_is_audited() {
    let server = Server::with_router("");
    let (events, path) = (server.events("?kinds=change"), "/router:routes/route=9.9.9.9");
    let posted = server.data("POST /router:routes", route("9.9.9.9", 1));
    assert_eq!(
        (posted.status, posted.header("location")),
        (201, &*format!("/restconf/data{path}"))
    );
    assert_eq!(server.port("p", "9.9.9.9"), 1);
    server.put_route("9.9.9.9", 2).expect(204);
    assert_eq!(server.port("p", "9.9.9.9"), 2);
    let xml = r#"<route xmlns="urn:example:router"><addr>9.9.9.9</addr><port>3</port></route>"#;
    server.data(&format!("PATCH {path}"), xml).expect(204);
    assert_eq!(server.port("p", "9.9.9.9"), 3);
    server.data(&format!("DELETE {path}"), "").expect(204);
    assert_eq!([server.port("p", "9.9.9.9"), server.port("p", "1.2.3.4")], [-1, 1]);

    let mut audited = server.ask("GET /v1/audit?policy=p&limit=4").expect(200)["entries"].take();
    audited.as_array_mut().unwrap().reverse();
    assert_eq!(Json::from_iter(events.take(4).map(|(_, entry)| entry)), audited);
    let expected = ["create-child", "replace", "merge", "delete"]
        .map(|operation| json!({ "module": "router", "operation": operation, "path": path }));
    assert_eq!(column(&audited, "detail"), json!(expected));
}

#[test]
fn a_refused_edit_gets_the_standard_error_and_changes_nothing() {
    let server = Server::with_router("--fuel 100k");
    let state = || {
        let answer = server.get("?content=config");
        (answer.text(), answer.header("etag").to_owned(), server.ask("GET /v1/audit").text())
    };
    let before = state();
    let (post, entry) = ("POST /router:routes", |text| format!(r#"{{"router:route": [{text}]}}"#));
    let two = r#"{"addr": "7.7.7.7", "port": 1}, {"addr": "8.8.8.8", "port": 1}"#;
    let peers = json!({ "router:peer": ["a", "b", "c", "d", "e"] }).to_string();
    for (line, body, status, tag, why) in [
        (post, route("1.2.3.4", 1).to_string(), 409, "data-exists", "exists"),
        (post, route("9.9.9.9", 12).to_string(), 400, "invalid-value", "0..11"),
        (post, entry(r#"{"addr": "9.9.9.9"}"#), 400, "missing-element", "port"),
        (post, entry(r#"{"addr": "9.9.9.9", "prot": 1}"#), 400, "unknown-element", "`port`"),
        (post, entry(two), 400, "invalid-value", "exactly one"),
        (post, "{\n\n,".into(), 400, "malformed-message", "line 3"),
        (post, String::new(), 400, "malformed-message", "empty"),
        (post, route("6.6.6.6", 1).to_string(), 400, "invalid-value", "p refuses it"),
        (post, route("6.6.6.6", 7).to_string(), 400, "invalid-value", "could not check"),
        ("PATCH ", peers, 412, "operation-failed", "4"),
        ("PUT ", r#"{"router:stats": {}}"#.into(), 400, "unknown-element", "state data"),
        (
            "PUT /router:routes/route=1.2.3.4",
            route("9.9.9.9", 1).to_string(),
            400,
            "invalid-value",
            "keys",
        ),
        (
            "PATCH /router:routes/route=9.9.9.9",
            route("9.9.9.9", 1).to_string(),
            404,
            "invalid-value",
            "exist",
        ),
        ("DELETE /router:routes/route=9.9.9.9", String::new(), 404, "invalid-value", "exist"),
        ("DELETE /router:routes/route", String::new(), 400, "invalid-value", "name one entry"),
        ("DELETE /router:routes/route=1.2.3.4/port", String::new(), 400, "missing-element", "port"),
    ] {
        server.data(line, body).error(status, tag, why);
    }
    server.send("PUT /restconf/data", "{}").error(415, "invalid-value", "Content-Type");
    let not_utf8 = server.with("content-type", JSON).send("PUT /restconf/data", b"{\n\"\xe9\"");
    not_utf8.error(400, "malformed-message", "line 2");

    let veto = server.put_route("6.6.6.6", 1).error(400, "invalid-value", "<reserved>");
    assert_eq!(veto["error-path"], "/router:routes/route[addr='6.6.6.6']");
    let in_xml = server.with("accept", XML).put_route("6.6.6.6", 1).text();
    let path =
        r#" xmlns:router="urn:example:router">/router:routes/router:route[router:addr='6.6.6.6']<"#;
    assert!(in_xml.contains(path) && in_xml.contains("&lt;reserved&gt;"), "{in_xml}");
    assert_eq!(state(), before);
}

#[test]
fn entries_go_where_insert_says_and_keys_may_be_any_text() {
    let mut server = Server::with_router("");
    let post =
        |query: &str, name| server.data(&format!("POST {query}"), json!({ "router:peer": [name] }));
    let odd = "a/b, 'é' =%\r\nx: y";
    let location = post("", odd).header("location").to_owned();
    post("?insert=first", "one").expect(201);
    post("?insert=after&point=%2Frouter%3Apeer%3Done", "two").expect(201);
    post("?insert=after&point=/router:peer=none", "x").error(400, "bad-attribute", "point");
    post("?insert=before", "x").error(400, "invalid-value", "point");
    server.restart("");
    assert_eq!(server.get("/router:peer").expect(200)["router:peer"], json!(["one", "two", odd]));
    server.ask(&format!("DELETE {location}")).expect(204);
}

#[test]
fn an_edit_of_the_datastore_is_atomic_across_models() {
    let server = Server::with_router("");
    server.send("PUT q", Bundle::switch().tar()).expect(201);
    let ports = || ["p", "q"].map(|policy| server.port(policy, "9.9.9.9"));
    let both = |addr| {
        let routes = |addr| json!({ "route": [{ "addr": addr, "port": 5 }] });
        let data = json!({ "router:routes": routes("9.9.9.9"), "switch:routes": routes(addr) });
        format!("{:#}", json!({ "ietf-restconf:data": data }))
    };
    server.data("PATCH ", both("6.6.6.6")).error(400, "invalid-value", "q refuses");
    server.data("PATCH ", both("9.9")).error(400, "invalid-value", "line 14");
    server.data("PATCH ", r#"{"other:x": 1}"#).error(400, "unknown-element", "other:x");
    server.data("POST ", both("9.9.9.9")).error(400, "invalid-value", "exactly one");
    assert_eq!(ports(), [-1, -1]);
    server.data("PATCH ", both("9.9.9.9")).expect(204);
    assert_eq!(ports(), [5, 5]);

    let saved = server.with("accept", XML).get("?content=config").text();
    server.data("PUT ", json!({ "switch:active": false })).expect(204);
    assert_eq!(ports(), [-1, -1], "what a PUT leaves out is gone");
    server.data("PUT ", &saved).expect(204);
    assert_eq!(server.with("accept", XML).get("?content=config").text(), saved);
    let created = server.data("POST ", json!({ "switch:name": "s1" }));
    assert_eq!(created.header("location"), "/restconf/data/switch:name");
}

#[test]
fn writers_at_once_lose_nothing_and_one_tag_has_one_winner() {
    let server = &Server::with_router("");
    let race = |client: &Client, net: u8| {
        thread::scope(|scope| {
            let put =
                |n| scope.spawn(move || client.put_route(&format!("10.0.{net}.{n}"), 1).status);
            let writers = Vec::from_iter((0..16).map(put));
            writers.into_iter().map(|writer| writer.join().unwrap()).filter(|&it| it == 201).count()
        })
    };
    assert_eq!(race(server, 0), 16);
    assert_eq!(race(&server.with("if-match", server.get("").header("etag")), 1), 1);
    assert_eq!(server.get("/router:routes").text().matches("addr").count(), 2 + 16 + 1);
}
