//! XML elements with their namespaces. No document type is read, so no entity can be declared.

use std::{borrow::Cow, fmt::Display};

use quick_xml::{
    XmlVersion,
    escape::resolve_xml_entity,
    events::{BytesStart, Event},
};

use super::split_name;
use crate::{
    error::{Error, ErrorKind, Quoted, Result, bail},
    limits,
};

pub struct Reader<'a> {
    text: &'a str,
    events: quick_xml::Reader<&'a [u8]>,
    /// Prefixes with their namespaces, innermost last. The default one has an empty prefix.
    bindings: Vec<(String, String)>,
    /// For each open element, how many bindings are older.
    scopes: Vec<usize>,
    /// A closed element's bindings last until the next read, because its text may use them.
    is_closing: bool,
}

pub struct Element<'a> {
    pub prefix: Option<&'a str>,
    pub name: &'a str,
    pub offset: usize,
    /// All but the namespace declarations.
    pub attributes: Vec<(String, String)>,
}

impl<'a> Reader<'a> {
    pub fn new(text: &'a str) -> Self {
        let mut events = quick_xml::Reader::from_str(text);
        events.config_mut().expand_empty_elements = true;
        Self { text, events, bindings: Vec::new(), scopes: Vec::new(), is_closing: false }
    }

    pub fn offset(&self) -> usize {
        self.events.buffer_position() as usize
    }

    pub fn namespace(&self, prefix: Option<&str>) -> Option<&str> {
        let prefix = prefix.unwrap_or_default();
        let (_, namespace) = self.bindings.iter().rfind(|(bound, _)| bound == prefix)?;
        Some(namespace.as_str()).filter(|namespace| !namespace.is_empty())
    }

    /// Opens the next child of the open element, or closes that element. Text is an error.
    pub fn child(&mut self) -> Result<Option<Element<'a>>> {
        let offset = self.offset();
        let (text, child) = self.text_and_child()?;
        match text.trim_ascii() {
            "" => Ok(child),
            stray => Err(self.error(
                offset + text.len() - text.trim_ascii_start().len(),
                format_args!("expected an element, found {}", Quoted(stray)),
            )),
        }
    }

    /// The text of the open element, which it closes. A child is an error.
    pub fn text(&mut self) -> Result<Cow<'a, str>> {
        match self.text_and_child()? {
            (text, None) => Ok(text),
            (_, Some(Element { name, offset, .. })) => {
                Err(self.error(offset, format_args!("expected a value, found <{name}>")))
            }
        }
    }

    /// Like [`child`](Self::child), but gives the text before it too.
    pub fn text_and_child(&mut self) -> Result<(Cow<'a, str>, Option<Element<'a>>)> {
        if std::mem::take(&mut self.is_closing) {
            self.bindings.truncate(self.scopes.pop().unwrap_or(0));
        }
        let mut text = Cow::Borrowed("");
        loop {
            let offset = self.offset();
            match self.events.read_event().map_err(|cause| self.error(offset, cause))? {
                Event::Start(start) => {
                    let element = self.open(&start, offset);
                    return Ok((text, Some(element.map_err(|e| e.at_offset(self.text, offset))?)));
                }
                Event::End(_) => {
                    self.is_closing = true;
                    return Ok((text, None));
                }
                Event::Eof if self.scopes.is_empty() => return Ok((text, None)),
                Event::Eof => return Err(self.error(offset, "the text ends inside an element")),
                Event::Text(piece) => text += piece.xml10_content(),
                Event::CData(piece) => text += piece.xml10_content(),
                Event::GeneralRef(name) => {
                    match (name.resolve_char_ref(), resolve_xml_entity(&name)) {
                        (Ok(Some(c)), _) => text.to_mut().push(c),
                        (_, Some(replacement)) => text += replacement,
                        _ => {
                            return Err(
                                self.error(offset, format!("unknown entity {}", Quoted(&name)))
                            );
                        }
                    }
                }
                Event::DocType(_) => return Err(self.error(offset, "a DOCTYPE is not allowed")),
                Event::Empty(_) | Event::Comment(_) | Event::Decl(_) | Event::PI(_) => {}
            }
        }
    }

    fn open(&mut self, start: &BytesStart, offset: usize) -> Result<Element<'a>> {
        self.scopes.push(self.bindings.len());
        if self.scopes.len() > 2 * limits::DEPTH {
            bail!(Limit, "elements nest more than {} deep", 2 * limits::DEPTH);
        }
        let mut attributes = Vec::new();
        for attribute in start.attributes() {
            let attribute = attribute.map_err(|cause| ErrorKind::Syntax.because(cause))?;
            let value = attribute.normalized_value(XmlVersion::Explicit1_0);
            let value = value.map_err(|cause| ErrorKind::Syntax.because(cause))?.into_owned();
            match split_name(attribute.key.0) {
                (None, "xmlns") => self.bindings.push((String::new(), value)),
                (Some("xmlns"), prefix) => self.bindings.push((prefix.into(), value)),
                _ => attributes.push((attribute.key.0.into(), value)),
            }
            if attributes.len().max(self.bindings.len()) > limits::XML_ATTRIBUTES {
                bail!(Limit, "more than {} attributes or namespaces", limits::XML_ATTRIBUTES);
            }
        }
        // The event lends its name only briefly; the same bytes in the text last.
        let end = self.offset() - 1;
        let tag = self.text.get(offset..end).and_then(|tag| tag.split_once('<'));
        let name = tag.and_then(|(_, tag)| tag.get(..start.name().0.len())).unwrap_or_default();
        let (prefix, name) = split_name(name);
        if let Some(prefix) = prefix.filter(|_| self.namespace(prefix).is_none()) {
            bail!(Syntax, "the prefix {} is not declared", Quoted(prefix));
        }
        Ok(Element { prefix, name, offset, attributes })
    }

    fn error(&self, offset: usize, message: impl Display) -> Error {
        ErrorKind::Syntax.because(message).at_offset(self.text, offset)
    }
}
