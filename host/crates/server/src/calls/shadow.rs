//! Runs a candidate on calls that have been answered already, and compares.
//!
//! The candidate has its own instances, counters and thread. Its logs go nowhere, and when it cannot
//! keep up, calls are skipped.

use std::{
    collections::VecDeque,
    sync::{Arc, Mutex},
    time::{Duration, Instant},
};

use serde::Serialize;
use tollbar_engine::{Fault, FaultKind, Function, Value};
use utoipa::ToSchema;

use super::{
    Capacity, Format, Request,
    format::Args,
    sample::{self, Answer, Shown},
};
use crate::{
    lock,
    policies::{Deployed, Loaded},
    time::Timestamp,
};

const CAPACITY: Capacity =
    Capacity { concurrency: 1, queue: 256, patience: Duration::from_secs(5) };
const MAX_SAMPLES: usize = 20;

/// The live version's answer to each call of a request, or none where it never ran.
pub type LiveAnswers = Vec<Option<Result<Value, Fault>>>;

/// How one candidate has compared with one live version.
#[derive(Default)]
pub struct Comparison(Mutex<(Agreement, VecDeque<Disagreement>)>);

#[derive(Clone, Copy, Default, Serialize, ToSchema)]
pub struct Agreement {
    /// Calls that gave equal results, or faults of one kind.
    pub agreed: u64,
    pub disagreed: u64,
    /// Calls that the shadow had no time or memory for.
    pub skipped: u64,
    /// Of the calls compared, the share that agreed: from 0 to 1, or null before the first.
    pub agreement: Option<f64>,
}

#[derive(Clone, Serialize, ToSchema)]
pub struct Disagreement {
    at: Timestamp,
    function: String,
    /// If they are long, the start of their text.
    #[schema(value_type = Value)]
    args: Shown,
    /// Its `result` or its `fault`.
    #[schema(value_type = Object)]
    live: Answer,
    #[schema(value_type = Object)]
    shadow: Answer,
}

impl Comparison {
    pub fn agreement(&self) -> Agreement {
        let counts = lock(&self.0).0;
        let compared = counts.agreed + counts.disagreed;
        Agreement {
            agreement: (compared > 0).then(|| counts.agreed as f64 / compared as f64),
            ..counts
        }
    }

    /// The latest first.
    pub fn samples(&self) -> Vec<Disagreement> {
        lock(&self.0).1.iter().cloned().collect()
    }

    fn agree(&self) {
        lock(&self.0).0.agreed += 1;
    }

    fn disagree(&self, sample: Disagreement) {
        let (counts, samples) = &mut *lock(&self.0);
        counts.disagreed += 1;
        samples.push_front(sample);
        samples.truncate(MAX_SAMPLES);
    }
}

/// Calls that count as skipped unless they get compared.
struct Pending {
    comparison: Arc<Comparison>,
    calls: u64,
}

impl Drop for Pending {
    fn drop(&mut self) {
        lock(&self.comparison.0).0.skipped += self.calls;
    }
}

/// Hands a request that has been answered to the policy's shadow.
pub fn follow(
    policy: &Arc<Deployed>,
    request: Request,
    answers: LiveAnswers,
    answer_bytes: usize,
    time_limit: Duration,
) {
    let calls = answers.iter().flatten().count() as u64;
    let (mut pending, deployed) =
        (Pending { comparison: policy.comparison.clone(), calls }, policy.clone());
    let bytes = request.body.len() + answer_bytes + size_of_val(&*answers);
    let work =
        move || _ = replay(&deployed, &request, answers, Instant::now() + time_limit, &mut pending);
    if calls > 0 {
        policy.station.shadow_lane.submit(CAPACITY, bytes, work);
    }
}

