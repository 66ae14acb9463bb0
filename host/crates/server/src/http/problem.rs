//! Refusals as the problem documents of RFC 9457.

use axum::{
    http::{HeaderValue, StatusCode, header},
    response::{IntoResponse, Response},
};
use serde::Serialize;
use tollbar_config::ErrorKind;
use tollbar_engine::{Escaped, Fault, FaultKind, LoadError, LogLine};
use utoipa::ToSchema;

use super::{Json, schemas};
use crate::{error::Refusal, store::StoreError};

pub const MEDIA_TYPE: &str = "application/problem+json";
/// A reason may quote what the client sent.
pub const MAX_DETAIL_BYTES: usize = 8 << 10;

/// Why a request was not done.
#[derive(Serialize, ToSchema)]
pub struct Problem<'a> {
    /// The kind of problem, for programs.
    #[schema(example = "/problems/does-not-load")]
    r#type: String,
    title: &'static str,
    status: u16,
    detail: String,
    /// How a call or a load faulted.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<schemas::Fault>)]
    fault: Option<&'a Fault>,
    #[serde(skip_serializing_if = "Option::is_none")]
    fuel_used: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<Vec<schemas::LogLine>>)]
    logs: Option<&'a [LogLine]>,
    /// The line of an upload that is at fault.
    #[serde(skip_serializing_if = "Option::is_none")]
    excerpt: Option<Excerpt<'a>>,
}

#[derive(Serialize, ToSchema)]
struct Excerpt<'a> {
    line: u32,
    text: &'a str,
}

impl Refusal {
    /// Its status, the end of its type, and its title.
    fn kind(&self) -> (u16, &'static str, &'static str) {
        match self {
            Self::BadRequest(_) => (400, "bad-request", "The request is malformed"),
            Self::Unauthenticated(_) => (401, "unauthenticated", "A valid token is needed"),
            Self::Forbidden(_) => (403, "forbidden", "The token does not allow this"),
            Self::NotFound(_) => (404, "not-found", "There is no such thing"),
            Self::WrongMethod => (405, "wrong-method", "The method is not allowed"),
            Self::TooSlow => (408, "too-slow", "The client is too slow"),
            Self::Conflict(_) | Self::Store(StoreError::Overtaken) => {
                (409, "conflict", "The present state does not allow this")
            }
            Self::PreconditionFailed(_) => {
                (412, "precondition-failed", "It is not as the request expects")
            }
            Self::TooLarge(_) => (413, "too-large", "The body is too large"),
            Self::Encoded => (415, "encoded", "The body's encoding is not supported"),
            Self::DoesNotLoad(_) | Self::NoFunctions(_) => {
                (422, "does-not-load", "The policy does not load")
            }
            Self::Config(error) => match error.kind() {
                ErrorKind::NotFound => (404, "no-data", "Nothing is at that path"),
                ErrorKind::Exists => (409, "conflict", "The present state does not allow this"),
                ErrorKind::Io | ErrorKind::Damaged => (500, "internal", "The server failed"),
                _ => (422, "invalid-data", "The configuration would not be valid"),
            },
            Self::OverCeiling(_) => (422, "over-ceiling", "A limit is over the server's ceiling"),
            Self::Faulted(outcome) => match outcome.result.as_ref().err().map(Fault::kind) {
                Some(FaultKind::BadArguments) => (400, "bad-arguments", "The arguments do not fit"),
                Some(FaultKind::NoFunction) => (404, "no-function", "There is no such function"),
                _ => (422, "fault", "The policy faulted"),
            },
            Self::Busy(_) => (429, "busy", "The policy is overloaded"),
            Self::Store(StoreError::Full(_)) => (507, "store-full", "The store cannot be written"),
            Self::Store(StoreError::InDoubt(_)) => (503, "in-doubt", "The outcome is not known"),
            Self::Store(StoreError::Damaged(_) | StoreError::Failed(_)) | Self::Panicked => {
                (500, "internal", "The server failed")
            }
            Self::Store(_) | Self::Unavailable(_) => {
                (503, "unavailable", "The server cannot do this now")
            }
        }
    }

    fn problem(&self) -> Problem<'_> {
        let ((status, name, title), mut detail) = (self.kind(), self.to_string());
        detail.truncate(detail.floor_char_boundary(MAX_DETAIL_BYTES));
        let (fault, fuel_used, logs) = match self {
            Self::Faulted(outcome) => {
                (outcome.result.as_ref().err(), Some(outcome.fuel_used), Some(&*outcome.logs))
            }
            Self::DoesNotLoad(LoadError::Faulted { fault, logs, .. }) => {
                (Some(fault), None, Some(&**logs))
            }
            _ => (None, None, None),
        };
        let excerpt = if let Self::DoesNotLoad(error) = self { error.excerpt() } else { None };
        let excerpt = excerpt.map(|excerpt| Excerpt { line: excerpt.line, text: &excerpt.text });
        Problem {
            r#type: format!("/problems/{name}"),
            title,
            status,
            detail,
            fault,
            fuel_used,
            logs,
            excerpt,
        }
    }
}

impl IntoResponse for Refusal {
    fn into_response(self) -> Response {
        let problem = self.problem();
        let status = StatusCode::from_u16(problem.status).unwrap_or_default();
        let mut response = (status, Json(problem)).into_response();
        response.headers_mut().insert(header::CONTENT_TYPE, HeaderValue::from_static(MEDIA_TYPE));
        self.finish(&mut response);
        response
    }
}

impl Refusal {
    pub(super) fn status(&self) -> u16 {
        self.kind().0
    }

    /// Does what goes with it whatever the body is: adds its headers, and logs a failure.
    pub(super) fn finish(&self, response: &mut Response) {
        let mut set =
            |name, value| response.headers_mut().insert(name, HeaderValue::from_static(value));
        match self {
            Self::Unauthenticated(_) => {
                _ = set(header::WWW_AUTHENTICATE, "Bearer realm=\"tollbar\"")
            }
            _ if matches!(self.status(), 429 | 503) => _ = set(header::RETRY_AFTER, "1"),
            Self::Store(StoreError::Overtaken) => {}
            Self::Store(error) => tracing::error!("{}", Escaped(error)),
            _ => {}
        }
    }
}
