//! Tries a script that is not deployed. Nothing of it is kept, counted or told to anyone.

use serde::Serialize;
use serde_json::{Map, Value as Json, json};
use tollbar_engine::{Function, Hook, LiveConfig, LogLine, Outcome, PolicyFiles, Value};
use tollbar_routes::RouteMatch;
use utoipa::ToSchema;

use super::sample;
use crate::{
    error::Refusal,
    http::schemas,
    policies::{Deployed, Limits},
    service::Service,
};

/// What came of a script.
#[derive(Serialize, ToSchema)]
pub struct Trial {
    /// What faults call the script.
    file: String,
    limits: Limits,
    functions: Vec<Offer>,
    /// What it logged as it loaded.
    #[schema(value_type = Vec<schemas::LogLine>)]
    load_logs: Vec<LogLine>,
    /// Null unless a function was named.
    #[schema(value_type = Option<schemas::Outcome>)]
    outcome: Option<Outcome>,
    /// For `route_match`, its `action` and `changes` as `tollbar run` would print them.
    #[schema(value_type = Option<Object>)]
    verdict: Option<Json>,
}

/// A function of the script.
#[derive(Serialize, ToSchema)]
struct Offer {
    name: String,
    signature: String,
    /// Arguments that fit it.
    #[schema(value_type = Object)]
    sample: Value,
}

/// Loads `script`, in place of the main file of `base` if there is one, and makes `call`.
pub fn run(
    service: &Service,
    script: String,
    base: Option<&Deployed>,
    call: Option<(String, Map<String, Json>)>,
) -> Result<Trial, Refusal> {
    let live = base.map(Deployed::loaded).transpose()?;
    let files = match base {
        Some(base) => {
            PolicyFiles::from_bytes(base.name(), service.store.source(&base.live.version)?)
        }
        None => PolicyFiles::from_bytes("playground.lua", ""),
    };
    let config = live.and_then(|live| live.pool.policy.config()).map(LiveConfig::current);
    let limits = live.map(|live| live.limits);
    let loaded = service.policies.load_trial(files?.with_script(script.into())?, limits, config)?;
    let policy = &loaded.pool.policy;

    let (mut outcome, mut verdict) = (None, None);
    if let Some((name, args)) = call {
        let args = Json::Object(args);
        let ran = match policy.function(&name) {
            Ok(function) => {
                loaded.lend(function, |it| it.call_json(function, &args.to_string()))?
            }
            Err(fault) => Err(fault),
        };
        let ran = outcome.insert(ran.unwrap_or_else(Outcome::from));
        if let (Ok(results), true) = (&ran.result, name == RouteMatch.signature().name) {
            let args = serde_json::from_value(args).unwrap_or_default();
            verdict = RouteMatch::interpret(&args, results)
                .map(|(action, changes)| json!({ "action": action.as_str(), "changes": changes }));
        }
    }
    let offer = |function: &Function| Offer {
        name: function.name().into(),
        signature: function.signature().to_string(),
        sample: sample::arguments(function),
    };
    Ok(Trial {
        file: policy.name().into(),
        limits: loaded.limits,
        functions: policy.functions().iter().map(offer).collect(),
        load_logs: policy.load_logs().into(),
        outcome,
        verdict,
    })
}
