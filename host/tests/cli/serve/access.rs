//! Tokens, roles and scopes, and TLS.

use std::{collections::BTreeSet, os::unix::fs::PermissionsExt};

use serde_json::json;

use tollbar_tests::server::Answer;

use super::{
    restconf::{Bundle, Failed},
    *,
};

/// Every route, and the least that it needs.
const ROUTES: [(&str, &str); 55] = [
    ("GET /", "nothing"),
    ("GET /console/{asset}", "nothing"),
    ("GET /healthz", "nothing"),
    ("GET /readyz", "nothing"),
    ("GET /metrics", "read"),
    ("GET /openapi.json", "read"),
    ("GET /v1/activity", "read"),
    ("GET /v1/whoami", "read"),
    ("POST /v1/playground", "admin"),
    ("GET /v1/audit", "read"),
    ("GET /v1/events", "read"),
    ("GET /v1/nodes", "read"),
    ("GET /v1/configs", "read"),
    ("GET /v1/configs/{module}", "read"),
    ("PUT /v1/configs/{module}", "admin"),
    ("POST /v1/configs/{module}", "admin"),
    ("DELETE /v1/configs/{module}", "admin"),
    ("GET /.well-known/host-meta", "read"),
    ("GET /restconf", "read"),
    ("GET /restconf/operations", "read"),
    ("POST /restconf/operations/{operation}", "admin"),
    ("GET /restconf/yang-library-version", "read"),
    ("GET /restconf/yang/{file}", "read"),
    ("GET /restconf/data", "read"),
    ("PUT /restconf/data", "admin"),
    ("POST /restconf/data", "admin"),
    ("PATCH /restconf/data", "admin"),
    ("GET /restconf/data/{resource}", "read"),
    ("PUT /restconf/data/{resource}", "admin"),
    ("POST /restconf/data/{resource}", "admin"),
    ("PATCH /restconf/data/{resource}", "admin"),
    ("DELETE /restconf/data/{resource}", "admin"),
    ("GET /v1/policies", "read"),
    ("GET /v1/policies/{name}", "read"),
    ("GET /v1/policies/{name}/limits", "read"),
    ("GET /v1/policies/{name}/models", "read"),
    ("GET /v1/policies/{name}/shadow", "read"),
    ("GET /v1/policies/{name}/versions", "read"),
    ("GET /v1/policies/{name}/versions/{version}", "read"),
    ("GET /v1/policies/{name}/versions/{version}/source", "read"),
    ("GET /v1/policies/{name}/versions/{version}/files", "read"),
    ("GET /v1/policies/{name}/versions/{version}/diff", "read"),
    ("POST /v1/policies/{name}/call/{function}", "call"),
    ("POST /v1/policies/{name}/batch/{function}", "call"),
    ("PUT /v1/policies/{name}", "admin"),
    ("PUT /v1/policies/{name}/limits", "admin"),
    ("PUT /v1/policies/{name}/shadow", "admin"),
    ("POST /v1/policies/{name}/confirm", "admin"),
    ("POST /v1/policies/{name}/rollback", "admin"),
    ("POST /v1/policies/{name}/shadow/promote", "admin"),
    ("DELETE /v1/policies/{name}/shadow", "admin"),
    ("DELETE /v1/policies/{name}", "admin"),
    ("GET /v1/tokens", "admin"),
    ("POST /v1/tokens", "admin"),
    ("DELETE /v1/tokens/{id}", "admin"),
];

