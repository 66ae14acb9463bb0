//! XML as in RFC 7950. A document may have several top-level elements.

use serde_json::{Map, Value};

use super::Sink;
use crate::{
    NodeKind,
    error::{ErrorKind, Quoted, Result, bail},
    schema::{Definition, Model, ModuleId},
    syntax::xml::{Element, Reader},
    types::{Notation, Spelling},
};

pub(super) fn read(sink: &mut Sink, text: &str) -> Result<()> {
    let mut reader = Reader::new(text);
    children(sink, &mut reader, true).map_err(|error| sink.place(error, reader.offset()))
}

fn children(sink: &mut Sink, reader: &mut Reader, is_outermost: bool) -> Result<()> {
    let model = sink.builder.model;
    while let Some(element) = reader.child()? {
        let (offset, namespace) =
            (element.offset, reader.namespace(element.prefix).unwrap_or_default());
        if is_outermost && sink.is_wrapper(namespace, element.name) {
            children(sink, reader, false)?;
            continue;
        }
        let node = sink.admit(find(model, sink.builder.current(), &element, namespace), offset)?;
        if let Some((attribute, _)) = reader.attributes.first() {
            let error =
                ErrorKind::UnknownNode.because(format!("unknown attribute {}", Quoted(attribute)));
            return Err(sink.builder.locate(error, Some(node), offset));
        }
        match node.kind {
            NodeKind::Any => sink.any(node, any(model, reader, node.module), offset)?,
            NodeKind::Leaf | NodeKind::LeafList => {
                let text = reader.text()?;
                let prefixes = |prefix: Option<&str>| module_at(model, reader, prefix);
                sink.value(
                    node,
                    &text,
                    Spelling { notation: Notation::Plain, prefixes: Some(&prefixes) },
                    offset,
                )?;
            }
            _ => {
                sink.builder.open(node, offset);
                children(sink, reader, false)?;
                sink.builder.close()?;
            }
        }
    }
    Ok(())
}

fn find<'a>(
    model: &'a Model,
    parent: &Definition,
    element: &Element,
    namespace: &str,
) -> Result<&'a Definition> {
    let (name, namespace_of) =
        (element.name, |node: &Definition| &model.module(node.module).namespace);

    let named = || model.tree.named(parent.id, name);
    named().find(|node| namespace_of(node) == namespace).ok_or_else(|| match named().next() {
        Some(other) => ErrorKind::UnknownNode.because(format!(
            "<{name}> must be in the namespace `{}`, not {}",
            namespace_of(other),
            Quoted(namespace)
        )),
        None => model.unknown_child(parent.id, name),
    })
}

fn module_at(model: &Model, reader: &Reader, prefix: Option<&str>) -> Option<ModuleId> {
    let namespace = reader.namespace(prefix)?;
    model.find_module(|module| module.namespace == namespace)
}

/// The content of the open element as JSON: text is a string, and a repeated child an array.
fn any(model: &Model, reader: &mut Reader, module: ModuleId) -> Result<Value> {
    let mut members = Map::new();
    loop {
        let element = match reader.text_and_child()? {
            (text, None) if members.is_empty() && !text.is_empty() => return Ok(text.into()),
            (text, _) if !text.trim_ascii().is_empty() => {
                bail!(InvalidValue, "anydata cannot mix text with elements")
            }
            (_, None) => return Ok(members.into()),
            (_, Some(element)) => element,
        };
        if !reader.attributes.is_empty() {
            bail!(InvalidValue, "anydata cannot hold attributes");
        }
        let own = module_at(model, reader, element.prefix).unwrap_or(module);
        let name = match element.name {
            name if own == module => name.into(),
            name => format!("{}:{name}", model.module(own).name),
        };
        let content = any(model, reader, own)?;
        match members.get_mut(&name) {
            None => drop(members.insert(name, content)),
            Some(Value::Array(items)) => items.push(content),
            Some(first) => *first = Value::Array(vec![first.take(), content]),
        }
    }
}
