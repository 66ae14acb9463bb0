//! The generated header, compiled and run.

use std::{fs, process::Command};

use serde_json::json;
use tempfile::TempDir;

use crate::{compile, filter, run, value};

/// Compiles `source` with the C compiler that the build needs anyway.
pub fn gcc(source: &str, flag: &str) -> TempDir {
    let folder = TempDir::new().unwrap();
    fs::write(folder.path().join("main.c"), source).unwrap();
    let flags = ["-Wall", "-Wextra", "-Werror", flag, "main.c"];
    run(Command::new("cc").args(flags).current_dir(&folder));
    folder
}

#[test]
fn swapping_gives_the_bytes_of_the_wire() {
    let model = filter();
    let folder = gcc(&(model.to_c().unwrap() + include_str!("fixtures/swap.c")), "-O1");
    let printed = run(&mut Command::new(folder.path().join("a.out")));

    let rules = json!([
        {"action": 0, "log": 0x0100, "match": {"port": 443}},
        {"action": 0, "log": 0, "match": {"mac": [1, 2, 3, 4, 5, 6]}},
    ]);
    let messages = [
        ("filter_add", json!({"_vl_msg_id": 258, "context": 7, "priority": 9, "rules": rules})),
        ("filter_add_reply", json!({"retval": -2, "index": 5, "note": "hi"})),
        ("label_details", json!({"labels": [{"codes": [1, 515]}, {"codes": [4]}]})),
        ("oddities", json!({"ratio": 0.1, "signed": -258, "rest": [{"codes": [6]}]})),
    ];
    let wire = messages.map(|(name, it)| model.codec(name).unwrap().encode(&value(it)).unwrap());
    assert_eq!(printed, wire.concat());
}

#[test]
fn names_that_c_has_taken_are_changed() {
    let model = compile(
        "enum a { int, SAME, INT8_MAX, VL_API_M, }; enum b { SAME, };
         typedef m { u8 linux; u8 switch; u8 switch_; u8 NULL; u8 uint8_t; u8 VL_API_TEST_API_CRC; };
         typedef u8 vec[2]; typedef vl_api_vec_t grid[3]; typedef string text[];
         autoreply define m { vl_api_m_t m; vl_api_grid_t grids[2]; vl_api_text_t text; };",
    );
    let check = "_Static_assert(sizeof(vl_api_m_t2) == 2 + 6 + 12 + 4 && SAME2 == 0, \"\");";
    gcc(&(model.unwrap().to_c().unwrap() + check), "-fsyntax-only");
}

#[test]
fn two_headers_can_share_their_imports() {
    let other = r#"import "vnet/ip/ip_types.api"; autoreply define ping { vl_api_address_t to; };"#;
    let imports = tollbar_api::WithAddressTypes(());
    let other = tollbar_api::Model::compile(tollbar_api::Source::new("other.api", other), &imports);
    gcc(&(filter().to_c().unwrap() + &other.unwrap().to_c().unwrap()), "-fsyntax-only");
}
