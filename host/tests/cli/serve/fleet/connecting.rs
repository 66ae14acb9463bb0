//! URLs, TLS, secrets and migrations.

use tollbar_tests::postgres::PASSWORD;

use super::*;

#[test]
fn a_bad_url_is_refused_without_its_password() {
    let folder = Folder::with(&[]);
    for (url, why) in [
        ("mysql://u:hunter2@127.0.0.1:1/db", "expected a URL"),
        ("host=127.0.0.1 password=hunter2", "expected a URL"),
        ("postgres://u:x@hunter2@127.0.0.1:1/db", "%40"),
        ("postgres://127.0.0.1:1/db?password=x@hunter2", "%40"),
        ("postgres://u:hunter2@127.0.0.1:port/db", "port"),
        ("postgres://u:hunter2@127.0.0.1:1/db?sslmode=strict", "verify-full"),
        ("postgres://u:hunter2@127.0.0.1:1/db?sslmode=verify-ca", "sslrootcert"),
        ("postgres://u:hunter2@127.0.0.1:1/db?colour=red", "colour"),
        ("postgres://u:hunter2@/db", "name a host"),
    ] {
        let refused = Ran::of(folder.node(url, "a", ""), "").expect(2, &["--store", why]);
        assert!(!refused.err.contains("hunter2"), "{refused:?}");
        let mut help = folder.node(url, "a", "--help");
        assert!(!String::from_utf8_lossy(&help.output().unwrap().stdout).contains("hunter2"));
    }
}

#[test]
#[ignore = "needs PostgreSQL"]
fn tls_follows_sslmode_and_the_password_is_never_shown() {
    let [own, other] =
        [(); 2].map(|()| rcgen::generate_simple_self_signed(["127.0.0.1".into()]).unwrap());
    let (plain, encrypted) = (
        Postgres::start(),
        Postgres::start_with(&[
            ("server.crt", &own.cert.pem()),
            ("server.key", &own.signing_key.serialize_pem()),
            ("postgresql.auto.conf", "ssl = on"),
            ("pg_hba.conf", "hostssl all all 127.0.0.1/32 scram-sha-256"),
        ]),
    );
    let (plain, url) = (plain.url(), encrypted.url());
    let renamed = url.replace("127.0.0.1", "localhost");
    for (url, query, refusal) in [
        (&plain, "", None),
        (&plain, "sslmode=require", Some("does not support TLS")),
        (&plain.replace("s3cr", "s3cre"), "", Some("password authentication failed")),
        (&url, "", None),
        (&url, "sslmode=disable", Some("no encryption")),
        (&url, "sslmode=require", None),
        (&url, "sslmode=require&sslrootcert=other.pem", Some("certificate")),
        (&url, "sslmode=verify-full", Some("certificate")),
        (&url, "sslmode=verify-full&sslrootcert=own.pem", None),
        (&renamed, "sslmode=verify-ca&sslrootcert=own.pem", None),
        (&renamed, "sslmode=verify-full&sslrootcert=own.pem", Some("not valid for name")),
    ] {
        let folder =
            Folder::with(&[("own.pem", &own.cert.pem()), ("other.pem", &other.cert.pem())]);
        let mut node = folder.node(&format!("{url}?{query}"), "a", "");
        let said = match refusal {
            Some(why) => Ran::of(node, "").expect(2, &[why]).err,
            None => {
                let node = Process::start(&mut node);
                Client::new(&node.url).with_token(TOKEN).ask("GET /v1/nodes").text() + &node.log()
            }
        };
        assert!(!said.contains(&PASSWORD[..4]), "{said}");
    }
}

#[test]
#[ignore = "needs PostgreSQL"]
fn nodes_that_start_together_make_one_store_and_one_token() {
    let postgres = Postgres::start();
    let (url, folders) = (postgres.url(), [(); 6].map(|()| Folder::with(&[])));
    let flags = format!("--store {url}");
    let nodes = at_once(folders.each_ref(), |folder| Process::start(&mut folder.serve(&flags)));
    let holders = Vec::from_iter(folders.iter().filter(|it| it.path("data/admin-token").exists()));
    assert_eq!(holders.len(), 1);
    for node in &nodes {
        let client = Client::new(&node.url).with_token(&holders[0].admin_token());
        assert_eq!(
            column(&client.ask("GET /v1/tokens").expect(200)["tokens"], "name"),
            json!(["admin"])
        );
    }

    sql(&url, "UPDATE tollbar.head SET format = 7");
    let newer = "format 7, from a newer Tollbar";
    eventually("a node has noticed", || nodes[0].log().contains(newer).then_some(()));
    Ran::of(Folder::with(&[]).serve(&flags), "").expect(2, &[newer]);
    drop(nodes);
    Ran::of(folders[0].serve(""), "").expect(2, &["replica", "--store"]);
}
