//! `tollbar store`.

use super::*;

/// A lone server with something of every kind, and a token of it.
fn furnished() -> (Server, String) {
    let server = Server::start("");
    server.send("PUT p", lua(1)).expect(201);
    server.send("PUT p?confirm=3600", &twins(2)[1]).expect(200);
    server.send("PUT p/shadow", lua(3)).expect(200);
    server.send("PUT p/limits", r#"{"fuel": "50k"}"#).expect(200);
    server.send("PUT gone", lua(4)).expect(201);
    server.ask("DELETE gone").expect(204);
    server.send("PUT router", Bundle::router().tar()).expect(201);
    server.put_route("9.9.9.9", 9).expect(201);
    let token = r#"{"name": "it's \"é\"?1", "role": "call", "policies": ["p"]}"#;
    let made = [(); 2].map(|()| server.send("POST /v1/tokens", token).expect(201));
    server.ask(&format!("DELETE /v1/tokens/{}", made[0]["id"].as_str().unwrap())).expect(204);
    (server, made[1]["token"].as_str().unwrap().into())
}

fn all_of(client: &Client) -> Vec<String> {
    let routes =
        ["p", "p/versions", "p/versions/1/source", "/v1/audit", "/v1/tokens", "/v1/configs"];
    let routes = routes.into_iter().chain(["/restconf/data/router:routes"]);
    let answers = routes.map(|route| client.ask(&format!("GET {route}")));
    answers.map(|it| format!("{} {} {}", it.status, it.header("etag"), it.text())).collect()
}

#[test]
fn an_export_of_a_running_server_imports_whole() {
    let (server, _) = furnished();
    let folder = &server.folder;
    folder.run("store export backup --data data").expect(0, &["2 policies, 4 versions, 1 conf"]);
    folder.run("store import backup --data data").expect(2, &["another server is using"]);
    folder.run("store export data/store.sqlite --data data").expect(2, &["the store itself"]);
    folder.run("store export backup --data nowhere").expect(2, &["nowhere holds no store"]);

    let piped = folder.command("store export --data data".split(' ')).output().unwrap().stdout;
    let mut damaged = piped.clone();
    damaged[piped.windows(10).position(|bytes| bytes == b"ANSWER = 1").unwrap()] ^= 1;
    let copy = Folder::with(&[]);
    for (bytes, why) in [
        (&damaged[..], "damaged"),
        (&piped[..piped.len() / 2], "backup"),
        (b"", "not a Tollbar store"),
        (lua(1).as_bytes(), "not a Tollbar store"),
    ] {
        copy.write("backup", bytes);
        copy.run("store import backup --data data").expect(2, &[why]);
    }
    copy.write("backup", piped);
    copy.run("store import backup --data data").expect(0, &["3 tokens"]);
    copy.run("store import backup --data data").expect(2, &["not empty"]);
    copy.write("data/admin-token", folder.admin_token());
    assert_eq!(all_of(&Server::start_in(copy, "")), all_of(&server));
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_lone_server_moves_to_postgresql_and_back() {
    let (postgres, (mut server, token)) = (Postgres::start(), furnished());
    let (before, on_postgres) = (all_of(&server), format!("--store {}", postgres.url()));
    server.process.kill();
    Ran::of(server.folder.serve(&on_postgres), "").expect(2, &["store export"]);
    server.folder.run("store export moving --data data").expect(0, &[]);
    server.folder.run(&format!("store import moving {on_postgres}")).expect(0, &["2 policies"]);
    server.restart(&on_postgres);
    assert_eq!(all_of(&server), before);
    server.with_token(&token).ask("POST p/call/answer").expect(200);

    server.put_route("8.8.8.8", 8).expect(201);
    for source in [&on_postgres, "--data data"] {
        let back = Folder::with(&[("data/admin-token", &server.folder.admin_token())]);
        let file = back.path("back");
        server.folder.run(&format!("store export {} {source}", file.display())).expect(0, &[]);
        back.run("store import back --data data").expect(0, &[]);
        assert_eq!(all_of(&Server::start_in(back, "")), all_of(&server));
    }
}

#[test]
fn a_typed_flag_overrules_the_variable_of_its_rival() {
    let server = Server::start("");
    server.send("PUT p", lua(1)).expect(201);
    let token = format!("policy list --data data --token {}", server.folder.admin_token());
    for (line, variable, shown) in [
        ("store export backup --data data", "TOLLBAR_STORE", "from data/"),
        ("store --data copy import backup", "TOLLBAR_STORE", "into copy/store.sqlite: 1 policy"),
        ("policy list --data data", "TOLLBAR_SERVER", ""),
        (&token, "TOLLBAR_TOKEN_FILE", ""),
    ] {
        let mut command = server.folder.command(line.split(' '));
        command.env(variable, "nonsense://");
        Ran::of(command, "").expect(0, &[shown]);
    }
    let mut command = server.folder.command(["store", "export", "backup"]);
    command.env("TOLLBAR_STORE", "nonsense://").env("TOLLBAR_DATA", "data");
    Ran::of(command, "").expect(2, &["--store"]);
}
