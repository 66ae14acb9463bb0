//! `tollbar new` and `tollbar build`.

use std::os::unix::fs::PermissionsExt;

use tollbar_tests::project;

use super::*;

#[test]
fn new_overwrites_nothing_and_takes_only_names_that_a_server_would() {
    let folder = Folder::with(&[("taken/notes.txt", "mine"), ("file", "mine")]);
    folder.run("new taken").expect(2, &["taken exists"]);
    folder.run("new file").expect(2, &["file exists"]);
    folder.run("new a\"b").expect(2, &["ASCII letters"]);
    assert_eq!(fs::read_dir(folder.0.path().join("taken")).unwrap().count(), 1);
    fs::create_dir(folder.0.path().join("empty")).unwrap();
    for name in ["empty", "deep/er/9.lives"] {
        folder.run(&format!("new {name}")).expect(0, &[]);
        folder.run(&format!("test {name}")).expect(0, &[]).prints(&["3 passed"]);
    }
}

#[test]
fn build_bundles_only_the_policy_and_keeps_the_last_good_bundle() {
    let folder = Folder::with(&[]);
    folder.run("new p").expect(0, &[]);
    folder.run("build p").expect(0, &[]).prints(&["p/p.tar", "route_match"]);
    let bundle = folder.read("p/p.tar");
    assert!(bundle.contains("policy.lua") && !bundle.contains("hooks.lua"));
    assert_eq!(folder.run("build p -o -").out, bundle);
    folder.run("test p/p.tar p/policy.test.toml").expect(0, &[]);

    folder.write("p/policy.lua", "function (");
    folder.run("build p").expect(2, &["policy.lua:1:"]);
    assert_eq!(folder.read("p/p.tar"), bundle);
    folder.run("build p/policy.lua").expect(2, &["not a folder"]);
    folder.run("build p --lang rust").expect(2, &["no Cargo.toml"]);
}

#[test]
fn annotations_follow_the_hooks_and_the_api_model() {
    let folder = Folder::with(&[]);
    folder.run("new p").expect(0, &[]);
    let hooks = folder.read("p/.tollbar/types/hooks.lua");
    assert!(hooks.contains("---@class route_match.peer\n---@field remote_as integer\n"));
    for line in folder.read("p/policy.lua").lines().filter(|line| line.contains(" route_match.")) {
        assert!(hooks.contains(&format!("---@class {}\n", line.rsplit(' ').next().unwrap())));
    }
    folder.copy("policies/acl", "acl");
    folder.write("acl/.luarc.json", folder.read("p/.luarc.json"));
    folder.run("build acl").expect(0, &[]);
    let hooks = folder.read("acl/.tollbar/types/hooks.lua");
    assert!(hooks.contains("---@class acl_rule_add.rule\n---@field source string\n"), "{hooks}");
}

#[test]
fn without_the_wasm_target_or_rust_it_says_how_to_get_them() {
    let folder = Folder::with(&[("rustc", "#!/bin/sh\necho /no/such/folder\n")]);
    let rustc = folder.0.path().join("rustc");
    fs::set_permissions(&rustc, fs::Permissions::from_mode(0o755)).unwrap();
    folder.run("new p --lang rust").expect(0, &[]);
    let with_compiler = |verb, compiler| {
        let mut command = folder.command([verb, "p"]);
        command.env("RUSTC", compiler);
        Ran::of(command, "")
    };
    for verb in ["build", "test"] {
        with_compiler(verb, rustc.clone()).expect(2, &["rustup target add wasm32-unknown-unknown"]);
    }
    with_compiler("build", rustc.with_extension("gone")).expect(2, &["cannot run", "rustup.rs"]);
    folder.run("check p").expect(2, &["has not been built; run `tollbar build p`"]);
}

#[test]
fn the_sdk_that_new_writes_is_ours_and_stands_alone() {
    let folder = Folder::with(&[]);
    folder.run("new p --lang rust").expect(0, &[]);
    for name in ["src/lib.rs", "abi/src/codec/wire.rs", "macros/src/lib.rs"] {
        let ours = fs::read_to_string(project("guest-sdk").join(name)).unwrap();
        assert_eq!(folder.read(&format!("p/.tollbar/sdk/{name}")), ours);
    }
    for name in ["p", "p/.tollbar/sdk", "p/.tollbar/sdk/abi", "p/.tollbar/sdk/macros"] {
        let manifest = folder.read(&format!("{name}/Cargo.toml"));
        assert!(!manifest.contains("workspace = true") && !manifest.contains("guest-sdk"));
    }
}

#[test]
#[ignore = "needs the wasm32 target and crates.io"]
fn a_fresh_checkout_in_another_workspace_builds_and_a_stale_module_is_noticed() {
    let folder = Folder::with(&[("Cargo.toml", "[workspace]")]);
    folder.run("new 9.lives --lang rust").expect(0, &[]);
    fs::remove_dir_all(folder.0.path().join("9.lives/.tollbar")).unwrap();
    folder.compile("build 9.lives").expect(0, &[]);
    assert_eq!(folder.run("check 9.lives").expect(0, &[]).err, "");

    folder.write("9.lives/src/lib.rs", "fn broken() -> u8 { true }");
    folder.run("check 9.lives").expect(0, &["has changed since it was built"]);
    folder.compile("build 9.lives").expect(2, &["mismatched types", "does not compile"]);
}
