//! The error for data that does not fit its type.

use alloc::{
    boxed::Box,
    format,
    string::{String, ToString},
};
use core::fmt;

use super::{MAX_BYTES, MAX_DEPTH, MAX_VALUES};
use crate::{Fault, FaultKind, Value, fault::cut, value::Key};

/// What is wrong with a value, and the path to it: `attributes.metric: expected ...`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Mismatch(Box<Details>);

#[derive(Clone, Debug, PartialEq, Eq)]
struct Details {
    /// Steps such as `.name` and `[3]`.
    path: String,
    problem: String,
}

impl Mismatch {
    /// A problem with the value at hand. Its containers add the path.
    #[cold]
    pub fn new(problem: impl fmt::Display) -> Self {
        Self(Box::new(Details { path: String::new(), problem: problem.to_string() }))
    }

    /// Says that the problem lies in the field `name`.
    #[cold]
    #[must_use]
    pub fn within(mut self, name: &str) -> Self {
        self.0.path.insert_str(0, &format!(".{}", cut(name, 64)));
        self
    }

    /// Says that the problem lies under a map's `key`.
    #[cold]
    #[must_use]
    pub fn within_key(self, key: &Value) -> Self {
        self.within(&Key(key).to_string())
    }

    /// Says that the problem lies in the item at `index`.
    #[cold]
    #[must_use]
    pub fn within_item(mut self, index: usize) -> Self {
        self.0.path.insert_str(0, &format!("[{index}]"));
        self
    }

    /// This as a fault of that kind.
    #[cold]
    pub fn into_fault(self, kind: FaultKind) -> Fault {
        Fault::new(kind, self.to_string())
    }

    pub(crate) fn too_deep() -> Self {
        Self::new(format_args!("nested more than {MAX_DEPTH} deep, or contains itself"))
    }

    pub(super) fn too_many() -> Self {
        Self::new(format_args!("more than {MAX_VALUES} values in all"))
    }

    pub(super) fn too_long() -> Self {
        Self::new(format_args!("more than {} MiB in all", MAX_BYTES >> 20))
    }
}

impl fmt::Display for Mismatch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0.path.strip_prefix('.').unwrap_or(&self.0.path) {
            "" => f.write_str(&self.0.problem),
            path => write!(f, "{}: {}", cut(path, 120), self.0.problem),
        }
    }
}

impl core::error::Error for Mismatch {}
