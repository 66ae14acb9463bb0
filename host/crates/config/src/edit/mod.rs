//! Edits as plain values, and what each operation means.

mod body;
mod editor;
mod operations;

pub(crate) use editor::{Change, Editor, Effect};
use serde::{Deserialize, Serialize};

use crate::{Format, Path, Schema, error::Result, path};

/// One change, for [`Config::apply`](crate::Config::apply). Replayed on the same data, it has the
/// same effect.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Edit {
    /// What to do.
    pub operation: Operation,
    /// Where. Missing list entries on the way are created for a RESTCONF path only.
    pub path: Path,
    /// The data, shaped as [`Node::print`](crate::Node::print) gives it.
    pub value: String,
    /// The format of the data.
    pub format: Format,
    /// Where an entry goes in a list that is `ordered-by user`. A new one goes last otherwise.
    pub insert: Option<Insert>,
}

/// The operations of NETCONF's `edit-config`, and RESTCONF's POST.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Operation {
    /// Adds the node, which must not exist. At a whole list it appends entries that must be new.
    Create,
    /// Creates the one child that the value holds, under a node that exists: POST.
    CreateChild,
    /// Creates or replaces the node: PUT.
    Replace,
    /// Creates the node or merges into it: PATCH.
    Merge,
    /// Removes the node, which must exist: DELETE.
    Delete,
    /// Removes the node if it exists.
    Remove,
}

/// RESTCONF's `insert` and `point`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Insert {
    /// At the start.
    First,
    /// At the end.
    Last,
    /// Before this entry.
    Before(Path),
    /// After this entry.
    After(Path),
}

impl Edit {
    /// Any edit. [`Operation::Delete`] and [`Operation::Remove`] ignore the value.
    pub fn new(
        operation: Operation,
        path: impl Into<Path>,
        value: impl Into<String>,
        format: Format,
    ) -> Self {
        Self { operation, path: path.into(), value: value.into(), format, insert: None }
    }

    /// Snabb's `set`: replaces what is at the path.
    pub fn set(path: &str, value: &str) -> Self {
        Self::new(Operation::Replace, path, value, Format::Text)
    }

    /// Snabb's `add`: appends to a list or leaf-list.
    pub fn add(path: &str, value: &str) -> Self {
        Self::new(Operation::Create, path, value, Format::Text)
    }

    /// Snabb's `remove`: removes a list entry or leaf-list item, which must exist.
    pub fn remove(path: &str) -> Self {
        Self::new(Operation::Delete, path, "", Format::Text)
    }

    /// The same edit, placing its entry.
    pub fn inserted(self, insert: Insert) -> Self {
        Self { insert: Some(insert), ..self }
    }

    /// The RESTCONF path of the node that it changes. For a POST that is the `Location`.
    pub fn target(&self, schema: &Schema) -> Result<String> {
        let mut steps = self.path.resolve(&schema.0)?;
        if self.operation == Operation::CreateChild {
            steps.push(body::Body::of_child(schema, self, &steps)?.1);
        }
        Ok(path::restconf(&schema.0, &steps))
    }
}
