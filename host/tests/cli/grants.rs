//! What the operator's grants let any policy do, and what they do not.

use std::{fs, os::unix::fs::symlink};

use serde_json::{Value as Json, json};

use crate::{Folder, Ran};

fn folder() -> Folder {
    let files = [
        ("in/file", "one\ntwo"),
        ("secret", "config hidden"),
        ("out/.keep", ""),
        ("etc/net", "config a b"),
    ];
    let folder = Folder::with(&files);
    for link in ["in/link", "out/link", "etc/link"] {
        symlink("../secret", folder.0.path().join(link)).unwrap();
    }
    folder
}

/// What the Lua `body` returns, or the fault's kind and message.
fn evaluate(folder: &Folder, body: &str, flags: &str) -> Result<Json, String> {
    folder.write(
        "p.lua",
        format!("function f() return {{ all = {{ (function() {body} end)() }} }} end"),
    );
    let time = if flags.contains("--timeout") { "" } else { "--timeout 60s" };
    let mut command = folder.command(format!("call p.lua f {time} {flags}").split_whitespace());
    command.envs([("SHOWN", "1"), ("HIDDEN", "2")]);
    let outcome = Ran::of(command, "").json();
    let fault = |fault: &Json| format!("{}: {}", fault["kind"].as_str().unwrap(), fault["message"]);
    outcome.get("fault").map_or(Ok(outcome["result"]["all"].clone()), |it| Err(fault(it)))
}

#[test]
fn each_grant_enables_its_functions_and_is_named_without_it() {
    for (body, grant, expected) in [
        ("return io.open('in/file'):read('L', 'a')", "--allow-read in", json!(["one\n", "two"])),
        ("return io.lines('in/file')()", "--allow-read in/file", json!(["one"])),
        ("return select(3, io.open('in/none'))", "--allow-read in", json!([2])),
        ("return io.open('out/new', 'a'):write('x'):seek()", "--allow-write out", json!([1])),
        (
            "io.output('out/new') io.write('x') return os.remove('out/new')",
            "--allow-write out",
            json!([true]),
        ),
        ("return os.getenv('SHOWN')", "--allow-env SHOWN", json!(["1"])),
        ("return io.popen('cat in/file'):read('a')", "--allow-run cat", json!(["one\ntwo"])),
        ("return select(2, os.execute('exit 3;'))", "--allow-run sh", json!(["exit", 3])),
        ("return require('uci').cursor():get('net', 'b')", "--uci-dir etc", json!(["a"])),
    ] {
        let folder = folder();
        let fault = evaluate(&folder, body, "").unwrap_err();
        let flag = grant.split(' ').next().unwrap();
        assert!(fault.starts_with("denied: \"p.lua:1: ") && fault.contains(flag), "{fault}");
        assert_eq!(evaluate(&folder, body, grant), Ok(expected), "{body}");
    }
}

#[test]
fn a_file_can_be_updated_in_place() {
    let body = "local f = io.open('in/file', 'r+') f:seek('set', 4) f:write('T') f:seek('set') \
                return f:read('a'), f:close(), io.type(f), (pcall(f.read, f))";
    let result = evaluate(&folder(), body, "--allow-read in --allow-write in");
    assert_eq!(result, Ok(json!(["one\nTwo", true, "closed file", false])));
}

#[test]
fn nothing_leads_out_of_a_grant() {
    let folder = folder();
    let grants = "--allow-read in --allow-write out --allow-write in --allow-run cat --allow-env SHOWN --uci-dir etc";
    for body in [
        "io.open('in/../secret')",
        "io.open('in/link')",
        "io.open('out/.keep')",
        "dofile('secret')",
        "io.open('out/link', 'w')",
        "io.open('out/../secret', 'a')",
        "os.remove('out/../secret')",
        "os.rename('in/file', 'out/../secret')",
        "os.rename('out/.keep', 'in/revealed')",
        "os.getenv('HIDDEN')",
        "os.execute('true')",
        "os.execute('./cat')",
        "io.popen('cat secret; true')",
    ] {
        assert!(evaluate(&folder, body, grants).unwrap_err().starts_with("denied"), "{body}");
    }
    let uci =
        "return require('uci').get_all('link') == nil, require('uci').get_all('../secret') == nil";
    assert_eq!(evaluate(&folder, uci, grants), Ok(json!([true, true])));
    assert_eq!(fs::read_to_string(folder.0.path().join("secret")).unwrap(), "config hidden");
}

#[test]
fn a_program_gets_only_granted_variables_bounded_output_and_the_calls_time() {
    let folder = folder();
    let variables = "return (io.popen('env'):read('a'):gsub('PATH=[^\\n]*\\n', ''))";
    assert_eq!(
        evaluate(&folder, variables, "--allow-run env --allow-env SHOWN"),
        Ok(json!(["SHOWN=1\n"]))
    );
    let flood = evaluate(&folder, "io.popen('yes')", "--allow-run yes").unwrap_err();
    assert!(flood.contains("wrote more than 15 MiB"), "{flood}");
    let stuck = "pcall(os.execute, 'sleep 1000 & echo $! > pid; wait')";
    let late = evaluate(&folder, stuck, "--allow-run sh --timeout 2s").unwrap_err();
    assert!(late.starts_with("timeout") && late.contains("2s"), "{late}");
    let stat = format!("/proc/{}/stat", folder.read("pid").trim());
    tollbar_tests::server::eventually("what it started has ended too", || {
        fs::read_to_string(&stat).map_or(true, |stat| stat.contains(") Z")).then_some(())
    });
}
