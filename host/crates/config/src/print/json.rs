//! JSON as in RFC 7951.

use std::io::{self, Write};

use super::{Out, View, indent};
use crate::{Node, NodeKind, Scalar, error::Result};

pub fn print<'a>(view: &View<'a>, node: Node<'a>, out: &mut Out) -> Result<()> {
    if node.definition().kind == NodeKind::Root {
        instance(view, node, out, 0)?;
    } else {
        object(view, &[node], out, 0)?;
    }
    Ok(out.write_all(b"\n")?)
}

fn object<'a>(view: &View<'a>, members: &[Node<'a>], out: &mut Out, level: usize) -> Result<()> {
    let mut object = Brackets::open(out, b"{}", level)?;
    push_members(view, members, &mut object, out)?;
    object.close(out)
}

pub fn datastore<'a>(parts: &[(View<'a>, Node<'a>)], out: &mut Out) -> Result<()> {
    out.write_all(b"{\n  \"ietf-restconf:data\": ")?;
    let mut object = Brackets::open(out, b"{}", 1)?;
    for (view, root) in parts {
        push_members(view, &view.children_in_schema_order(*root)?, &mut object, out)?;
    }
    object.close(out)?;
    Ok(out.write_all(b"\n}\n")?)
}

fn push_members<'a>(
    view: &View<'a>,
    members: &[Node<'a>],
    object: &mut Brackets,
    out: &mut Out,
) -> Result<()> {
    let level = object.level;
    for &member in members {
        let (definition, schema) = (member.definition(), member.schema());
        object.next(out)?;
        match member.model().qualifier(definition).or((level == 0).then(|| &*schema.module().name))
        {
            Some(module) => write!(out, "\"{module}:{}\": ", schema.name())?,
            None => write!(out, "\"{}\": ", schema.name())?,
        }
        if definition.is_collection() {
            let mut array = Brackets::open(out, b"[]", level + 1)?;
            view.each(member, |entry| {
                array.next(out)?;
                instance(view, entry, out, level + 2)
            })?;
            array.close(out)?;
        } else {
            instance(view, member, out, level + 1)?;
        }
    }
    Ok(())
}

fn instance<'a>(view: &View<'a>, node: Node<'a>, out: &mut Out, level: usize) -> Result<()> {
    match node.value()? {
        None => return object(view, &view.children_in_schema_order(node)?, out, level),
        Some(Scalar::Empty) => out.write_all(b"[null]")?,
        Some(bare @ (Scalar::Bool(_) | Scalar::Int(_) | Scalar::Any(_))) => write!(out, "{bare}")?,
        Some(value) => {
            serde_json::to_writer(out, &format_args!("{value}")).map_err(io::Error::from)?
        }
    }
    Ok(())
}

/// An open object or array.
struct Brackets {
    closer: u8,
    level: usize,
    is_empty: bool,
}

impl Brackets {
    fn open(out: &mut Out, &[opener, closer]: &[u8; 2], level: usize) -> Result<Self> {
        out.write_all(&[opener])?;
        Ok(Self { closer, level, is_empty: true })
    }

    fn next(&mut self, out: &mut Out) -> Result<()> {
        out.write_all(if std::mem::take(&mut self.is_empty) { b"\n" } else { b",\n" })?;
        indent(out, self.level + 1)
    }

    fn close(self, out: &mut Out) -> Result<()> {
        if !self.is_empty {
            out.write_all(b"\n")?;
            indent(out, self.level)?;
        }
        Ok(out.write_all(&[self.closer])?)
    }
}
