//! Text for people. All that a policy or a file wrote is escaped on its way here.

use std::{
    fmt::{self, Display},
    io::{self, Write},
};

use serde::Serialize;
use serde_json::ser::{Formatter, Serializer};
use tollbar_api::Place;
use tollbar_engine::{Escaped, Excerpt, LogLine};

/// Writes a line to stderr. If that fails there is nobody to tell.
pub fn show(line: impl Display) {
    _ = io::stderr().write_all(format!("{line}\n").as_bytes());
}

pub fn show_error(error: impl Display, excerpt: Option<&Excerpt>) {
    show(format_args!("error: {}", Escaped(error)));
    excerpt.map(SourceLine::from).inspect(|line| show(line));
}

/// An error or a warning about an API model, with its source line.
pub fn show_at(severity: &str, message: &str, place: Option<&Place>) {
    let Some(Place { file, line, column, source_line, .. }) = place else {
        return show(format_args!("{severity}: {}", Escaped(message)));
    };
    show(format_args!("{severity}: {}:{line}:{column}: {}", Escaped(file), Escaped(message)));
    show(SourceLine(*line as u32, source_line));
}

pub fn show_logs(logs: &[LogLine]) {
    logs.iter().for_each(show);
}

/// Writes JSON that is as safe on a terminal as [`Escaped`] text is.
pub fn write_json_line(value: &impl Serialize, mut out: impl Write) -> io::Result<()> {
    value.serialize(&mut Serializer::with_formatter(&mut out, EscapingJson))?;
    out.write_all(b"\n")
}

struct EscapingJson;

impl Formatter for EscapingJson {
    fn write_string_fragment<W: Write + ?Sized>(
        &mut self,
        out: &mut W,
        text: &str,
    ) -> io::Result<()> {
        if text.bytes().all(|byte| byte <= b'~') {
            return out.write_all(text.as_bytes());
        }
        text.chars().try_for_each(|c| match Escaped(c).to_string() {
            shown if shown.len() == c.len_utf8() => out.write_all(shown.as_bytes()),
            _ => write!(out, "\\u{:04x}", u32::from(c)),
        })
    }
}

/// A line of a script, with its number.
pub struct SourceLine<'a>(pub u32, pub &'a str);

impl<'a> From<&'a Excerpt> for SourceLine<'a> {
    fn from(excerpt: &'a Excerpt) -> Self {
        Self(excerpt.line, &excerpt.text)
    }
}

impl Display for SourceLine<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:>6} | {}", self.0, Escaped(self.1))
    }
}

/// A number with commas between its thousands.
pub fn grouped(number: u64) -> String {
    indicatif::HumanCount(number).to_string()
}

/// `1 route`, `2,000 routes`.
pub fn counted(count: u64, noun: &str) -> String {
    format!("{} {noun}{}", grouped(count), if count == 1 { "" } else { "s" })
}
