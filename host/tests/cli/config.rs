//! `tollbar config` on files.

use std::{fs, io::Read, os::unix::fs::PermissionsExt, thread};

use serde_json::json;

use crate::{Folder, Ran};

pub const SCHEMA: &str = include_str!("../../../tests/scripts/router/router.yang");
pub const DATA: &str = include_str!("../../../tests/scripts/router/router.conf");

fn router() -> Folder {
    Folder::with(&[("router.yang", SCHEMA), ("a.conf", DATA)])
}

impl Folder {
    /// Runs `tollbar config` with the router's schema. The value is one argument.
    fn config(&self, line: &str, value: Option<&str>) -> Ran {
        let line = format!("config {line} --schema router.yang");
        Ran::of(self.command(line.split(' ').chain(value)), "")
    }

    fn bytes(&self, name: &str) -> Vec<u8> {
        fs::read(self.0.path().join(name)).unwrap()
    }
}

#[test]
fn check_tells_a_finding_from_a_failure_to_start() {
    let folder = router();
    folder.write("typo.conf", "routes {\n  route { addr 1.2.3.4; prot 1; }\n}");
    folder.write("bad.yang", "module bad {\n namespace b; prefix b;\n leaf x { type strng; } }");
    folder.config("check", None).expect(0, &[]);
    folder.config("check a.conf", None).expect(0, &[]);
    let typo = ["typo.conf:2: /routes/route[addr=1.2.3.4]", "did you mean `port`?"];
    folder.config("check typo.conf", None).expect(1, &typo);
    folder
        .pipe("active 1;", "config check --schema router.yang -")
        .expect(1, &["<stdin>:1: /active"]);
    folder.run("config check --schema bad.yang").expect(1, &["bad.yang:3:"]);
    folder.write("a.json", "{}");
    for (line, why) in [
        ("check --schema bad.yang a.conf", "bad.yang:3:"),
        ("check --schema none.yang", "cannot read none.yang"),
        ("check --schema router.yang none.conf", "cannot read none.conf"),
        ("check a.conf", "needs a --schema"),
        ("print --schema router.yang", "name a CONFIG"),
        ("set --schema router.yang a.conf", "name the PATH"),
        ("set --schema router.yang a.conf /name two words", "too many operands"),
        ("set --schema router.yang - /name", "only once"),
        ("compile --schema router.yang a.json -o ./a.json", "would be lost"),
        ("check --schema router.yang -F ruoter:names", "not part of the schema"),
    ] {
        folder.run(&format!("config {line}")).expect(2, &[why]);
    }
}

#[test]
fn a_schema_is_found_by_name_and_revision_with_chosen_features() {
    let folder = Folder::with(&[("lib/router@2026-01-01.yang", SCHEMA), ("a.conf", "name r1;")]);
    let check = |flags| folder.run(&format!("config check -I lib {flags} a.conf"));
    check("--schema router").expect(0, &[]);
    check("--schema router@2026-01-01 -F router:names").expect(0, &[]);
    check("--schema router -F router:").expect(1, &["unknown node `name`"]);
    check("--schema router@2020-01-01").expect(2, &["only 2026-01-01"]);
}

#[test]
fn get_and_print_give_each_format() {
    let folder = router();
    let out = |line| folder.config(line, None).expect(0, &[]).out;
    assert_eq!(out("get a.conf /routes/route[addr=2.3.4.5]/port"), "10\n");
    assert_eq!(out("get a.conf /active"), "true\n");
    assert!(!out("print a.conf").contains("active"));
    assert!(out("print a.conf --print-default").starts_with("active true;\n"));
    assert_eq!(
        folder.config("get a.conf routes/route[addr=1.2.3.4] --format json", None).json(),
        json!({ "router:route": [{ "addr": "1.2.3.4", "port": 1 }] })
    );
    for format in ["json", "xml"] {
        let text = folder.config(&format!("print a.conf --format {format}"), None).out;
        assert_eq!(folder.pipe(&text, "config print -s router.yang -").out, out("print a.conf"));
    }
    folder.config("get a.conf /routes/route[addr=9.9.9.9]", None).expect(1, &["does not exist"]);
}

