//! GET, its parameters, and its validators.

use super::*;

#[test]
fn data_is_read_by_path_in_either_format() {
    let server = Server::with_router("");
    assert_eq!(server.get("/router:routes/route=1.2.3.4").expect(200), route("1.2.3.4", 1));
    assert_eq!(server.get("/router%3Aactive").expect(200), json!({ "router:active": true }));
    let port = "/router:routes/route=2.3.4.5/port";
    for accept in [XML, "application/yang-data+json;q=0.5, application/*"] {
        let answer = server.with("accept", accept).get(port);
        assert_eq!(answer.header("content-type"), XML);
        assert_eq!(answer.text(), "<port xmlns=\"urn:example:router\">10</port>\n");
    }
    let head = server.data(&format!("HEAD {port}"), "");
    assert_eq!((head.status, head.header("content-type"), head.body.len()), (200, JSON, 0));
    assert_eq!(server.with("accept", XML).get("/router:routes/route").status, 400);
    server.with("accept", "text/html").get(port).error(406, "invalid-value", "Accept");

    for (path, status, why) in [
        ("/router:routes/route=9.9.9.9", 404, "does not exist"),
        ("/router:peer", 404, "no entries"),
        ("/router:ruotes", 404, "did you mean `routes`"),
        ("/other:routes", 404, "module other"),
        ("/routes", 400, "name of a module"),
        ("/router:routes/route=1.2.3", 400, "1.2.3"),
        ("/router:routes/route/port", 400, "which entry"),
        ("/router:stats?content=config", 404, "leaves out"),
        ("?depth=0", 400, "depth"),
        ("?depth=1&depth=2", 400, "repeated"),
        ("?fields=routes", 400, "unknown query parameter"),
    ] {
        server.get(path).error(status, "invalid-value", why);
    }
}

#[test]
fn content_depth_and_defaults_choose_what_is_shown() {
    let server = Server::with_router("");
    let data = |query: &str| server.get(query).expect(200)["ietf-restconf:data"].take();
    assert_eq!(data("")["router:stats"], json!({ "lookups-made": 0 }));
    assert_eq!([server.port("p", "1.2.3.4"), server.port("p", "0.0.0.0")], [1, -1]);
    let state = data("?content=nonconfig");
    assert!(state["router:routes"].is_null() && state["router:stats"]["lookups-made"] == 2);
    assert_eq!(data("?depth=1"), json!({}));
    assert_eq!(data("?content=config&depth=2"), json!({ "router:routes": {} }));
    assert_eq!(data("?content=config&with-defaults=report-all")["router:active"], true);
    server.data("PUT /router:active", json!({ "router:active": true })).expect(201);
    assert_eq!(data("")["router:active"], true);
    assert!(data("?with-defaults=trim")["router:active"].is_null());
}

#[test]
fn validators_guard_edits_and_spare_reads() {
    let mut server = Server::with_router("");
    let first = server.get("/router:routes");
    let (tag, date) = (first.header("etag"), first.header("last-modified"));
    let in_xml = server.with("accept", XML).get("/router:routes");
    assert_ne!(in_xml.header("etag"), tag);
    assert_eq!(server.with("if-none-match", tag).get("/router:routes").status, 304);
    assert_eq!(server.with("if-modified-since", date).get("/router:routes").status, 304);
    assert_eq!(server.with("if-none-match", tag).get("/router:stats").status, 200, "it counts");

    let stale = server.with("if-match", in_xml.header("etag"));
    let edited = stale.put_route("9.9.9.9", 1);
    assert_eq!(edited.status, 201);
    stale.put_route("9.9.9.9", 2).error(412, "operation-failed", "If-Match");
    let creates = server.with("if-none-match", "*");
    creates.put_route("9.9.9.9", 2).error(412, "operation-failed", "If-None-Match");
    server.with("if-match", "*").put_route("8.8.8.8", 2).error(
        412,
        "operation-failed",
        "not exist",
    );
    let long_ago = server.with("if-unmodified-since", "Sat, 01 Jan 2000 00:00:00 GMT");
    long_ago.put_route("9.9.9.9", 2).error(412, "operation-failed", "If-Unmodified-Since");
    assert_eq!(server.port("p", "9.9.9.9"), 1);

    server.restart("");
    let now = server.with("if-none-match", tag).get("/router:routes");
    assert_eq!((now.status, now.header("etag")), (200, edited.header("etag")));
    assert_eq!(now.header("last-modified"), edited.header("last-modified"));
}

#[test]
fn a_large_configuration_has_a_body_limit_of_its_own_and_is_streamed() {
    let server = Server::with_router("--max-body 64KiB --max-config-body 1MiB");
    let routes = many_routes(20_000, 3);
    server.data("PUT /router:routes", &routes).expect(204);
    server.data("PUT /router:routes", many_routes(40_000, 4)).error(413, "too-big", "1048576");
    let answer = server.get("/router:routes");
    assert_eq!(answer.header("transfer-encoding"), "chunked");
    assert!(answer.expect(200) == routes);
    assert_eq!(server.port("p", "10.0.78.31"), 3);
}
