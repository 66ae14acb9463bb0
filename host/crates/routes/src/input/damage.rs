//! What was wrong with a record, and where.

use std::fmt;

use super::mrt::MrtFault;
use super::stream::StreamFault;
use super::text::TextFault;

/// A part of the input that could not be read. Its text gives the place and the cause.
#[derive(Debug, thiserror::Error)]
#[error("{position}: {cause}")]
pub struct Damage {
    pub(super) position: Position,
    pub(super) cause: Cause,
}

impl Damage {
    /// Where the damaged record starts or, in text, the line at fault.
    pub fn position(&self) -> Position {
        self.position
    }
}

/// A place in the input.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Position {
    /// An offset into the file, from 0.
    Byte(u64),
    /// An offset into what the file decompresses to, from 0.
    DecompressedByte(u64),
    /// A line of text, from 1.
    Line(u64),
}

impl fmt::Display for Position {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Byte(offset) => write!(f, "byte offset {offset}"),
            Self::DecompressedByte(offset) => {
                write!(f, "byte offset {offset} of the decompressed stream")
            }
            Self::Line(line) => write!(f, "line {line}"),
        }
    }
}

#[derive(Debug, thiserror::Error)]
pub(super) enum Cause {
    #[error(transparent)]
    Stream(#[from] StreamFault),
    #[error(transparent)]
    Mrt(#[from] MrtFault),
    #[error(transparent)]
    Text(#[from] TextFault),
}
