//! Divides data that spans several schemas.

use std::ops::Range;

use serde::de::IgnoredAny;

use super::is_datastore;
use crate::{
    Format, Schema,
    error::{ErrorKind, Quoted, Result, bail},
    schema::{Module, ROOT},
    syntax::{json, split_name, xml},
};

/// A top-level node: the index of its schema, and where it is in the text.
type Span = (usize, Range<usize>);

impl Format {
    /// Divides a whole datastore in JSON or XML among schemas. Each gets a text of its own
    /// top-level nodes, still on the same lines, or `None` if it has none there.
    pub fn split(self, text: &str, schemas: &[&Schema]) -> Result<Vec<Option<String>>> {
        let mut spans = Vec::new();
        let join = match self {
            Self::Json => {
                let mut lexer = json::Lexer::new(text);
                json_spans(&mut lexer, schemas, &mut spans, true)
                    .map_err(|error| error.at_offset(text, lexer.offset()))?;
                if lexer.peek().is_some() {
                    return Err(lexer.expected("nothing after the object"));
                }
                json_part
            }
            Self::Xml => {
                let mut reader = xml::Reader::new(text);
                xml_spans(&mut reader, schemas, &mut spans, true)
                    .map_err(|error| error.at_offset(text, reader.offset()))?;
                xml_part
            }
            Self::Text => bail!(Syntax, "Snabb's syntax holds the data of only one schema"),
        };
        let has_any = |index| spans.iter().any(|(owner, _)| *owner == index);
        let part = |index| has_any(index).then(|| join(text, &spans, index));
        Ok((0..schemas.len()).map(part).collect())
    }
}

fn owner(schemas: &[&Schema], name: &str, is_it: impl Fn(&Module) -> bool) -> Result<usize> {
    let has_it = |schema: &&Schema| schema.modules().any(|it| it.is_implemented && is_it(it));
    schemas.iter().position(has_it).ok_or_else(|| {
        let is_known = |schema: &&&Schema| schema.0.find_child(ROOT, split_name(name).1).is_some();
        let hint = match schemas.iter().find(is_known) {
            Some(_) => ": its module is missing or wrong",
            None => "",
        };
        ErrorKind::UnknownNode.because(format!("unknown node {}{hint}", Quoted(name)))
    })
}

fn json_spans(
    lexer: &mut json::Lexer,
    schemas: &[&Schema],
    spans: &mut Vec<Span>,
    is_outermost: bool,
) -> Result<()> {
    lexer.each(b"{}", |lexer| {
        let (start, name) = (lexer.offset(), lexer.string()?);
        lexer.expect(b':')?;
        let (module, local) = split_name(&name);
        if is_outermost && module.is_some_and(|module| is_datastore(module, local)) {
            return json_spans(lexer, schemas, spans, false);
        }
        let owner = owner(schemas, &name, |it| Some(&*it.name) == module)?;
        lexer.deserialize::<IgnoredAny>()?;
        spans.push((owner, start..lexer.offset()));
        Ok(())
    })
}

fn xml_spans(
    reader: &mut xml::Reader,
    schemas: &[&Schema],
    spans: &mut Vec<Span>,
    is_outermost: bool,
) -> Result<()> {
    while let Some(element) = reader.child()? {
        let namespace = reader.namespace(element.prefix).unwrap_or_default();
        if is_outermost && is_datastore(namespace, element.name) {
            xml_spans(reader, schemas, spans, false)?;
            continue;
        }
        let owner = owner(schemas, element.name, |it| it.namespace == namespace)?;
        let mut open = 1;
        while open > 0 {
            open += if reader.text_and_child()?.1.is_some() { 1 } else { -1 };
        }
        spans.push((owner, element.offset..reader.offset()));
    }
    Ok(())
}

fn json_part(text: &str, spans: &[Span], index: usize) -> String {
    let (mut part, mut done) = (String::from("{"), 0);
    for (_, span) in spans.iter().filter(|(owner, _)| *owner == index) {
        part.extend((done > 0).then_some(","));
        part.extend(text[done..span.start].matches('\n').chain([&text[span.clone()]]));
        done = span.end;
    }
    part + "}"
}

/// The wrapper stays, for the prefixes that it declares.
fn xml_part(text: &str, spans: &[Span], index: usize) -> String {
    let (mut part, mut done) = (String::new(), 0);
    for (_, span) in spans.iter().filter(|(owner, _)| *owner != index) {
        part += &text[done..span.start];
        part.extend(text[span.clone()].matches('\n'));
        done = span.end;
    }
    part + &text[done..]
}
