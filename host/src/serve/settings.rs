//! The settings file. Each key is a flag, and is read as that flag is. Only `grants` is its own.

use std::{collections::BTreeMap, error::Error as _, fs, path::Path};

use clap::{Arg, Command};
use serde::Deserialize;
use tollbar_engine::{Grants, normalise_text};
use toml::{Spanned, Value};

use crate::{grants::GrantArgs, status::Error};

#[derive(Debug, thiserror::Error)]
#[error("{file}:{line}: {problem}")]
pub struct SettingsError {
    file: String,
    line: usize,
    problem: String,
}

#[derive(Deserialize)]
struct GrantTables {
    #[serde(default)]
    grants: BTreeMap<Spanned<String>, GrantArgs>,
}

/// Gives `command` the file's values as its defaults, and gives each policy's grants.
pub fn apply(
    path: &Path,
    mut command: Command,
) -> Result<(Command, BTreeMap<String, Grants>), Error> {
    let bytes = normalise_text(fs::read(path).map_err(Error::unreadable(path))?);
    let text = String::from_utf8_lossy(&bytes);
    let at = |offset: usize, problem| {
        let line = 1 + text.bytes().take(offset).filter(|&byte| byte == b'\n').count();
        SettingsError { file: path.to_string_lossy().into(), line, problem }
    };
    let malformed =
        |error: toml::de::Error| at(error.span().unwrap_or_default().start, error.message().into());
    let keys: BTreeMap<Spanned<String>, Value> = toml::from_str(&text).map_err(malformed)?;
    let (folder, mut grants) = (path.parent().unwrap_or(path), BTreeMap::new());
    for (policy, table) in toml::from_str::<GrantTables>(&text).map_err(malformed)?.grants {
        let resolved = table.resolve_in(folder);
        let resolved = resolved.map_err(|error| at(policy.span().start, error.to_string()))?;
        grants.insert(policy.into_inner(), resolved);
    }
    for (key, value) in keys.into_iter().filter(|(key, _)| key.get_ref() != "grants") {
        let setting = read(&command, key.get_ref(), value, folder);
        let (id, value) = setting
            .map_err(|problem| at(key.span().start, format!("{}: {problem}", key.get_ref())))?;
        command = command.mut_arg(id, |flag| flag.default_value(value));
    }
    Ok((command, grants))
}

/// The flag that `key` means, and a value that it accepts. A path is relative to `folder`.
fn read(
    command: &Command,
    key: &str,
    value: Value,
    folder: &Path,
) -> Result<(clap::Id, String), String> {
    let flags = || {
        command
            .get_arguments()
            .filter(|flag| flag.get_id() != "config")
            .filter_map(|flag| Some((flag.get_long()?, flag)))
    };
    let wanted = key.replace('_', "-");
    let Some((name, flag)) = flags().find(|(name, _)| *name == wanted) else {
        let nearest = flags()
            .map(|(name, _)| name)
            .min_by_key(|name| strsim::damerau_levenshtein(name, &wanted));
        return Err(format!("unknown key; the nearest is {}", nearest.unwrap_or_default()));
    };
    let is_path =
        flag.get_value_names().is_some_and(|names| matches!(&*names[0], "DIR" | "FILE" | "PATH"));
    let text = match (flag.get_action().takes_values(), value) {
        (false, Value::Boolean(is_set)) => return Ok((flag.get_id().clone(), is_set.to_string())),
        (false, _) => return Err("expected true or false".into()),
        (true, Value::String(path)) if is_path => folder.join(path).to_string_lossy().into(),
        (true, Value::String(text)) => text,
        (true, Value::Integer(number)) if !is_path => number.to_string(),
        (true, Value::Float(number)) if !is_path => number.to_string(),
        (true, other) => return Err(format!("cannot be of the type {}", other.type_str())),
    };
    let alone = Command::new("serve").arg(Arg::clone(flag));
    match alone.try_get_matches_from(["serve".into(), format!("--{name}={text}")]) {
        Ok(_) => Ok((flag.get_id().clone(), text)),
        Err(error) => {
            Err(error.source().map_or("is not a valid value".into(), ToString::to_string))
        }
    }
}
