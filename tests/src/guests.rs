//! Builds the workspace's Rust guests for WebAssembly.

use std::{
    env,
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

/// Builds a package in release mode, and gives the path of its module.
pub fn build(package: &str) -> PathBuf {
    assert!(can_build(), "run `rustup target add {TARGET}`, or set WASM_RUSTC");
    let folder = profile_folder().with_file_name("guests");
    let built = Command::new(env!("CARGO"))
        .args(["build", "--release", "--locked", "--target", TARGET, "--package", package])
        .arg("--target-dir")
        .arg(&folder)
        .env("RUSTC", compiler())
        .current_dir(project(""))
        .output()
        .unwrap();
    assert!(built.status.success(), "{}", String::from_utf8_lossy(&built.stderr));
    folder.join(TARGET).join("release").join(package.replace('-', "_")).with_extension("wasm")
}