fn replay(
    policy: &Deployed,
    request: &Request,
    answers: LiveAnswers,
    deadline: Instant,
    pending: &mut Pending,
) -> Option<()> {
    let (live, shadow) =
        (policy.live.loaded.as_ref().ok()?, policy.shadow.as_ref()?.loaded.as_ref().ok()?);
    let (format, function) = (request.format, live.pool.policy.function(&request.function).ok()?);
    let calls = format.split(&request.body, function, request.is_batch).ok()?;
    let calls = calls.into_iter().zip(answers).filter_map(|(args, answer)| Some((args, answer?)));
    let mut calls = calls.take_while(|_| Instant::now() < deadline);

    let mut compare = |candidate: &mut dyn FnMut(Args<'_>) -> Result<Value, Fault>| {
        for (args, expected) in &mut calls {
            let got = candidate(args);
            pending.calls -= 1;
            if agree(&expected, &got, format, function) {
                policy.comparison.agree();
                continue;
            }
            let [live, shadow] =
                [expected, got].map(|answer| sample::answer(&answer, format, function));
            let (at, name, args) =
                (Timestamp::now(), function.name().into(), sample::args(args, function));
            policy.comparison.disagree(Disagreement { at, function: name, args, live, shadow });
        }
    };
    let ran = match counterpart(shadow, function, format) {
        Ok(its_own) => shadow
            .lend(its_own, |instance| compare(&mut |args| args.call(instance, its_own).result))
            .ok()?,
        Err(fault) => Err(fault),
    };
    ran.unwrap_or_else(|fault| compare(&mut |_| Err(fault.clone())));
    Some(())
}

/// The function that the caller would meet if the shadow were live.
fn counterpart<'a>(
    shadow: &'a Loaded,
    live: &Function,
    format: Format,
) -> Result<&'a Function, Fault> {
    let function = shadow.pool.policy.function(live.name())?;
    if format == Format::Postcard && function.signature() != live.signature() {
        let problem = "the shadow's signature differs, so the caller's postcard would not fit it";
        return Err(Fault::new(FaultKind::BadArguments, problem));
    }
    Ok(function)
}

fn agree(
    live: &Result<Value, Fault>,
    shadow: &Result<Value, Fault>,
    format: Format,
    function: &Function,
) -> bool {
    match (live, shadow) {
        (Ok(live), Ok(shadow)) => {
            let essence = |results| bytes_of(&plain(format.named(results, function)));
            live == shadow || essence(live) == essence(shadow)
        }
        (Err(live), Err(shadow)) => live.kind() == shadow.kind(),
        _ => false,
    }
}

/// Drops what Lua cannot tell apart, so that a port to Rust can agree: the order of keys, a null
/// from a missing key, an empty list from an empty map, and 1.0 from 1.
fn plain(value: Value) -> Value {
    match value {
        Value::Float(number) if number == (number as i64) as f64 => Value::Int(number as i64),
        Value::UInt(number) => number.into(),
        Value::List(items) if items.is_empty() => Value::Map(Vec::new()),
        Value::List(items) => Value::List(items.into_iter().map(plain).collect()),
        Value::Map(entries) => {
            let present = entries.into_iter().filter(|(_, value)| *value != Value::Null);
            let mut entries: Vec<_> = present.map(|(key, value)| (key, plain(value))).collect();
            entries.sort_by_cached_key(|(key, _)| bytes_of(key));
            Value::Map(entries)
        }
        other => other,
    }
}

/// Unlike `==`, this takes a NaN for equal to itself.
fn bytes_of(value: &Value) -> Vec<u8> {
    postcard::to_allocvec(value).unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn same(live: &str, shadow: &str) -> bool {
        let [live, shadow] =
            [live, shadow].map(|json| bytes_of(&plain(serde_json::from_str(json).unwrap())));
        live == shadow
    }

    #[test]
    fn results_agree_unless_lua_could_tell_them_apart() {
        assert!(same(
            r#"{"a": 1, "b": {"c": [], "d": 2.0}}"#,
            r#"{"b": {"d": 2, "c": {}}, "e": null, "a": 1}"#
        ));
        for other in [
            r#"{"a": [2, 1]}"#,
            r#"{"a": [1, 2.5]}"#,
            r#"{"a": [1, "2"]}"#,
            r#"{"a": [1, 2], "b": false}"#,
        ] {
            assert!(!same(r#"{"a": [1, 2]}"#, other), "{other}");
        }
    }
}
