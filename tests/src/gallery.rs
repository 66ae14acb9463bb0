//! The runaway policies in `tests/gallery/`, whose README gives their format.

use std::fs;

use tollbar_engine::{Loader, Policy, PolicyFiles, Settings, Value};

use crate::project;

/// Added to each Lua case. It uses the libraries, so it fails on a state that is not sound.
const GOOD_LUA: &str = r#"
function good() return { ok = table.concat({ ("a1b22"):match("(%d)%a(%d+)") }, "+") == "1+22" } end
"#;

/// One file of the gallery.
pub struct Case {
    /// The file's name.
    pub name: String,
    /// The limits that its header asks for.
    pub settings: Settings,
    expected: Expected,
    source: String,
}

enum Expected {
    /// Calling `attack` ends in a fault of this kind.
    Fault(String),
    /// Loading fails with a message that contains this.
    Refusal(String),
}

/// Every case, by name.
pub fn cases() -> Vec<Case> {
    let files = fs::read_dir(project("tests/gallery")).unwrap().map(|entry| entry.unwrap().path());
    let mut cases: Vec<_> = files
        .filter(|path| !path.ends_with("README.md"))
        .map(|path| {
            let name = path.file_name().unwrap().to_str().unwrap();
            Case::parse(name, fs::read_to_string(&path).unwrap())
        })
        .collect();
    cases.sort_by(|a, b| a.name.cmp(&b.name));
    cases
}

impl Case {
    fn parse(name: &str, mut source: String) -> Self {
        let header = |key: &str| {
            let mut lines = source.lines().take(2).map(|line| line.trim_start_matches(['-', ';']));
            lines.find_map(|line| line.trim().strip_prefix(key)).map(str::trim)
        };
        let expected = match (header("fault:"), header("load:")) {
            (Some(kind), None) => Expected::Fault(kind.into()),
            (None, Some(text)) => Expected::Refusal(text.into()),
            _ => panic!("{name} must start with `fault: KIND` or `load: TEXT`"),
        };
        let mut settings = Settings::default();
        for limit in header("limits:").unwrap_or_default().split_whitespace() {
            match limit.split_once('=') {
                Some(("fuel", text)) => settings.fuel = Some(Settings::parse_fuel(text).unwrap()),
                Some(("memory", text)) => {
                    settings.memory = Some(Settings::parse_memory(text).unwrap())
                }
                Some(("timeout", text)) => {
                    settings.timeout = Some(Settings::parse_timeout(text).unwrap())
                }
                _ => panic!("{name} has the unknown limit {limit}"),
            }
        }
        if name.ends_with(".lua") {
            source += GOOD_LUA;
        }
        Self { name: name.into(), settings, expected, source }
    }

    /// Whether it runs away as it loads, under the budget for loading.
    pub fn attacks_loading(&self) -> bool {
        matches!(self.expected, Expected::Refusal(_))
    }

    /// Whether only the time limit can stop it.
    pub fn needs_timeout(&self) -> bool {
        match &self.expected {
            Expected::Fault(kind) => kind == "timeout",
            Expected::Refusal(text) => text.contains("time limit"),
        }
    }

    /// Loads it, giving the policy unless it is refused as its header says.
    ///
    /// # Errors
    /// How it differs from its header.
    pub fn load(&self, settings: Settings) -> Result<Option<Policy>, String> {
        let files = PolicyFiles::from_bytes(&self.name, &*self.source).unwrap();
        let files = if self.name.starts_with("lua-plugin-") { files.as_plugin() } else { files };
        match (Loader::new().settings(settings).load(files), &self.expected) {
            (Ok(policy), Expected::Fault(_)) => Ok(Some(policy)),
            (Ok(_), Expected::Refusal(_)) => Err(format!("{} loads", self.name)),
            (Err(error), Expected::Refusal(text)) if error.to_string().contains(text) => Ok(None),
            (Err(error), _) => Err(format!("{} does not load: {error}", self.name)),
        }
    }

    /// Calls `attack`, and gives the fuel that it used.
    ///
    /// # Errors
    /// If it does not end in the header's fault.
    pub fn attack(&self, policy: &Policy) -> Result<u64, String> {
        let outcome = policy.call("attack", &Value::record([]));
        match (&outcome.result, &self.expected) {
            (Err(fault), Expected::Fault(kind)) if fault.kind().as_str() == kind => {
                Ok(outcome.fuel_used)
            }
            (Err(fault), _) => Err(format!("{} ends in {fault}", self.name)),
            (Ok(_), _) => Err(format!("{} ends without a fault", self.name)),
        }
    }
}

/// Calls `good`.
///
/// # Errors
/// If it does not answer `{ok: true}`.
pub fn call_good(policy: &Policy) -> Result<(), String> {
    match policy.call("good", &Value::record([])).result {
        Ok(result) if result == Value::record([("ok", true.into())]) => Ok(()),
        other => Err(format!("{}: the good call gives {other:?}", policy.name())),
    }
}
