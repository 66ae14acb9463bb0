//! A source file as text, whichever editor saved it.

use std::fmt::Display;

use tollbar_abi::normalise_text;

use super::Source;
use crate::{Error, ErrorKind, Place, limits};

/// A named text whose lines end in `\n`.
pub(crate) struct File {
    pub name: String,
    pub text: String,
}

impl File {
    pub fn new(Source { name, bytes }: Source) -> Result<Self, Error> {
        if bytes.len() > limits::SOURCE_BYTES {
            let message = format!("{name} is larger than {} MiB", limits::SOURCE_BYTES >> 20);
            return Err(Error::new(ErrorKind::Limit, message, None));
        }
        let text = normalise_text(bytes);
        let text: String = text.utf8_chunks().flat_map(with_latin_1).collect();
        let text = text.replace("\r\n", "\n").replace('\r', "\n");
        Ok(Self { name, text })
    }

    pub fn place(&self, offset: usize) -> Place {
        Place::new(&self.name, &self.text, offset)
    }

    pub fn error(&self, kind: ErrorKind, offset: usize, message: impl Display) -> Error {
        Error::new(kind, message, Some(self.place(offset)))
    }
}

fn with_latin_1(chunk: std::str::Utf8Chunk<'_>) -> impl Iterator<Item = char> {
    chunk.valid().chars().chain(chunk.invalid().iter().copied().map(char::from))
}
