//! A node or the database goes away, and comes back.

use super::*;

#[test]
#[ignore = "needs PostgreSQL"]
fn a_killed_node_is_listed_as_down_and_catches_up_before_it_listens() {
    let postgres = Postgres::start();
    let [a, b, mut c] = three_nodes(&postgres.url());
    under_load([a.admin.clone(), b.admin.clone()], || {
        a.comes_to_nodes(&json!(["current", "current", "current"]));
        c.process.kill();
        a.send("PUT p", lua(2)).expect(200);
        b.put_route("9.9.9.9", 9).expect(201);
        let nodes = a.comes_to_nodes(&json!(["current", "current", "down"]));
        assert_eq!(nodes[2]["policies"][0]["version"], 1);
        c.restart_node(&postgres.url(), "c");
        assert_eq!((c.n("answer"), c.port("router", "9.9.9.9")), (json!(2), 9));
    });
}

#[test]
#[ignore = "needs PostgreSQL"]
fn no_call_fails_and_no_change_is_lost_as_the_database_crashes_and_returns() {
    let mut postgres = Postgres::start();
    let url = &postgres.url();
    let [a, b, mut c] = three_nodes(url);
    under_load([a.admin.clone(), b.admin.clone()], || {
        let mut acknowledged = Vec::new();
        thread::scope(|scope| {
            scope.spawn(|| {
                let addresses = (0_u32..).map(|n| format!("9.9.{}.{}", n / 256, n % 256));
                acknowledged
                    .extend(addresses.take_while(|addr| a.put_route(addr, 9).status == 201));
            });
            c.comes_to_port("9.9.0.20", 9);
            postgres.crash();
        });

        for node in [&a, &b, &c] {
            node.comes_to_store_up(false);
            let refused = node.send("PUT p", lua(2));
            refused.problem(503, "the database cannot be used");
            assert_eq!(refused.header("retry-after"), "1");
            assert_eq!(node.put_route("8.8.8.8", 8).status, 503);
            node.send("POST /v1/tokens", r#"{"role": "read"}"#).problem(503, "database");
            node.ask("GET p/versions").expect(200);
            assert_eq!(node.ask("GET /readyz").status, 200);
            node.comes_to_nodes(&json!(["failing"]));
        }
        c.restart_node(url, "c");
        assert_eq!((c.n("answer"), c.port("router", "9.9.0.20")), (json!(1), 9));
        Ran::of(Folder::with(&[]).node(url, "new", ""), "").expect(2, &["cannot be used"]);

        postgres.resume();
        [&a, &b, &c].iter().for_each(|node| node.comes_to_store_up(true));
        c.send("PUT p", lua(2)).expect(200);
        for node in [&a, &b, &c, &Server::node(url, "new", "")] {
            node.comes_to(2);
            assert!(acknowledged.iter().all(|addr| node.port("router", addr) == 9));
        }
    });
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_database_that_hangs_is_given_up_on() {
    let postgres = Postgres::start();
    let url = &postgres.url();
    let node = Server::node(url, "a", "");
    node.send("PUT p", lua(1)).expect(201);
    let query = "SELECT pid FROM pg_stat_activity WHERE application_name = 'tollbar'";
    let backends = Vec::from_iter(sql(url, query).lines().map(|pid| pid.parse().unwrap()));
    backends.iter().for_each(|&pid| tollbar_tests::server::signal(pid, "STOP"));
    let refused = node.send("PUT p", lua(2));
    backends.iter().for_each(|&pid| tollbar_tests::server::signal(pid, "CONT"));
    refused.problem(503, "no answer within");
    eventually("it has connected anew", || {
        (node.send("PUT p", lua(2)).status == 200).then_some(())
    });
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_restored_database_is_followed_and_an_empty_one_is_not() {
    let postgres = Postgres::start();
    let url = &database(&postgres.url(), "fleet");
    let nodes = three_nodes(url);
    let ([a, b, _], store) =
        (&nodes, |line: &str| nodes[0].folder.run(&format!("store {line} --store {url}")));
    store("export backup").expect(0, &["2 policies"]);
    let restored = || {
        for node in &nodes {
            node.comes_to(1);
            node.comes_to_port("9.9.9.9", -1);
            node.comes_to_status("GET q", 404);
        }
        a.send("PUT p", lua(2)).expect(200);
        a.send("PUT q", lua(2)).expect(201);
        b.put_route("9.9.9.9", 9).expect(201);
        nodes.iter().for_each(|node| node.comes_to_port("9.9.9.9", 9));
    };
    restored();
    under_load(nodes.each_ref().map(|node| node.admin.clone()), || {
        store("import backup").expect(2, &["--replace"]);
        store("import backup --replace").expect(0, &[]);
        restored();

        sql(&postgres.url(), "DROP DATABASE fleet WITH (FORCE)");
        database(&postgres.url(), "fleet");
        for node in &nodes {
            let has_noticed = || node.process.log().contains("does not hold the store");
            eventually("it has noticed", || has_noticed().then_some(()));
            assert_eq!(node.n("answer"), 2);
        }
        store("import backup").expect(0, &[]);
        restored();
    });
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_node_restarts_from_its_replica_when_the_schema_is_gone() {
    let postgres = Postgres::start();
    let url = &postgres.url();
    let mut node = Server::node(url, "a", "");
    node.send("PUT p", lua(1)).expect(201);
    sql(url, "DROP SCHEMA tollbar CASCADE");
    let has_noticed = || node.process.log().contains("does not hold the store");
    eventually("it has noticed", || has_noticed().then_some(()));
    node.restart_node(url, "a");
    assert_eq!(node.n("answer"), 1);
    node.send("PUT p", lua(2)).problem(503, "does not hold the store");
}
