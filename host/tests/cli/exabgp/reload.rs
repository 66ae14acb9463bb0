//! Policies that change while the input is idle.

use std::{
    fs::{self, File},
    os::unix::fs::symlink,
};

use super::{ACCEPT, P, Q, REJECT, WITHDRAW_P, announce, announced, process::Process};
use crate::Folder;

fn serving_p(folder: &Folder, policy: &str) -> Process {
    let mut process = Process::start(folder, &format!("exabgp {policy}"));
    process.send(&announce(2, P));
    assert_eq!(process.command(), announced(2, P));
    process
}

#[test]
fn every_way_of_replacing_the_file_is_noticed() {
    let folder = Folder::with(&[("p.lua", ACCEPT), ("a/p.lua", REJECT), ("b/p.lua", ACCEPT)]);
    let path = |name| folder.0.path().join(name);
    let process = serving_p(&folder, "p.lua");

    let modified = fs::metadata(path("p.lua")).unwrap().modified().unwrap();
    folder.write("p.lua", REJECT);
    File::open(path("p.lua")).unwrap().set_modified(modified).unwrap();
    assert_eq!(process.command(), WITHDRAW_P, "same size and time");

    folder.write("new", ACCEPT);
    fs::rename(path("new"), path("p.lua")).unwrap();
    assert_eq!(process.command(), announced(2, P), "renamed");

    for (target, command) in [("a/p.lua", WITHDRAW_P), ("b/p.lua", &announced(2, P))] {
        symlink(target, path("new")).unwrap();
        fs::rename(path("new"), path("p.lua")).unwrap();
        assert_eq!(process.command(), command, "linked to {target}");
    }
    assert_eq!(process.finish(), [""; 0]);
}

#[test]
fn the_old_policy_outlasts_files_that_cannot_serve() {
    let folder = Folder::with(&[("p.lua", ACCEPT)]);
    let mut process = serving_p(&folder, "p.lua");
    for (content, complaint) in [
        (&REJECT[..30], "the old policy keeps running: p.lua:1:"),
        ("", "has no function route_match"),
        ("error('not today')", "not today"),
    ] {
        folder.write("p.lua", content);
        process.until_it_says(complaint);
    }
    fs::remove_file(folder.0.path().join("p.lua")).unwrap();
    process.until_it_says("cannot read p.lua");
    process.send(&announce(2, Q));
    assert_eq!(process.command(), announced(2, Q));

    folder.write(
        "p.lua",
        format!("function route_match(p) return {{ action = p.network == '{P}' and 1 or 2 }} end"),
    );
    assert_eq!(process.command(), WITHDRAW_P);
    assert_eq!(process.finish(), [""; 0]);
}

#[test]
fn modules_and_the_manifest_are_watched() {
    let main = "function route_match() for i = 1, 1000 do end return { action = require 'a' } end";
    let folder = Folder::with(&[("p/main.lua", main), ("p/a.lua", "return 2")]);
    let process = serving_p(&folder, "p");

    folder.write("p/a.lua", "return 1");
    assert_eq!(process.command(), WITHDRAW_P);

    // A module that only a policy that failed to load has asked for.
    folder.write("p/main.lua", format!("require 'late' {}", main.replace("require 'a'", "2")));
    process.until_it_says("the old policy keeps running");
    folder.write("p/late.lua", "return true");
    assert_eq!(process.command(), announced(2, P));

    folder.write("p/tollbar.toml", "[limits]\nfuel = \"500\"");
    assert_eq!(process.command(), WITHDRAW_P);
}
