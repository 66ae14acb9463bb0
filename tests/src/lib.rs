//! What the end-to-end tests and the benchmarks share.

#![expect(clippy::unwrap_used, reason = "a test that cannot be set up has failed")]

pub mod browser;
pub mod gallery;
pub mod guests;
pub mod netconf;
pub mod postgres;
pub mod report;
pub mod server;
pub mod vpp;

use std::{
    env,
    path::{Path, PathBuf},
};

/// The Rust examples on this page are run as documentation tests.
#[cfg(doctest)]
#[doc = include_str!("../../docs/embedding.md")]
struct Embedding;

/// A path from the root of the workspace.
pub fn project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap().join(path)
}

/// A path in the folder of real data and manuals that may lie beside the workspace.
pub fn shared(path: &str) -> PathBuf {
    project("../shared").join(path)
}

/// The middle one of some figures.
pub fn median(figures: impl Iterator<Item = f64>) -> f64 {
    let mut figures: Vec<_> = figures.collect();
    figures.sort_by(f64::total_cmp);
    figures[figures.len() / 2]
}

/// Where Cargo put `libtollbar.so` and `libtollbar.a`, as dependencies of this crate.
pub fn built_libraries() -> PathBuf {
    profile_folder().join("deps")
}

/// Where Cargo put the running test or benchmark's profile, such as `target/debug`.
fn profile_folder() -> PathBuf {
    env::current_exe().unwrap().ancestors().nth(2).unwrap().into()
}
