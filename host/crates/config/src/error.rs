//! What is wrong with a schema, data, a path or a compiled file, and where.

use std::{fmt, io, path::Path};

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

/// The rule that was broken.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A file cannot be read or written.
    Io,
    /// The text is not well-formed.
    Syntax,
    /// A module is missing, or breaks a rule of YANG.
    Schema,
    /// The input is past one of the [limits](crate::limits).
    Limit,
    /// A compiled file is damaged, or is not one.
    Damaged,
    /// A compiled file is of another schema or format version.
    Incompatible,
    /// A path is malformed, or does not fit the operation.
    Path,
    /// The schema has no such node here.
    UnknownNode,
    /// A value does not fit its type.
    InvalidValue,
    /// A node or key is given twice.
    Duplicate,
    /// A mandatory leaf or a key is missing.
    MissingNode,
    /// No case of a mandatory choice is present.
    MissingChoice,
    /// Two cases of one choice are present.
    MixedCases,
    /// A `unique` rule is broken.
    NotUnique,
    /// There are fewer entries than `min-elements`.
    TooFew,
    /// There are more entries than `max-elements`.
    TooMany,
    /// A `must` expression is false.
    Must,
    /// A node is present although its `when` expression is false.
    When,
    /// A leafref or instance-identifier refers to nothing.
    DanglingReference,
    /// What an edit would create already exists.
    Exists,
    /// What a path names does not exist.
    NotFound,
    /// The entry next to which an edit would insert does not exist.
    MissingPoint,
    /// The schema allows the data, and the program that reads it does not.
    Vetoed,
}

impl ErrorKind {
    /// The `error-tag` of NETCONF and RESTCONF (RFC 6241 appendix A, RFC 7950 section 15).
    pub fn error_tag(self) -> &'static str {
        match self {
            Self::Syntax => "malformed-message",
            Self::Limit => "too-big",
            Self::Path | Self::InvalidValue | Self::Vetoed => "invalid-value",
            Self::UnknownNode | Self::When => "unknown-element",
            Self::Duplicate | Self::MixedCases => "bad-element",
            Self::MissingNode => "missing-element",
            Self::MissingChoice | Self::DanglingReference | Self::NotFound => "data-missing",
            Self::Exists => "data-exists",
            Self::MissingPoint => "bad-attribute",
            Self::Io | Self::Schema | Self::Damaged | Self::Incompatible => "operation-failed",
            Self::NotUnique | Self::TooFew | Self::TooMany | Self::Must => "operation-failed",
        }
    }

    fn app_tag(self) -> Option<&'static str> {
        Some(match self {
            Self::NotUnique => "data-not-unique",
            Self::TooMany => "too-many-elements",
            Self::TooFew => "too-few-elements",
            Self::Must => "must-violation",
            Self::DanglingReference => "instance-required",
            Self::MissingChoice => "missing-choice",
            Self::MissingPoint => "missing-instance",
            Self::Vetoed => "vetoed",
            _ => return None,
        })
    }

    pub(crate) fn because(self, message: impl fmt::Display) -> Error {
        Error(Box::new(Details {
            kind: self,
            message: message.to_string(),
            file: None,
            line: None,
            path: None,
            suggestion: None,
            wording: Wording::default(),
        }))
    }
}

/// Why something was refused. It displays as `file:line: path: message; did you mean ...?`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug, PartialEq, Eq)]
struct Details {
    kind: ErrorKind,
    message: String,
    file: Option<String>,
    line: Option<u32>,
    path: Option<DataPath>,
    suggestion: Option<String>,
    wording: Wording,
}

/// One place in the data, in each notation.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct DataPath {
    pub snabb: String,
    pub instance: String,
    pub xml: String,
    /// The prefixes of `xml`, with their namespaces.
    pub namespaces: Vec<(String, String)>,
}

/// What a schema wants said when one of its constraints is broken.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Wording {
    pub message: Option<String>,
    pub app_tag: Option<String>,
}

impl Error {
    /// The rule that was broken.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// What is wrong, without the place.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// The file at fault.
    pub fn file(&self) -> Option<&str> {
        self.0.file.as_deref()
    }

    /// The line at fault, from 1.
    pub fn line(&self) -> Option<u32> {
        self.0.line
    }

    /// The data at fault, as a Snabb path.
    pub fn path(&self) -> Option<&str> {
        self.0.path.as_ref().map(|path| &*path.snabb)
    }

    /// The data at fault, as the RFC 7951 instance-identifier that `error-path` takes.
    pub fn instance_path(&self) -> Option<&str> {
        self.0.path.as_ref().map(|path| &*path.instance)
    }

    /// The same for XML, with the prefixes that it uses and their namespaces.
    pub fn xml_path(&self) -> Option<(&str, &[(String, String)])> {
        self.0.path.as_ref().map(|path| (&*path.xml, &*path.namespaces))
    }

    /// The name that was probably meant.
    pub fn suggestion(&self) -> Option<&str> {
        self.0.suggestion.as_deref()
    }

