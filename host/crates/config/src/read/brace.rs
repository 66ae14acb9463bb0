//! Snabb's brace syntax.

use super::Sink;
use crate::{
    NodeKind,
    error::{Result, bail},
    path::{Selector, Step},
    schema::Definition,
    store::Builder,
    syntax::yang::Lexer,
    types::Notation,
};

pub(super) fn read(sink: &mut Sink, text: &str) -> Result<()> {
    Reader::run(sink, text, Reader::statements_to_end)
}

/// Reads the value for a child of the open node, without whatever its path already names.
pub(crate) fn bare_value<'a>(builder: &mut Builder<'a>, text: &'a str, step: &Step) -> Result<()> {
    let node = &builder.model.tree[step.id];
    Reader::run(&mut Sink::new(builder, text, false)?, text, |reader| {
        if node.kind.has_value() {
            reader.lexer.take_comments_as_text();
        }
        match (node.kind, &step.selector) {
            (NodeKind::List | NodeKind::LeafList, Selector::None) => {
                while reader.lexer.peek()?.is_some() {
                    let offset = reader.lexer.offset();
                    if node.kind == NodeKind::List {
                        reader.block(node, offset)?
                    } else {
                        reader.value(node, offset)?
                    }
                }
                Ok(())
            }
            (kind, _) if kind.has_value() => {
                match reader.lexer.peek()? {
                    None => reader.sink.value(node, "", Notation::Brace.into(), 0)?,
                    Some(_) => reader.value(node, 0)?,
                }
                match reader.lexer.peek()? {
                    None => Ok(()),
                    Some(_) => {
                        Err(reader.lexer.expected("one value, in quotes if it holds spaces"))
                    }
                }
            }
            (_, selector) => {
                reader.sink.builder.open(node, 0);
                let keys = if let Selector::Keys(keys) = selector { &keys[..] } else { &[] };
                (0..).zip(keys).for_each(|(slot, key)| reader.sink.builder.field(slot, key, 0));
                reader.statements_to_end()?;
                let repeated = reader
                    .sink
                    .builder
                    .given()
                    .skip(keys.len())
                    .any(|id| node.keys().contains(&id));
                if repeated && !keys.is_empty() {
                    bail!(Duplicate, "the path gives the keys, so the value must not");
                }
                reader.sink.builder.close()
            }
        }
    })
}

struct Reader<'r, 'b, 'a> {
    sink: &'r mut Sink<'b, 'a>,
    lexer: Lexer<'r>,
}

impl<'r, 'b, 'a> Reader<'r, 'b, 'a> {
    fn run(
        sink: &'r mut Sink<'b, 'a>,
        text: &'r str,
        read: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<()> {
        let mut reader = Self { sink, lexer: Lexer::for_data(text) };
        read(&mut reader).map_err(|error| reader.sink.place(error, reader.lexer.offset()))
    }

    fn statements_to_end(&mut self) -> Result<()> {
        while self.lexer.peek()?.is_some() {
            self.statement()?;
        }
        Ok(())
    }

    fn statement(&mut self) -> Result<()> {
        let offset = self.lexer.offset();
        let node = self.sink.child(self.lexer.word("a name")?, offset)?;
        if !node.kind.has_value() {
            return self.block(node, offset);
        }
        match self.lexer.peek()? {
            Some(b';') => self.sink.value(node, "", Notation::Brace.into(), offset)?,
            _ => self.value(node, offset)?,
        }
        self.lexer.expect(b';')
    }

    fn block(&mut self, node: &Definition, offset: usize) -> Result<()> {
        self.lexer.expect(b'{')?;
        self.sink.builder.open(node, offset);
        while !matches!(self.lexer.peek()?, None | Some(b'}')) {
            self.statement()?;
        }
        self.lexer.expect(b'}')?;
        self.sink.builder.close()
    }

    fn value(&mut self, leaf: &Definition, offset: usize) -> Result<()> {
        let text = self.lexer.string()?;
        match leaf.kind {
            NodeKind::Any => self.sink.any_from_text(leaf, &text, offset),
            _ => self.sink.value(leaf, &text, Notation::Brace.into(), offset),
        }
    }
}
