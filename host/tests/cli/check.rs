//! `tollbar check`, and what loads.

use std::os::unix::fs::symlink;

use serde_json::json;

use crate::Folder;

#[test]
fn it_lists_functions_and_the_fields_that_they_use() {
    let script = "print('hello') function route_match(prefix) return { action = prefix.length } end function add(a, b) end";
    let ran = Folder::with(&[]).pipe(script, "check -").expect(0, &["[info] hello"]);
    for part in [
        "Lua, 2 functions",
        "add (state keep)\n  a: any",
        "(hook, state fresh)\n  prefix: {length: u8}",
    ] {
        assert!(ran.out.contains(part), "{}", ran.out);
    }
}

#[test]
fn a_field_that_the_hook_lacks_is_a_warning() {
    let script = "function route_match(prefix) return { action = prefix.lenght } end";
    let warning = "route_match reads prefix.lenght: no such name; did you mean length?";
    Folder::with(&[]).pipe(script, "check -").expect(0, &[warning]);
}

#[test]
fn a_bundle_does_not_load_with_a_module_that_does_not_compile() {
    let folder = Folder::with(&[
        ("p/tollbar.toml", "main = 'main.lua'"),
        ("p/main.lua", "function f() return require('lib.late') end"),
        ("p/lib/late.lua", "local a\nreturn {"),
    ]);
    folder.run("build p").expect(2, &["lib/late.lua:2:", "2 | return {"]);
}

#[test]
fn an_archive_that_is_no_bundle_is_called_by_its_name() {
    Folder::with(&[]).pipe("PK\x03\x04", "check -").expect(2, &["is a zip file"]);
}

#[test]
fn no_output_takes_the_place_of_a_source() {
    let folder = Folder::with(&[]);
    for line in [
        "build -o policy.wasm",
        "test --junit policy.test.toml",
        "test --lcov policy.lua",
        "api json a.api -o a.api",
        "config compile -s a.yang a.conf -o a.yang",
        "store export a.lua",
    ] {
        folder.run(line).expect(2, &["this names a file to write"]);
    }
}

#[test]
fn a_script_loads_however_it_was_saved() {
    let source = "-- café\nfunction line()\n  error('here')\nend\n";
    let utf16 = format!("\u{feff}{source}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let folder = Folder::with(&[]);
    for saved in [
        format!("\u{feff}{source}").into_bytes(),
        source.replace('\n', "\r\n").into_bytes(),
        source.replace("-- café", "\u{feff}#!/usr/bin/env lua").into_bytes(),
        source.chars().map(|latin1| latin1 as u8).collect(),
        utf16,
    ] {
        folder.write("p.lua", saved);
        folder.run("call p.lua line").expect(1, &["p.lua:3: here\n     3 |   error('here')\n"]);
    }
}

#[test]
fn what_does_not_load_says_where() {
    let folder = Folder::with(&[
        ("syntax.lua", "local a = 1\nlocal b = = 2\n"),
        ("raises.lua", "print('starting')\nerror('no config')"),
        ("syntax.wat", "(module\n  (funk))"),
        ("compiled.lua", "\x1bLua\x53"),
        ("typo/p.lua", ""),
        ("typo/tollbar.toml", "[limits]\nfeul = 5"),
        ("two/a.lua", ""),
        ("two/b.lua", ""),
    ]);
    folder.run("check syntax.lua").expect(2, &["syntax.lua:2:", "2 | local b = = 2"]);
    folder.run("check raises.lua").expect(2, &["[info] starting", "raises.lua:2: no config"]);
    folder.run("check syntax.wat").expect(2, &["syntax.wat:2:", "2 |   (funk))"]);
    folder.run("check compiled.lua").expect(2, &["binary chunk"]);
    folder.run("check typo").expect(2, &["tollbar.toml:2:", "feul"]);
    folder.run("check two").expect(2, &["a.lua, b.lua", "main ="]);
    folder.run("check missing.lua").expect(2, &["cannot read missing.lua"]);
    folder.write("huge.lua", vec![b' '; (16 << 20) + 1]);
    folder.run("check huge.lua").expect(2, &["at most 16 MiB"]);
}

#[test]
fn a_folder_has_limits_and_modules_of_its_own() {
    let main = "local lists = require('lib.lists')
        function find(name) return { found = pcall(require, name), first = lists[1] } end
        function spin() while true do end end";
    let folder = Folder::with(&[
        ("p/tollbar.toml", "main = 'start.lua'\n[limits]\nfuel = '50k'"),
        ("p/start.lua", main),
        ("p/lib/lists.lua", "return { 'first' }"),
        ("outside.lua", "return true"),
    ]);
    symlink("../outside.lua", folder.0.path().join("p/link.lua")).unwrap();
    let absolute = folder.0.path().join("outside");
    for name in ["missing", "../outside", "link", absolute.to_str().unwrap()] {
        let answer = folder.run(&format!("call p find --args {}", json!({"name": name}))).json();
        assert_eq!(answer["result"], json!({"found": false, "first": "first"}), "{name}");
    }
    assert_eq!(folder.run("call p spin").json()["fuel_used"], 50_000);
    assert_eq!(folder.run("call p/tollbar.toml spin --fuel 70").json()["fuel_used"], 70);
}
