//! Conditional requests for configurations (RFC 9110 section 13).

use std::time::SystemTime;

use axum::http::{HeaderMap, HeaderName, HeaderValue, header};
use tollbar_config::Format;

use crate::{configs::Tag, error::Refusal};

pub struct Conditions {
    if_match: Option<String>,
    if_none_match: Option<String>,
    if_unmodified_since: Option<SystemTime>,
    if_modified_since: Option<SystemTime>,
}

impl Conditions {
    pub fn of(headers: &HeaderMap) -> Self {
        let joined = |name: HeaderName| {
            let values = headers.get_all(name).iter();
            let values = values.map(|value| String::from_utf8_lossy(value.as_bytes()).into_owned());
            values.reduce(|all, next| format!("{all},{next}"))
        };
        let date = |name| httpdate::parse_http_date(&joined(name)?).ok();
        Self {
            if_match: joined(header::IF_MATCH),
            if_none_match: joined(header::IF_NONE_MATCH),
            if_unmodified_since: date(header::IF_UNMODIFIED_SINCE),
            if_modified_since: date(header::IF_MODIFIED_SINCE),
        }
    }

    /// For an edit. `tags` are the target's, and then those of what holds it, which serve as well.
    pub fn allow_edit(&self, tags: &[Tag], exists: bool) -> Result<(), Refusal> {
        self.allow_read(tags, exists)?;
        match &self.if_none_match {
            Some(listed) if exists && names_state(&listed.replace("W/", ""), tags) => {
                Err(failed("If-None-Match", "the resource exists"))
            }
            _ => Ok(()),
        }
    }

    pub fn allow_read(&self, tags: &[Tag], exists: bool) -> Result<(), Refusal> {
        let changed = "the configuration has changed since";
        match (&self.if_match, self.if_unmodified_since) {
            // A tag is that of the whole configuration, so it can guard the making of a new node.
            (Some(listed), _) if listed.trim() == "*" && !exists => {
                Err(failed("If-Match", "the resource does not exist"))
            }
            (Some(listed), _) if !names_state(listed, tags) => Err(failed("If-Match", changed)),
            (None, Some(since)) if tags.first().is_some_and(|tag| tag.modified > since) => {
                Err(failed("If-Unmodified-Since", changed))
            }
            _ => Ok(()),
        }
    }

    /// Whether the client has this very representation.
    pub fn is_cached(&self, tag: &Tag, format: Format) -> bool {
        let current = entity_tag(tag, format);
        let is_it = |one: &str| one == "*" || one.trim_start_matches("W/") == current;
        match &self.if_none_match {
            Some(listed) => listed.split(',').map(str::trim).any(is_it),
            None => self.if_modified_since.is_some_and(|since| tag.modified <= since),
        }
    }
}

/// A state may be named by its tag in any format.
fn names_state(listed: &str, tags: &[Tag]) -> bool {
    listed.split(',').map(|one| one.trim().trim_matches('"')).any(|one| {
        let opaque = one.split('-').next();
        one == "*" || tags.iter().any(|tag| Some(&*tag.opaque) == opaque)
    })
}

fn failed(header: &str, why: &str) -> Refusal {
    Refusal::PreconditionFailed(format!("{header} does not hold: {why}"))
}

fn entity_tag(tag: &Tag, format: Format) -> String {
    let format = match format {
        Format::Json => "json",
        Format::Xml => "xml",
        _ => "text",
    };
    format!("\"{}-{format}\"", tag.opaque)
}

/// `ETag` and `Last-Modified`.
pub fn validators(tag: &Tag, format: Format) -> HeaderMap {
    let pairs = [
        (header::ETAG, entity_tag(tag, format)),
        (header::LAST_MODIFIED, httpdate::fmt_http_date(tag.modified)),
    ];
    let pairs = pairs.into_iter();
    pairs.filter_map(|(name, text)| Some((name, HeaderValue::try_from(text).ok()?))).collect()
}
