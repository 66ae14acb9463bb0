//! The routes that run a policy.

use std::{convert::Infallible, sync::Arc};

use axum::{
    body::Body,
    extract::{FromRequestParts, State},
    http::{HeaderName, HeaderValue, header, request::Parts},
    response::{IntoResponse, Response},
};

use super::{
    Shared,
    auth::{Call, Scoped},
    extract::Payload,
    models::layout,
    schemas::{Arguments, Bytes, Outcome},
};
use crate::{
    calls::{self, Answer, Format, Request},
    error::Refusal,
    policies::Deployed,
    service::Service,
};

const POSTCARD: &str = "application/x-postcard";
const POSTCARD_ALIASES: [&str; 3] = [POSTCARD, "application/postcard", "application/octet-stream"];

const VERSION: HeaderName = HeaderName::from_static("tollbar-version");
const FUEL_USED: HeaderName = HeaderName::from_static("tollbar-fuel-used");
const LAYOUT: HeaderName = HeaderName::from_static("tollbar-layout");

/// What the headers say of the body.
pub struct Encoding {
    format: Format,
    /// The layout that the caller wrote its postcard by.
    layout: Option<HeaderValue>,
}

impl<S: Sync> FromRequestParts<S> for Encoding {
    type Rejection = Infallible;

    /// All that does not claim to be postcard is JSON, since curl calls everything a form.
    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, Infallible> {
        let media_type = parts
            .headers
            .get(header::CONTENT_TYPE)
            .and_then(|value| value.to_str().ok()?.split(';').next());
        let is_postcard = media_type.is_some_and(|name| {
            POSTCARD_ALIASES.iter().any(|alias| alias.eq_ignore_ascii_case(name.trim()))
        });
        let format = if is_postcard { Format::Postcard } else { Format::Json };
        Ok(Self { format, layout: parts.headers.get(LAYOUT).cloned() })
    }
}

/// Call a function
///
/// The answer is in the format of the request. In postcard it is the results alone.
#[utoipa::path(
    post, path = "/v1/policies/{name}/call/{function}", security(("token" = ["call"])),
    params(("Tollbar-Layout" = Option<String>, Header, description = "Call only if the function still has this `layout`.")),
    request_body(content((Option<Arguments> = "application/json"), (Bytes = "application/x-postcard"))),
    responses(
        (status = 200, content((Outcome = "application/json"), (Bytes = "application/x-postcard")), headers(
            ("Tollbar-Version" = u32, description = "The version that answered."),
            ("Tollbar-Fuel-Used" = u64)
        )),
        (status = 412), (status = 422), (status = 429)
    )
)]
pub async fn call(
    State(service): Shared,
    scope: Scoped<Call>,
    encoding: Encoding,
    body: Payload,
) -> Result<Response, Refusal> {
    respond(service, scope, encoding, body, false).await
}

/// Call a function many times
///
/// One version answers all the calls, in order, on one instance. A fault ends only its own call.
#[utoipa::path(
    post, path = "/v1/policies/{name}/batch/{function}", security(("token" = ["call"])),
    params(("Tollbar-Layout" = Option<String>, Header, description = "Call only if the function still has this `layout`.")),
    request_body(content((Vec<serde_json::Value> = "application/json", example = json!([{"a": 1, "b": 2}])), (Bytes = "application/x-postcard"))),
    responses(
        (status = 200, content((Vec<Outcome> = "application/json"), (Bytes = "application/x-postcard")), headers(
            ("Tollbar-Version" = u32, description = "The version that answered."),
            ("Tollbar-Fuel-Used" = u64, description = "By all the calls.")
        )),
        (status = 412), (status = 422), (status = 429)
    )
)]
pub async fn batch(
    State(service): Shared,
    scope: Scoped<Call>,
    encoding: Encoding,
    body: Payload,
) -> Result<Response, Refusal> {
    respond(service, scope, encoding, body, true).await
}

async fn respond(
    service: Arc<Service>,
    Scoped { name, item: function, .. }: Scoped<Call>,
    Encoding { format, layout }: Encoding,
    body: Payload,
    is_batch: bool,
) -> Result<Response, Refusal> {
    let policy = service.policies.get(&name)?.serving();
    layout.map_or(Ok(()), |expected| check_layout(&policy, &function, &expected))?;
    let (body, media_type) = match format {
        Format::Json => (body.into_text(), "application/json"),
        Format::Postcard => (body, POSTCARD),
    };
    let mut response =
        match calls::call(service, &policy, Request { function, format, is_batch, body }).await {
            Ok(Answer { body, fuel_used }) => {
                let mut response = Response::new(Body::from(body));
                response
                    .headers_mut()
                    .insert(header::CONTENT_TYPE, HeaderValue::from_static(media_type));
                response.headers_mut().insert(FUEL_USED, fuel_used.into());
                response
            }
            Err(refusal) => refusal.into_response(),
        };
    response.headers_mut().insert(VERSION, policy.live.version.number.into());
    Ok(response)
}

/// Postcard has no names, so after a swap the same bytes could mean something else.
fn check_layout(policy: &Deployed, function: &str, expected: &HeaderValue) -> Result<(), Refusal> {
    let function =
        policy.loaded()?.pool.policy.function(function).map_err(|fault| policy.never_ran(fault))?;
    if *expected != layout(function.signature()) {
        return Err(Refusal::PreconditionFailed(format!(
            "the layout has changed: it is now that of {}",
            function.signature()
        )));
    }
    Ok(())
}