    /// The schema's `error-app-tag`, or else the standard one.
    pub fn app_tag(&self) -> Option<&str> {
        self.0.wording.app_tag.as_deref().or(self.0.kind.app_tag())
    }

    /// The schema's `error-message` for the broken constraint.
    pub fn schema_message(&self) -> Option<&str> {
        self.0.wording.message.as_deref()
    }

    /// The same error with no file or line, for a caller that shows those itself.
    #[must_use]
    pub fn without_place(&self) -> Self {
        Self(Box::new(Details { file: None, line: None, ..(*self.0).clone() }))
    }

    pub(crate) fn io(action: &str, path: &Path) -> impl FnOnce(io::Error) -> Self {
        move |cause| {
            ErrorKind::Io.because(format_args!("cannot {action} {}: {cause}", path.display()))
        }
    }

    #[cold]
    pub(crate) fn damaged(what: &str) -> Self {
        ErrorKind::Damaged.because(format_args!("the compiled configuration is damaged: {what}"))
    }

    // The innermost caller knows the place best, so none of these overwrites it.

    pub(crate) fn in_file(mut self, file: &str) -> Self {
        if !file.is_empty() {
            self.0.file.get_or_insert_with(|| file.into());
        }
        self
    }

    pub(crate) fn on_line(mut self, line: u32) -> Self {
        self.0.line.get_or_insert(line);
        self
    }

    /// For text that nobody sees.
    pub(crate) fn without_line(mut self) -> Self {
        self.0.line = None;
        self
    }

    pub(crate) fn at(mut self, path: impl FnOnce() -> DataPath) -> Self {
        if self.0.path.is_none() {
            self.0.path = Some(path()).filter(|path| !path.snabb.is_empty());
        }
        self
    }

    pub(crate) fn at_offset(self, text: &str, offset: usize) -> Self {
        let before = text.as_bytes().iter().take(offset);
        self.on_line(1 + before.filter(|&&byte| byte == b'\n').count() as u32)
    }

    pub(crate) fn worded(mut self, wording: &Wording) -> Self {
        self.0.wording = wording.clone();
        self
    }

    /// Suggests the one of `known` that is closest to `typed`, if any is close.
    pub(crate) fn suggesting<'a>(
        mut self,
        typed: &str,
        known: impl IntoIterator<Item = &'a str>,
    ) -> Self {
        let lower = typed.to_lowercase();
        let tolerance = (typed.len() / 3).clamp(1, 4);
        self.0.suggestion = known
            .into_iter()
            .filter(|name| *name != typed && name.len() <= 128)
            .filter(|name| name.len().abs_diff(typed.len()) <= tolerance)
            .map(|name| (strsim::osa_distance(&lower, &name.to_lowercase()), name))
            .filter(|(distance, _)| *distance <= tolerance)
            .min()
            .map(|(_, name)| name.into());
        self
    }

    /// The same complaint, as a fault of the schema that holds the value or path.
    pub(crate) fn of_schema(mut self, context: &str) -> Self {
        if self.0.kind != ErrorKind::Limit {
            self.0.kind = ErrorKind::Schema;
        }
        self.0.message = format!("{context}: {}", self.0.message);
        self
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.file(), self.line()) {
            (Some(file), Some(line)) => write!(f, "{file}:{line}: ")?,
            (Some(file), None) => write!(f, "{file}: ")?,
            (None, Some(line)) => write!(f, "line {line}: ")?,
            (None, None) => {}
        }
        if let Some(path) = self.path() {
            write!(f, "{path}: ")?;
        }
        f.write_str(self.message())?;
        if let Some(message) = self.schema_message() {
            write!(f, ": {message}")?;
        }
        self.suggestion().map_or(Ok(()), |name| write!(f, "; did you mean `{name}`?"))
    }
}

impl std::error::Error for Error {}

impl From<io::Error> for Error {
    fn from(cause: io::Error) -> Self {
        ErrorKind::Io.because(format_args!("cannot write the output: {cause}"))
    }
}

/// A lapse in a schema that loaded all the same.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Warning {
    /// The file.
    pub file: String,
    /// The line, from 1.
    pub line: u32,
    /// What is wrong, and what was done about it.
    pub message: String,
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}: {}", self.file, self.line, self.message)
    }
}

/// Outside text in a message: in backquotes, on one line, and cut if it is long.
pub(crate) struct Quoted<'a>(pub &'a str);

impl fmt::Display for Quoted<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut chars = self.0.chars();
        f.write_str("`")?;
        for c in chars.by_ref().take(160) {
            match c {
                '\n' | '\t' => f.write_str(" ")?,
                c if c.is_control() => write!(f, "{}", c.escape_default())?,
                c => write!(f, "{c}")?,
            }
        }
        f.write_str(if chars.next().is_some() { "...`" } else { "`" })
    }
}

/// Returns an error of the named kind with a formatted message.
macro_rules! bail {
    ($kind:ident, $($message:tt)*) => {
        return Err($crate::ErrorKind::$kind.because(format_args!($($message)*)))
    };
}
pub(crate) use bail;
