//! The routes for watching the server: health, metrics, nodes, events and the audit log.

use std::{collections::BTreeSet, convert::Infallible, time::Duration};

use axum::{
    extract::State,
    http::header,
    response::{
        IntoResponse,
        sse::{Event, KeepAlive, Sse},
    },
};
use futures_util::{StreamExt, stream};
use serde::{
    Deserialize, Serialize,
    de::{IntoDeserializer, value},
};
use utoipa::{IntoParams, ToSchema};

use super::{
    Json, Shared,
    auth::{Caller, Read},
    extract::Query,
    parameters::Paging,
};
use crate::{
    error::Refusal,
    events::{Interest, Kind},
    metrics::Scrape,
    nodes::NodeList,
    policies::check_name,
    service::Service,
    store::{AuditEntry, AuditFilter, Fleet, Token},
};

const METRICS_MEDIA_TYPE: &str = "text/plain; version=0.0.4; charset=utf-8";
const KEEP_ALIVE: Duration = Duration::from_secs(10);

/// Tell that the process is serving
#[utoipa::path(get, path = "/healthz", responses((status = 200, body = str)))]
pub async fn health() -> &'static str {
    "ok\n"
}

/// Tell that it wants requests, which it does until it starts to drain
#[utoipa::path(get, path = "/readyz", responses((status = 200, body = str), (status = 503)))]
pub async fn readiness(State(service): Shared) -> Result<&'static str, Refusal> {
    refuse_if_draining(&service).map(|()| "ok\n")
}

fn refuse_if_draining(service: &Service) -> Result<(), Refusal> {
    if service.is_draining() {
        Err(Refusal::Unavailable("the server is draining".into()))
    } else {
        Ok(())
    }
}

/// Give Prometheus the metrics of the policies that the token reaches
#[utoipa::path(get, path = "/metrics", security(("token" = ["read"])), responses((status = 200, body = str)))]
pub async fn metrics(State(service): Shared, Caller(token, _): Caller<Read>) -> impl IntoResponse {
    let mut policies = service.policies.all();
    policies.retain(|policy| token.reaches(policy.name()));
    let server = vec![
        (
            "tollbar_total_memory_bytes",
            "What all instances hold or have reserved.",
            service.policies.memory.used(),
        ),
        ("tollbar_total_memory_limit_bytes", "The bound on that.", service.options.total_memory),
        (
            "tollbar_store_up",
            "1 unless the server cannot follow its database, and so refuses changes.",
            service.store.fleet().and_then(Fleet::problem).is_none().into(),
        ),
    ];
    ([(header::CONTENT_TYPE, METRICS_MEDIA_TYPE)], Scrape::new(policies, server).into_text())
}

/// List the servers that share this store, and which versions each runs
#[utoipa::path(get, path = "/v1/nodes", security(("token" = ["read"])), responses((status = 200, body = NodeList)))]
pub async fn list_nodes(
    State(service): Shared,
    Caller(token, _): Caller<Read>,
) -> Result<Json<NodeList>, Refusal> {
    service.blocking(move |service| Ok(Json(service.nodes(&token)))).await
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct EventQuery {
    /// Only this policy's.
    #[param(schema_with = super::openapi::policy_name)]
    policy: Option<String>,
    /// Only these, with commas between.
    #[param(
        pattern = "^(log|fault|decision|event|change|rejected)(,(log|fault|decision|event|change|rejected))*$"
    )]
    kinds: Option<String>,
    /// End the stream after this many seconds.
    #[param(maximum = 65535)]
    seconds: Option<u16>,
}

/// Follow logs, faults, sampled decisions, policies' events and changes, as server-sent events
#[utoipa::path(
    get, path = "/v1/events", security(("token" = ["read"])), params(EventQuery),
    responses((status = 200, content_type = "text/event-stream"))
)]
pub async fn events(
    State(service): Shared,
    Caller(token, _): Caller<Read>,
    Query(EventQuery { policy, kinds, seconds }): Query<EventQuery>,
) -> Result<impl IntoResponse, Refusal> {
    check_wanted(&token, policy.as_deref())?;
    let kinds = kinds.map(|kinds| {
        kinds.split(',').map(|kind| Kind::deserialize(kind.into_deserializer())).collect()
    });
    let kinds = kinds.transpose().map_err(|error: value::Error| {
        Refusal::BadRequest(format!("in the query: kinds: {error}"))
    })?;
    let mut events = service.events.listen(Interest { token: token.clone(), policy, kinds })?;
    // Either of these that comes later ends the stream.
    service.tokens.actor(&token)?;
    refuse_if_draining(&service)?;

    let events = stream::poll_fn(move |cx| events.poll_recv(cx));
    let events = events.map(|event| Event::default().event(event.kind.as_str()).data(&*event.json));
    let end = tokio::time::sleep(
        seconds.map_or(Duration::MAX, |seconds| Duration::from_secs(seconds.into())),
    );
    let events =
        stream::iter([Event::default().comment("listening")]).chain(events.take_until(end));
    Ok(Sse::new(events.map(Ok::<_, Infallible>)).keep_alive(KeepAlive::new().interval(KEEP_ALIVE)))
}

pub fn check_wanted(token: &Token, policy: Option<&str>) -> Result<(), Refusal> {
    policy.map_or(Ok(()), |name| check_name(name).and_then(|()| token.must_reach(name)))
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct AuditQuery {
    /// Only this policy's.
    #[param(schema_with = super::openapi::policy_name)]
    policy: Option<String>,
    #[param(ignore = true)]
    limit: Option<u32>,
    #[param(ignore = true)]
    before: Option<i64>,
}

#[derive(Serialize, ToSchema)]
pub struct AuditLog {
    /// Newest first.
    entries: Vec<AuditEntry>,
    /// If there are more, the `before` that lists them.
    next: Option<u64>,
}

/// List who changed what
///
/// A token sees the policies that it reaches. Only those that manage tokens see changes to tokens.
#[utoipa::path(get, path = "/v1/audit", security(("token" = ["read"])), params(AuditQuery, Paging), responses((status = 200, body = AuditLog)))]
pub async fn audit(
    State(service): Shared,
    Caller(token, _): Caller<Read>,
    Query(AuditQuery { policy, limit, before }): Query<AuditQuery>,
) -> Result<Json<AuditLog>, Refusal> {
    check_wanted(&token, policy.as_deref())?;
    let policies = policy.map(|name| BTreeSet::from([name])).or_else(|| token.policies.clone());
    let (filter, paging) =
        (AuditFilter { policies, with_tokens: token.manages_tokens() }, Paging { limit, before });
    let page = service.blocking(move |service| {
        paging.fetch(|page| service.store.audit(&filter, page), |entry| entry.id)
    });
    page.await.map(|(entries, next)| Json(AuditLog { entries, next }))
}
