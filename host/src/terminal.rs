//! Text for people. All that a policy or a file wrote is escaped on its way here.

use std::{
    fmt::{self, Display},
    io::{self, Write},
};

use tollbar_engine::{Escaped, Excerpt, LogLine};

/// Writes a line to stderr. If that fails there is nobody to tell.
pub fn show(line: impl Display) {
    _ = io::stderr().write_all(format!("{line}\n").as_bytes());
}

pub fn show_error(error: impl Display, excerpt: Option<&Excerpt>) {
    show(format_args!("error: {}", Escaped(error)));
    excerpt.inspect(|excerpt| show(SourceLine(excerpt)));
}

pub fn show_logs(logs: &[LogLine]) {
    logs.iter().for_each(show);
}

/// A line of a script, with its number.
pub struct SourceLine<'a>(pub &'a Excerpt);

impl Display for SourceLine<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:>6} | {}", self.0.line, Escaped(&self.0.text))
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
