//! Runs a case, and says how it failed.

use std::time::{Duration, Instant};

use serde_json::json;
use tollbar_config::Config;
use tollbar_engine::{Escaped, Fault, Language, LiveConfig, LogLine, Outcome, Policy, Value};
use tollbar_routes::RouteMatch;

use super::{
    cases::{Case, Entry, Object, Step},
    compare::{Extras, compare, shown},
    uci,
};
use crate::terminal::{SourceLine, grouped};

/// Of differences, and of lines of the log.
const MAX_LINES: usize = 20;

pub struct Runner<'a> {
    policy: &'a Policy,
    own_config: Option<Config>,
}

pub struct Ran<'a> {
    pub case: &'a Case,
    pub failure: Option<Failure>,
    /// By the costliest of its calls.
    pub fuel_used: u64,
    pub logs: Vec<LogLine>,
    pub time: Duration,
}

pub struct Failure {
    /// Of the case or the step.
    pub line: u32,
    /// What differed, and then what may explain it. They have been escaped.
    pub lines: Vec<String>,
}

impl Failure {
    fn new(line: u32, lines: Vec<String>) -> Self {
        Self { line, lines: lines.iter().map(|text| Escaped(text).to_string()).collect() }
    }
}

impl<'a> Runner<'a> {
    pub fn new(policy: &'a Policy) -> Self {
        Self { policy, own_config: policy.config().map(LiveConfig::current) }
    }

    /// No case sees anything of those before it. One ends at its first step that fails.
    pub fn run<'c>(&self, case: &'c Case) -> Ran<'c> {
        let (started, mut fuel_used, mut logs) = (Instant::now(), 0, Vec::new());
        self.policy.restart();
        let mut run_step = |step: &Step| {
            let args = step.entry.args.as_ref().map_or(json!({}), |args| args.0.clone());
            let args = serde_json::from_value(args).unwrap_or_default();
            let outcome = self.policy.call(&step.function, &args);
            let failure = self.check(&step.entry, &args, &outcome);
            fuel_used = outcome.fuel_used.max(fuel_used);
            logs.extend(outcome.logs);
            failure.map(|lines| Failure::new(step.line, lines))
        };
        let prepared = self.configure(case.config.as_deref());
        let failure = match prepared.and_then(|()| uci::start(self.policy, &case.uci)) {
            Ok(()) => case.steps.iter().find_map(&mut run_step),
            Err(problem) => Some(Failure::new(case.line, vec![problem])),
        };
        Ran { case, failure, fuel_used, logs, time: started.elapsed() }
    }

    fn configure(&self, text: Option<&str>) -> Result<(), String> {
        let Some((live, own)) = self.policy.config().zip(self.own_config.as_ref()) else {
            return text.map_or(Ok(()), |_| Err("config: the policy has no config model".into()));
        };
        let config =
            text.map_or(Ok(own.clone()), |text| Config::parse(own.schema(), "config", text));
        config.map(|config| live.replace(config)).map_err(|error| error.to_string())
    }

    /// What there is to say, if the call is not as expected.
    fn check(&self, expected: &Entry, args: &Value, outcome: &Outcome) -> Option<Vec<String>> {
        let mut lines = Vec::new();
        match (&outcome.result, expected.fault) {
            (Ok(results), None) => check_results(expected, args, results, outcome, &mut lines),
            (Ok(results), Some(kind)) => {
                lines.push(format!("fault: expected {kind}, got {}", shown(&json!(results))));
            }
            (Err(fault), kind) if kind != Some(fault.kind()) => {
                let kind = kind.map_or("none", |kind| kind.as_str());
                lines.push(format!("fault: expected {kind}, got {}", fault.kind()));
            }
            (Err(fault), _) => {
                let missing = expected.message.iter().filter(|it| !fault.message().contains(*it));
                lines.extend(missing.map(|part| format!("message: expected {part:?} in it")));
            }
        }
        self.check_effects(expected, outcome, &mut lines);
        if lines.is_empty() {
            return None;
        }
        shorten(&mut lines);
        outcome.result.as_ref().err().inspect(|fault| self.explain(fault, &mut lines));
        let mut logs = Vec::from_iter(outcome.logs.iter().map(|line| format!("logged {line}")));
        shorten(&mut logs);
        Some([lines, logs].concat())
    }

    fn check_effects(&self, expected: &Entry, outcome: &Outcome, lines: &mut Vec<String>) {
        let mut logged = outcome.logs.iter().map(LogLine::to_string);
        match expected.logs.as_deref() {
            Some([]) if !outcome.logs.is_empty() => lines.push("logs: expected none".into()),
            parts => {
                let mut parts = parts.into_iter().flatten();
                let missing = parts.find(|part| !logged.any(|line| line.contains(*part)));
                lines.extend(missing.map(|part| format!("logs: expected a line with {part:?}")));
            }
        }
        let totals = self.policy.counters().totals();
        for (name, wanted) in &expected.counters {
            let (path, got) = (format!("counters.{name}"), totals.get(name).unwrap_or(&0));
            compare(&path, &json!(wanted), &json!(got), Extras::Differ, lines);
        }
        let is_lua = self.policy.language() == Language::Lua;
        let most = expected.max_fuel.as_ref().map(|it| if is_lua { it.lua } else { it.wasm });
        if let Some(most) = most.filter(|&most| outcome.fuel_used > most) {
            let [most, used] = [most, outcome.fuel_used].map(grouped);
            lines.push(format!("fuel: expected at most {most}, used {used}"));
        }
    }

    fn explain(&self, fault: &Fault, lines: &mut Vec<String>) {
        lines.push(fault.message().into());
        lines.extend(self.policy.excerpt(fault).map(|it| SourceLine::from(&it).to_string()));
        lines.extend(fault.backtrace().iter().take(5).map(|frame| format!("  from {frame}")));
    }
}

fn check_results(
    expected: &Entry,
    args: &Value,
    results: &Value,
    outcome: &Outcome,
    lines: &mut Vec<String>,
) {
    for (wanted, extras) in
        [(&expected.result, Extras::Differ), (&expected.includes, Extras::Allowed)]
    {
        if let Some(Object(wanted)) = wanted {
            compare("result", wanted, &json!(results), extras, lines);
        }
    }
    if let Some(wanted) = expected.action {
        let (action, changes) = RouteMatch::interpret(args, results).unzip();
        let action = json!(action.map(|action| action.as_str()));
        compare("action", &json!(wanted.as_str()), &action, Extras::Differ, lines);
        let wanted = expected.changes.as_ref().map_or(json!({}), |changes| changes.0.clone());
        compare("changes", &wanted, &json!(changes), Extras::Differ, lines);
    }
    if let Some(events) = &expected.events {
        let wanted = events.iter().map(|event| event.0.clone()).collect();
        compare("events", &wanted, &json!(outcome.events), Extras::Allowed, lines);
    }
}

fn shorten(lines: &mut Vec<String>) {
    if let Some(more @ 2..) = lines.len().checked_sub(MAX_LINES) {
        lines.truncate(MAX_LINES);
        lines.push(format!("and {more} more"));
    }
}
