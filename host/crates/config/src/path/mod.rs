//! Paths to data: Snabb's, RESTCONF's and instance-identifiers, all resolved to the same steps.

mod parse;
mod render;

use std::fmt;

pub(crate) use parse::parse_instance;
pub(crate) use render::{describe, instance, restconf, snabb};
use serde::{Deserialize, Serialize};

use crate::{
    error::Result,
    schema::{Definition, Model, NodeId},
    store::{Record, push_field},
    types::Encoded,
};

/// A path to data, not yet checked against a schema.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Path {
    /// `/routes/route[addr=1.2.3.4]/port`
    Snabb(String),
    /// `/router:routes/route=1.2.3.4/port`: what follows `/restconf/data`, still percent-encoded.
    Restconf(String),
}

impl From<&str> for Path {
    /// A Snabb path.
    fn from(text: &str) -> Self {
        Self::Snabb(text.into())
    }
}

impl fmt::Display for Path {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (Self::Snabb(text) | Self::Restconf(text)) = self;
        f.write_str(text)
    }
}

impl Path {
    pub(crate) fn resolve(&self, model: &Model) -> Result<Vec<Step>> {
        match self {
            Self::Snabb(text) => parse::parse_snabb(model, text),
            Self::Restconf(text) => parse::parse_restconf(model, text),
        }
    }
}

#[derive(Clone, PartialEq, Eq)]
pub(crate) struct Step {
    pub id: NodeId,
    pub selector: Selector,
}

/// Which entry of a list or leaf-list is meant.
#[derive(Clone, PartialEq, Eq)]
pub(crate) enum Selector {
    None,
    /// Encoded values, in the order of the keys. A leaf-list item is its own key.
    Keys(Vec<Encoded>),
    /// From 1.
    Position(usize),
}

impl Selector {
    pub fn of_entry(list: &Definition, entry: Record) -> Self {
        Self::Keys(entry.iter().take(list.key_fields()).map(|(_, value)| value.into()).collect())
    }
}

/// The values as the fields that start an entry's record.
pub(crate) fn encode_key(values: &[Encoded]) -> Encoded {
    let mut key = Encoded::new();
    (0..).zip(values).for_each(|(slot, value)| push_field(&mut key, slot, value));
    key
}
