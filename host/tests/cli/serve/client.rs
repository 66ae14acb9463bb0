//! `tollbar policy` and `tollbar token`.

use tollbar_tests::server::eventually;

use super::*;

impl Server {
    fn run(&self, line: &str) -> Ran {
        self.folder.run(&format!("{line} --data data"))
    }

    /// Checks that a command succeeds, and prints `part`.
    #[track_caller]
    fn prints(&self, line: &str, part: &str) -> String {
        let Ran { out, .. } = self.run(line).expect(0, &[]);
        assert!(out.contains(part), "{out}");
        out
    }
}

#[test]
fn a_policy_is_managed_without_curl() {
    for_lua_and_wasm("", |server, policy| {
        let ending = if policy(1).starts_with("--") { "lua" } else { "wat" };
        let write = |n| server.folder.write(&format!("p/policy.{ending}"), policy(n));
        write(1);
        server.folder.write("p/secret.txt", "not for upload");
        server.prints("policy push p", "p: version 1 is live");
        assert!(!server.ask("GET p/versions/1/source").text().contains("not for upload"));
        server.prints("policy push p/", "p: version 1 is live");
        write(2);
        server.run("policy push p --if-match 7").expect(1, &["p is at version 1"]);
        server.prints("policy push p --confirm 600", "reverts to version 1");
        server.prints("policy list", "unconfirmed");
        server.prints("policy confirm p", "version 2 is live");

        write(3);
        server.prints("policy push p p --shadow", "version 3 is the shadow of version 2");
        assert_eq!(server.run("policy call p answer").json()["result"]["n"], 2);
        eventually("the shadow differs", || {
            server.prints("policy show p", "").contains("agrees on 0 of 1 call").then_some(())
        });
        server.prints("policy promote p", "version 3 is live");
        server.prints("policy rollback p", "version 2 is live");
        server.prints("policy rollback p 1", "version 1 is live");
        assert!(server.prints("policy versions p", "").lines().last().unwrap().ends_with("live"));

        server.prints("policy limits p --fuel 5k --queue 9", "fuel 5,000");
        server.prints("policy limits p --fuel default", "queue 9");
        assert_eq!(server.run("policy show p --format json").json()["limits"]["fuel"], 10_000_000);
        assert_eq!(
            server.run("policy call p fail").expect(1, &[]).json()["fault"]["kind"],
            "error"
        );
        server.prints("policy audit p", "rollback");
        server.prints("policy rm p", "p: deleted");
        server.run("policy show p").expect(2, &["there is no policy p"]);
    });
}

#[test]
fn a_refused_push_shows_the_line_and_escapes_it() {
    let server = Server::start("");
    let ran =
        server.folder.pipe("log.warn('hello')\nerror('\x1b[2J')", "policy push p - --data data");
    assert!(!ran.expect(2, &["[warn] hello", "error: p:2:", "2 | error("]).err.contains('\x1b'));
    server.run("policy push -").expect(2, &["name the policy"]);
    server.run("policy push missing.lua").expect(2, &["cannot read missing.lua"]);
}

#[test]
fn tokens_are_made_used_and_revoked() {
    let (server, other) = (Server::start(""), Server::start(""));
    server.folder.write(
        "token",
        format!(
            "\u{feff}{}\r\n",
            server.prints("token create rs1 --role read --policy p,q", "tb_")
        ),
    );
    let as_reader = format!("--server {} --token-file token", server.process.url);
    server.folder.run(&format!("policy list {as_reader}")).expect(0, &[]);
    server.folder.run(&format!("policy rm p {as_reader}")).expect(2, &["needs the role admin"]);
    let listed = server.prints("token list", "p, q");
    server.prints(&format!("token revoke {}", &listed.lines().last().unwrap()[..16]), "revoked");
    server.folder.run(&format!("policy list {as_reader}")).expect(2, &["revoked"]);
    server
        .run(&format!("policy list --server {}", other.process.url))
        .expect(2, &["there is no token for"]);
}

#[test]
fn a_push_shows_the_warnings_of_the_load() {
    let server = Server::start("");
    let script = "log.info('fine') function route_match(p) return { action = p.lenght } end";
    server.folder.write("p.lua", script);
    let shown = server.prints("policy push p.lua", "\nwarning: route_match reads prefix.lenght");
    assert!(!shown.contains("fine"));
}
