//! Finds and reads files of cases.

use std::{
    collections::BTreeMap,
    fs::File,
    io::Read,
    path::{Path, PathBuf},
};

use serde::{Deserialize, Deserializer, de::Error as _};
use serde_json::Value as Json;
use tollbar_engine::{FaultKind, Settings, normalise_text};
use tollbar_routes::Action;
use toml::Spanned;

use crate::{project::entries, status::Error};

const ENDING: &str = ".test.toml";
const MAX_FILE_BYTES: u64 = 16 << 20;

#[derive(Debug, thiserror::Error)]
pub enum CaseError {
    #[error("{file}:{line}: {problem}")]
    Invalid { file: String, line: u32, text: String, problem: String },
    #[error("{0} is over {max} MiB", max = MAX_FILE_BYTES >> 20)]
    TooLarge(String),
    #[error("{0} has no [[case]]")]
    Empty(String),
    #[error("found no cases: there is no {0}")]
    NoFiles(String),
    #[error("no case has {0:?} in its name")]
    NoneNamed(String),
    #[error("name the policy before its cases, as in `tollbar test POLICY {0}`")]
    NoPolicy(String),
}

pub struct CaseFile {
    pub name: String,
    pub cases: Vec<Case>,
}

/// Calls that are made in turn on a new instance.
pub struct Case {
    pub name: String,
    pub line: u32,
    pub steps: Vec<Step>,
    /// The configuration, in place of the policy's own.
    pub config: Option<String>,
    /// The UCI files that a plugin starts with, by name.
    pub uci: BTreeMap<String, String>,
}

pub struct Step {
    pub line: u32,
    pub function: String,
    pub entry: Entry,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Document {
    function: Option<String>,
    #[serde(default)]
    case: Vec<Spanned<Entry>>,
}

/// A case or one of its steps. They share their keys, since most cases are one call.
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Entry {
    name: Option<String>,
    config: Option<String>,
    uci: BTreeMap<String, String>,
    step: Vec<Spanned<Entry>>,
    function: Option<String>,
    pub args: Option<Object>,
    pub result: Option<Object>,
    pub includes: Option<Object>,
    #[serde(deserialize_with = "action")]
    pub action: Option<Action>,
    pub changes: Option<Object>,
    pub fault: Option<FaultKind>,
    pub message: Option<String>,
    pub logs: Option<Vec<String>>,
    pub events: Option<Vec<Object>>,
    pub counters: BTreeMap<String, u64>,
    pub max_fuel: Option<Ceiling>,
}

/// A table, or else JSON as text, which can also say null.
pub struct Object(pub Json);

impl<'de> Deserialize<'de> for Object {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        let json = match Json::deserialize(from)? {
            Json::String(text) => serde_json::from_str(&text)
                .map_err(|error| D::Error::custom(format_args!("invalid JSON: {error}")))?,
            other => other,
        };
        let object = json.is_object().then_some(Self(json));
        object.ok_or_else(|| D::Error::custom("expected a table of names and values"))
    }
}

/// The two kinds of guest count fuel differently, so each may have its own.
pub struct Ceiling {
    pub lua: u64,
    pub wasm: u64,
}

impl<'de> Deserialize<'de> for Ceiling {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        let amount = |json: &Json| {
            let text = json.as_str().map_or_else(|| json.to_string(), String::from);
            Settings::parse_fuel(&text).map_err(D::Error::custom)
        };
        match Json::deserialize(from)? {
            Json::Object(each) => match (each.get("lua"), each.get("wasm"), each.len()) {
                (Some(lua), Some(wasm), 2) => Ok(Self { lua: amount(lua)?, wasm: amount(wasm)? }),
                _ => Err(D::Error::custom("expected a number, or one each for lua and wasm")),
            },
            both => amount(&both).map(|most| Self { lua: most, wasm: most }),
        }
    }
}

fn action<'de, D: Deserializer<'de>>(from: D) -> Result<Option<Action>, D::Error> {
    let name = String::deserialize(from)?;
    let action = Action::ALL.into_iter().find(|action| action.as_str() == name);
    let expected = || D::Error::custom("expected match, nomatch, match_and_change or failure");
    action.ok_or_else(expected).map(Some)
}

/// Reads the files that are `named`, or else those that go with `policy`.
pub fn read(policy: &Path, named: &[PathBuf]) -> Result<Vec<CaseFile>, Error> {
    let paths = if named.is_empty() { find(policy)? } else { named.into() };
    paths.iter().map(|path| read_file(path)).collect()
}

