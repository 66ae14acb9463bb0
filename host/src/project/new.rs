//! `tollbar new`.

use std::{
    fs,
    io::{self, Write},
    path::{Path, PathBuf},
};

use tollbar_engine::Escaped;

use super::{
    CARGO_MANIFEST, LUA_SETTINGS, Lang, ProjectError, name_of, refresh, supply_sdk, supply_types,
};
use crate::status::{Error, Status};

macro_rules! template {
    ($path:literal) => {
        include_str!(concat!("../../templates/", $path))
    };
}

#[derive(clap::Args)]
pub struct Args {
    /// The folder to make, whose name is the policy's
    name: PathBuf,

    /// What to write it in
    #[arg(long, value_enum, default_value_t)]
    lang: Lang,
}

pub fn run(Args { name: folder, lang }: Args) -> Result<Status, Error> {
    let (name, shown) = (name_of(&folder), folder.display().to_string());
    if let Err(problem) = tollbar_server::check_policy_name(&name) {
        return Err(ProjectError::BadName { name, problem }.into());
    }
    let is_empty = || fs::read_dir(&folder).is_ok_and(|mut entries| entries.next().is_none());
    if folder.symlink_metadata().is_ok() && !is_empty() {
        return Err(ProjectError::Occupied(shown).into());
    }

    // Cargo's rules for names are the stricter.
    let package = format!("policy-{}", name.to_lowercase().replace('.', "-"));
    let cargo = template!("rust/Cargo.toml.in").replace("{package}", &package);
    let (main, ignored, own) = match lang {
        Lang::Lua => (
            "policy.lua",
            "/.tollbar/\n/*.tar\n",
            [
                ("policy.lua", template!("lua/policy.lua")),
                (LUA_SETTINGS, template!("lua/luarc.json")),
            ],
        ),
        Lang::Rust => (
            "policy.wasm",
            "/.tollbar/\n/*.tar\n/policy.wasm\n/target/\n",
            [("src/lib.rs", template!("rust/lib.rs")), (CARGO_MANIFEST, &*cargo)],
        ),
    };
    let shared = [
        ("tollbar.toml", &*template!("tollbar.toml").replace("{main}", main)),
        ("policy.test.toml", template!("policy.test.toml")),
        ("routes.jsonl", template!("routes.jsonl")),
        (".gitignore", ignored),
    ];
    let mut files = own.iter().chain(&shared);
    let made = files.try_for_each(|(name, text)| refresh(&folder.join(name), text));
    let made = made.and_then(|()| supply_sdk(&folder)).and_then(|()| supply_types(&folder));
    made.inspect_err(|_| empty(&folder))?;

    let (source, shown) = (own[0].0, Escaped(shown));
    let build = if lang == Lang::Rust { "  tollbar build\n" } else { "" };
    writeln!(
        io::stdout(),
        "Made {shown}, with the policy in {source} and its cases in policy.test.toml. In it, try:\n\n  \
         tollbar test\n{build}  tollbar run . routes.jsonl"
    )?;
    Ok(Status::Done)
}

/// Takes back a policy that is half made, since it would stand in the way of another try.
fn empty(folder: &Path) {
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        _ = fs::remove_file(entry.path()).or_else(|_| fs::remove_dir_all(entry.path()));
    }
}
