//! `/v1/policies`: what is live, and the changes to it.

use std::sync::Arc;

use axum::{
    extract::State,
    http::{StatusCode, header},
    response::{IntoResponse, Response},
};
use serde::{Deserialize, Serialize};
use tollbar_engine::Level;
use utoipa::ToSchema;

use super::{
    Json, Shared,
    auth::{Admin, Caller, Read, Scoped},
    extract::{Document, Query, Source},
    parameters::{Confirm, Nothing, Purge, Reseed},
    schemas,
    versions::parse_version,
};
use crate::{
    configs::Outcome,
    error::Refusal,
    policies::{Change, Deployed, Limits, Overrides, Precondition},
    service::Service,
    store::{Unconfirmed, Version},
};

/// A policy and its live version.
#[derive(Serialize, ToSchema)]
pub struct Policy<'a> {
    name: &'a str,
    #[serde(flatten)]
    live: &'a Version,
    /// What can be called.
    functions: Vec<&'a str>,
    /// What was logged at `warn` or above as the live version loaded.
    warnings: Vec<&'a str>,
    /// Null only with an `error`.
    limits: Option<Limits>,
    /// What was set through `limits`.
    overrides: Overrides,
    /// The version that runs as its shadow.
    shadow: Option<u32>,
    unconfirmed: Option<Unconfirmed>,
    /// What became of its configuration as it went live, if that was since the server started.
    config: Option<Outcome>,
    /// Why the live version did not load after a restart or a revert.
    error: Option<&'a str>,
}

impl<'a> From<&'a Deployed> for Policy<'a> {
    fn from(policy: &'a Deployed) -> Self {
        let loaded = policy.live.loaded.as_ref();
        Self {
            name: policy.name(),
            live: &policy.live.version,
            functions: loaded
                .iter()
                .flat_map(|loaded| loaded.pool.policy.functions())
                .map(|function| function.name())
                .collect(),
            warnings: loaded
                .iter()
                .flat_map(|loaded| loaded.pool.policy.load_logs())
                .filter(|line| line.level >= Level::Warn)
                .map(|line| &*line.message)
                .collect(),
            limits: loaded.ok().map(|loaded| loaded.limits),
            overrides: policy.overrides,
            shadow: policy.numbers().1,
            unconfirmed: policy.unconfirmed,
            config: policy.live.binding().and_then(|binding| binding.outcome.get().copied()),
            error: loaded.err().map(String::as_str),
        }
    }
}

/// Answers with a [`Policy`] and its entity tag.
pub struct Shown(pub Arc<Deployed>);

impl IntoResponse for Shown {
    fn into_response(self) -> Response {
        ([(header::ETAG, self.0.entity_tag())], Json(Policy::from(&*self.0))).into_response()
    }
}

/// Runs `operation` with the policy to itself, if the precondition holds then.
pub async fn change<T: Send + 'static>(
    service: &Arc<Service>,
    Scoped { token, name, .. }: Scoped<Admin>,
    precondition: Precondition,
    operation: impl FnOnce(&Change<'_>) -> Result<T, Refusal> + Send + 'static,
) -> Result<T, Refusal> {
    let work = move |service: &Service| {
        service.catch_up()?;
        let mut change = service.policies.change(&name, service.tokens.actor(&token)?);
        change.token = Some(token);
        precondition.check(&name, change.current.as_deref())?;
        operation(&change)
    };
    service.blocking(work).await
}

#[derive(Serialize, ToSchema)]
struct PolicyList<'a> {
    policies: Vec<Policy<'a>>,
}

/// List the policies that the token reaches
#[utoipa::path(get, path = "/v1/policies", security(("token" = ["read"])), responses((status = 200, body = PolicyList)))]
pub async fn list_policies(State(service): Shared, Caller(token, _): Caller<Read>) -> Response {
    let all = service.policies.all();
    let policies = all
        .iter()
        .filter(|policy| token.reaches(policy.name()))
        .map(|policy| Policy::from(&**policy));
    Json(PolicyList { policies: policies.collect() }).into_response()
}

/// Show a policy
#[utoipa::path(get, path = "/v1/policies/{name}", security(("token" = ["read"])), responses((status = 200, body = Policy)))]
pub async fn show_policy(State(service): Shared, scope: Scoped<Read>) -> Result<Shown, Refusal> {
    service.policies.get(&scope.name).map(Shown)
}