#[test]
fn every_route_refuses_a_missing_token_a_weak_role_and_another_scope() {
    let server = Server::start("");
    let document = server.ask("GET /openapi.json").expect(200);
    let documented = document["paths"].as_object().unwrap().iter().flat_map(|(path, methods)| {
        methods.as_object().unwrap().iter().map(move |(method, operation)| {
            let role = operation["security"][0]["token"][0].as_str().unwrap_or("nothing");
            (format!("{} {path}", method.to_uppercase()), role)
        })
    });
    assert_eq!(
        documented.collect::<BTreeSet<_>>(),
        ROUTES.map(|(route, role)| (route.into(), role)).into()
    );

    server.send("PUT p", lua(1)).expect(201);
    server.send("PUT router", Bundle::router().tar()).expect(201);
    let roles = ["read", "call", "admin"];
    let holders = roles.map(|role| server.client_with(&json!({ "role": role })));
    let neighbour = server.client_with(&json!({ "role": "admin", "policies": ["q"] }));
    let anonymous = Client::new(&server.process.url);
    for (route, role) in ROUTES {
        let line =
            &route.replace("{name}", "p").replace("{version}", "1").replace("{function}", "answer");
        let line = &line.replace("{id}", "0").replace("events", "events?seconds=0");
        let line = &line.replace("{module}", "router").replace("{file}", "router");
        let line = line.replace("{resource}", "router:routes").replace("{operation}", "router:x");
        let line = &line.replace("{asset}", "main.js");
        let refuses = |answer: &Answer, status, why| match route.contains("/restconf")
            || route.contains("host-meta")
        {
            true => answer.error(status, "access-denied", why),
            false => answer.problem(status, why),
        };
        let Some(needed) = roles.iter().position(|other| *other == role) else {
            assert_eq!(anonymous.ask(line).status, 200);
            continue;
        };
        for stranger in [
            anonymous.clone(),
            anonymous.with_token("tb_0"),
            anonymous.with("authorization", "Basic eDp5"),
        ] {
            let answer = stranger.ask(line);
            refuses(&answer, 401, "");
            assert!(answer.header("www-authenticate").starts_with("Bearer"));
        }
        for weaker in &holders[..needed] {
            refuses(&weaker.ask(line), 403, role);
        }
        if ["{name}", "{module}", "{resource}", "tokens"].iter().any(|part| route.contains(part)) {
            refuses(&neighbour.ask(line), 403, "");
        }
        assert!(!matches!(holders[needed].ask(line).status, 401 | 403 | 500..), "{line}");
    }
    server.ask("GET /v2").problem(404, "no route");
    let wrong_method = server.ask("PATCH p");
    wrong_method.problem(405, "");
    assert!(wrong_method.header("allow").contains("PUT"));
}

#[test]
fn a_scoped_token_learns_nothing_of_other_policies() {
    let server = Server::start("");
    let scoped = server.client_with(&json!({ "role": "admin", "policies": ["mine"] }));
    let mut events = scoped.events("");
    server.send("PUT theirs", lua(1)).expect(201);
    server.ask("POST theirs/call/tally").expect(200);
    scoped.send("PUT mine", lua(1)).expect(201);
    assert_eq!(events.next().unwrap().1["policy"], "mine");
    for line in ["GET /v1/policies", "GET /metrics", "GET /v1/audit", "GET /v1/activity"] {
        let text = scoped.ask(line).text();
        assert!(
            text.contains("mine") && !text.contains("theirs") && !text.contains("create_token"),
            "{text}"
        );
    }
    scoped.ask("GET /v1/audit?policy=theirs").problem(403, "theirs");
    assert!(
        !server
            .client_with(&json!({ "role": "read" }))
            .ask("GET /v1/audit")
            .text()
            .contains("create_token")
    );
}