#[test]
fn edits_keep_the_form_of_the_file_and_invalid_ones_change_nothing() {
    let folder = router();
    for format in ["json", "xml"] {
        let text = folder.config(&format!("print a.conf --format {format}"), None).out;
        folder.write(&format!("b.{format}"), text);
    }
    folder.config("compile a.conf -o c.bin", None).expect(0, &[]);
    for (file, start) in
        [("a.conf", "peer"), ("b.json", "{"), ("b.xml", "<peer"), ("c.bin", "yangconf")]
    {
        let path = folder.0.path().join(file);
        fs::set_permissions(&path, fs::Permissions::from_mode(0o640)).unwrap();
        let edit = |verb, path, value| folder.config(&format!("{verb} {file} {path}"), value);
        edit("add", "/routes/route", Some("{ addr 9.9.9.9; port 9; }")).expect(0, &[]);
        edit("set", "/routes/route[addr=1.2.3.4]/port", Some("2")).expect(0, &[]);
        edit("remove", "/routes/route[addr=2.3.4.5]", None).expect(0, &[]);
        folder.pipe("x y", &format!("config add -s router.yang {file} /peer")).expect(0, &[]);

        let before = folder.bytes(file);
        edit("set", "/routes/route[addr=1.2.3.4]/port", Some("-1")).expect(1, &["/port"]);
        edit("add", "/routes/route", Some("{ addr 9.9.9.9; port 1; }")).expect(1, &["exists"]);
        edit("add", "/peer", Some("a b c")).expect(1, &["/peer"]);
        edit("remove", "/peer[position()=3]", None).expect(1, &["does not exist"]);
        assert!(folder.bytes(file) == before && before.starts_with(start.as_bytes()), "{file}");
        assert_eq!(path.metadata().unwrap().permissions().mode() & 0o777, 0o640);
        let routes = [("1.2.3.4", 2), ("9.9.9.9", 9)].map(|(a, p)| json!({ "addr": a, "port": p }));
        assert_eq!(
            folder.config(&format!("print {file} --format json"), None).json(),
            json!({ "router:peer": ["x", "y"], "router:routes": { "route": routes } })
        );
    }
    let piped = folder.pipe("{}", "config set -s router.yang - /active false");
    assert_eq!(piped.json(), json!({ "router:active": false }));
}

#[test]
fn editors_at_once_lose_no_edit() {
    let folder = &router();
    thread::scope(|scope| {
        for editor in 0..4 {
            scope.spawn(move || {
                for n in 0..8 {
                    let route = format!("{{ addr 10.0.{editor}.{n}; port 1; }}");
                    folder.config("add a.conf /routes/route", Some(&route)).expect(0, &[]);
                }
            });
        }
    });
    assert_eq!(folder.config("print a.conf", None).out.matches("addr").count(), 2 + 4 * 8);
}

#[test]
fn the_side_car_is_made_and_is_never_stale() {
    let folder = router();
    let port = || folder.config("get a.conf /routes/route[addr=2.3.4.5]/port", None);
    folder.config("check a.conf --no-sidecar", None).expect(0, &[]);
    assert!(!folder.0.path().join("a.o").exists());
    assert_eq!(port().out, "10\n");
    assert_eq!(folder.run("config get a.o /routes/route[addr=2.3.4.5]/port").out, "10\n");

    folder.write("a.conf", DATA.replace("10", "11"));
    assert_eq!(port().out, "11\n");
    folder.write("a.o", &folder.bytes("a.o")[..300]);
    assert_eq!(port().out, "11\n");
    folder.write("router.yang", SCHEMA.replace("0..11", "0..10"));
    port().expect(1, &["a.conf:3:"]);
    folder.config("print a.o", None).expect(2, &["another version of `router`"]);
}

#[test]
fn a_damaged_compiled_file_is_an_error() {
    let folder = router();
    folder.config("compile a.conf", None).expect(0, &[]);
    let whole = folder.bytes("a.o");
    for at in [20, 300, whole.len() - 1] {
        let mut flipped = whole.clone();
        flipped[at] ^= 1;
        for damaged in [&flipped[..], &whole[..at]] {
            folder.write("bad.o", damaged);
            assert_eq!(folder.run("config print bad.o").expect(3, &["bad.o", "damaged"]).out, "");
        }
    }
}

#[test]
fn a_reader_that_leaves_early_is_no_error() {
    let folder = router();
    let route = |n: u32| format!("route {{ addr {}; port 1; }}", std::net::Ipv4Addr::from(n));
    folder.write("a.conf", format!("routes {{ {} }}", String::from_iter((0..20_000).map(route))));
    let mut child =
        folder.command("config print -s router.yang a.conf".split(' ')).spawn().unwrap();
    child.stdout.take().unwrap().read_exact(&mut [0; 1]).unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), &*output.stderr), (Some(0), &b""[..]));
}
