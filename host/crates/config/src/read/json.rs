//! JSON as in RFC 7951.

use super::Sink;
use crate::{
    NodeKind,
    error::{ErrorKind, Result},
    schema::Definition,
    syntax::{json::Lexer, split_name},
    types::Notation,
};

pub(super) fn read(sink: &mut Sink, text: &str) -> Result<()> {
    let mut lexer = Lexer::new(text);
    let is_message = sink.builder.current().is_in_operation;
    if is_message && lexer.peek().is_none() {
        return Ok(());
    }
    members(sink, &mut lexer, true).map_err(|error| sink.place(error, lexer.offset()))?;
    lexer.peek().map_or(Ok(()), |_| Err(lexer.expected("nothing after the object")))
}

fn members(sink: &mut Sink, lexer: &mut Lexer, is_outermost: bool) -> Result<()> {
    lexer.each(b"{}", |lexer| {
        let (offset, name) = (lexer.offset(), lexer.string()?);
        lexer.expect(b':')?;
        let (module, local) = split_name(&name);
        if is_outermost && module.is_some_and(|module| sink.is_wrapper(module, local)) {
            return members(sink, lexer, false);
        }
        let node = sink.child(&name, offset)?;
        if let (None, Some(module)) = (module, sink.builder.model.qualifier(node)) {
            let message = format!("`{name}` must be written `{module}:{name}` here");
            return Err(sink.place(ErrorKind::UnknownNode.because(message), offset));
        }
        if node.is_collection() {
            lexer.each(b"[]", |lexer| instance(sink, lexer, node, lexer.offset()))
        } else {
            instance(sink, lexer, node, offset)
        }
    })
}

fn instance(sink: &mut Sink, lexer: &mut Lexer, node: &Definition, offset: usize) -> Result<()> {
    if node.kind == NodeKind::Any {
        return sink.any(node, lexer.deserialize(), offset);
    } else if !node.kind.has_type() {
        sink.builder.open(node, offset);
        members(sink, lexer, false)?;
        return sink.builder.close();
    }
    let (text, notation) = match lexer.peek() {
        Some(b'"') => (lexer.string()?, Notation::JsonString),
        Some(b'[') => match lexer.deserialize::<[(); 1]>() {
            Ok(_) => ("".into(), Notation::JsonEmpty),
            Err(_) => return Err(lexer.expected(&format!("one value for `{}`", node.name))),
        },
        Some(b't' | b'f') => (lexer.literal()?.into(), Notation::JsonBoolean),
        _ => (lexer.literal()?.into(), Notation::JsonNumber),
    };
    sink.value(node, &text, notation.into(), offset)
}
