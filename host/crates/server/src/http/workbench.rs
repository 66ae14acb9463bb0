//! The routes behind the console's plots and editors: activity, a version's files, and the playground.

use std::{collections::BTreeMap, sync::Arc};

use axum::extract::State;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use tollbar_engine::FaultKind;
use utoipa::{IntoParams, ToSchema};

use super::{
    Json, Shared,
    auth::{Admin, Caller, Read, Scoped},
    extract::{Document, Query},
    observe::check_wanted,
    parameters::Nothing,
    versions::find_version,
};
use crate::{
    activity::{self, Point},
    error::Refusal,
    policies::Deployed,
    service::Service,
    workbench::{
        files::{FileChange, Files},
        trial::{self, Trial},
    },
};

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct ActivityQuery {
    /// Only this policy's.
    #[param(schema_with = super::openapi::policy_name)]
    policy: Option<String>,
    /// The most points to give for each. The default is all, which is 150.
    #[param(maximum = 65535)]
    points: Option<u16>,
}

#[derive(Serialize, ToSchema)]
pub struct ActivityList {
    /// How long each point covers.
    interval_seconds: u64,
    policies: Vec<PolicyActivity>,
}

/// The totals are those of `/metrics`.
#[derive(Serialize, ToSchema)]
struct PolicyActivity {
    name: String,
    calls: u64,
    /// By kind.
    #[schema(value_type = BTreeMap<String, u64>)]
    faults: BTreeMap<FaultKind, u64>,
    /// Requests refused for overload.
    refused: u64,
    /// Those that the policy defines.
    counters: BTreeMap<String, u64>,
    /// Oldest first.
    points: Vec<Point>,
}

/// Show the last five minutes of calls, faults, time and fuel
#[utoipa::path(get, path = "/v1/activity", security(("token" = ["read"])), params(ActivityQuery), responses((status = 200, body = ActivityList)))]
pub async fn show_activity(
    State(service): Shared,
    Caller(token, _): Caller<Read>,
    Query(ActivityQuery { policy: wanted, points }): Query<ActivityQuery>,
) -> Result<Json<ActivityList>, Refusal> {
    check_wanted(&token, wanted.as_deref())?;
    let mut policies = service.policies.all();
    policies.retain(|it| token.reaches(it.name()) && wanted.iter().all(|name| name == it.name()));
    let of = |policy: &Arc<Deployed>| {
        let (station, totals) = (&policy.station, policy.station.meter.totals());
        PolicyActivity {
            name: station.name.clone(),
            calls: totals.calls,
            faults: totals.faults,
            refused: totals.refused,
            counters: station.counters.totals(),
            points: station.activity.latest(points.map_or(activity::MAX_POINTS, usize::from)),
        }
    };
    let interval_seconds = activity::INTERVAL.as_secs();
    Ok(Json(ActivityList { interval_seconds, policies: policies.iter().map(of).collect() }))
}

/// Show a version's files, with the text of those that are text
#[utoipa::path(get, path = "/v1/policies/{name}/versions/{version}/files", security(("token" = ["read"])), responses((status = 200, body = Files)))]
pub async fn show_files(
    State(service): Shared,
    Scoped { name, item, .. }: Scoped<Read>,
) -> Result<Json<Files>, Refusal> {
    let read =
        move |service: &Service| Files::of(service, &name, &find_version(service, &name, &item)?);
    service.reading_files(read).await.map(Json)
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct DiffQuery {
    /// The version to compare with. The default is the one that it replaced.
    from: Option<String>,
}

#[derive(Serialize, ToSchema)]
pub struct SourceDiff {
    /// Null for a first version, all of whose files are new.
    from: Option<u32>,
    to: u32,
    /// Those that differ.
    files: Vec<FileChange>,
}

/// Show how a version's files differ from another's
#[utoipa::path(get, path = "/v1/policies/{name}/versions/{version}/diff", security(("token" = ["read"])), params(DiffQuery), responses((status = 200, body = SourceDiff)))]
pub async fn show_diff(
    State(service): Shared,
    Scoped { name, item, .. }: Scoped<Read>,
    Query(DiffQuery { from }): Query<DiffQuery>,
) -> Result<Json<SourceDiff>, Refusal> {
    let compare = move |service: &Service| {
        let to = find_version(service, &name, &item)?;
        let from = from.or(to.previous.map(|number| number.to_string()));
        let from = from.map(|from| find_version(service, &name, &from)).transpose()?;
        let old = from.as_ref().map(|from| Files::of(service, &name, from)).transpose()?;
        let files = Files::of(service, &name, &to)?.changes_from(&old.unwrap_or_default());
        Ok(SourceDiff { from: from.map(|from| from.number), to: to.number, files })
    };
    service.reading_files(compare).await.map(Json)
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Attempt {
    /// Lua.
    #[schema(example = "function add(a, b) return { sum = a + b } end")]
    source: String,
    /// Stand in for this policy's main file, with its modules, models, configuration and limits.
    #[schema(value_type = Option<String>, pattern = "^[A-Za-z0-9_][A-Za-z0-9_.-]{0,63}$")]
    policy: Option<String>,
    /// The function to call. With none, the script is only loaded.
    function: Option<String>,
    /// Its arguments by name.
    #[schema(value_type = Option<Object>)]
    args: Option<Map<String, Value>>,
}

/// Try a script without deploying it
///
/// It runs under the server's limits and with no grants. A fault of the call is part of the answer.
#[utoipa::path(
    post, path = "/v1/playground", security(("token" = ["admin"])), request_body = Attempt,
    responses((status = 200, body = Trial), (status = 404), (status = 422))
)]
pub async fn try_script(
    State(service): Shared,
    Caller(token, _): Caller<Admin>,
    _: Query<Nothing>,
    Document(Attempt { source, policy, function, args }): Document<Attempt>,
) -> Result<Json<Trial>, Refusal> {
    check_wanted(&token, policy.as_deref())?;
    let base = policy.map(|name| service.policies.get(&name)).transpose()?;
    let (bytes, call) = (source.len(), function.map(|name| (name, args.unwrap_or_default())));
    let run = move |service: &Service| trial::run(service, source, base.as_deref(), call);
    service.in_playground(bytes, run).await.map(Json)
}
