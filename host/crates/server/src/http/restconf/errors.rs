//! Refusals as `ietf-restconf:errors` (RFC 8040 section 7).

use std::fmt::Write;

use axum::{
    http::{HeaderValue, StatusCode, header},
    response::{IntoResponse, Response},
};
use quick_xml::escape::escape;
use serde_json::{Map, json};
use tollbar_config::{Error, ErrorKind, Format};
use tollbar_datastore::{tag_of, type_of};
use tollbar_engine::RpcError;

use super::{discovery::NAMESPACE, media_type};
use crate::{error::Refusal, http::problem::MAX_DETAIL_BYTES};

pub struct Failure {
    status: u16,
    tag: &'static str,
    message: String,
    cause: Cause,
}

enum Cause {
    Protocol,
    /// With the methods that are allowed.
    Method(&'static str),
    Data(Error),
    Plugin(RpcError),
    Other(Box<Refusal>),
}

impl Failure {
    pub fn new(status: u16, tag: &'static str, message: impl Into<String>) -> Self {
        Self { status, tag, message: message.into(), cause: Cause::Protocol }
    }

    pub fn invalid(message: impl Into<String>) -> Self {
        Self::new(400, "invalid-value", message)
    }

    pub fn not_found(message: impl Into<String>) -> Self {
        Self::new(404, "invalid-value", message)
    }

    pub fn wrong_method(allowed: &'static str) -> Self {
        let message = match allowed {
            "OPTIONS" => "only the rpcs of plugins can be run, under /restconf/operations".into(),
            _ => format!("this resource takes only {allowed}"),
        };
        Self { cause: Cause::Method(allowed), ..Self::new(405, "operation-not-supported", message) }
    }

    /// For an error in the request's own path: what the schema lacks is not found.
    pub fn of_target(error: Error) -> Self {
        match error.kind() {
            ErrorKind::UnknownNode => Self { status: 404, tag: "invalid-value", ..error.into() },
            _ => error.into(),
        }
    }

    /// For a plugin that cannot give its data, which is no fault of the request's.
    pub fn of_reading(error: RpcError) -> Self {
        let failure = Self::from(error);
        Self { status: if failure.status == 412 { 500 } else { failure.status }, ..failure }
    }

    pub fn into_response(self, format: Format) -> Response {
        let body = if format == Format::Xml { self.to_xml() } else { self.to_json() };
        let status = StatusCode::from_u16(self.status).unwrap_or_default();
        let mut response =
            (status, [(header::CONTENT_TYPE, media_type(format))], body).into_response();
        match self.cause {
            Cause::Method(allowed) => {
                response.headers_mut().insert(header::ALLOW, HeaderValue::from_static(allowed));
            }
            Cause::Other(refusal) => refusal.finish(&mut response),
            Cause::Protocol | Cause::Data(_) | Cause::Plugin(_) => {}
        }
        response
    }

    fn data(&self) -> Option<&Error> {
        if let Cause::Data(error) = &self.cause { Some(error) } else { None }
    }

    /// In the order of the model. `path` is in the notation of the format.
    fn leaves(&self, path: Option<&str>) -> impl Iterator<Item = (&'static str, String)> + use<> {
        let (kind, app_tag, path) = match &self.cause {
            Cause::Data(error) if error.kind() == ErrorKind::Syntax => ("rpc", None, path),
            Cause::Data(error) => ("application", error.app_tag(), path),
            Cause::Plugin(error) => {
                (type_of(error), error.app_tag.as_deref(), error.path.as_deref())
            }
            _ => ("protocol", None, path),
        };
        let message = &self.message[..self.message.floor_char_boundary(MAX_DETAIL_BYTES)];
        let leaves = [
            ("error-type", Some(kind)),
            ("error-tag", Some(self.tag)),
            ("error-app-tag", app_tag),
            ("error-path", path),
            ("error-message", Some(message)),
        ];
        leaves.map(|(name, text)| Some((name, legible(text?)))).into_iter().flatten()
    }

    fn to_json(&self) -> String {
        let leaves = self.leaves(self.data().and_then(Error::instance_path));
        let error = Map::from_iter(leaves.map(|(name, text)| (name.into(), text.into())));
        format!("{:#}\n", json!({ "ietf-restconf:errors": { "error": [error] } }))
    }

    fn to_xml(&self) -> String {
        let (path, namespaces) = self.data().and_then(Error::xml_path).unzip();
        let mut xml = format!("<errors xmlns=\"{NAMESPACE}\">\n  <error>\n");
        for (name, text) in self.leaves(path) {
            _ = write!(xml, "    <{name}");
            for (prefix, namespace) in namespaces.filter(|_| name == "error-path").unwrap_or(&[]) {
                _ = write!(xml, " xmlns:{prefix}=\"{}\"", escape(legible(namespace)));
            }
            _ = writeln!(xml, ">{}</{name}>", quick_xml::escape::partial_escape(&text));
        }
        xml + "  </error>\n</errors>\n"
    }
}

/// A message may quote anything, and neither XML nor a YANG string can hold all of that.
fn legible(text: &str) -> String {
    text.replace(|c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'), "\u{fffd}")
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let (status, tag) = match (error.kind(), error.kind().error_tag()) {
            (ErrorKind::NotFound, _) => (404, "invalid-value"),
            (ErrorKind::Io | ErrorKind::Damaged, tag) => (500, tag),
            (_, tag @ ("data-exists" | "data-missing")) => (409, tag),
            (_, tag @ "operation-failed") => (412, tag),
            (_, tag @ "too-big") => (413, tag),
            (_, tag) => (400, tag),
        };
        let message = error.schema_message().map_or_else(|| error.to_string(), Into::into);
        Self { status, tag, message, cause: Cause::Data(error) }
    }
}

impl From<RpcError> for Failure {
    fn from(error: RpcError) -> Self {
        let tag = tag_of(&error);
        let status = match tag {
            "in-use" | "lock-denied" | "resource-denied" | "data-exists" | "data-missing" => 409,
            "access-denied" => 403,
            "operation-failed" => 412,
            "too-big" => 413,
            "rollback-failed" => 500,
            "operation-not-supported" => 501,
            _ => 400,
        };
        Self { status, tag, message: error.to_string(), cause: Cause::Plugin(error) }
    }
}

impl From<Refusal> for Failure {
    fn from(refusal: Refusal) -> Self {
        if let Refusal::Config(error) = refusal {
            return error.into();
        }
        let status = refusal.status();
        let tag = match status {
            400 | 408 => "malformed-message",
            401 | 403 => "access-denied",
            404 | 415 => "invalid-value",
            409 => "in-use",
            413 => "too-big",
            503 | 507 => "resource-denied",
            _ => "operation-failed",
        };
        Self { status, tag, message: refusal.to_string(), cause: Cause::Other(refusal.into()) }
    }
}
