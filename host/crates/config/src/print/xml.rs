//! XML as in RFC 7950. A module's name serves as its prefix.

use std::io::Write;

use quick_xml::escape::{escape, partial_escape};
use serde_json::Value;

use super::{Out, View, indent};
use crate::{
    Node, NodeKind, Scalar,
    error::{Error, Result},
    path,
    schema::{Model, ModuleId},
    syntax::split_name,
};

pub fn print<'a>(view: &View<'a>, node: Node<'a>, out: &mut Out) -> Result<()> {
    let tops = match node.definition().kind {
        NodeKind::Root => view.children_in_schema_order(node)?,
        _ => vec![node],
    };
    tops.into_iter().try_for_each(|top| view.each(top, |instance| element(view, instance, out, 0)))
}

pub fn datastore<'a>(parts: &[(View<'a>, Node<'a>)], out: &mut Out) -> Result<()> {
    out.write_all(b"<data xmlns=\"urn:ietf:params:xml:ns:yang:ietf-restconf\">\n")?;
    for (view, root) in parts {
        for top in view.children_in_schema_order(*root)? {
            view.each(top, |instance| element(view, instance, out, 1))?;
        }
    }
    Ok(out.write_all(b"</data>\n")?)
}

fn element<'a>(view: &View<'a>, node: Node<'a>, out: &mut Out, level: usize) -> Result<()> {
    let (model, definition, name) = (node.model(), node.definition(), node.schema().name());
    indent(out, level)?;
    let is_foreign = level == 0 || model.qualifier(definition).is_some();
    start_tag(model, name, is_foreign.then_some(definition.module), out)?;
    match node.value()? {
        Some(Scalar::Empty) => return Ok(out.write_all(b"/>\n")?),
        Some(Scalar::Any(json)) => {
            out.write_all(b">")?;
            let content =
                serde_json::from_str(json).map_err(|_| Error::damaged("anydata is not JSON"))?;
            any(model, &content, out)?;
        }
        Some(Scalar::Identity(identity)) => prefixed(model, identity, out)?,
        Some(Scalar::Instance(instance)) => {
            let steps = path::parse_instance(model, instance, None)?;
            prefixed(model, &path::instance(model, &steps, true), out)?;
        }
        Some(value) => write!(out, ">{}", text(&value.to_string()))?,
        None => {
            let children = view.children_in_schema_order(node)?;
            if children.is_empty() {
                return Ok(out.write_all(b"/>\n")?);
            }
            out.write_all(b">\n")?;
            for child in children {
                view.each(child, |instance| element(view, instance, out, level + 1))?;
            }
            indent(out, level)?;
        }
    }
    Ok(writeln!(out, "</{name}>")?)
}

/// Writes all of a start tag but its `>`.
fn start_tag(model: &Model, name: &str, module: Option<ModuleId>, out: &mut Out) -> Result<()> {
    write!(out, "<{name}")?;
    if let Some(module) = module {
        write!(out, " xmlns=\"{}\"", escape(&model.module(module).namespace))?;
    }
    Ok(())
}

/// Ends a start tag with the prefixes that `value` uses, and writes it.
fn prefixed(model: &Model, value: &str, out: &mut Out) -> Result<()> {
    let words = value.split(['/', '[', '\'', '"']).filter_map(|word| split_name(word).0);
    let modules =
        std::collections::BTreeSet::from_iter(words.filter_map(|name| model.module_named(name)));
    for module in modules.into_iter().map(|id| model.module(id)) {
        write!(out, " xmlns:{}=\"{}\"", module.name, escape(&module.namespace))?;
    }
    Ok(write!(out, ">{}", text(value))?)
}

/// A reader would turn a bare carriage return into a line feed.
fn text(value: &str) -> String {
    partial_escape(value).replace('\r', "&#13;")
}

fn any(model: &Model, content: &Value, out: &mut Out) -> Result<()> {
    match content {
        Value::Null => {}
        Value::String(value) => out.write_all(text(value).as_bytes())?,
        Value::Array(items) => items.iter().try_for_each(|item| any(model, item, out))?,
        Value::Object(members) => {
            for (name, member) in members {
                let (module, name) = split_name(name);
                for item in member.as_array().map_or(std::slice::from_ref(member), Vec::as_slice) {
                    start_tag(model, name, module.and_then(|name| model.module_named(name)), out)?;
                    out.write_all(b">")?;
                    any(model, item, out)?;
                    write!(out, "</{name}>")?;
                }
            }
        }
        plain => write!(out, "{plain}")?,
    }
    Ok(())
}
