//! A policy's folder as its author works in it: `tollbar new` and `tollbar build`.

mod annotations;
pub mod build;
mod cargo;
pub mod new;

use std::{
    fs, io,
    path::{Path, PathBuf},
    time::SystemTime,
};

use tollbar_engine::{Escaped, Language, PolicyFiles};

use crate::{status::Error, terminal};

/// The guest SDK's files, each with its path.
const SDK: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/sdk.rs"));
/// What is written here is ours to replace. Being hidden, it stays out of bundles.
const SDK_FOLDER: &str = ".tollbar/sdk";
const TYPES_FOLDER: &str = ".tollbar/types";
const CARGO_MANIFEST: &str = "Cargo.toml";
const LUA_SETTINGS: &str = ".luarc.json";

#[derive(Clone, Copy, Default, PartialEq, clap::ValueEnum)]
pub enum Lang {
    #[default]
    Lua,
    Rust,
}

#[derive(Debug, thiserror::Error)]
pub enum ProjectError {
    #[error("{0} exists, and is not an empty folder")]
    Occupied(String),
    #[error("cannot call it {name:?}: {problem}")]
    BadName { name: String, problem: String },
    #[error("{0} is not a folder; a policy of one file needs no building")]
    NotAFolder(String),
    #[error("{0} has no Cargo.toml, so there is no Rust to build")]
    NoRust(String),
    #[error("the main file of {0} is not Lua")]
    NoLua(String),
    #[error("cannot run {program}: {source}; a policy in Rust needs Rust, from https://rustup.rs")]
    NoToolchain { program: String, source: io::Error },
    #[error("Rust lacks its WebAssembly target; get it with `rustup target add {}`", cargo::TARGET)]
    NoTarget,
    #[error("the policy does not compile")]
    DoesNotCompile,
    #[error(
        "Cargo made no WebAssembly module; Cargo.toml needs crate-type = [\"cdylib\"] in [lib]"
    )]
    NoModule,
}

/// Which form of a policy to take.
#[derive(clap::Args)]
pub struct Form {
    /// Which to take, of a folder that has the policy in both [default: its main file if that is Lua]
    #[arg(long, value_enum)]
    lang: Option<Lang>,
}

impl Form {
    /// Compiles the policy at `path` and gives its module, if it is one in Rust.
    pub fn compile(&self, path: &Path) -> Result<Option<Vec<u8>>, Error> {
        let (has_rust, name) = (path.join(CARGO_MANIFEST).exists(), path.display().to_string());
        match self.lang {
            Some(Lang::Rust) if !has_rust => Err(ProjectError::NoRust(name).into()),
            Some(Lang::Lua) if PolicyFiles::open(path)?.language() != Language::Lua => {
                Err(ProjectError::NoLua(name).into())
            }
            Some(Lang::Lua) => Ok(None),
            None if !has_rust || runs_lua(path) => Ok(None),
            _ => supply_sdk(path).and_then(|()| cargo::build(path)).map(Some),
        }
    }
}

fn runs_lua(folder: &Path) -> bool {
    PolicyFiles::open(folder).is_ok_and(|files| files.language() == Language::Lua)
}

/// Writes the SDK, if the folder's package depends on that copy.
fn supply_sdk(folder: &Path) -> Result<(), Error> {
    if !mentions(&folder.join(CARGO_MANIFEST), SDK_FOLDER) {
        return Ok(());
    }
    SDK.iter().try_for_each(|(name, text)| refresh(&folder.join(SDK_FOLDER).join(name), text))
}

/// Writes the annotations for Lua, if the folder's editor settings name them.
fn supply_types(folder: &Path) -> Result<(), Error> {
    if !mentions(&folder.join(LUA_SETTINGS), TYPES_FOLDER) {
        return Ok(());
    }
    let (types, files) = (folder.join(TYPES_FOLDER), PolicyFiles::open(folder)?);
    refresh(&types.join("environment.lua"), annotations::ENVIRONMENT)?;
    refresh(&types.join("hooks.lua"), &annotations::of_hooks(files.api())?)
}

fn mentions(file: &Path, text: &str) -> bool {
    fs::read(file).is_ok_and(|bytes| String::from_utf8_lossy(&bytes).contains(text))
}

/// A file that is right already keeps its time, so that Cargo does not build it again.
fn refresh(path: &Path, text: &str) -> Result<(), Error> {
    if fs::read(path).is_ok_and(|old| old == text.as_bytes()) {
        return Ok(());
    }
    let folder = path.parent().map_or(Ok(()), fs::create_dir_all);
    folder.and_then(|()| fs::write(path, text)).map_err(Error::unwritable(path))
}

/// The name of a folder, even if it is given as `.`.
fn name_of(folder: &Path) -> String {
    let real = folder.canonicalize().unwrap_or_else(|_| folder.into());
    real.file_name().unwrap_or("policy".as_ref()).to_string_lossy().into()
}

/// Only `build` and `test` run a compiler, so other commands could meet a module that is out of date.
pub fn warn_if_unbuilt(folder: &Path) {
    if let Some(state) = unbuilt(folder) {
        let folder = Escaped(folder.display());
        terminal::show(format_args!("warning: {state}; run `tollbar build {folder}`"));
    }
}

/// Says so if the folder has a policy in Rust whose module is missing or older than its source.
pub fn unbuilt(folder: &Path) -> Option<String> {
    if !folder.join(CARGO_MANIFEST).exists() {
        return None;
    }
    let module =
        entries(folder).filter(|path| is_module(path)).filter_map(|path| last_change(&path)).max();
    let state = if module.is_some() { "has changed since it was" } else { "has not been" };
    (module < last_change(&folder.join("src")) && !runs_lua(folder))
        .then(|| format!("{} {state} built", Escaped(folder.display())))
}

fn is_module(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension == "wasm")
}

/// Of a file, or of those beneath a folder.
fn last_change(path: &Path) -> Option<SystemTime> {
    match path.symlink_metadata().ok()? {
        folder if folder.is_dir() => entries(path).filter_map(|path| last_change(&path)).max(),
        file => file.modified().ok(),
    }
}

/// What is in a folder and not hidden, as editors' own files are.
pub fn entries(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    let all = fs::read_dir(folder).into_iter().flatten().flatten();
    all.filter(|it| !it.file_name().as_encoded_bytes().starts_with(b".")).map(|it| it.path())
}
