//! A node's content as the codec's source, so that a guest gets just the leaves that it asks for.

use std::cell::Cell;

use bumpalo::Bump;
use tollbar_abi::{
    Type, Value,
    codec::{self, Layout, Mismatch, Source, View, Writer},
};
use tollbar_config::{Error, List, Node, Scalar};

use super::{
    Result,
    key::{name_of, octets},
};

/// Appends `node` as a value of `ty`, and adds to `nodes` those that it looked at.
pub(super) fn write(
    node: Option<Node<'_>>,
    ty: &Type,
    out: &mut Vec<u8>,
    nodes: &mut u64,
) -> Result<()> {
    let walk = Walk::default();
    let written = codec::encode(ty, walk.content(Ok(node)), out);
    *nodes += walk.nodes.get();
    walk.error.take().map_or(Ok(()), Err)?;
    written.map_err(|mismatch| match node.map(Node::path) {
        Some(Ok(path)) => Mismatch::new(format_args!("{path}: {mismatch}")),
        _ => Mismatch::new("the node is absent, so it must be read as an option"),
    })?;
    Ok(())
}

#[derive(Default)]
struct Walk {
    nodes: Cell<u64>,
    /// The text of what is not stored as text.
    texts: Bump,
    /// A source cannot fail, so it leaves this here and shows the codec something foreign.
    error: Cell<Option<Error>>,
}

#[derive(Clone, Copy)]
struct Content<'a>(&'a Walk, Shape<'a>);

#[derive(Clone, Copy)]
enum Shape<'a> {
    Absent,
    Failed,
    /// As it is stored, and as a policy sees it.
    Leaf(Scalar<'a>, codec::Scalar<'a>),
    Record(Node<'a>),
    List(List<'a>),
}

impl Walk {
    fn content<'a>(&'a self, node: Result<Option<Node<'a>>, Error>) -> Content<'a> {
        self.nodes.set(self.nodes.get() + 1);
        let shape = node.and_then(|node| {
            let Some(node) = node else { return Ok(Shape::Absent) };
            Ok(match (node.value()?, node.list()?) {
                (Some(leaf), _) => Shape::Leaf(leaf, self.plain(leaf)),
                (_, Some(list)) => Shape::List(list),
                _ => Shape::Record(node),
            })
        });
        let failed = |error| {
            self.error.set(Some(error));
            Shape::Failed
        };
        Content(self, shape.unwrap_or_else(failed))
    }

    fn plain<'a>(&'a self, leaf: Scalar<'a>) -> codec::Scalar<'a> {
        if let Some(text) = leaf.as_str() {
            return codec::Scalar::String(text);
        }
        match leaf.to_value() {
            Value::Bool(value) => codec::Scalar::Bool(value),
            Value::Int(number) => codec::Scalar::Int(number),
            Value::UInt(number) => codec::Scalar::UInt(number),
            Value::Float(number) => codec::Scalar::Float(number),
            Value::String(text) => codec::Scalar::String(self.texts.alloc_str(&text)),
            Value::Bytes(bytes) => codec::Scalar::Bytes(self.texts.alloc_slice_copy(&bytes)),
            _ => codec::Scalar::Null,
        }
    }
}

impl Source for Content<'_> {
    fn view(&self) -> View<'_> {
        match &self.1 {
            Shape::Absent => View::Scalar(codec::Scalar::Null),
            Shape::Failed => View::Foreign("an error"),
            Shape::Leaf(_, plain) => View::Scalar(*plain),
            Shape::Record(_) | Shape::List(_) => View::Collection,
        }
    }

    fn write_typed(&self, ty: &Type, out: &mut Vec<u8>) -> bool {
        let Shape::Leaf(leaf, plain) = self.1 else { return false };
        let is_text = matches!(plain, codec::Scalar::String(_));
        match (ty, leaf) {
            (Type::String, _) if !is_text => {
                out.put_bytes(leaf.to_string().as_bytes());
            }
            (Type::F64, Scalar::Decimal { units, digits }) if is_text => {
                out.extend((units as f64 / 10_f64.powi(digits.into())).to_le_bytes());
            }
            (_, Scalar::Binary(bytes)) => return write_octets(ty, bytes, out),
            _ => return octets(leaf).is_some_and(|octets| write_octets(ty, &octets, out)),
        }
        true
    }

    fn layout(self) -> Layout {
        match self.1 {
            Shape::List(list) => Layout::List(list.len()),
            Shape::Record(node) => Layout::Map(node.children().count()),
            _ => Layout::Map(0),
        }
    }

    fn has_fields(self) -> bool {
        matches!(self.1, Shape::Record(_))
    }

    fn field<R>(self, name: &str, visit: impl FnOnce(Self) -> R) -> R {
        let Shape::Record(node) = self.1 else { return visit(Self(self.0, Shape::Absent)) };
        visit(self.0.content(node.child(name)))
    }

    fn item<R>(self, index: usize, visit: impl FnOnce(Self) -> R) -> R {
        let Shape::List(list) = self.1 else { return visit(Self(self.0, Shape::Absent)) };
        visit(self.0.content(list.nth(index)))
    }

    fn entries(
        self,
        mut visit: impl FnMut(Self, Self) -> Result<(), Mismatch>,
    ) -> Result<(), Mismatch> {
        let Shape::Record(node) = self.1 else { return Ok(()) };
        node.children().try_for_each(|child| {
            let name = child.as_ref().map(|child| name_of(child.schema(), node.schema()));
            let name = &*self.0.texts.alloc_str(&name.unwrap_or_default());
            let key = Shape::Leaf(Scalar::String(name), codec::Scalar::String(name));
            visit(Self(self.0, key), self.0.content(child.map(Some)))
        })
    }
}

/// Serde's forms of bytes, of an array or one family's address, and of either family's.
fn write_octets(ty: &Type, octets: &[u8], out: &mut Vec<u8>) -> bool {
    let is_array = |ty: &Type| match ty {
        Type::Tuple(items) => items.len() == octets.len() && items.iter().all(|it| *it == Type::U8),
        _ => false,
    };
    match ty {
        Type::Bytes => out.put_unsigned(octets.len() as u64),
        Type::List(item) if **item == Type::U8 => out.put_unsigned(octets.len() as u64),
        Type::Enum(variants) => {
            match variants.iter().position(|it| it.payload.as_ref().is_some_and(is_array)) {
                Some(index) => out.put_unsigned(index as u64),
                None => return false,
            }
        }
        _ if is_array(ty) => {}
        _ => return false,
    }
    out.extend_from_slice(octets);
    true
}
