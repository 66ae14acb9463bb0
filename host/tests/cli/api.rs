//! `tollbar api`.

use std::fs;

use serde_json::json;
use tollbar_tests::{project, shared};

use crate::{Folder, Ran};

const LINK: &str = r#"import "types.api";
autoreply define set_mtu { u32 client_index; u32 context; vl_api_mtu_t mtu; };
"#;

fn link() -> Folder {
    Folder::with(&[("link.api", LINK), ("lib/types.api", "typedef u16 mtu;")])
}

#[test]
fn each_generator_writes_to_standard_output_or_a_file() {
    let folder = link();
    let model = folder.run("api json link.api -I lib").expect(0, &[]).json();
    assert_eq!(model["services"], json!({"set_mtu": {"reply": "set_mtu_reply"}}));
    assert_eq!(model["aliases"], json!({"mtu": {"type": "u16"}}));
    for (kind, part) in
        [("json", "0xe8d4e804"), ("c", "vl_api_set_mtu_t"), ("rust", "pub struct SetMtuReply")]
    {
        let printed = folder.run(&format!("api {kind} --includedir lib link.api")).expect(0, &[]);
        assert!(printed.out.contains(part), "{printed:?}");
        assert_eq!(folder.run(&format!("api {kind} link.api -Ilib -o out")).expect(0, &[]).out, "");
        assert_eq!(fs::read_to_string(folder.0.path().join("out")).unwrap(), printed.out);
    }
    let piped = folder.pipe(LINK, "api json - -I lib").expect(0, &[]).json();
    assert_eq!(piped["messages"], model["messages"]);
}

#[test]
fn imports_come_from_include_folders_in_order_and_then_from_beside_the_file() {
    let folder = link();
    folder.write("types.api", "typedef u8 mtu;");
    folder.write("other/types.api", "typedef u32 mtu;");
    for (flags, ty) in [("", "u8"), (" -I lib -I other", "u16"), (" -I other -I lib", "u32")] {
        let model = folder.run(&format!("api json link.api{flags}")).json();
        assert_eq!(model["aliases"]["mtu"]["type"], ty);
    }
}

#[test]
fn an_error_shows_its_line_and_writes_nothing() {
    let folder = link();
    folder.write("a.api", "import \"b.api\";");
    folder.write("b.api", "\nimport \"a.api\";");
    folder.write("bad.api", "define x {\n  u33 y; // \u{1b}[2J\n};");
    for (line, parts) in [
        ("json link.api", &["link.api:1:", "types.api", "import \"types.api\";"][..]),
        ("c a.api", &["b.api:2:", "cycle"]),
        ("rust bad.api", &["bad.api:2:3:", "u33 y;"]),
        ("json none.api", &["none.api"]),
        ("json lib", &["lib"]),
        ("diff link.api bad.api -I lib", &["bad.api:2:3:"]),
        ("diff - -", &["standard input"]),
    ] {
        let ran = folder.run(&format!("api {line} -o out")).expect(2, parts);
        assert!(!ran.err.contains('\u{1b}') && !folder.0.path().join("out").exists());
    }
    folder.run("api json link.api -I lib -o none/out").expect(2, &["cannot write none/out"]);
}

#[test]
fn a_senseless_model_has_only_its_json() {
    let folder = Folder::with(&[("twice.api", "autoreply define x { u8 a; u8 a; };")]);
    let ran = folder.run("api json twice.api").expect(0, &["warning: twice.api:1:"]);
    assert_eq!(ran.json()["module"], "twice");
    folder.run("api c twice.api").expect(2, &["error: twice.api:1:"]);
}

#[test]
fn diff_fails_on_a_break_even_under_the_same_crc() {
    let folder = Folder::with(&[
        ("old/link.api", LINK),
        ("old/types.api", "typedef u16 mtu;"),
        ("old/more.api", &format!("{LINK} autoreply define up {{ u32 context; }};")),
        ("new/link.api", LINK),
        ("new/types.api", "typedef u32 mtu;"),
    ]);
    for (files, status, parts) in [
        ("old/link.api old/link.api", 0, &[][..]),
        ("old/link.api old/more.api", 0, &["up", "added"]),
        ("old/more.api old/link.api", 1, &["up", "removed"]),
        ("old/link.api new/link.api", 1, &["set_mtu", "u16", "u32"]),
    ] {
        let ran = folder.run(&format!("api diff {files}")).expect(status, &[]);
        assert!(parts.iter().all(|part| ran.out.contains(part)), "{ran:?}");
    }
}

#[test]
fn the_acl_policys_types_are_what_its_model_gives() {
    let mut command = Folder::with(&[]).command(["api", "rust", "acl.api"]);
    command.current_dir(project("policies/acl"));
    assert_eq!(
        fs::read_to_string(project("policies/acl/src/api.rs")).unwrap(),
        Ran::of(command, "").expect(0, &[]).out,
        "in policies/acl, run `tollbar api rust acl.api -o src/api.rs`"
    );
}

#[test]
#[ignore = "needs ../shared"]
fn json_of_one_of_vpps_files_equals_the_reference() {
    let mut command = Folder::with(&[]).command(["api", "json", "api/vnet/ip/ip.api", "-I", "api"]);
    command.current_dir(shared("corpus/vpp"));
    let reference = fs::read(shared("corpus/vpp/json/vnet/ip/ip.api.json")).unwrap();
    let reference: serde_json::Value = serde_json::from_slice(&reference).unwrap();
    assert_eq!(Ran::of(command, "").expect(0, &[]).json(), reference);
}
