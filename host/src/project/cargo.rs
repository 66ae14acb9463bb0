//! Has Cargo build a guest.

use std::{
    env,
    ffi::OsString,
    fs,
    path::{Path, PathBuf},
    process::{Command, Output, Stdio},
};

use serde::Deserialize;

use super::{ProjectError, is_module};
use crate::status::Error;

pub const TARGET: &str = "wasm32-unknown-unknown";

/// One of Cargo's messages, if it tells of something that was built.
#[derive(Deserialize)]
struct Artifact {
    filenames: Vec<PathBuf>,
}

/// Builds the package in `folder`, and gives its module. The compiler's messages go to stderr.
pub fn build(folder: &Path) -> Result<Vec<u8>, Error> {
    let rustc = env::var_os("RUSTC").or_else(|| env::var_os("CARGO_BUILD_RUSTC"));
    let question = ["--print", "target-libdir", "--target", TARGET];
    let libraries = run(rustc.unwrap_or("rustc".into()), &question, folder)?;
    // A compiler that gives no answer has said why, and Cargo will fail with it.
    let missing = !Path::new(String::from_utf8_lossy(&libraries.stdout).trim_end()).is_dir();
    if libraries.status.success() && missing {
        return Err(ProjectError::NoTarget.into());
    }

    let messages = "--message-format=json-render-diagnostics";
    let order = ["build", "--lib", "--release", "--target", TARGET, messages];
    let built = run(env::var_os("CARGO").unwrap_or("cargo".into()), &order, folder)?;
    if !built.status.success() {
        return Err(ProjectError::DoesNotCompile.into());
    }
    // The package itself comes after all that it depends on.
    let mut lines = built.stdout.rsplit(|&byte| byte == b'\n');
    let own = lines.find_map(|line| serde_json::from_slice::<Artifact>(line).ok());
    let mut files = own.into_iter().flat_map(|artifact| artifact.filenames);
    let module = files.find(|path| is_module(path));
    let module = module.ok_or(ProjectError::NoModule)?;
    fs::read(&module).map_err(Error::unreadable(&module))
}

/// It runs in the folder, whose `rust-toolchain.toml` and `.cargo` then apply.
fn run(program: OsString, args: &[&str], folder: &Path) -> Result<Output, ProjectError> {
    let mut command = Command::new(&program);
    command.args(args).current_dir(folder).stdin(Stdio::null()).stderr(Stdio::inherit());
    let program = program.to_string_lossy().into();
    command.output().map_err(|source| ProjectError::NoToolchain { program, source })
}
