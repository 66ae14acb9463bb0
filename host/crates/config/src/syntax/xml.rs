//! XML elements with their namespaces. No document type is read, so no entity can be declared.
//!
//! Plain text and tags without attributes are nearly all of a large document, and are read here.
//! The rest goes to `quick_xml`, one token at a time.

use std::{borrow::Cow, fmt::Display};

use quick_xml::{
    XmlVersion,
    escape::resolve_xml_entity,
    events::{BytesStart, Event},
};

use super::{is_name_char, split_name};
use crate::{
    error::{Error, ErrorKind, Quoted, Result, bail},
    limits,
};

pub struct Reader<'a> {
    text: &'a str,
    offset: usize,
    /// Prefixes with their namespaces, innermost last. The default one has an empty prefix.
    bindings: Vec<(String, String)>,
    /// The name of each open element, and how many bindings are older than it.
    open: Vec<(&'a str, usize)>,
    /// How many bindings outlive the last read. The text of a closed element may still use its own.
    lasting: usize,
    /// The open element was written `<name/>`.
    is_empty: bool,
    /// The attributes of the element last opened, other than namespace declarations.
    pub attributes: Vec<(String, String)>,
}

#[derive(Clone, Copy)]
pub struct Element<'a> {
    pub prefix: Option<&'a str>,
    pub name: &'a str,
    pub offset: usize,
}

impl<'a> Reader<'a> {
    pub fn new(text: &'a str) -> Self {
        let (offset, bindings, open, lasting, is_empty, attributes) = Default::default();
        Self { text, offset, bindings, open, lasting, is_empty, attributes }
    }

    pub fn offset(&self) -> usize {
        self.offset
    }

    pub fn namespace(&self, prefix: Option<&str>) -> Option<&str> {
        let is_it = |bound: &str| prefix.map_or(bound.is_empty(), |prefix| bound == prefix);
        let (_, namespace) = self.bindings.iter().rfind(|(bound, _)| is_it(bound))?;
        Some(namespace.as_str()).filter(|namespace| !namespace.is_empty())
    }

    /// The prefixes and namespaces that the open element declares.
    pub fn declared(&self) -> &[(String, String)] {
        &self.bindings[self.open.last().map_or(0, |&(_, older)| older)..]
    }

