//! A policy's shadow: start it, read how it compares, and promote or drop it.

use axum::{
    extract::State,
    http::{StatusCode, header},
    response::{IntoResponse, Response},
};
use serde::Serialize;
use utoipa::ToSchema;

use super::{
    Json, Shared,
    auth::{Admin, Read, Scoped},
    extract::{Query, Source},
    parameters::{Confirm, Nothing},
    policies::{Policy, Shown, change},
    schemas,
};
use crate::{
    calls::{Agreement, Disagreement},
    error::Refusal,
    policies::{Deployed, Precondition},
    store::Version,
};

/// A candidate version, and how it has compared since it, the live version or the server started.
#[derive(Serialize, ToSchema)]
struct Shadow<'a> {
    #[serde(flatten)]
    candidate: &'a Version,
    /// The version that it is compared with.
    live: u32,
    #[serde(flatten)]
    agreement: Agreement,
    /// The latest disagreements.
    samples: Vec<Disagreement>,
    /// Why it does not load any more.
    error: Option<&'a str>,
}

fn report(policy: &Deployed) -> Result<Response, Refusal> {
    let slot = policy.shadow.as_ref().ok_or_else(|| Refusal::no_shadow(policy.name()))?;
    let shadow = Shadow {
        candidate: &slot.version,
        live: policy.live.version.number,
        agreement: policy.comparison.agreement(),
        samples: policy.comparison.samples(),
        error: slot.loaded.as_ref().err().map(String::as_str),
    };
    Ok(([(header::ETAG, policy.entity_tag())], Json(shadow)).into_response())
}

/// Show how the shadow compares with the live version
#[utoipa::path(get, path = "/v1/policies/{name}/shadow", security(("token" = ["read"])), responses((status = 200, body = Shadow)))]
pub async fn show_shadow(State(service): Shared, scope: Scoped<Read>) -> Result<Response, Refusal> {
    report(&*service.policies.get(&scope.name)?)
}

/// Upload a version, and run it as the shadow
#[utoipa::path(
    put, path = "/v1/policies/{name}/shadow", security(("token" = ["admin"])),
    request_body(content = schemas::Upload, content_type = "application/octet-stream"),
    responses((status = 200, body = Shadow), (status = 409), (status = 422))
)]
pub async fn start_shadow(
    State(service): Shared,
    scope: Scoped<Admin>,
    _: Query<Nothing>,
    precondition: Precondition,
    Source(source): Source,
) -> Result<Response, Refusal> {
    report(
        &*change(&service, scope, precondition, move |change| change.start_shadow(&source)).await?,
    )
}

/// Stop the shadow
#[utoipa::path(delete, path = "/v1/policies/{name}/shadow", security(("token" = ["admin"])), responses((status = 204)))]
pub async fn stop_shadow(
    State(service): Shared,
    scope: Scoped<Admin>,
    _: Query<Nothing>,
    precondition: Precondition,
) -> Result<StatusCode, Refusal> {
    change(&service, scope, precondition, |change| change.stop_shadow())
        .await
        .map(|_| StatusCode::NO_CONTENT)
}

/// Make the shadow live
#[utoipa::path(
    post, path = "/v1/policies/{name}/shadow/promote", security(("token" = ["admin"])), params(Confirm),
    responses((status = 200, body = Policy), (status = 409), (status = 422))
)]
pub async fn promote(
    State(service): Shared,
    scope: Scoped<Admin>,
    Query(confirm): Query<Confirm>,
    precondition: Precondition,
) -> Result<Shown, Refusal> {
    let (discards, confirm) = (confirm.config.is_some(), confirm.time()?);
    change(&service, scope, precondition, move |change| {
        change.discarding_edits(discards).promote(confirm)
    })
    .await
    .map(Shown)
}
