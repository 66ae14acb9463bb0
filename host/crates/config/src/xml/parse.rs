//! From text to a [`Document`].

use tollbar_abi::system::XML_NAMESPACE;

use super::{Attribute, Binding, Document, Entry, Span, is_name};
use crate::{
    error::{ErrorKind, Quoted, Result, bail},
    limits,
    syntax::{
        is_legal_char, split_name,
        xml::{Element, Reader},
    },
};

impl Document {
    /// Reads a document, which has one root.
    pub fn parse(text: &str) -> Result<Self> {
        let document = Self::parse_fragment(text)?;
        match document.top().children().count() {
            1 => Ok(document),
            count => bail!(Syntax, "expected one root element, found {count}"),
        }
    }

    /// Reads any number of elements, one after another.
    pub fn parse_fragment(text: &str) -> Result<Self> {
        if text.len() > limits::DATA_BYTES {
            bail!(Limit, "the text is longer than {} bytes", limits::DATA_BYTES);
        }
        let text = text.strip_prefix('\u{feff}').unwrap_or(text);
        let (attributes, strings) = Default::default();
        let (entries, bindings) = (vec![Entry::default()], vec![Binding::default()]);
        let document = Self { entries, attributes, bindings, strings };
        let mut parser = Parser { reader: Reader::new(text), document, scope: Vec::new() };
        parser.top().map_err(|error| error.at_offset(text, parser.reader.offset()))?;
        Ok(parser.document)
    }
}

struct Parser<'a> {
    reader: Reader<'a>,
    document: Document,
    /// The numbers of the bindings in scope, innermost last.
    scope: Vec<u32>,
}

impl Parser<'_> {
    fn top(&mut self) -> Result<()> {
        self.scope.push(self.document.declare("xml", XML_NAMESPACE)?);
        while let Some(element) = self.reader.child()? {
            self.element(element, 0)?;
        }
        self.document.entries[0].end = self.document.entries.len() as u32;
        Ok(())
    }

    /// The reader bounds the depth.
    fn element(&mut self, element: Element<'_>, parent: usize) -> Result<()> {
        let (index, outer_scope) = (self.document.entries.len(), self.scope.len());
        if index > limits::XML_ELEMENTS {
            bail!(Limit, "more than {} elements", limits::XML_ELEMENTS);
        }
        let entry = Entry { parent: parent as u32, ..self.start_tag(element)? };
        self.document.entries.push(entry);
        let mut previous = None;
        loop {
            let (text, child) = self.reader.text_and_child()?;
            let text = self.document.keep(&text)?;
            match previous.replace(self.document.entries.len()) {
                Some(previous) => self.document.entries[previous].tail = text,
                None => self.document.entries[index].text = text,
            }
            let Some(child) = child else { break };
            self.element(child, index)?;
        }
        self.document.entries[index].end = self.document.entries.len() as u32;
        self.scope.truncate(outer_scope);
        Ok(())
    }

    fn start_tag(&mut self, Element { prefix, name, .. }: Element<'_>) -> Result<Entry> {
        let Self { reader, document, scope } = self;
        let (first_binding, first_attribute) = (document.bindings.len(), document.attributes.len());
        for (prefix, uri) in reader.declared() {
            scope.push(document.declare(prefix, uri)?);
        }
        for (name, value) in &reader.attributes {
            let (prefix, name) = split_name(name);
            let binding = prefix.map_or(Ok(0), |_| document.resolve(scope, prefix))?;
            let (name, value) = (document.keep_name(name)?, document.keep(value)?);
            document.attributes.push(Attribute { name, binding, value });
        }
        Ok(Entry {
            name: document.keep_name(name)?,
            binding: document.resolve(scope, prefix)?,
            attributes: first_attribute as u32..document.attributes.len() as u32,
            declared: first_binding as u32..document.bindings.len() as u32,
            ..Entry::default()
        })
    }
}

impl Document {
    fn keep(&mut self, text: &str) -> Result<Span> {
        if let Some(c) = text.chars().find(|&c| !is_legal_char(c)) {
            bail!(Syntax, "XML cannot hold the character U+{:04X}", u32::from(c));
        }
        let start = self.strings.len() as u32;
        self.strings += text;
        Ok(start..self.strings.len() as u32)
    }

    fn keep_name(&mut self, name: &str) -> Result<Span> {
        if !is_name(name) {
            bail!(Syntax, "{} is not a name", Quoted(name));
        }
        self.keep(name)
    }

    fn declare(&mut self, prefix: &str, uri: &str) -> Result<u32> {
        if prefix.len().max(uri.len()) > limits::XML_NAMESPACE_BYTES {
            bail!(Limit, "a namespace is longer than {} bytes", limits::XML_NAMESPACE_BYTES);
        }
        let is_reserved = prefix == "xmlns" || (prefix == "xml") != (uri == XML_NAMESPACE);
        if is_reserved || !(prefix.is_empty() || is_name(prefix) && !uri.is_empty()) {
            bail!(Syntax, "the prefix {} cannot stand for {}", Quoted(prefix), Quoted(uri));
        }
        let binding = Binding { prefix: self.keep(prefix)?, uri: self.keep(uri)? };
        self.bindings.push(binding);
        Ok(self.bindings.len() as u32 - 1)
    }

    fn resolve(&self, scope: &[u32], prefix: Option<&str>) -> Result<u32> {
        let wanted = prefix.unwrap_or_default();
        let found = scope.iter().copied().rfind(|&number| self.binding(number).0 == wanted);
        match (found.filter(|&number| !self.binding(number).1.is_empty()), prefix) {
            (found, None) => Ok(found.unwrap_or(0)),
            (found, Some(prefix)) => found.filter(|_| !prefix.is_empty()).ok_or_else(|| {
                ErrorKind::Syntax.because(format!("the prefix {} is not declared", Quoted(prefix)))
            }),
        }
    }
}
