//! Snabb's brace syntax: keys first, and otherwise by name.

use std::io::Write;

use super::{Out, View, indent};
use crate::{Node, Scalar, error::Result, schema::NodeId};

pub fn print<'a>(view: &View<'a>, node: Node<'a>, out: &mut Out) -> Result<()> {
    view.each(node, |instance| match instance.value()? {
        Some(Scalar::Empty) => Ok(()),
        Some(value) => Ok(writeln!(out, "{}", quoted(value))?),
        None if node.is_whole_list() => block(view, instance, out, 0),
        None => statements(view, instance, &[], out, 0),
    })
}

fn block<'a>(view: &View<'a>, node: Node<'a>, out: &mut Out, level: usize) -> Result<()> {
    out.write_all(b"{\n")?;
    statements(view, node, node.definition().keys(), out, level + 1)?;
    indent(out, level)?;
    Ok(out.write_all(b"}\n")?)
}

/// Prints `keys` and then the children that are not keys.
fn statements<'a>(
    view: &View<'a>,
    node: Node<'a>,
    keys: &[NodeId],
    out: &mut Out,
    level: usize,
) -> Result<()> {
    let (model, parent) = (node.model(), node.definition());
    let by_name = || parent.children_by_name.iter().copied();
    let others = by_name().filter(|id| !parent.keys().contains(id));
    for child in view.children(node, by_name().filter(|id| keys.contains(id)).chain(others))? {
        let definition = child.definition();
        let module = model.disambiguator(definition);
        view.each(child, |instance| {
            indent(out, level)?;
            module.map_or(Ok(()), |module| write!(out, "{module}:"))?;
            out.write_all(definition.name.as_bytes())?;
            match instance.value()? {
                Some(Scalar::Empty) => Ok(out.write_all(b";\n")?),
                Some(value) => Ok(writeln!(out, " {};", quoted(value))?),
                None => {
                    out.write_all(b" ")?;
                    block(view, instance, out, level)
                }
            }
        })?;
    }
    Ok(())
}

fn quoted(value: Scalar) -> String {
    let text = value.to_string();
    if text.is_empty() {
        return "''".into();
    }
    // A bare `+` after a quoted item of a leaf-list would join the two.
    if !text.contains([' ', '\t', '\n', '\r', ';', '{', '}', '"', '\'', '/'])
        && !text.starts_with('+')
    {
        return text;
    }
    let escaped =
        text.replace('\\', "\\\\").replace('"', "\\\"").replace('\n', "\\n").replace('\t', "\\t");
    format!("\"{escaped}\"")
}