#[test]
fn secrets_are_kept_private_and_can_be_revoked() {
    let mut server = Server::start("");
    for name in ["data", "data/admin-token", server.folder.store()] {
        assert_eq!(
            server.folder.path(name).metadata().unwrap().permissions().mode() & 0o077,
            0,
            "{name}"
        );
    }
    let first = server.ask("GET /v1/tokens").expect(200)["tokens"][0]["id"].take();
    server
        .ask(&format!("DELETE /v1/tokens/{}", first.as_str().unwrap()))
        .problem(409, "last token");

    let made = server.send("POST /v1/tokens", r#"{"name": "rs1", "role": "read"}"#).expect(201);
    let secret = made["token"].as_str().unwrap();
    let mut events = server.with_token(secret).events("");
    server.ask(&format!("DELETE /v1/tokens/{}", made["id"].as_str().unwrap())).expect(204);
    assert_eq!(events.next(), None);
    server.with_token(secret).ask("GET /v1/policies").problem(401, "revoked");

    let store =
        String::from_utf8_lossy(&fs::read(server.folder.path(server.folder.store())).unwrap())
            .into_owned();
    for text in [
        store,
        server.process.log(),
        server.ask("GET /v1/audit").text(),
        server.ask("GET /v1/tokens").text(),
    ] {
        assert!(!text.contains(&secret[3..]) && !text.contains(&server.folder.admin_token()[3..]));
    }
    server.restart("");
    server.with_token(secret).ask("GET /v1/policies").problem(401, "revoked");
}

#[test]
fn the_environment_sets_and_replaces_the_first_token() {
    let folder = Folder::with(&[]);
    for (set, valid, invalid) in
        [("one", "one", "two"), ("", "one", "two"), ("two", "two", "one"), ("one", "two", "one")]
    {
        let process = Process::start(folder.serve("").env("TOLLBAR_ADMIN_TOKEN", set));
        let status =
            |token| Client::new(&process.url).with_token(token).ask("GET /v1/tokens").status;
        assert_eq!([valid, invalid].map(status), [200, 401], "with {set:?}");
        assert!(!folder.path("data/admin-token").exists());
    }
}

#[test]
fn tls_serves_those_who_trust_the_certificate() {
    let [own, other] =
        [(); 2].map(|()| rcgen::generate_simple_self_signed(["127.0.0.1".into()]).unwrap());
    let folder = Folder::with(&[
        ("cert.pem", &own.cert.pem()),
        ("key.pem", &own.signing_key.serialize_pem()),
        ("other.pem", &other.cert.pem()),
    ]);
    let refused = |flags, why| _ = Ran::of(folder.serve(flags), "").expect(2, &[why]);
    refused("--tls-cert cert.pem", "go together");
    refused("--tls-cert key.pem --tls-key key.pem", "no PEM certificate");
    refused("--tls-cert other.pem --tls-key key.pem", "key.pem");

    let mut authority = rcgen::CertificateParams::new(["127.0.0.1".into()]).unwrap();
    authority.is_ca = rcgen::IsCa::Ca(rcgen::BasicConstraints::Unconstrained);
    let key = rcgen::KeyPair::from_pem(&folder.read("key.pem")).unwrap();
    folder.write("ca.pem", authority.self_signed(&key).unwrap().pem());
    let process = Process::start(&mut folder.serve("--tls-cert ca.pem --tls-key key.pem"));
    folder.run("token list --data data --ca-cert ca.pem").expect(2, &["CA:FALSE"]);
    folder.run("token list --data data --token=").expect(2, &["the token is empty"]);
    drop(process);

    let process = Process::start(&mut folder.serve("--tls-cert cert.pem --tls-key key.pem"));
    folder.run("token list --data data --ca-cert cert.pem").expect(0, &[]);
    folder.run("token list --data data --ca-cert other.pem").expect(2, &["certificate"]);
    assert!(
        Client::new(&process.url.replace("https", "http")).try_send("GET /healthz", &[]).is_err()
    );
}

#[test]
fn listening_beyond_loopback_in_the_clear_takes_a_flag() {
    // An address for documentation, which no machine has: nothing ever listens.
    let folder = Folder::with(&[]);
    folder
        .run("serve --data data --listen 192.0.2.1:0")
        .expect(2, &["beyond loopback", "--insecure"]);
    folder
        .run("serve --data data --listen 192.0.2.1:0 --insecure")
        .expect(2, &["cannot listen on 192.0.2.1"]);
}
