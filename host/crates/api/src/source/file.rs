//! A source file as text, whichever editor saved it.

use std::fmt::Display;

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
        let text = decode(&bytes);
        let text = text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n");
        Ok(Self { name, text })
    }

    pub fn place(&self, offset: usize) -> Place {
        Place::new(&self.name, &self.text, offset)
    }

    pub fn error(&self, kind: ErrorKind, offset: usize, message: impl Display) -> Error {
        Error::new(kind, message, Some(self.place(offset)))
    }
}

fn decode(bytes: &[u8]) -> String {
    // A file starts with a mark or with ASCII, and either shows UTF-16's byte order.
    let unit = match bytes {
        [0xff, 0xfe, ..] | [1..=0x7f, 0, ..] => u16::from_le_bytes,
        [0xfe, 0xff, ..] | [0, 1..=0x7f, ..] => u16::from_be_bytes,
        _ => return bytes.utf8_chunks().flat_map(with_latin_1).collect(),
    };
    let units: Vec<_> = bytes.as_chunks().0.iter().map(|&pair| unit(pair)).collect();
    String::from_utf16_lossy(&units)
}

fn with_latin_1(chunk: std::str::Utf8Chunk<'_>) -> impl Iterator<Item = char> {
    chunk.valid().chars().chain(chunk.invalid().iter().copied().map(char::from))
}
