//! The ways in which a call can fail.

use alloc::{boxed::Box, format, string::String, vec::Vec};
use core::fmt;

use serde::{Deserialize, Serialize};

/// Why a call gave no result.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum FaultKind {
    /// It used all its fuel.
    Fuel,
    /// It needed more memory than its limit.
    Memory,
    /// It ran past its time limit.
    Timeout,
    /// It nested calls too deeply.
    Stack,
    /// It raised an error, panicked or trapped.
    Error,
    /// The caller's arguments do not fit the signature.
    BadArguments,
    /// What it returned does not fit the signature.
    BadResult,
    /// The policy has no function of that name.
    NoFunction,
    /// It asked for something that the operator has not granted.
    Denied,
}

impl FaultKind {
    /// The name that output and documents use.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Fuel => "fuel",
            Self::Memory => "memory",
            Self::Timeout => "timeout",
            Self::Stack => "stack",
            Self::Error => "error",
            Self::BadArguments => "bad_arguments",
            Self::BadResult => "bad_result",
            Self::NoFunction => "no_function",
            Self::Denied => "denied",
        }
    }

    /// Whether a limit ended the call, which also ends the instance's state.
    pub fn is_limit(self) -> bool {
        matches!(self, Self::Fuel | Self::Memory | Self::Timeout | Self::Stack)
    }
}

impl fmt::Display for FaultKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}

/// A failed call: its kind, a message, and where in the policy it happened.
///
/// The message is the policy's own text. Escape it before it reaches a terminal or a log.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, thiserror::Error)]
#[serde(transparent)]
#[error("{}: {}", .0.kind, .0.message)]
// Boxed, so that the results of calls that succeed stay small.
pub struct Fault(Box<Details>);

#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
struct Details {
    kind: FaultKind,
    message: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    file: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    line: Option<u32>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    backtrace: Vec<String>,
}

impl Fault {
    /// Messages are cut to this many bytes.
    pub const MAX_MESSAGE: usize = 4096;
    /// Backtraces are cut to this many frames, innermost first.
    pub const MAX_FRAMES: usize = 16;
    const MAX_NAME: usize = 256;

    /// A fault with no place.
    #[cold]
    pub fn new(kind: FaultKind, message: impl AsRef<str>) -> Self {
        let message = cut(message.as_ref(), Self::MAX_MESSAGE);
        Self(Box::new(Details { kind, message, file: None, line: None, backtrace: Vec::new() }))
    }

    /// Gives the fault its place, and starts the message with `file:line:` as Lua does.
    #[must_use]
    pub fn at(mut self, file: &str, line: u32) -> Self {
        let file = cut(file, Self::MAX_NAME);
        let place = format!("{file}:{line}: ");
        if !self.0.message.starts_with(&place) {
            self.0.message.insert_str(0, &place);
        }
        (self.0.file, self.0.line) = (Some(file), Some(line));
        self
    }

    /// Attaches the calls that led to the fault, innermost first.
    #[must_use]
    pub fn with_backtrace(mut self, frames: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        let frames = frames.into_iter().take(Self::MAX_FRAMES);
        self.0.backtrace = frames.map(|frame| cut(frame.as_ref(), Self::MAX_NAME)).collect();
        self
    }

    /// Why the call failed.
    pub fn kind(&self) -> FaultKind {
        self.0.kind
    }

    /// What went wrong, led by the place if that is known.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// The source file and line.
    pub fn place(&self) -> Option<(&str, u32)> {
        self.0.file.as_deref().zip(self.0.line)
    }

    /// The calls that led to the fault, innermost first.
    pub fn backtrace(&self) -> &[String] {
        &self.0.backtrace
    }
}

/// `text`, or as much of it as fits in `max` bytes and an ellipsis.
pub(crate) fn cut(text: &str, max: usize) -> String {
    if text.len() <= max {
        return text.into();
    }
    let fitting = (0..=max).rev().find_map(|end| text.get(..end));
    format!("{}…", fitting.unwrap_or_default())
}
