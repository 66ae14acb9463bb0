//! Makes a valid `rpc-error` of whatever went wrong, and of whatever a plugin says.

use tollbar_config::ErrorKind;
use tollbar_engine::{RpcError, UciError};

/// Those of RFC 6241 appendix A, but the obsolete `partial-operation`.
const TAGS: [&str; 19] = [
    "in-use",
    "invalid-value",
    "too-big",
    "missing-attribute",
    "bad-attribute",
    "unknown-attribute",
    "missing-element",
    "bad-element",
    "unknown-element",
    "unknown-namespace",
    "access-denied",
    "lock-denied",
    "resource-denied",
    "rollback-failed",
    "data-exists",
    "data-missing",
    "operation-not-supported",
    "operation-failed",
    "malformed-message",
];

fn known(names: &[&'static str], given: &Option<String>) -> Option<&'static str> {
    names
        .iter()
        .copied()
        .find(|name| given.as_ref().is_some_and(|it| it.eq_ignore_ascii_case(name)))
}

/// Its `error-tag`. Many of nuci's plugins give a standard one as their `app_tag` alone.
pub fn tag_of(error: &RpcError) -> &'static str {
    known(&TAGS, &error.tag).or(known(&TAGS, &error.app_tag)).unwrap_or("operation-failed")
}

/// Its `error-type`.
pub fn type_of(error: &RpcError) -> &'static str {
    known(&["transport", "rpc", "protocol"], &error.r#type).unwrap_or("application")
}

pub(crate) fn severity_of(error: &RpcError) -> &'static str {
    known(&["warning"], &error.severity).unwrap_or("error")
}

/// An error of another layer than the application's.
pub(crate) fn of_layer(layer: &str, tag: &str, message: impl Into<String>) -> RpcError {
    let mut error = RpcError::new(tag, message);
    error.r#type = Some(layer.into());
    error
}

pub(crate) fn protocol(tag: &str, message: impl Into<String>) -> RpcError {
    of_layer("protocol", tag, message)
}

pub(crate) fn from_uci_error(error: UciError) -> RpcError {
    let tag = if matches!(error, UciError::Busy) { "in-use" } else { "operation-failed" };
    RpcError::new(tag, error.to_string())
}

/// The error for modelled data that is refused. Its path has modules' names as prefixes.
pub fn from_config_error(cause: tollbar_config::Error) -> RpcError {
    // Its line is one of a text that the client never saw.
    let message =
        cause.schema_message().map_or_else(|| cause.without_place().to_string(), Into::into);
    let tag = match cause.kind() {
        ErrorKind::Syntax => "invalid-value",
        kind => kind.error_tag(),
    };
    let mut error = RpcError::new(tag, message);
    error.app_tag = cause.app_tag().map(Into::into);
    error.path = cause.xml_path().map(|(path, _)| path.into());
    error
}
