//! A policy's history.

use axum::{extract::State, http::header, response::IntoResponse};
use serde::Serialize;
use utoipa::ToSchema;

use super::{
    Json, Shared,
    auth::{Read, Scoped},
    extract::Query,
    parameters::Paging,
    schemas,
};
use crate::{
    error::Refusal,
    service::Service,
    store::{Version, VersionName},
};

#[derive(Serialize, ToSchema)]
pub struct VersionList {
    /// Newest first.
    versions: Vec<Version>,
    /// Null if the policy was withdrawn. A rollback to any version brings it back.
    live: Option<u32>,
    shadow: Option<u32>,
    /// If there are more, the `before` that lists them.
    next: Option<u64>,
}

/// List a policy's versions
#[utoipa::path(get, path = "/v1/policies/{name}/versions", security(("token" = ["read"])), params(Paging), responses((status = 200, body = VersionList)))]
pub async fn list_versions(
    State(service): Shared,
    Scoped { name, .. }: Scoped<Read>,
    Query(paging): Query<Paging>,
) -> Result<Json<VersionList>, Refusal> {
    let list = move |Service { store, policies, .. }: &Service| {
        let (live, shadow) = policies.find(&name).map(|policy| policy.numbers()).unzip();
        let (versions, next) =
            paging.fetch(|page| store.versions(&name, page), |version| version.number.into())?;
        if versions.is_empty() && store.newest_version(&name)?.is_none() {
            return Err(Refusal::no_policy(&name));
        }
        Ok(Json(VersionList { versions, live, shadow: shadow.flatten(), next }))
    };
    service.blocking(list).await
}

/// Show a version
#[utoipa::path(get, path = "/v1/policies/{name}/versions/{version}", security(("token" = ["read"])), responses((status = 200, body = Version)))]
pub async fn show_version(
    State(service): Shared,
    scope: Scoped<Read>,
) -> Result<Json<Version>, Refusal> {
    service.blocking(move |service| find(service, &scope).map(Json)).await
}

/// Download a version as it was uploaded
#[utoipa::path(
    get, path = "/v1/policies/{name}/versions/{version}/source", security(("token" = ["read"])),
    responses((status = 200, body = schemas::Bytes, content_type = "application/octet-stream"))
)]
pub async fn download_version(
    State(service): Shared,
    scope: Scoped<Read>,
) -> Result<impl IntoResponse, Refusal> {
    let source =
        service.blocking(move |service| Ok(service.store.source(&find(service, &scope)?)?)).await?;
    Ok(([(header::X_CONTENT_TYPE_OPTIONS, "nosniff")], source))
}

fn find(service: &Service, Scoped { name, item, .. }: &Scoped<Read>) -> Result<Version, Refusal> {
    find_version(service, name, item)
}

pub fn find_version(service: &Service, name: &str, item: &str) -> Result<Version, Refusal> {
    let version = service.store.version(name, &parse_version(item)?)?;
    version.ok_or_else(|| Refusal::NotFound(format!("{name} has no version {item}")))
}

pub fn parse_version(text: &str) -> Result<VersionName, Refusal> {
    VersionName::parse(text).ok_or_else(|| {
        Refusal::NotFound(
            "a version goes by its number, or by at least 12 digits of its digest".into(),
        )
    })
}