    /// Opens the next child of the open element, or closes that element. Text is an error.
    pub fn child(&mut self) -> Result<Option<Element<'a>>> {
        if !self.is_empty {
            self.offset = self.text.len() - self.text[self.offset..].trim_ascii_start().len();
        }
        let (offset, mut text) = (self.offset, Cow::Borrowed(""));
        let child = self.advance(&mut text)?;
        match text.trim_ascii() {
            "" => Ok(child),
            stray => {
                Err(self.error(offset, format!("expected an element, found {}", Quoted(stray))))
            }
        }
    }

    /// The text of the open element, which it closes. A child is an error.
    pub fn text(&mut self) -> Result<Cow<'a, str>> {
        match self.text_and_child()? {
            (text, None) => Ok(text),
            (_, Some(Element { name, offset, .. })) => {
                Err(self
                    .error(offset, format!("expected a value, found the element {}", Quoted(name))))
            }
        }
    }

    /// Like [`child`](Self::child), but gives the text before it too.
    pub fn text_and_child(&mut self) -> Result<(Cow<'a, str>, Option<Element<'a>>)> {
        let mut text = Cow::Borrowed("");
        self.advance(&mut text).map(|child| (text, child))
    }

    /// Reads up to and including the next tag.
    fn advance(&mut self, text: &mut Cow<'a, str>) -> Result<Option<Element<'a>>> {
        self.bindings.truncate(self.lasting);
        if std::mem::take(&mut self.is_empty) {
            self.close();
            return Ok(None);
        }
        loop {
            let (start, rest) = (self.offset, &self.text[self.offset..]);
            match *rest.as_bytes() {
                [] if self.open.is_empty() => return Ok(None),
                [] => return Err(self.error(start, "the text ends inside an element")),
                [b'<', b'/', ..] => return self.end_tag(&rest[2..]),
                [b'<', ..] if let Some(name) = plain_tag(&rest[1..]) => {
                    self.offset += name.len() + 2;
                    return self.start(name, start, None).map(Some);
                }
                [b'<' | b'&', ..] => {
                    if let Some(element) = self.token(text)? {
                        return Ok(Some(element));
                    }
                }
                [b'\r', ..] => {
                    self.offset += if rest.starts_with("\r\n") { 2 } else { 1 };
                    *text += "\n";
                }
                _ => {
                    let length =
                        rest.bytes().take_while(|c| !matches!(c, b'<' | b'&' | b'\r')).count();
                    self.offset += length;
                    *text += &rest[..length];
                }
            }
        }
    }

    /// Reads a start tag, a reference, a CDATA section, or something to skip.
    fn token(&mut self, text: &mut Cow<'a, str>) -> Result<Option<Element<'a>>> {
        let (start, rest) = (self.offset, &self.text[self.offset..]);
        let mut events = quick_xml::Reader::from_str(rest);
        let event = events.read_event().map_err(|cause| self.error(start, cause))?;
        self.offset += events.buffer_position() as usize;
        match &event {
            Event::Start(tag) | Event::Empty(tag) => {
                self.is_empty = matches!(event, Event::Empty(_));
                // The event lends its name only briefly; the same bytes in the text last.
                let name = rest.get(1..=tag.name().0.len()).unwrap_or_default();
                return self.start(name, start, Some(tag)).map(Some);
            }
            Event::CData(piece) => *text += piece.xml10_content(),
            Event::GeneralRef(name) => match (name.resolve_char_ref(), resolve_xml_entity(name)) {
                (Ok(Some(c)), _) => text.to_mut().push(c),
                (_, Some(replacement)) => *text += replacement,
                _ => return Err(self.error(start, format!("unknown entity {}", Quoted(name)))),
            },
            Event::Comment(_) | Event::Decl(_) | Event::PI(_) => {}
            Event::DocType(_) => return Err(self.error(start, "a DOCTYPE is not allowed")),
            Event::End(_) | Event::Text(_) | Event::Eof => {
                return Err(self.error(start, "malformed XML"));
            }
        }
        Ok(None)
    }

    fn start(
        &mut self,
        name: &'a str,
        offset: usize,
        tag: Option<&BytesStart>,
    ) -> Result<Element<'a>> {
        self.open.push((name, self.bindings.len()));
        if self.open.len() > 2 * limits::DEPTH {
            let message = format!("elements nest more than {} deep", 2 * limits::DEPTH);
            return Err(ErrorKind::Limit.because(message).at_offset(self.text, offset));
        }
        self.attributes.clear();
        if let Some(tag) = tag {
            self.read_attributes(tag).map_err(|error| error.at_offset(self.text, offset))?;
        }
        self.lasting = self.bindings.len();
        let (prefix, name) = split_name(name);
        if let Some(unbound) = prefix.filter(|_| self.namespace(prefix).is_none()) {
            return Err(
                self.error(offset, format!("the prefix {} is not declared", Quoted(unbound)))
            );
        }
        Ok(Element { prefix, name, offset })
    }

    fn read_attributes(&mut self, tag: &BytesStart) -> Result<()> {
        for attribute in tag.attributes() {
            let attribute = attribute.map_err(|cause| ErrorKind::Syntax.because(cause))?;
            let value = attribute.normalized_value(XmlVersion::Explicit1_0);
            let value = value.map_err(|cause| ErrorKind::Syntax.because(cause))?.into_owned();
            match split_name(attribute.key.0) {
                (None, "xmlns") => self.bindings.push((String::new(), value)),
                (Some("xmlns"), prefix) => self.bindings.push((prefix.into(), value)),
                _ => self.attributes.push((attribute.key.0.into(), value)),
            }
            if self.attributes.len().max(self.bindings.len()) > limits::XML_ATTRIBUTES {
                bail!(Limit, "more than {} attributes or namespaces", limits::XML_ATTRIBUTES);
            }
        }
        Ok(())
    }

    /// `rest` is what follows `</`.
    fn end_tag(&mut self, rest: &str) -> Result<Option<Element<'a>>> {
        let Some(&(name, _)) = self.open.last() else {
            return Err(self.error(self.offset, "this end tag has no start tag"));
        };
        let after =
            rest.strip_prefix(name).and_then(|rest| rest.trim_ascii_start().strip_prefix('>'));
        let after = after.ok_or_else(|| {
            self.error(self.offset, format!("expected the end of {}", Quoted(name)))
        })?;
        self.offset = self.text.len() - after.len();
        self.close();
        Ok(None)
    }

    fn close(&mut self) {
        self.lasting = self.open.pop().map_or(0, |(_, older)| older);
    }

    #[cold]
    fn error(&self, offset: usize, message: impl Display) -> Error {
        ErrorKind::Syntax.because(message).at_offset(self.text, offset)
    }
}

/// The name, if `rest` starts with `name>`.
fn plain_tag(rest: &str) -> Option<&str> {
    let end = rest.bytes().position(|byte| !is_name_char(byte.into()) && byte != b':')?;
    (end > 0 && rest.as_bytes()[end] == b'>').then(|| &rest[..end])
}
