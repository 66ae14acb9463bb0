//! What uploads, rollbacks, reverts, shadows and deletions do to a configuration.

use tollbar_tests::server::eventually;

use super::*;

/// The router, with another port for 1.2.3.4.
fn with_port(port: u8) -> Bundle {
    Bundle::router().changed("port 1;", &format!("port {port};"))
}

/// With a wider type, and a further leaf.
fn revised() -> Bundle {
    let wider = Bundle::router().changed("uint8 { range 0..11; }", "uint64;");
    wider.changed("rpc reset;", "leaf extra { type string; }")
}

#[test]
fn data_follows_the_bundle_until_it_is_edited() {
    let server = Server::with_router("");
    let upload = |line, port| server.send(line, with_port(port).tar());
    assert_eq!(upload("PUT p", 2).expect(200)["config"], "seeded");
    assert_eq!(server.port("p", "1.2.3.4"), 2);
    server.ask("POST p/rollback").expect(200);
    assert_eq!(server.port("p", "1.2.3.4"), 1);
    let vetoed = Bundle::router().changed("2.3.4.5", "6.6.6.6").tar();
    server.send("PUT p", vetoed).problem(422, "p refuses it");

    server.put_route("1.2.3.4", 7).expect(204);
    assert_eq!(upload("PUT p", 3).expect(200)["config"], "kept");
    server.ask("POST p/rollback").expect(200);
    server.send("PUT p/limits", r#"{"memory": "32MiB"}"#).expect(200);
    assert_eq!(server.port("p", "1.2.3.4"), 7);
    server.put_route("1.2.3.4", 8).expect(204);
    assert_eq!(server.port("p", "1.2.3.4"), 8);
    let objects =
        Bundle::router().changed("6.6.6.6", "1.2.3.4").changed("addr 1.2.3.4", "addr 1.1.1.1");
    server.send("PUT p", objects.tar()).problem(422, "p refuses it");

    upload("PUT p?config=replace&confirm=60", 4).problem(409, "without confirm");
    let version = upload("PUT p?config=replace", 4).expect(200)["version"].take();
    server.put_route("1.2.3.4", 9).expect(204);
    assert_eq!(upload("PUT p?config=replace", 4).expect(200)["version"], version);
    assert_eq!(server.port("p", "1.2.3.4"), 4);
}

#[test]
fn edits_are_carried_to_a_changed_model_only_if_they_fit() {
    let mut server = Server::with_router("");
    server.put_route("9.9.9.9", 11).expect(201);
    let narrower = Bundle::router().changed("0..11", "0..10").tar();
    server.send("PUT p", narrower).problem(409, "/routes/route[addr=9.9.9.9]/port");
    assert_eq!(server.send("PUT p", revised().tar()).expect(200)["config"], "carried");
    server.data("PUT /router:extra", json!({ "router:extra": "new" })).expect(201);
    server.restart("");
    server.ask("POST p/rollback").problem(409, "unknown node `extra`");
    server.data("DELETE /router:extra", "").expect(204);
    server.ask("POST p/rollback").expect(200);
    assert_eq!(server.port("p", "9.9.9.9"), 11);
}

#[test]
fn a_timed_revert_always_has_a_way_back() {
    let mut server = Server::with_router("");
    let reverted = |server: &Server| {
        eventually("it reverts", || {
            (server.ask("GET p").expect(200)["version"] == 1).then_some(())
        });
    };
    server.send("PUT p?confirm=1", with_port(2).tar()).expect(200);
    reverted(&server);
    assert_eq!(server.port("p", "1.2.3.4"), 1, "the bundle's data goes back with it");

    server.put_route("9.9.9.9", 9).expect(201);
    server.send("PUT p?confirm=600", revised().tar()).expect(200);
    server.restart("");
    server
        .data("PUT /router:extra", json!({ "router:extra": "x" }))
        .error(409, "in-use", "confirm");
    server.send("PUT p?confirm=1", revised().tar()).expect(200);
    reverted(&server);
    server.put_route("8.8.8.8", 8).expect(201);
    assert_eq!([server.port("p", "9.9.9.9"), server.port("p", "8.8.8.8")], [9, 8]);

    server.send("PUT p?confirm=600", revised().tar()).expect(200);
    server.ask("POST p/confirm").expect(200);
    server.data("PUT /router:extra", json!({ "router:extra": "x" })).expect(201);
}

#[test]
fn a_shadow_reads_the_live_data_and_has_no_say() {
    for candidate in [with_port(2), revised()] {
        let server = Server::with_router("");
        server.put_route("8.8.8.8", 8).expect(201);
        server.send("PUT p/shadow", candidate.changed("6.6.6.6", "9.9.9.9").tar()).expect(200);
        server.put_route("9.9.9.9", 9).expect(201);
        assert_eq!(["1.2.3.4", "8.8.8.8", "9.9.9.9"].map(|addr| server.port("p", addr)), [1, 8, 9]);
        let agreed = || server.ask("GET p/shadow").expect(200)["agreed"] == 3;
        eventually("the shadow agrees", || agreed().then_some(()));

        server.ask("POST p/shadow/promote").problem(422, "p refuses it");
        server.data("DELETE /router:routes/route=9.9.9.9", "").expect(204);
        server.ask("POST p/shadow/promote").expect(200);
        assert_eq!(server.port("p", "8.8.8.8"), 8);
    }
}

#[test]
fn edits_outlive_their_policy_unless_they_are_deleted_too() {
    let mut server = Server::with_router("");
    let kept =
        |server: &Server| column(&server.ask("GET /v1/configs").expect(200)["configs"], "module");
    server.ask("DELETE p").expect(204);
    assert_eq!(kept(&server), json!([]));

    server.send("PUT p", Bundle::router().tar()).expect(201);
    server.put_route("9.9.9.9", 9).expect(201);
    server.send("PUT p", lua(1)).expect(200);
    server.get("/router:routes").error(404, "invalid-value", "module router");
    server.ask("DELETE p").expect(204);
    server.restart("");
    assert!(server.ask("GET /v1/configs/router").text().contains("9.9.9.9"));
    server.send("PUT /v1/configs/router", "").problem(409, "only kept");
    server.send("PUT p", Bundle::router().tar()).expect(201);
    assert_eq!(server.port("p", "9.9.9.9"), 9);

    server.ask("DELETE p").expect(204);
    server.folder.run("policy rm p --delete-config --data data").expect(0, &[]);
    server.restart("");
    assert_eq!(kept(&server), json!([]));
}

#[test]
fn a_watched_folder_seeds_and_never_undoes_an_edit() {
    let folder = Folder::with(&[]);
    Bundle::router().write(&folder, "policies/p");
    let mut server = Server::start_in(folder, "--policies policies");
    with_port(2).write(&server.folder, "policies/p");
    eventually("the data is live", || (server.port("p", "1.2.3.4") == 2).then_some(()));

    server.put_route("1.2.3.4", 7).expect(204);
    fs::remove_dir_all(server.folder.path("policies/p")).unwrap();
    eventually("it is withdrawn", || (server.ask("GET p").status == 404).then_some(()));
    with_port(3).write(&server.folder, "policies/p");
    server.restart("--policies policies");
    assert_eq!(server.port("p", "1.2.3.4"), 7);
}
