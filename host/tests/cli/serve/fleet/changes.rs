//! Changes on one node, as the others meet them.

use super::*;

#[test]
#[ignore = "needs PostgreSQL"]
fn every_kind_of_change_reaches_every_node_under_load() {
    let postgres = Postgres::start();
    let nodes = three_nodes(&postgres.url());
    let [a, b, c] = &nodes;
    under_load(nodes.each_ref().map(|node| node.admin.clone()), || {
        let mut told = c.events("?kinds=change&policy=p");
        b.send("PUT p", &twins(2)[1]).expect(200);
        nodes.iter().for_each(|node| node.comes_to(2));
        assert_eq!(told.next().unwrap().1["detail"]["version"], 2);

        // A node that is asked for a change first gets those that it lacks.
        assert_eq!(a.send("PUT p", lua(3)).expect(200)["version"], 3);
        assert_eq!(b.send("PUT p", lua(4)).expect(200)["version"], 4);
        assert_eq!(c.ask("POST p/rollback").expect(200)["version"], 3);
        nodes.iter().for_each(|node| node.comes_to(3));

        let kept = c.n("remember").as_u64().unwrap();
        a.send("PUT p/shadow", lua(5)).expect(200);
        let tag = b.send("PUT p/limits", r#"{"fuel": 5000}"#).header("etag").to_owned();
        eventually("c has it", || (c.ask("GET p").header("etag") == tag).then_some(()));
        assert_eq!(c.ask("POST p/call/spin").expect(422)["fuel_used"], 5000);
        assert_eq!((kept, &c.ask("GET p/shadow").expect(200)["version"]), (1, &json!(5)));
        c.ask("POST p/shadow/promote").expect(200);
        nodes.iter().for_each(|node| node.comes_to(5));

        for (port, node) in (0..9).zip(nodes.iter().cycle()) {
            node.put_route(&format!("9.9.9.{port}"), port).expect(201);
        }
        nodes.iter().for_each(|node| node.comes_to_port("9.9.9.8", 8));
        assert_eq!(a.get("/router:routes").text(), b.get("/router:routes").text());

        let made = a.send("POST /v1/tokens", r#"{"role": "call"}"#).expect(201);
        let holders = nodes.each_ref().map(|node| node.with_token(made["token"].as_str().unwrap()));
        holders.iter().for_each(|holder| comes_to_status(holder, "POST p/call/answer", 200));
        let mut stream = holders[2].events("?kinds=rejected");
        b.ask(&format!("DELETE /v1/tokens/{}", made["id"].as_str().unwrap())).expect(204);
        holders.iter().for_each(|holder| comes_to_status(holder, "POST p/call/answer", 401));
        assert_eq!(stream.next(), None);
    });

    a.ask("DELETE p").expect(204);
    c.comes_to_status("GET p/versions", 404);
    assert_eq!(b.send("PUT p", lua(6)).expect(201)["version"], 1);
    nodes.iter().for_each(|node| node.comes_to(6));
    assert_eq!(a.ask("GET /v1/audit").text(), c.ask("GET /v1/audit").text());
}

#[test]
#[ignore = "needs PostgreSQL"]
fn of_concurrent_writers_one_wins_and_nothing_is_lost() {
    let postgres = Postgres::start();
    let nodes = three_nodes(&postgres.url());
    let numbered = || [0, 1, 2].map(|index| (index as u32, &nodes[index]));
    let (mut conflicts, mut added) = (0, 0);
    under_load(nodes.each_ref().map(|node| node.admin.clone()), || {
        for round in 1..=15 {
            let uploads = at_once(numbered(), |(index, node)| {
                node.with("if-match", &round.to_string()).send("PUT p", lua(3 * round + index))
            });
            let winners = Vec::from_iter((0..3).filter(|&index| uploads[index].status == 200));
            assert_eq!(winners.len(), 1);
            nodes.iter().for_each(|node| node.comes_to(3 * round + winners[0] as u32));
            for loser in uploads.iter().filter(|answer| answer.status != 200) {
                match loser.status {
                    409 => (loser.problem(409, "another node"), conflicts += 1).0,
                    _ => loser.problem(412, "If-Match"),
                };
            }

            let edits = at_once(numbered(), |(index, node)| {
                node.put_route(&format!("9.9.{round}.{index}"), 1).status
            });
            assert!(edits.contains(&201) && edits.iter().all(|it| [201, 409].contains(it)));
            added += edits.iter().filter(|&&status| status == 201).count();

            // Changes to different policies never get in each other's way.
            at_once(numbered(), |(index, node)| {
                let status = node.send(&format!("PUT own-{index}"), lua(round)).status;
                assert_eq!(status, if round == 1 { 201 } else { 200 });
            });
        }
    });
    assert!(conflicts > 0, "no two uploads met");
    nodes[0].comes_to_nodes(&json!(["current", "current", "current"]));
    for node in &nodes {
        assert_eq!(node.get("/router:routes").text().matches("addr").count(), 2 + added);
    }
}

#[test]
#[ignore = "needs PostgreSQL"]
fn an_edit_travels_alone_and_a_node_that_missed_many_gets_a_snapshot() {
    let (postgres, count) = (Postgres::start(), |node: &Server| {
        node.get("/router:routes").text().matches("addr").count()
    });
    let url = &postgres.url();
    let [a, b, mut c] = three_nodes(url);
    a.data("PUT /router:routes", many_routes(20_000, 3)).expect(204);
    b.comes_to_port("10.0.0.9", 3);
    // No node could take the snapshot again.
    sql(url, "ALTER TABLE tollbar.config_snapshots RENAME TO hidden");
    a.put_route("9.9.9.9", 9).expect(201);
    [&b, &c].iter().for_each(|node| node.comes_to_port("9.9.9.9", 9));
    sql(url, "ALTER TABLE tollbar.hidden RENAME TO config_snapshots");

    c.process.kill();
    let (query, mut port) = ("SELECT snapshot_revision FROM tollbar.configs", 0);
    let before = sql(url, query);
    eventually("the log has been folded", || {
        port = (port + 1) % 12;
        a.data("PATCH /router:routes", many_routes(2000, port)).expect(204);
        (sql(url, query) != before).then_some(())
    });
    b.put_route("8.8.8.8", 8).expect(201);
    c.restart_node(url, "c");
    a.comes_to_port("8.8.8.8", 8);
    for node in [&a, &b, &c] {
        assert_eq!((count(node), node.port("router", "10.0.0.9")), (20_002, port.into()));
    }
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_version_and_its_new_model_go_live_together() {
    let postgres = Postgres::start();
    let nodes = three_nodes(&postgres.url());
    let renamed = Bundle::router().changed("leaf port", "leaf exit").changed("; port", "; exit");
    let renamed = renamed.changed("route.port", "route.exit");
    under_load(nodes.each_ref().map(|node| node.admin.clone()), || {
        for bundle in [&renamed, &Bundle::router()].into_iter().cycle().take(10) {
            nodes[0].send("PUT router", bundle.tar()).expect(200);
            nodes[0].comes_to_nodes(&json!(["current", "current", "current"]));
        }
    });
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_timed_revert_happens_once_without_the_node_that_took_the_upload() {
    let postgres = Postgres::start();
    let [mut a, b, c] = three_nodes(&postgres.url());
    a.send("PUT p?confirm=2", lua(2)).expect(200);
    a.process.kill();
    for node in [&b, &c] {
        eventually("it has reverted", || {
            node.ask("GET /v1/audit").text().contains("revert").then_some(())
        });
    }
    a.restart_node(&postgres.url(), "a");
    a.comes_to_nodes(&json!(["current", "current", "current"]));
    [&a, &b, &c].iter().for_each(|node| node.comes_to(1));
    let audit = a.ask("GET /v1/audit?policy=p").expect(200);
    assert_eq!(column(&audit["entries"], "action"), json!(["revert", "upload", "upload"]));
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_node_that_cannot_load_a_version_keeps_the_last_and_says_why() {
    let postgres = Postgres::start();
    let (a, mut b) = (
        Server::node(&postgres.url(), "a", ""),
        Server::node(&postgres.url(), "b", "--max-memory 1MiB"),
    );
    a.send("PUT p", lua(1)).expect(201);
    b.comes_to(1);
    a.send("PUT p", format!("kept = ('x'):rep(4 << 20) {}", lua(2))).expect(200);
    let nodes = a.comes_to_nodes(&json!(["current", "failing"]));
    let [on_a, on_b] = [0, 1].map(|index| &nodes[index]["policies"][0]);
    assert_eq!([&on_a["version"], &on_b["version"], &on_b["wanted"]], [2, 1, 2]);
    assert_eq!(b.ask("POST p/call/answer").header("tollbar-version"), "1");
    let shown = a.folder.run(&format!("nodes --data data --token {TOKEN}")).expect(0, &[]).out;
    assert!(shown.contains("b: p 2 does not load") && shown.contains("memory"), "{shown}");
    let stranger = a.client_with(&json!({ "role": "read", "policies": ["other"] }));
    assert!(!stranger.ask("GET /v1/nodes").text().contains("memory"));

    b.send("PUT p", lua(3)).expect(200);
    assert_eq!(b.n("answer"), 3);
    b.process.signal("TERM");
    assert!(b.process.wait().success());
    a.comes_to_nodes(&json!(["current"]));
}

#[test]
fn a_lone_server_is_its_only_node() {
    let server = Server::start("--node rs1");
    server.send("PUT p", lua(1)).expect(201);
    let shown = server.folder.run("nodes --data data").expect(0, &[]).out;
    let row = Vec::from_iter(shown.lines().nth(1).unwrap().split_whitespace());
    assert_eq!(
        [row[0], row[1], row[3], row[4], row[5]],
        ["rs1", "current", &server.process.url, "p", "1"]
    );
}

#[test]
#[ignore = "needs PostgreSQL, Chromium and chromedriver"]
fn the_console_shows_what_each_node_runs() {
    let postgres = Postgres::start();
    let a = Server::node(&postgres.url(), "a", "");
    let b = Server::node(&postgres.url(), "<b>", "--max-memory 1MiB");
    a.send("PUT p", lua(1)).expect(201);
    b.comes_to(1);
    let browser = a.browse(TOKEN, "nodes");
    browser.see("h2", "<b> current");
    a.send("PUT p", format!("kept = ('x'):rep(4 << 20) {}", lua(2))).expect(200);
    browser.see(".banner", "p v2 does not load here");
    browser.see(".badge.bad", "p v1");
    browser.assert_sound();
}

#[test]
#[ignore = "needs PostgreSQL"]
fn nodes_of_one_name_say_so() {
    let postgres = Postgres::start();
    let [a, _namesake, b] = ["a", "a", "b"].map(|name| Server::node(&postgres.url(), name, ""));
    let has_warned = |node: &Server| node.process.log().contains("another node is named");
    eventually("it warns", || has_warned(&a).then_some(()));
    assert!(!has_warned(&b));
}

#[test]
#[ignore = "needs PostgreSQL"]
fn edits_of_a_plugin_on_two_nodes_do_not_conflict() {
    let postgres = Postgres::start();
    let settings = "timeout = '10s'\n[grants.leases]\nuci-dir = 'etc'";
    let nodes = ["a", "b"].map(|name| {
        let folder = Folder::with(&[("s.toml", settings), ("etc/.keep", "")]);
        Server::node_in(folder, &postgres.url(), name, "--config s.toml")
    });
    let leases = tollbar_engine::PolicyFiles::pack(project("policies/leases")).unwrap();
    nodes[0].send("PUT leases", leases).expect(201);
    nodes[1].comes_to_status("GET leases", 200);
    at_once(nodes.each_ref(), |node| {
        for n in 10..40 {
            let lease = json!({ "name": format!("n{n}"), "mac": format!("02:00:00:00:00:{n}") });
            node.data("POST /leases:leases", json!({ "leases:lease": [lease] })).expect(201);
        }
    });
    let audit = nodes[0].ask("GET /v1/audit").text();
    assert!(audit.contains(r#""node":"a""#) && audit.contains(r#""node":"b""#), "{audit}");
}
