//! What release 0.1 built and stored. No file in `tests/frozen` ever changes.

use serde_json::json;
use tollbar_tests::{built_libraries, postgres::Postgres};

use super::*;

const TOKEN: &str = "the-token-of-a-frozen-store";

fn release() -> Folder {
    let folder = Folder::with(&[("data/admin-token", TOKEN)]);
    folder.copy("tests/frozen/0.1", ".");
    folder
}

#[test]
fn its_guests_and_bundles_pass_their_cases() {
    let folder = release();
    for (policy, cases) in
        [("ingress.wasm", "ingress"), ("acl.tar.gz", "acl"), ("rpki.tar.gz", "rpki")]
    {
        folder.run(&format!("test {policy} {cases}.test.toml")).expect(0, &[]);
    }
    let base = "urn:ietf:params:netconf:base:1.0";
    let xmlns = r#"xmlns="urn:ietf:params:xml:ns:netconf:base:1.0""#;
    let session = format!(
        r#"<hello {xmlns}><capabilities><capability>{base}</capability></capabilities></hello>]]>]]>
           <rpc {xmlns} message-id="1"><get/></rpc>]]>]]>"#
    );
    fs::create_dir(folder.path("uci")).unwrap();
    let ran = folder.pipe(&session, "netconf --plugin blocklist.tar.gz --uci-dir uci");
    assert!(ran.out.contains("<blocklist") && !ran.out.contains("rpc-error"), "{ran:?}");
}

#[test]
fn its_compiled_configurations_read() {
    let folder = release();
    let get = |operands| folder.run(&format!("config get {operands}")).expect(0, &[]).out;
    assert_eq!(get("router.bin /routes/route[addr=10.0.15.255]/port"), "3\n");
    assert_eq!(get("router.bin /").matches("addr").count(), 4096);
    folder.run("test rpki.tar.gz rpki.test.toml --config rpki.bin").expect(0, &[]);
}

fn assert_holds_the_store(server: &Server) {
    let policy = server.ask("GET p").expect(200);
    assert_eq!([&policy["version"], &policy["previous"], &policy["shadow"]], [2, 1, 3]);
    assert_eq!([&policy["limits"]["fuel"], &policy["limits"]["queue"]], [50_000, 7]);
    assert_eq!(
        ["1.2.3.4", "2.3.4.5", "9.9.9.9"].map(|addr| server.port("router", addr)),
        [1, -1, 9]
    );
    assert_eq!(server.ask("GET /v1/tokens").expect(200)["tokens"][1]["policies"], json!(["p"]));
    assert_eq!(column(&server.ask("GET /v1/audit").expect(200)["entries"], "id")[0], 9);
    assert_eq!(server.n("answer"), 1);
    assert_eq!(server.ask("POST p/rollback").expect(200)["language"], "lua");
}

#[test]
fn its_store_opens_whole() {
    let folder = release();
    fs::rename(folder.path("store.sqlite"), folder.path("data/store.sqlite")).unwrap();
    assert_holds_the_store(&Server::start_in(folder, ""));
}

#[test]
#[ignore = "needs PostgreSQL"]
fn its_store_imports_into_postgresql() {
    let (folder, postgres) = (release(), Postgres::start());
    let flags = format!("--store {}", postgres.url());
    folder.run(&format!("store import store.sqlite {flags}")).expect(0, &[]);
    assert_holds_the_store(&Server::start_in(folder, &flags));
}

#[test]
fn its_c_program_runs_with_its_own_header_and_with_todays() {
    let folder = release();
    for header in [folder.path("."), project("host/crates/capi/include")] {
        let mut compile = Command::new("cc");
        compile.args(["-Wall", "-Werror", "program.c", "-o", "program", "-ltollbar", "-I"]);
        compile.arg(header).arg("-L").arg(built_libraries());
        assert!(compile.current_dir(&folder.0).status().unwrap().success());
        let mut program = Command::new(folder.path("program"));
        let ran = program.env("LD_LIBRARY_PATH", built_libraries()).current_dir(&folder.0).output();
        let ran = ran.unwrap();
        assert_eq!(ran.stdout, b"a=300 b=200 d=800\nlocalpref=200\n", "{ran:?}");
    }
}