/// Upload a version, and make it live
///
/// The body is Lua, WebAssembly or a bundle. One that does not load changes nothing, and the bytes
/// that are live already make no new version.
#[utoipa::path(
    put, path = "/v1/policies/{name}", security(("token" = ["admin"])), params(Confirm),
    request_body(content = schemas::Upload, content_type = "application/octet-stream"),
    responses((status = 200, body = Policy), (status = 201, body = Policy), (status = 409), (status = 422))
)]
pub async fn upload(
    State(service): Shared,
    scope: Scoped<Admin>,
    Query(confirm): Query<Confirm>,
    precondition: Precondition,
    Source(source): Source,
) -> Result<(StatusCode, Shown), Refusal> {
    let (discards, confirm) = (confirm.config.is_some(), confirm.time()?);
    let upload = move |change: &Change<'_>| {
        let status = if change.current.is_some() { StatusCode::OK } else { StatusCode::CREATED };
        Ok((status, Shown(change.discarding_edits(discards).upload(&source, confirm)?)))
    };
    change(&service, scope, precondition, upload).await
}

/// Delete a policy and all its versions
#[utoipa::path(delete, path = "/v1/policies/{name}", security(("token" = ["admin"])), params(Purge), responses((status = 204)))]
pub async fn delete_policy(
    State(service): Shared,
    scope: Scoped<Admin>,
    Query(Purge { config }): Query<Purge>,
    precondition: Precondition,
) -> Result<StatusCode, Refusal> {
    change(&service, scope, precondition, move |change| {
        change.discarding_edits(config.is_some()).delete()
    })
    .await
    .map(|()| StatusCode::NO_CONTENT)
}

/// Keep a version that was uploaded with `confirm`
#[utoipa::path(post, path = "/v1/policies/{name}/confirm", security(("token" = ["admin"])), responses((status = 200, body = Policy), (status = 409)))]
pub async fn confirm(
    State(service): Shared,
    scope: Scoped<Admin>,
    _: Query<Nothing>,
    precondition: Precondition,
) -> Result<Shown, Refusal> {
    change(&service, scope, precondition, |change| change.confirm()).await.map(Shown)
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Rollback {
    /// The default is the version that the live one replaced.
    version: Option<NumberOrDigest>,
}

#[derive(Deserialize, ToSchema)]
#[serde(untagged, expecting = "expected a version's number or digest")]
enum NumberOrDigest {
    Number(i64),
    Text(String),
}

/// Make an earlier version live
#[utoipa::path(
    post, path = "/v1/policies/{name}/rollback", security(("token" = ["admin"])), params(Reseed),
    request_body = Option<Rollback>,
    responses((status = 200, body = Policy), (status = 409), (status = 422))
)]
pub async fn roll_back(
    State(service): Shared,
    scope: Scoped<Admin>,
    Query(Reseed { config }): Query<Reseed>,
    precondition: Precondition,
    Document(body): Document<Option<Rollback>>,
) -> Result<Shown, Refusal> {
    let to = match body.and_then(|body| body.version) {
        Some(NumberOrDigest::Number(number)) => Some(parse_version(&number.to_string())?),
        Some(NumberOrDigest::Text(text)) => Some(parse_version(&text)?),
        None => None,
    };
    let roll_back =
        move |change: &Change<'_>| change.discarding_edits(config.is_some()).roll_back(to);
    change(&service, scope, precondition, roll_back).await.map(Shown)
}

/// Show the limits in force
#[utoipa::path(get, path = "/v1/policies/{name}/limits", security(("token" = ["read"])), responses((status = 200, body = Limits)))]
pub async fn show_limits(
    State(service): Shared,
    scope: Scoped<Read>,
) -> Result<impl IntoResponse, Refusal> {
    let policy = service.policies.get(&scope.name)?;
    Ok(([(header::ETAG, policy.entity_tag())], Json(policy.loaded()?.limits)))
}

/// Set limits, from the next call on
///
/// They replace those set before, and stay across versions.
#[utoipa::path(
    put, path = "/v1/policies/{name}/limits", security(("token" = ["admin"])), request_body = Overrides,
    responses((status = 200, body = Policy), (status = 422))
)]
pub async fn set_limits(
    State(service): Shared,
    scope: Scoped<Admin>,
    _: Query<Nothing>,
    precondition: Precondition,
    Document(overrides): Document<Overrides>,
) -> Result<Shown, Refusal> {
    change(&service, scope, precondition, move |change| change.set_limits(overrides))
        .await
        .map(Shown)
}
