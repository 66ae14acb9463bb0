//! A plugin's XML as the JSON of RFC 7951, and back.
//!
//! Nothing is validated, since the plugin is the judge of its data. The model only says what is an
//! array, a number or a boolean. What it does not describe is text, and an array if it repeats.

use std::fmt::Write;

use serde_json::{Map, Value as Json};
use tollbar_config::{
    NodeKind, ScalarKind, SchemaNode,
    xml::{Document, Element, Escaped, is_name},
};
use tollbar_engine::RpcError;

use crate::{Model, Result, from_config_error};

/// Elements that are children of `parent`, as members, to `depth` levels. `lead` starts each name.
pub fn members<'a>(
    elements: impl Iterator<Item = Element<'a>>,
    parent: Option<SchemaNode<'_>>,
    lead: &str,
    depth: u32,
) -> Map<String, Json> {
    let mut groups = std::collections::BTreeMap::<_, Vec<_>>::new();
    elements.for_each(|element| groups.entry(element.name()).or_default().push(element));
    let member = |(name, group): (&str, Vec<Element>)| {
        let node = parent.and_then(|parent| parent.child(name));
        let is_list =
            node.is_some_and(|it| matches!(it.kind(), NodeKind::List | NodeKind::LeafList));
        let value = match group[..] {
            [only] if !is_list => value(only, node, depth),
            _ => group.into_iter().map(|element| value(element, node, depth)).collect(),
        };
        (format!("{lead}{name}"), value)
    };
    groups.into_iter().filter(|_| depth > 0).map(member).collect()
}

fn value(element: Element<'_>, node: Option<SchemaNode<'_>>, depth: u32) -> Json {
    let is_inner = node.is_some_and(|it| matches!(it.kind(), NodeKind::Container | NodeKind::List));
    if is_inner || element.has_children() {
        return members(element.children(), node, "", depth - 1).into();
    }
    let text = element.text();
    let typed = node.into_iter().flat_map(SchemaNode::value_kinds).find_map(|kind| match kind {
        ScalarKind::Empty if text.is_empty() => Some(vec![Json::Null].into()),
        ScalarKind::Bool => text.parse::<bool>().ok().map(Json::from),
        ScalarKind::Int => text.parse::<i64>().ok().map(Json::from),
        ScalarKind::String => Some((*text).into()),
        _ => None,
    });
    typed.unwrap_or_else(|| (*text).into())
}

/// The elements that a JSON object of a model's nodes stands for.
pub fn to_xml(json: &str, model: &Model) -> Result<Document> {
    let malformed = |problem: String| RpcError::new("malformed-message", problem);
    let members: Map<String, Json> = serde_json::from_str(json)
        .map_err(|error| malformed(format!("not a JSON object: {error}")))?;
    let (mut xml, start) = (String::new(), format!(" xmlns=\"{}\"", Escaped(&model.namespace)));
    write_members(&members, model, &start, &mut xml)?;
    Document::parse_fragment(&xml).map_err(from_config_error)
}

/// The parser has bounded the depth.
fn write_members(all: &Map<String, Json>, model: &Model, start: &str, out: &mut String) -> Result {
    // Keys come first in XML, but a plugin finds them wherever they are.
    for (name, member) in all {
        let local = name.strip_prefix(&*model.name).and_then(|it| it.strip_prefix(':'));
        let name = local.unwrap_or(name);
        if !is_name(name) || name.len() > tollbar_config::limits::NAME_BYTES {
            let message = format!("{name:.100} is not a node of the module {}", model.name);
            return Err(RpcError::new("unknown-element", message));
        }
        for item in member.as_array().map_or(std::slice::from_ref(member), Vec::as_slice) {
            _ = write!(out, "<{name}{start}>");
            match item {
                Json::Object(members) => write_members(members, model, "", out)?,
                Json::Array(_) => return Err(RpcError::new("invalid-value", "arrays cannot nest")),
                Json::String(text) if text.contains(|c| c < ' ' && !"\t\n\r".contains(c)) => {
                    let message = format!("{name} cannot hold a control character");
                    return Err(RpcError::new("invalid-value", message));
                }
                Json::String(text) => _ = write!(out, "{}", Escaped(text)),
                Json::Null => {}
                plain => _ = write!(out, "{plain}"),
            }
            _ = write!(out, "</{name}>");
            if out.len() > tollbar_engine::codec::MAX_BYTES {
                return Err(RpcError::new("too-big", "the body is too large for a plugin"));
            }
        }
    }
    Ok(())
}
