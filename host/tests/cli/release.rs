//! The release archive.

use std::{path::Path, process::Command};

use tollbar_tests::{guests::examples, project};

use crate::Folder;

#[test]
#[ignore = "needs GNU tar, binutils and pkg-config"]
fn the_archive_works_wherever_it_is_unpacked() {
    let (folder, built) = (Folder::with(&[]), Path::new(env!("CARGO_BIN_EXE_tollbar")).parent());
    let mut archive = Command::new(project("host/release/archive"));
    assert!(archive.arg(folder.0.path()).args(built).status().unwrap().success());
    folder.write("example.c", &examples("docs/embedding.md", "c")[0]);
    folder.write("scripts/my_script.lua", &examples("docs/embedding.md", "lua")[0]);
    let script = r#"
        mkdir prefix && tar -xf tollbar-*.tar.gz --strip-components=1 -C prefix
        export PKG_CONFIG_PATH=prefix/lib/pkgconfig LD_LIBRARY_PATH=prefix/lib
        cc example.c $(pkg-config --cflags --libs tollbar) && ./a.out
        cd prefix/share
        ../bin/tollbar run doc/tollbar/policies/ingress.lua doc/tollbar/policies/sample-routes.jsonl
        grep -l tollbar */completions/tollbar zsh/*/_tollbar fish/*/tollbar.fish ../lib/systemd/*/*
        cd doc/tollbar/third-party
        grep -l Copyright lua.txt ietf/ietf-inet-types.yang serde/LICENSE-APACHE
    "#;
    let ran = Command::new("sh").args(["-ec", script]).current_dir(&folder.0).output().unwrap();
    let out = String::from_utf8_lossy(&ran.stdout);
    assert!(ran.status.success(), "{ran:?}");
    for part in ["a=500 b=200", "21 routes", "_tollbar", "tollbar.service", "lua.txt", "ietf-inet"]
    {
        assert!(out.contains(part), "{part} is not in {out}");
    }
}
