//! Media types.

use axum::http::{HeaderMap, header};
use tollbar_config::Format;

use super::Failure;

pub const JSON: &str = "application/yang-data+json";
pub const XML: &str = "application/yang-data+xml";
pub const BOTH: &str = "application/yang-data+json, application/yang-data+xml";

pub fn media_type(format: Format) -> &'static str {
    match format {
        Format::Json => JSON,
        Format::Xml => XML,
        _ => "text/plain; charset=utf-8",
    }
}

/// Plain JSON and XML count too, as that is what many clients send.
fn format_of(media_type: &str) -> Option<Format> {
    match &*essence(media_type) {
        JSON | "application/json" => Some(Format::Json),
        XML | "application/xml" | "text/xml" => Some(Format::Xml),
        _ => None,
    }
}

fn essence(media_type: &str) -> String {
    media_type.split(';').next().unwrap_or_default().trim().to_ascii_lowercase()
}

pub fn body_format(headers: &HeaderMap) -> Result<Format, Failure> {
    let format = headers.get(header::CONTENT_TYPE).and_then(|it| format_of(it.to_str().ok()?));
    format.ok_or_else(|| {
        Failure::new(415, "invalid-value", format!("the Content-Type must be one of {BOTH}"))
    })
}

/// What `Accept` prefers, if it takes either. Between equals, that of the request's body wins.
pub fn answer_format(headers: &HeaderMap) -> Option<Format> {
    let usual = body_format(headers).unwrap_or(Format::Json);
    let lists = headers.get_all(header::ACCEPT).iter().filter_map(|list| list.to_str().ok());
    let ranges =
        Vec::from_iter(lists.flat_map(|list| list.split(',')).filter(|it| !it.trim().is_empty()));
    if ranges.is_empty() {
        return Some(usual);
    }
    let preference = |format| {
        let named = ranges.iter().find(|range| format_of(range) == Some(format));
        let wildcard =
            ranges.iter().find(|range| matches!(&*essence(range), "*/*" | "application/*"));
        (named.or(wildcard).map_or(0, |range| quality(range)), named.is_some(), format == usual)
    };
    let best = [Format::Json, Format::Xml].into_iter().max_by_key(|&format| preference(format));
    best.filter(|&format| preference(format).0 > 0)
}

/// In thousandths.
fn quality(range: &str) -> u16 {
    let stated =
        range.split(';').find_map(|part| part.trim().strip_prefix("q=")?.parse::<f32>().ok());
    (stated.unwrap_or(1.0) * 1000.0) as u16
}
