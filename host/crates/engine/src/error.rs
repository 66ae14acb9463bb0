//! Why a policy does not load.

use std::{
    io,
    path::{Path, PathBuf},
};

use tollbar_abi::Fault;

use crate::LogLine;

/// Why a policy does not load. The text may quote the policy, so [escape](crate::Escaped) it.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum LoadError {
    /// A file cannot be read.
    #[error("cannot read {}: {source}", path.display())]
    Unreadable {
        /// The file.
        path: PathBuf,
        /// The system's reason.
        source: io::Error,
    },
    /// A file is not what it must be, or a function does not fit its hook.
    #[error("{file}{}: {problem}", excerpt.as_ref().map(|at| format!(":{}", at.line)).unwrap_or_default())]
    #[non_exhaustive]
    Invalid {
        /// The file, as the policy names it.
        file: String,
        /// What is wrong.
        problem: String,
        /// The line at fault, if there is one.
        excerpt: Option<Excerpt>,
    },
    /// A script has a syntax error, or the policy faulted as it started.
    #[error("{}", fault.message())]
    #[non_exhaustive]
    Faulted {
        /// How it failed.
        fault: Fault,
        /// The line at fault, if it is known.
        excerpt: Option<Excerpt>,
        /// What it had logged by then.
        logs: Vec<LogLine>,
    },
}

impl LoadError {
    pub(crate) fn unreadable(path: &Path) -> impl FnOnce(io::Error) -> Self {
        |source| Self::Unreadable { path: path.into(), source }
    }

    pub(crate) fn invalid(file: &str, problem: impl ToString) -> Self {
        Self::Invalid { file: file.into(), problem: problem.to_string(), excerpt: None }
    }

    /// A problem at a byte offset of `source`.
    pub(crate) fn invalid_at(
        file: &str,
        problem: impl ToString,
        source: &[u8],
        offset: Option<usize>,
    ) -> Self {
        let excerpt = offset.and_then(|offset| Excerpt::at_offset(source, offset));
        Self::Invalid { file: file.into(), problem: problem.to_string(), excerpt }
    }

    /// A problem with the API model `file`, or with a file that it imports.
    pub(crate) fn in_model(file: &str, error: &tollbar_api::Error) -> Self {
        let place = error.place();
        Self::Invalid {
            file: place.map_or(file, |place| &place.file).into(),
            problem: error.message().into(),
            excerpt: place.map(|at| Excerpt { line: at.line as u32, text: at.source_line.clone() }),
        }
    }

    /// A problem with the config model `file`, or with a module that it imports, which is `source`.
    pub(crate) fn in_config(
        error: &tollbar_config::Error,
        file: &str,
        source: Option<&[u8]>,
    ) -> Self {
        Self::in_data(error, error.file().unwrap_or(file), source)
    }

    /// A problem with the configuration `file`. Without `source`, its line is named but not shown.
    pub(crate) fn in_data(
        error: &tollbar_config::Error,
        file: &str,
        source: Option<&[u8]>,
    ) -> Self {
        let excerpt =
            source.zip(error.line()).and_then(|(text, line)| Excerpt::at_line(text, line));
        let file = match error.line().filter(|_| excerpt.is_none()) {
            Some(line) => format!("{file}:{line}"),
            None => file.into(),
        };
        Self::Invalid { file, problem: error.without_place().to_string(), excerpt }
    }

    /// The source line at fault.
    pub fn excerpt(&self) -> Option<&Excerpt> {
        match self {
            Self::Unreadable { .. } => None,
            Self::Invalid { excerpt, .. } | Self::Faulted { excerpt, .. } => excerpt.as_ref(),
        }
    }
}

/// One line of a source file.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Excerpt {
    /// Its number, from 1.
    pub line: u32,
    /// Its text, cut if it is very long.
    pub text: String,
}

impl Excerpt {
    const MAX_BYTES: usize = 200;

    /// Line `line`, or the last with text before it: an error at the end of a file points past it.
    pub(crate) fn at_line(source: &[u8], line: u32) -> Option<Self> {
        let (line, text) = (1..=line)
            .zip(lines(source))
            .filter(|(_, text)| !text.trim_ascii().is_empty())
            .last()?;
        let text = String::from_utf8_lossy(&text[..text.len().min(Self::MAX_BYTES)]);
        Some(Self { line, text: text.trim_end().into() })
    }

    fn at_offset(source: &[u8], offset: usize) -> Option<Self> {
        let up_to = &source[..source.len().min(offset.saturating_add(1))];
        Self::at_line(source, lines(up_to).count().try_into().ok()?)
    }
}

/// Lines as Lua counts them: each ends in LF, CR, or one of each.
fn lines(mut source: &[u8]) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || {
        let len = source.iter().position(|byte| b"\r\n".contains(byte)).unwrap_or(source.len());
        let line = source.split_off(..len).filter(|line| !line.is_empty() || !source.is_empty())?;
        source = match source {
            [b'\r', b'\n', rest @ ..] | [b'\n', b'\r', rest @ ..] | [_, rest @ ..] => rest,
            [] => source,
        };
        Some(line)
    })
}
