//! From elements back to text, wherever that text is to stand.

use std::fmt::{self, Write};

use super::{Attribute, Element};
use crate::syntax::is_legal_char;

/// Displays text so that it reads back the same from an element or an attribute. A character that
/// XML cannot hold becomes U+FFFD.
pub struct Escaped<'a>(pub &'a str);

impl fmt::Display for Escaped<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        escape(self.0, true, f)
    }
}

fn escape(mut text: &str, is_attribute: bool, out: &mut impl Write) -> fmt::Result {
    let replacement = |c| match c {
        '&' => Some("&amp;"),
        '<' => Some("&lt;"),
        '>' => Some("&gt;"),
        '\r' => Some("&#13;"),
        '"' if is_attribute => Some("&quot;"),
        '\n' if is_attribute => Some("&#10;"),
        '\t' if is_attribute => Some("&#9;"),
        _ => (!is_legal_char(c)).then_some("\u{fffd}"),
    };
    while let Some((at, c, new)) =
        text.char_indices().find_map(|(at, c)| Some((at, c, replacement(c)?)))
    {
        out.write_str(&text[..at])?;
        out.write_str(new)?;
        text = &text[at + c.len_utf8()..];
    }
    out.write_str(text)
}

/// In each of these, `outer` is the element within which the text will stand, of any document. With
/// none, it stands alone. Whichever namespaces that leaves undeclared are declared.
impl<'a> Element<'a> {
    /// Appends it and all that is in it.
    pub fn write(self, outer: Option<Element<'_>>, out: &mut String) {
        self.write_start(outer, |_, _| true, out);
        let text = self.document.str(&self.entry().text);
        if text.is_empty() && !self.has_children() {
            out.pop();
            return out.push_str("/>");
        }
        _ = escape(text, false, out);
        for child in self.children() {
            child.write(Some(self), out);
            _ = escape(child.tail(), false, out);
        }
        self.write_end(out);
    }

    /// Appends its start tag, with the attributes that `keeps` picks by namespace and name.
    pub fn write_start(
        self,
        outer: Option<Element<'_>>,
        keeps: impl Fn(&str, &str) -> bool,
        out: &mut String,
    ) {
        out.push('<');
        self.write_name(out);
        let is_in_place = outer.is_some_and(|outer| {
            std::ptr::eq(outer.document, self.document) && outer.index == self.entry().parent
        });
        if is_in_place {
            self.declared().for_each(|binding| declare(binding, out));
        } else {
            let there = outer.map(Element::scope).unwrap_or_default();
            let is_new =
                |it: &(&str, &str)| !there.contains(it) && (outer.is_some() || !it.1.is_empty());
            self.scope().into_iter().filter(is_new).for_each(|binding| declare(binding, out));
        }
        self.write_attributes(keeps, out);
        out.push('>');
    }

    /// Appends its attributes, and the declarations of their prefixes.
    pub fn copy_attributes(self, out: &mut String) {
        let is_used = |prefix: &str| {
            self.own_attributes().iter().any(|it| self.document.binding(it.binding).0 == prefix)
        };
        let used = self.scope().into_iter().filter(|it| !it.0.is_empty() && is_used(it.0));
        used.for_each(|binding| declare(binding, out));
        self.write_attributes(|_, _| true, out);
    }

    /// Appends its end tag.
    pub fn write_end(self, out: &mut String) {
        out.push_str("</");
        self.write_name(out);
        out.push('>');
    }

    fn write_name(self, out: &mut String) {
        qualified(self.document.binding(self.entry().binding).0, self.name(), out);
    }

    fn write_attributes(self, keeps: impl Fn(&str, &str) -> bool, out: &mut String) {
        for Attribute { name, binding, value } in self.own_attributes() {
            let ((prefix, uri), name) = (self.document.binding(*binding), self.document.str(name));
            if keeps(uri, name) {
                out.push(' ');
                qualified(prefix, name, out);
                _ = write!(out, "=\"{}\"", Escaped(self.document.str(value)));
            }
        }
    }

    /// What a prefix means here. The empty one is the default namespace's.
    pub fn namespace_of(self, prefix: &str) -> Option<&'a str> {
        self.lineage().flat_map(Self::declared).find(|it| it.0 == prefix).map(|it| it.1)
    }

    /// What each prefix means here. The empty one is always among them.
    fn scope(self) -> Vec<(&'a str, &'a str)> {
        let mut scope = Vec::from_iter(self.lineage().flat_map(Self::declared).chain([("", "")]));
        scope.sort_by_key(|&(prefix, _)| prefix);
        scope.dedup_by_key(|&mut (prefix, _)| prefix);
        scope
    }
}

fn qualified(prefix: &str, name: &str, out: &mut String) {
    out.extend([prefix, if prefix.is_empty() { "" } else { ":" }, name]);
}

fn declare((prefix, uri): (&str, &str), out: &mut String) {
    let colon = if prefix.is_empty() { "" } else { ":" };
    _ = write!(out, " xmlns{colon}{prefix}=\"{}\"", Escaped(uri));
}
