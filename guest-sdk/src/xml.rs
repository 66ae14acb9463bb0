//! XML for datastores. The host parses it, so a guest carries no parser.

use alloc::{string::String, vec::Vec};
use core::{fmt, iter};

use tollbar_abi::system::{Piece, XML_NAMESPACE};

use crate::system::{Error, call, into_bytes};

/// Elements in document order. Attributes are not kept.
#[derive(Clone, Debug)]
pub struct Document {
    entries: Vec<Entry>,
    namespaces: Vec<String>,
}

#[derive(Clone, Debug, Default)]
struct Entry {
    name: String,
    namespace: usize,
    text: String,
    parent: Option<usize>,
    /// The first entry that is not beneath this one.
    end: usize,
    is_cut: bool,
}

/// An element of a [`Document`].
#[derive(Clone, Copy, Debug)]
pub struct Element<'a> {
    document: &'a Document,
    index: usize,
}

impl Document {
    /// Reads a document, which has one root.
    pub fn parse(xml: &str) -> Result<Self, Error> {
        let pieces = into_bytes(call("xml.parse", &[xml.into()])?);
        let (mut entries, mut rest, mut open) = (Vec::<Entry>::new(), &pieces[..], None);
        let mut namespaces = Vec::from([String::new(), XML_NAMESPACE.into()]);
        while let Ok((piece, after)) = postcard::take_from_bytes(rest) {
            rest = after;
            match (piece, open) {
                (Piece::Declare { uri, .. }, _) => namespaces.push(uri.into()),
                (Piece::Open { name, namespace }, parent) => {
                    let (name, namespace) = (name.into(), namespace as usize);
                    open = Some(entries.len());
                    entries.push(Entry { name, namespace, parent, ..Entry::default() });
                }
                (Piece::Text(text), Some(index)) => entries[index].text += text,
                (Piece::Close, Some(index)) => {
                    (entries[index].end, open) = (entries.len(), entries[index].parent);
                }
                _ => {}
            }
        }
        Ok(Self { entries, namespaces })
    }

    /// Its root.
    pub fn root(&self) -> Element<'_> {
        self.numbered(1)
    }

    /// The host numbers elements from 1.
    pub(crate) fn numbered(&self, number: usize) -> Element<'_> {
        Element { document: self, index: number - 1 }
    }

    pub(crate) fn cut(&mut self, number: usize) {
        self.entries[number - 1].is_cut = true;
    }
}

impl<'a> Element<'a> {
    fn entry(self) -> &'a Entry {
        &self.document.entries[self.index]
    }

    /// Its name, with no prefix.
    pub fn name(self) -> &'a str {
        &self.entry().name
    }

    /// Its namespace, which is empty if it has none.
    pub fn namespace(self) -> &'a str {
        &self.document.namespaces[self.entry().namespace]
    }

    /// The text directly in it, untrimmed.
    pub fn text(self) -> &'a str {
        &self.entry().text
    }

    /// What it is in.
    pub fn parent(self) -> Option<Self> {
        self.entry().parent.map(|index| Self { index, ..self })
    }

    /// The elements directly in it.
    pub fn children(self) -> impl Iterator<Item = Self> {
        let within = move |index| (index < self.entry().end).then_some(Self { index, ..self });
        let all = iter::successors(within(self.index + 1), move |child| within(child.entry().end));
        all.filter(|child| !child.entry().is_cut)
    }

    /// The text of the first child of that name.
    pub fn leaf(self, name: &str) -> Option<&'a str> {
        self.children().find(|child| child.name() == name).map(Self::text)
    }
}

/// Displays text so that it can stand in an element or an attribute.
#[derive(Clone, Copy, Debug)]
pub struct Escaped<'a>(pub &'a str);

impl fmt::Display for Escaped<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.chars().try_for_each(|c| match c {
            '&' | '<' | '>' | '"' | '\'' | '\r' => write!(f, "&#{};", u32::from(c)),
            _ => fmt::Write::write_char(f, c),
        })
    }
}
