//! `tollbar.toml`.

use std::collections::BTreeMap;

use serde::Deserialize;
use toml::Spanned;

use super::folder::Folder;
use crate::{LoadError, SettingError, Settings};

pub(super) const FILE_NAME: &str = "tollbar.toml";

/// What a folder says of itself.
pub(super) struct Manifest {
    /// The file to run, within the folder.
    pub main: String,
    /// Its API model, likewise.
    pub api: Option<String>,
    pub config: Option<ConfigTable>,
    pub settings: Settings,
    pub is_plugin: bool,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct ConfigTable {
    pub schema: Modules,
    pub data: Option<String>,
    /// The enabled features of each module that does not have them all.
    #[serde(default)]
    pub features: BTreeMap<String, Vec<String>>,
}

/// The files of the modules to implement. The first names the model.
#[derive(Deserialize)]
#[serde(untagged, expecting = "expected a file's name, or a list of them")]
pub(super) enum Modules {
    One(String),
    Several(Vec<String>),
}

impl Modules {
    pub fn names(&self) -> &[String] {
        match self {
            Self::One(name) => std::slice::from_ref(name),
            Self::Several(names) => names,
        }
    }
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Document {
    main: Option<String>,
    api: Option<String>,
    config: Option<ConfigTable>,
    plugin: bool,
    state: Option<Spanned<Scalar>>,
    limits: LimitsTable,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct LimitsTable {
    fuel: Option<Spanned<Scalar>>,
    memory: Option<Spanned<Scalar>>,
    timeout: Option<Spanned<Scalar>>,
}

/// Values are read as the flags' are, so they may be written with or without quotes.
#[derive(Deserialize)]
#[serde(untagged, expecting = "expected a number or a string")]
enum Scalar {
    Integer(i64),
    Float(f64),
    Text(String),
}

impl Manifest {
    /// Reads the folder's manifest. With none, all is as the defaults have it.
    pub fn of(name: &str, folder: &Folder) -> Result<Self, LoadError> {
        Self::read(folder, || default_main(name, folder))
    }

    /// Likewise, with another way to choose the main file if it names none.
    pub fn read(
        folder: &Folder,
        default_main: impl FnOnce() -> Result<String, LoadError>,
    ) -> Result<Self, LoadError> {
        let bytes = folder.manifest()?.map_or(Vec::new(), |file| file.bytes);
        // Stray bytes can only be in comments, or in a file name that then is not found.
        let text = &*String::from_utf8_lossy(&bytes);
        let Document { main, api, config, plugin, state, limits } =
            toml::from_str(text).map_err(|error| {
                LoadError::invalid_at(
                    FILE_NAME,
                    error.message(),
                    text.as_bytes(),
                    error.span().map(|span| span.start),
                )
            })?;
        let settings = Settings {
            fuel: setting(text, limits.fuel, Settings::parse_fuel)?,
            memory: setting(text, limits.memory, Settings::parse_memory)?,
            timeout: setting(text, limits.timeout, Settings::parse_timeout)?,
            state: setting(text, state, Settings::parse_state)?,
        };
        Ok(Self {
            main: main.map_or_else(default_main, Ok)?,
            api,
            config,
            settings,
            is_plugin: plugin,
        })
    }
}

fn setting<T>(
    source: &str,
    value: Option<Spanned<Scalar>>,
    parse: fn(&str) -> Result<T, SettingError>,
) -> Result<Option<T>, LoadError> {
    let Some(value) = value else { return Ok(None) };
    let parsed = match value.get_ref() {
        Scalar::Integer(number) => parse(&number.to_string()),
        Scalar::Float(number) => parse(&number.to_string()),
        Scalar::Text(text) => parse(text),
    };
    parsed.map(Some).map_err(|error| {
        LoadError::invalid_at(FILE_NAME, error, source.as_bytes(), Some(value.span().start))
    })
}

/// The folder's one policy file, or else its one named `policy` or `main`.
fn default_main(folder_name: &str, folder: &Folder) -> Result<String, LoadError> {
    let mut candidates = folder.names(None)?;
    candidates.retain(|name| [".lua", ".wasm", ".wat"].iter().any(|end| name.ends_with(end)));
    let is_conventional =
        |name: &&String| matches!(name.rsplit_once('.'), Some(("policy" | "main", _)));
    let conventional: Vec<_> = candidates.iter().filter(is_conventional).collect();
    let problem = match (&candidates[..], &conventional[..]) {
        ([only], _) | (_, &[only]) => return Ok(only.clone()),
        ([], _) => "has no .lua, .wasm or .wat file".into(),
        _ => format!(
            "has {}; say which to run with main = \"FILE\" in {FILE_NAME}",
            candidates.join(", ")
        ),
    };
    Err(LoadError::invalid(folder_name, problem))
}
