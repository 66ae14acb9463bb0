//! The guests that tests run: Rust packages built for WebAssembly, and the manual's examples.

use std::{
    env,
    ffi::OsString,
    fs,
    path::{Path, PathBuf},
    process::Command,
};

use crate::{profile_folder, project};

const TARGET: &str = "wasm32-unknown-unknown";

/// Whether guests can be built: the target is installed, or `WASM_RUSTC` names a compiler with it.
pub fn can_build() -> bool {
    let libraries = Command::new(compiler())
        .args(["--print", "target-libdir", "--target", TARGET])
        .output()
        .map(|output| String::from_utf8_lossy(&output.stdout).trim().to_owned());
    libraries.is_ok_and(|folder| Path::new(&folder).is_dir())
}

fn compiler() -> PathBuf {
    env::var_os("WASM_RUSTC").map_or("rustc".into(), PathBuf::from)
}

fn target_folder() -> PathBuf {
    profile_folder().with_file_name("guests")
}

/// The variables under which `tollbar` builds guests as these functions do.
pub fn cargo_environment() -> [(&'static str, OsString); 3] {
    let (cargo, target) = (env!("CARGO").into(), target_folder().into());
    [("CARGO", cargo), ("RUSTC", compiler().into()), ("CARGO_TARGET_DIR", target)]
}

/// Builds a package of this workspace in release mode, and gives the path of its module.
pub fn build(package: &str) -> PathBuf {
    build_in(&project(""), package, &["--locked"])
}

/// Likewise for a package in the workspace at `root`, with further flags for Cargo.
pub fn build_in(root: &Path, package: &str, flags: &[&str]) -> PathBuf {
    assert!(can_build(), "run `rustup target add {TARGET}`, or set WASM_RUSTC");
    let folder = target_folder();
    let built = Command::new(env!("CARGO"))
        .args(["build", "--release", "--target", TARGET, "--package", package])
        .args(flags)
        .arg("--target-dir")
        .arg(&folder)
        .env("RUSTC", compiler())
        .current_dir(root)
        .output()
        .unwrap();
    assert!(built.status.success(), "{}", String::from_utf8_lossy(&built.stderr));
    folder.join(TARGET).join("release").join(package.replace('-', "_")).with_extension("wasm")
}

/// The first block of code in that language on a page of the manual.
pub fn example(page: &str, language: &str) -> String {
    examples(page, language).swap_remove(0)
}

/// Every such block.
pub fn examples(page: &str, language: &str) -> Vec<String> {
    let (text, opening) = (fs::read_to_string(project(page)).unwrap(), format!("```{language}\n"));
    text.split(&opening).skip(1).map(|rest| rest.split_once("```").unwrap().0.into()).collect()
}