fn find(policy: &Path) -> Result<Vec<PathBuf>, Error> {
    let has_cases = |path: &Path| path.to_string_lossy().ends_with(ENDING);
    if has_cases(policy) {
        return Err(CaseError::NoPolicy(policy.display().to_string()).into());
    }
    let (mut found, sought) = if policy.metadata().map_err(Error::unreadable(policy))?.is_dir() {
        let all = entries(policy).chain(entries(&policy.join("tests")));
        (Vec::from_iter(all.filter(|path| has_cases(path))), policy.join(format!("*{ENDING}")))
    } else {
        let beside = policy.with_extension(&ENDING[1..]);
        (Vec::from_iter(beside.exists().then(|| beside.clone())), beside)
    };
    found.sort();
    if found.is_empty() {
        return Err(CaseError::NoFiles(sought.display().to_string()).into());
    }
    Ok(found)
}

fn read_file(path: &Path) -> Result<CaseFile, Error> {
    let (name, mut bytes) = (path.strip_prefix(".").unwrap_or(path).display().to_string(), vec![]);
    let read = File::open(path).and_then(|it| it.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes));
    if read.map_err(Error::unreadable(path))? as u64 > MAX_FILE_BYTES {
        return Err(CaseError::TooLarge(name).into());
    }
    let text = &*String::from_utf8_lossy(&normalise_text(bytes)).into_owned();
    let newlines = text.match_indices('\n').map(|(at, _)| at).collect();
    let source = Source { name: &name, text, newlines };
    let Document { function, case } = toml::from_str(text).map_err(|error| {
        source.invalid(source.line_at(error.span().unwrap_or_default().start), error.message())
    })?;
    let cases = case.into_iter().map(|entry| source.case(entry, function.as_ref()));
    let cases = cases.collect::<Result<Vec<_>, _>>()?;
    if cases.is_empty() {
        return Err(CaseError::Empty(name).into());
    }
    Ok(CaseFile { name, cases })
}

struct Source<'a> {
    name: &'a str,
    text: &'a str,
    newlines: Vec<usize>,
}

impl Source<'_> {
    fn line_at(&self, offset: usize) -> u32 {
        self.newlines.partition_point(|&newline| newline < offset) as u32 + 1
    }

    fn invalid(&self, line: u32, problem: &str) -> CaseError {
        let text = self.text.lines().nth(line as usize - 1).unwrap_or_default().into();
        CaseError::Invalid { file: self.name.into(), line, text, problem: problem.into() }
    }

    fn case(&self, entry: Spanned<Entry>, function: Option<&String>) -> Result<Case, CaseError> {
        let (line, mut entry) = (self.line_at(entry.span().start), entry.into_inner());
        let name = entry.name.take().ok_or_else(|| self.invalid(line, "a case needs a name"))?;
        let uci = std::mem::take(&mut entry.uci);
        let (config, steps) = (entry.config.take(), std::mem::take(&mut entry.step));
        let steps = if steps.is_empty() {
            vec![self.step(line, entry, function)?]
        } else if entry.args.is_some() || entry.expects_anything() {
            return Err(self.invalid(line, "a case with steps leaves its calls and checks to them"));
        } else {
            let function = entry.function.as_ref().or(function);
            let steps = steps.into_iter().map(|step| (self.line_at(step.span().start), step));
            let steps = steps.map(|(line, step)| self.step(line, step.into_inner(), function));
            steps.collect::<Result<_, _>>()?
        };
        if !steps.iter().any(|step| step.entry.expects_anything()) {
            let problem = "this case expects nothing; give it a result, an action or a fault";
            return Err(self.invalid(line, problem));
        }
        Ok(Case { name, line, steps, config, uci })
    }

    fn step(&self, line: u32, entry: Entry, function: Option<&String>) -> Result<Step, CaseError> {
        let Some(function) = entry.function.as_ref().or(function).cloned() else {
            return Err(self.invalid(line, "name the function to call, here or atop the file"));
        };
        let mistakes = [
            (
                entry.name.is_some()
                    || entry.config.is_some()
                    || !entry.uci.is_empty()
                    || !entry.step.is_empty(),
                "only a case has a name, a config or steps, or UCI files",
            ),
            (entry.fault.is_some() && entry.expects_results(), "a call that faults has no results"),
            (entry.message.is_some() && entry.fault.is_none(), "a message needs its fault"),
            (entry.changes.is_some() && entry.action.is_none(), "changes need their action"),
            (
                entry.action.is_some() && function != "route_match",
                "only route_match has an action; put other functions' in result",
            ),
        ];
        match mistakes.into_iter().find(|&(is_made, _)| is_made) {
            Some((_, problem)) => Err(self.invalid(line, problem)),
            None => Ok(Step { line, function, entry }),
        }
    }
}

impl Entry {
    fn expects_results(&self) -> bool {
        self.result.is_some()
            || self.includes.is_some()
            || self.action.is_some()
            || self.changes.is_some()
            || self.events.is_some()
    }

    fn expects_anything(&self) -> bool {
        self.expects_results()
            || self.fault.is_some()
            || self.message.is_some()
            || self.logs.is_some()
            || !self.counters.is_empty()
            || self.max_fuel.is_some()
    }
}
