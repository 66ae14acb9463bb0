//! Reads data in each format into a [`Builder`].

mod brace;
mod json;
mod split;
mod value;
mod xml;

pub(crate) use brace::bare_value;
use serde::{Deserialize, Serialize};
pub(crate) use value::value;

use crate::{
    NodeKind, Scalar,
    error::{Error, ErrorKind, Result, bail},
    limits,
    schema::Definition,
    store::Builder,
    syntax::{is_identifier, is_legal_char, split_name},
    types::{Encoded, Spelling},
};

/// A way to write data.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Format {
    /// Snabb's brace syntax.
    Text,
    /// JSON as in RFC 7951.
    Json,
    /// XML as in RFC 7950.
    Xml,
}

impl Format {
    /// The format of a whole configuration, by its first character.
    pub fn detect(source: impl AsRef<[u8]>) -> Self {
        // Skips the byte-order marks, and the zeros of UTF-16.
        match source.as_ref().iter().find(|byte| byte.is_ascii_graphic()) {
            Some(b'{') => Self::Json,
            Some(b'<') => Self::Xml,
            _ => Self::Text,
        }
    }
}

/// Reads the children of the builder's open node.
pub(crate) fn document<'a>(
    builder: &mut Builder<'a>,
    text: &'a str,
    format: Format,
    takes_state: bool,
) -> Result<()> {
    let text = text.strip_prefix('\u{feff}').unwrap_or(text);
    let mut sink = Sink::new(builder, text, takes_state)?;
    match format {
        Format::Text => brace::read(&mut sink, text),
        Format::Json => json::read(&mut sink, text),
        Format::Xml => xml::read(&mut sink, text),
    }
}

/// What the readers share: it checks names and values, and places errors.
struct Sink<'b, 'a> {
    builder: &'b mut Builder<'a>,
    takes_state: bool,
}

impl<'b, 'a> Sink<'b, 'a> {
    fn new(builder: &'b mut Builder<'a>, text: &'a str, takes_state: bool) -> Result<Self> {
        if text.len() > limits::DATA_BYTES {
            bail!(Limit, "the text is longer than {} bytes", limits::DATA_BYTES);
        }
        builder.source = text;
        Ok(Self { builder, takes_state })
    }

    /// The child of the open node that `name` or `module:name` means.
    fn child(&self, name: &str, offset: usize) -> Result<&'a Definition> {
        self.admit(self.builder.model.child(self.builder.current().id, name), offset)
    }

    fn admit(&self, found: Result<&'a Definition>, offset: usize) -> Result<&'a Definition> {
        let child = found.map_err(|error| self.builder.locate(error, None, offset))?;
        if child.is_state && !self.takes_state {
            let message = format!("`{}` is state data, not configuration", child.name);
            return Err(self.builder.locate(
                ErrorKind::UnknownNode.because(message),
                Some(child),
                offset,
            ));
        }
        Ok(child)
    }

    fn value(
        &mut self,
        leaf: &Definition,
        text: &str,
        spelling: Spelling,
        offset: usize,
    ) -> Result<()> {
        self.encoded(leaf, self.builder.model.encode(leaf, text, spelling), offset)
    }

    fn encoded(&mut self, leaf: &Definition, value: Result<Encoded>, offset: usize) -> Result<()> {
        let value = value.map_err(|error| self.builder.locate(error, Some(leaf), offset))?;
        self.builder.value(leaf, &value, offset)
    }

    fn any(
        &mut self,
        node: &Definition,
        content: Result<serde_json::Value>,
        offset: usize,
    ) -> Result<()> {
        let encode = |content| {
            check_any(&content, 0)?;
            let mut encoded = Encoded::new();
            Scalar::Any(&content.to_string()).encode(&mut encoded);
            Ok(encoded)
        };
        self.encoded(node, content.and_then(encode), offset)
    }

    fn any_from_text(&mut self, node: &Definition, json: &str, offset: usize) -> Result<()> {
        let malformed =
            |cause| ErrorKind::InvalidValue.because(format!("anydata must be JSON: {cause}"));
        self.any(node, serde_json::from_str(json).map_err(malformed), offset)
    }

    /// Whether an outermost node only wraps the children. `module` is a name or a namespace.
    fn is_wrapper(&self, module: &str, name: &str) -> bool {
        let top = self.builder.current();
        match top.kind {
            NodeKind::Root => is_datastore(module, name),
            NodeKind::Input => name == "input" || *name == *top.name,
            NodeKind::Output => name == "output",
            NodeKind::Notification => *name == *top.name,
            _ => false,
        }
    }

    /// Gives an error of syntax the path of the open node.
    fn place(&self, error: Error, offset: usize) -> Error {
        self.builder.locate(error, None, offset)
    }
}

/// Whether it is RESTCONF's or NETCONF's wrapper of the top-level nodes.
fn is_datastore(module: &str, name: &str) -> bool {
    let protocol = module.strip_prefix("urn:ietf:params:xml:ns:").unwrap_or(module);
    matches!(name, "data" | "config")
        && matches!(protocol, "ietf-restconf" | "yang:ietf-restconf" | "netconf:base:1.0")
}

/// Refuses anydata that could not be printed as XML.
fn check_any(content: &serde_json::Value, depth: usize) -> Result<()> {
    use serde_json::Value::*;
    if depth > limits::DEPTH {
        bail!(Limit, "anydata nests more than {} deep", limits::DEPTH);
    }
    match content {
        String(text) if !text.chars().all(is_legal_char) => {
            bail!(InvalidValue, "anydata cannot hold control characters")
        }
        Array(items) => items.iter().try_for_each(|item| check_any(item, depth + 1)),
        Object(members) => members.iter().try_for_each(|(name, member)| {
            if !is_identifier(split_name(name).1) {
                bail!(InvalidValue, "{} cannot name a node in anydata", crate::error::Quoted(name));
            }
            check_any(member, depth + 1)
        }),
        _ => Ok(()),
    }
}
