//! `tollbar config --server`.

use super::*;

impl Server {
    /// Runs `tollbar config`, with `input` on standard input.
    fn config(&self, line: &str, input: &str) -> Ran {
        self.folder.pipe(input, &format!("config {line} --data data --server {}", self.process.url))
    }
}

#[test]
fn the_verbs_do_on_a_server_what_they_do_on_a_file() {
    let server = Server::with_router("");
    Bundle::router().write(&server.folder, "p");
    for (verb, rest, input, status) in [
        ("add", "/routes/route", "{ addr 9.9.9.9; port 9; }", 0),
        ("add", "/routes/route", "{ addr 9.9.9.9; port 9; }", 1),
        ("set", "/routes/route[addr=1.2.3.4]/port 12", "", 1),
        ("set", "/routes/route[addr=7.7.7.7]/port 1", "", 1),
        ("set", "/routes/route[addr=1.2.3.4]", "port 2;", 0),
        ("set", "/name --format json", r#"{"router:name": "a&b=c é"}"#, 0),
        ("add", "/peer", "a b c", 0),
        ("remove", "/peer[position()=2]", "", 0),
        ("remove", "/active", "", 1),
        ("get", "/peer", "", 0),
        ("get", "/ruotes", "", 1),
        ("get", "/routes/route[addr=7.7.7.7]", "", 1),
        ("print", "--print-default", "", 0),
        ("print", "--format xml", "", 0),
    ] {
        let remote = server.config(&format!("{verb} {rest}"), input).expect(status, &[]);
        let line = format!("config {verb} -s p/router.yang p/router.conf {rest}");
        let local = server.folder.pipe(input, &line).expect(status, &[]);
        assert_eq!((remote.out, remote.err), (local.out, local.err));
    }
    assert_eq!([server.port("p", "9.9.9.9"), server.port("p", "1.2.3.4")], [9, 2]);
    assert_eq!(server.config("get-state /stats", "").out, "lookups-made 2;\n");
    let pushed = server.folder.run("policy push p --data data").expect(0, &[]);
    assert!(pushed.out.contains("--replace-config"), "{pushed:?}");
}

#[test]
fn whole_files_are_checked_loaded_and_fetched() {
    let server = Server::with_router("");
    server.config("compile -o saved.o", "").expect(0, &[]);
    server.folder.write("new.conf", DATA.replace("port 1;", "port 2;"));
    server.folder.write("bad.conf", DATA.replace("port 10;", ""));
    server.config("check new.conf", "").expect(0, &[]);
    server.config("check -", &DATA.replace("1.2.3.4", "6.6.6.6")).expect(1, &["p refuses"]);
    server.config("load bad.conf", "").expect(1, &["bad.conf:3: /routes/route[addr=2.3.4.5]"]);
    assert_eq!(server.port("p", "1.2.3.4"), 1);
    server.config("load new.conf", "").expect(0, &[]);
    assert_eq!(server.port("p", "1.2.3.4"), 2);

    server.send("PUT q", Bundle::switch().tar()).expect(201);
    server.config("load saved.o", "").expect(2, &["--schema", "router, switch"]);
    server.config("load saved.o --schema router", "").expect(0, &[]);
    assert_eq!(server.port("p", "1.2.3.4"), 1);
    server.config("set /switch:active false", "").expect(0, &[]);

    let mut by_variable = server.folder.command(["config", "get", "/switch:active"]);
    by_variable.env("TOLLBAR_DATA", "data");
    assert_eq!(Ran::of(by_variable, "").out, "false\n");
    let mut still_a_file = server.folder.command(["config", "get", "saved.o", "/active"]);
    still_a_file.env("TOLLBAR_DATA", "data");
    assert_eq!(Ran::of(still_a_file, "").out, "true\n");
}
