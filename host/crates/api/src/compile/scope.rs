//! What is known at a point in a file, and the ways to complain about it.

use std::{
    collections::{HashMap, HashSet},
    fmt::Display,
    sync::Arc,
};

use crate::{
    Error, ErrorKind, Warning, limits,
    model::{Measure, TypeDef},
    source::File,
    syntax::Word,
};

/// What all the files of a model share.
#[derive(Default)]
pub(super) struct Findings {
    /// Under the names by which fields refer to them.
    pub types: HashMap<String, Arc<TypeDef>>,
    pub warnings: Vec<Warning>,
    pub nonsense: Option<Error>,
    parts: usize,
}

pub(super) struct Scope<'a> {
    pub file: &'a File,
    pub findings: &'a mut Findings,
    /// The fields of the file's types so far. `vppapigen` lets an array name one as its length.
    pub type_fields: HashSet<String>,
}

impl<'a> Scope<'a> {
    pub fn new(file: &'a File, findings: &'a mut Findings) -> Self {
        Self { file, findings, type_fields: HashSet::new() }
    }

    pub fn invalid(&self, at: usize, message: impl Display) -> Error {
        self.file.error(ErrorKind::Invalid, at, message)
    }

    pub fn too_large(&self, at: usize, message: impl Display) -> Error {
        self.file.error(ErrorKind::Limit, at, message)
    }

    pub fn warn(&mut self, at: usize, message: impl Display) {
        if self.findings.warnings.len() < limits::WARNINGS {
            let warning = Warning { message: message.to_string(), place: self.file.place(at) };
            self.findings.warnings.push(warning);
        }
    }

    /// Notes what `vppapigen` accepts though no bytes could follow it: a warning for JSON, and an
    /// error for all else.
    pub fn senseless(&mut self, at: usize, message: impl Display) {
        self.warn(at, &message);
        if self.findings.nonsense.is_none() {
            self.findings.nonsense = Some(self.file.error(ErrorKind::Senseless, at, message));
        }
    }

    /// Holds one more type or message, or one more use of a message, to the limits.
    pub fn admit(&mut self, Word { text: name, at }: Word<'_>, it: Measure) -> Result<(), Error> {
        self.findings.parts += it.parts;
        let problem = if it.size > limits::MESSAGE_BYTES {
            format!("`{name}` takes more than {} MiB", limits::MESSAGE_BYTES >> 20)
        } else if it.depth > limits::TYPE_DEPTH {
            format!("the types in `{name}` nest more than {} deep", limits::TYPE_DEPTH)
        } else if self.findings.parts > limits::PARTS {
            format!("spelt out, the model has more than {} fields and members", limits::PARTS)
        } else {
            return Ok(());
        };
        Err(self.too_large(at, problem))
    }
}
