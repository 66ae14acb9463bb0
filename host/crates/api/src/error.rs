//! What the compiler has to say about a file, and where.

use std::fmt;

/// Why a model was refused. It displays with the source line, under which a caret marks the spot.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub struct Error {
    kind: ErrorKind,
    message: String,
    place: Option<Box<Place>>,
}

/// The kinds of [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The file, or one that it imports, is missing or cannot be read.
    MissingFile,
    /// The text is not in the language's grammar.
    Syntax,
    /// The text breaks a rule about types, fields or services.
    Invalid,
    /// A file imports itself, at some remove.
    ImportCycle,
    /// The model is larger or deeper than the limits allow.
    Limit,
    /// The model has JSON, as it has with `vppapigen`, but it describes no possible bytes.
    Senseless,
    /// The model has no message of that name.
    NoMessage,
}

/// Something that compiles, but is probably a mistake.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Warning {
    /// What is odd.
    pub message: String,
    /// Where.
    pub place: Place,
}

/// A spot in a source file.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Place {
    /// The file's name.
    pub file: String,
    /// Counted from 1.
    pub line: usize,
    /// In characters, counted from 1.
    pub column: usize,
    /// The line's text. Of a very long line, the part around the column.
    pub source_line: String,
    /// How many characters of `source_line` come before the spot.
    indent: usize,
}

impl Error {
    pub(crate) fn new(kind: ErrorKind, message: impl fmt::Display, place: Option<Place>) -> Self {
        Self { kind, message: message.to_string(), place: place.map(Box::new) }
    }

    /// What kind of problem it is.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The problem, without its place.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// Where it is, unless it concerns a whole file.
    pub fn place(&self) -> Option<&Place> {
        self.place.as_deref()
    }
}

impl Place {
    /// How many characters are shown on either side of the spot.
    const REACH: usize = 100;

    pub(crate) fn new(file: &str, text: &str, offset: usize) -> Self {
        let (before, after) = text.split_at(offset);
        let lead = before.rsplit('\n').next().unwrap_or_default();
        let column = lead.chars().count();
        let indent = column.min(Self::REACH);
        let rest = after.chars().take_while(|&c| c != '\n').take(Self::REACH);
        // A file must not be able to drive the terminal that shows its errors.
        let printable = |c: char| if c.is_control() && c != '\t' { '\u{fffd}' } else { c };
        Self {
            file: file.into(),
            line: before.matches('\n').count() + 1,
            column: column + 1,
            source_line: lead.chars().skip(column - indent).chain(rest).map(printable).collect(),
            indent,
        }
    }

    fn show(&self, message: &str, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { file, line, column, source_line, indent } = self;
        let lead = source_line.chars().take(*indent);
        let lead: String = lead.map(|c| if c == '\t' { c } else { ' ' }).collect();
        let gutter = " ".repeat(line.to_string().len());
        write!(f, "{file}:{line}:{column}: {message}\n {line} | {source_line}\n {gutter} | {lead}^")
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.place {
            Some(place) => place.show(&self.message, f),
            None => f.write_str(&self.message),
        }
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.place.show(&self.message, f)
    }
}
