//! What policies log, and how their text is shown safely.

use std::fmt::{self, Write};

use serde::Serialize;
use tollbar_abi::Level;

/// One message from a policy. It displays [escaped](Escaped), as one line.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct LogLine {
    /// How much it matters.
    pub level: Level,
    /// The policy's own text.
    pub message: String,
}

impl fmt::Display for LogLine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "[{}] {}", self.level, Escaped(&self.message))
    }
}

/// Displays untrusted text so that it cannot start a line, drive a terminal or reorder its
/// surroundings. Such characters appear as Rust escapes.
pub struct Escaped<T>(pub T);

impl<T: fmt::Display> fmt::Display for Escaped<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(Escaper(f), "{}", self.0)
    }
}

struct Escaper<W>(W);

impl<W: Write> Write for Escaper<W> {
    fn write_str(&mut self, mut text: &str) -> fmt::Result {
        let is_unsafe = |c: char| {
            let separates_or_reorders =
                matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
            (c.is_control() && c != '\t') || separates_or_reorders
        };
        while let Some((at, found)) = text.match_indices(is_unsafe).next() {
            write!(self.0, "{}{}", &text[..at], found.escape_default())?;
            text = &text[at + found.len()..];
        }
        self.0.write_str(text)
    }
}

/// The log of one call.
#[derive(Default)]
pub(crate) struct CallLog {
    pub lines: Vec<LogLine>,
    /// Counts on past the limit, so that the notice is given once.
    bytes: usize,
}

impl CallLog {
    const MAX_BYTES: usize = 64 << 10;
    const MAX_MESSAGE: usize = 8 << 10;
    /// What a line counts for beside its text, so that empty ones are bounded too.
    const LINE_OVERHEAD: usize = 32;

    #[inline]
    pub fn clear(&mut self) {
        if self.bytes != 0 {
            self.lines.clear();
            self.bytes = 0;
        }
    }

    pub fn add(&mut self, level: Level, message: &str) {
        if self.bytes > Self::MAX_BYTES {
            return;
        }
        let kept = &message[..message.floor_char_boundary(Self::MAX_MESSAGE)];
        self.bytes += kept.len() + Self::LINE_OVERHEAD;
        self.lines.push(if self.bytes > Self::MAX_BYTES {
            let message = format!(
                "log limit reached: a call may log {} KiB, and the rest is dropped",
                Self::MAX_BYTES >> 10
            );
            LogLine { level: Level::Warn, message }
        } else if kept.len() < message.len() {
            LogLine {
                level, message: format!("{kept}… (cut at {} KiB)", Self::MAX_MESSAGE >> 10)
            }
        } else {
            LogLine { level, message: kept.into() }
        });
    }
}
