//! XML that has no schema, as a tree that never changes.
//!
//! Comments and processing instructions are dropped. A DOCTYPE is refused, so there are no entities
//! to fetch or expand.

mod parse;
mod write;

use std::{borrow::Cow, iter, ops::Range};

use tollbar_abi::system::Piece;

pub use self::write::Escaped;
pub use crate::syntax::decode;

/// Elements in document order, under one that stands for the document.
pub struct Document {
    entries: Vec<Entry>,
    attributes: Vec<Attribute>,
    /// Numbered as [`Piece`] numbers them.
    bindings: Vec<Binding>,
    /// All the text that spans lead into.
    strings: String,
}

type Span = Range<u32>;

#[derive(Default)]
struct Entry {
    name: Span,
    binding: u32,
    parent: u32,
    /// The first entry that is not beneath this one.
    end: u32,
    /// What comes before its first child.
    text: Span,
    /// What comes after its end.
    tail: Span,
    attributes: Span,
    declared: Span,
}

struct Attribute {
    name: Span,
    binding: u32,
    value: Span,
}

#[derive(Default)]
struct Binding {
    prefix: Span,
    uri: Span,
}

/// An element of a [`Document`].
#[derive(Clone, Copy)]
pub struct Element<'a> {
    document: &'a Document,
    index: u32,
}

fn indices(span: &Span) -> Range<usize> {
    span.start as usize..span.end as usize
}

impl Document {
    /// What has the top-level elements as its children. It has no name.
    pub fn top(&self) -> Element<'_> {
        Element { document: self, index: 0 }
    }

    /// The first top-level element, or [`top`](Self::top) if a fragment has none.
    pub fn root(&self) -> Element<'_> {
        self.top().children().next().unwrap_or(self.top())
    }

    /// How many elements it has.
    pub fn count(&self) -> usize {
        self.entries.len() - 1
    }

    fn str(&self, span: &Span) -> &str {
        &self.strings[indices(span)]
    }

    fn binding(&self, number: u32) -> (&str, &str) {
        let Binding { prefix, uri } = &self.bindings[number as usize];
        (self.str(prefix), self.str(uri))
    }
}

impl<'a> Element<'a> {
    fn entry(self) -> &'a Entry {
        &self.document.entries[self.index as usize]
    }

    fn at(self, index: u32) -> Self {
        Self { index, ..self }
    }

    /// Its place in document order, from 1.
    pub fn number(self) -> usize {
        self.index as usize
    }

    /// Its name, with no prefix.
    pub fn name(self) -> &'a str {
        self.document.str(&self.entry().name)
    }

    /// Its namespace, which is empty if it has none.
    pub fn namespace(self) -> &'a str {
        self.document.binding(self.entry().binding).1
    }

    /// The elements directly in it.
    pub fn children(self) -> impl Iterator<Item = Self> + Clone {
        let within = move |index| (index < self.entry().end).then(|| self.at(index));
        iter::successors(within(self.index + 1), move |child| within(child.entry().end))
    }

    /// The first child of that name, in any namespace.
    pub fn child(self, name: &str) -> Option<Self> {
        self.children().find(|child| child.name() == name)
    }

    /// Whether it has any.
    pub fn has_children(self) -> bool {
        self.index + 1 < self.entry().end
    }

    /// All the elements beneath it.
    pub fn descendants(self) -> impl Iterator<Item = Self> {
        (self.index + 1..self.entry().end).map(move |index| self.at(index))
    }

    /// It, and then what it is in, up to the top.
    fn lineage(self) -> impl Iterator<Item = Self> {
        iter::successors(Some(self), |it| (it.index > 0).then(|| it.at(it.entry().parent)))
    }

    /// All the text beneath it, untrimmed.
    pub fn text(self) -> Cow<'a, str> {
        let mut text = Cow::Borrowed(self.document.str(&self.entry().text));
        for child in self.children() {
            text.to_mut().extend([&*child.text(), child.tail()]);
        }
        text
    }

    fn tail(self) -> &'a str {
        self.document.str(&self.entry().tail)
    }

    fn own_attributes(self) -> &'a [Attribute] {
        &self.document.attributes[indices(&self.entry().attributes)]
    }

    /// The namespace, name and value of each attribute. Declarations are not among them.
    pub fn attributes(self) -> impl Iterator<Item = (&'a str, &'a str, &'a str)> {
        let document = self.document;
        self.own_attributes().iter().map(|Attribute { name, binding, value }| {
            (document.binding(*binding).1, document.str(name), document.str(value))
        })
    }

    /// The value of an attribute. One with no prefix has the empty namespace.
    pub fn attribute(self, namespace: &str, name: &str) -> Option<&'a str> {
        self.attributes().find(|it| (it.0, it.1) == (namespace, name)).map(|it| it.2)
    }

    fn declared(self) -> impl Iterator<Item = (&'a str, &'a str)> {
        self.entry().declared.clone().map(|number| self.document.binding(number))
    }

    /// Shows `visit` this element and all that is in it.
    pub fn pieces(self, visit: &mut impl FnMut(Piece<'a>)) {
        let document = self.document;
        self.declared().for_each(|(prefix, uri)| visit(Piece::Declare { prefix, uri }));
        visit(Piece::Open { name: self.name(), namespace: self.entry().binding });
        for Attribute { name, binding, value } in self.own_attributes() {
            let (name, value) = (document.str(name), document.str(value));
            visit(Piece::Attribute { name, namespace: *binding, value });
        }
        let text = |text: &'a str| (!text.is_empty()).then_some(Piece::Text(text));
        text(document.str(&self.entry().text)).map(&mut *visit);
        for child in self.children() {
            child.pieces(visit);
            text(child.tail()).map(&mut *visit);
        }
        visit(Piece::Close);
    }
}

/// Whether an element or attribute could have that name, after any prefix.
pub fn is_name(name: &str) -> bool {
    let starts = |c: char| c.is_alphabetic() || c == '_';
    name.starts_with(starts)
        && name.chars().all(|c| starts(c) || matches!(c, '0'..='9' | '-' | '.' | '\u{b7}'))
}
