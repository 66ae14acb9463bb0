//! `rpc-reply` and `rpc-error`.

use std::fmt::Write;

use tollbar_config::xml::{Document, Element, Escaped};
use tollbar_engine::{Fault, NETCONF_NAMESPACE, RpcError};

use super::monitoring::Catalog;
use crate::{error::severity_of, tag_of, type_of};

pub const DECLARATION: &str = "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n";
pub const OK: &str = "<ok/>";
/// How far into a request its `rpc` tag is sought.
const HEAD_BYTES: usize = 4096;

/// A reply carries every attribute of its request.
fn envelope(request: Option<Element<'_>>, content: &str) -> String {
    let mut reply = format!("{DECLARATION}<rpc-reply xmlns=\"{NETCONF_NAMESPACE}\"");
    request.inspect(|request| request.copy_attributes(&mut reply));
    reply.extend([">", content, "</rpc-reply>"]);
    reply
}

pub fn success(request: Element<'_>, content: &str) -> String {
    envelope(Some(request), content)
}

/// `catalog` has the modules whose names may be prefixes in a path.
pub fn failure(request: Option<Element>, errors: &[RpcError], catalog: Option<&Catalog>) -> String {
    let mut content = String::new();
    errors.iter().for_each(|error| write_error(error, catalog, &mut content));
    envelope(request, &content)
}

/// For a request that does not parse. A client can match the reply only if it has the
/// `message-id`, so the first tag is read by itself.
pub fn to_unreadable(request: &str, error: RpcError) -> String {
    let head = &request[..request.floor_char_boundary(HEAD_BYTES)];
    let mut tags = head.match_indices('>').take(16);
    let alone = tags.find_map(|(end, _)| Document::parse(&format!("{}/>", &head[..end])).ok());
    failure(alone.as_ref().map(Document::root), &[error], None)
}

fn write_leaf(name: &str, text: Option<&str>, out: &mut String) {
    if let Some(text) = text {
        let text = &text[..text.floor_char_boundary(4 * Fault::MAX_MESSAGE)];
        _ = write!(out, "<{name}>{}</{name}>", Escaped(text));
    }
}

fn write_error(error: &RpcError, catalog: Option<&Catalog>, out: &mut String) {
    out.push_str("<rpc-error>");
    write_leaf("error-type", Some(type_of(error)), out);
    write_leaf("error-tag", Some(tag_of(error)), out);
    write_leaf("error-severity", Some(severity_of(error)), out);
    write_leaf("error-app-tag", error.app_tag.as_deref(), out);
    if let Some(path) = &error.path {
        out.push_str("<error-path");
        for (prefix, namespace) in catalog.map(|it| it.prefixes_in(path)).unwrap_or_default() {
            _ = write!(out, " xmlns:{prefix}=\"{}\"", Escaped(namespace));
        }
        _ = write!(out, ">{}</error-path>", Escaped(path));
    }
    write_leaf("error-message", Some(&error.to_string()), out);
    let info = [
        ("bad-attribute", &error.info_badattr),
        ("bad-element", &error.info_badelem),
        ("bad-namespace", &error.info_badns),
        ("session-id", &error.info_sid),
    ];
    if info.iter().any(|(_, text)| text.is_some()) {
        out.push_str("<error-info>");
        info.into_iter().for_each(|(name, text)| write_leaf(name, text.as_deref(), out));
        out.push_str("</error-info>");
    }
    out.push_str("</rpc-error>");
}
