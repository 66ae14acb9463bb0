//! VPP's own files, against what `vppapigen` and `vpp_papi` make of them.

use std::{
    fs,
    path::{Path, PathBuf},
    process::Command,
};

use serde_json::{Value as Json, json};
use tollbar_api::{Diff, Folders, Model, Source, WithAddressTypes, transport::MessageTable};

use crate::{bytes, c_header, json_of, run, value, wire};

fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../../../../shared/corpus/vpp")
}

fn compile(path: &str) -> Model {
    Model::compile_file(&root().join(path), &Folders(vec![root().join("api")]))
        .unwrap_or_else(|error| panic!("{error}"))
}

/// Each file's path under `api/`, and its model.
fn models() -> Vec<(String, Model)> {
    let (mut folders, mut models) = (vec![String::new()], Vec::new());
    while let Some(folder) = folders.pop() {
        for entry in fs::read_dir(root().join("api").join(&folder)).unwrap() {
            let path = format!("{folder}{}", entry.unwrap().file_name().display());
            match path.ends_with(".api") {
                true => models.push((path.clone(), compile(&format!("api/{path}")))),
                false => folders.push(path + "/"),
            }
        }
    }
    assert_eq!(models.len(), 105);
    models.sort_by(|a, b| a.0.cmp(&b.0));
    models
}

fn read_json(path: &str) -> Json {
    serde_json::from_slice(&fs::read(root().join(path)).unwrap()).unwrap()
}

#[test]
#[ignore = "needs ../shared"]
fn json_equals_the_reference() {
    let cases = models().into_iter().map(|(path, model)| (format!("json/{path}.json"), model));
    let extra = ("extra/wire_cases.api.json".into(), compile("extra/wire_cases.api"));
    for (path, model) in cases.chain([extra]) {
        let ours: Json = serde_json::from_str(&model.to_json()).unwrap();
        assert_eq!(ours, read_json(&path), "{path}");
    }
}

#[test]
#[ignore = "needs ../shared and gcc"]
fn c_headers_compile_with_the_sizes_of_the_wire() {
    for (_, model) in models() {
        let mut source = model.to_c().unwrap();
        for message in model.messages() {
            let blank = model.codec(message.name()).unwrap().encode(&value(json!({}))).unwrap();
            let (name, size) = (message.name(), blank.len());
            source += &format!("_Static_assert(sizeof(vl_api_{name}_t) == {size}, \"{name}\");\n");
        }
        c_header::gcc(&source, "-fsyntax-only");
    }
    assert!(compile("api/vpp/api/vpe.api").to_c().unwrap().contains("_API_CRC 0x33b45969"));
}

/// Checks every other model, since serde's derives take over a minute for them all.
fn assert_rust_modules_compile(half: usize) {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("vpp-corpus-{half}"));
    fs::create_dir_all(folder.join("src")).unwrap();
    let mut lib = String::from("#![no_std]\n#![deny(warnings)]\n");
    for (index, (_, model)) in models().iter().enumerate().skip(half).step_by(2) {
        fs::write(folder.join(format!("src/m{index}.rs")), model.to_rust().unwrap()).unwrap();
        lib += &format!("pub mod m{index};\n");
    }
    fs::write(folder.join("src/lib.rs"), lib).unwrap();
    let manifest = r#"
        package = { name = "corpus", edition = "2024" }
        workspace = {}
        dependencies.serde = { version = "1", default-features = false, features = ["alloc", "derive"] }
    "#;
    fs::write(folder.join("Cargo.toml"), manifest).unwrap();
    let mut cargo = Command::new(env!("CARGO"));
    run(cargo
        .args(["check", "--offline", "--target-dir", "target"])
        .current_dir(folder)
        .env("CARGO_INCREMENTAL", "0"));
}

#[test]
#[ignore = "needs ../shared, and builds a crate"]
fn the_even_rust_modules_compile() {
    assert_rust_modules_compile(0);
}

#[test]
#[ignore = "needs ../shared, and builds a crate"]
fn the_odd_rust_modules_compile() {
    assert_rust_modules_compile(1);
}

#[test]
#[ignore = "needs ../shared"]
fn every_model_can_be_served() {
    for (path, model) in models() {
        assert_eq!(model.warnings(), [], "{path}");
        assert_eq!(Diff::new(&model, &model).unwrap().messages, []);
        assert_eq!(MessageTable::new(&[&model]).is_ok(), model.name() != "memclnt", "{path}");
        for service in model.services().unwrap() {
            let binding = service.bind(service.signature()).unwrap();
            binding.arguments_by_name(&value(json!({})), &mut Vec::new()).unwrap();
        }
        wire::assert_round_trips(&model, 4);
    }
}

#[test]
#[ignore = "needs ../shared"]
fn the_built_in_address_types_give_the_same_crcs() {
    let crcs = |model: &Model| model.messages().map(|it| it.crc()).collect::<Vec<_>>();
    let mut compared = 0;
    for (path, model) in models().iter().filter(|(_, it)| json_of(it)["imports"] != json!([])) {
        let source = Source::new(path, fs::read(root().join("api").join(path)).unwrap());
        if let Ok(alone) = Model::compile(source, &WithAddressTypes(())) {
            assert_eq!(crcs(&alone), crcs(model), "{path}");
            compared += 1;
        }
    }
    println!("{compared} files need no other imports");
    assert!(compared >= 40);
}

/// A vector's fields in the codec's spelling. `like` tells hex from text.
fn respelt(given: &Json, like: &Json) -> Json {
    match (given, like) {
        (Json::String(hex), Json::Array(_)) => json!(bytes(hex)),
        (Json::Array(items), _) => {
            items.iter().zip(0..).map(|(it, n)| respelt(it, &like[n])).collect()
        }
        (Json::Object(fields), _) => {
            fields.iter().map(|(name, it)| (name.clone(), respelt(it, &like[name]))).collect()
        }
        _ => given.clone(),
    }
}

/// Decoding also gives what was left out.
fn assert_holds(decoded: &Json, given: &Json) {
    match given {
        Json::Object(fields) => {
            fields.iter().for_each(|(name, it)| assert_holds(&decoded[name], it))
        }
        Json::Array(items) => {
            items.iter().zip(0..).for_each(|(it, n)| assert_holds(&decoded[n], it))
        }
        _ => assert_eq!(decoded, given),
    }
}

#[test]
#[ignore = "needs ../shared"]
fn wire_vectors_match_both_ways() {
    let lines = fs::read_to_string(root().join("wire.jsonl")).unwrap();
    assert_eq!(lines.lines().count(), 60);
    for line in lines.lines() {
        let vector: Json = serde_json::from_str(line).unwrap();
        let text = |key: &str| vector[key].as_str().unwrap();
        let (model, wire) = (compile(text("api")), bytes(text("hex")));
        let codec = model.codec(text("message")).unwrap();
        let decoded = codec.decode(&wire).unwrap();
        let fields = respelt(&vector["fields"], &json_of(&decoded));
        assert_holds(&json_of(&decoded), &fields);
        assert_eq!(codec.encode(&value(fields)).unwrap(), wire, "{line}");
        assert_eq!(codec.encode(&decoded).unwrap(), wire, "{line}");

        if let Some(addresses) = vector.get("text") {
            let service = crate::service(&model, text("message"));
            assert_holds(&crate::services::arguments(&service, &wire).unwrap(), addresses);
        }
    }
}
