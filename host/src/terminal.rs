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
pub fn write_json(value: &impl Serialize, out: impl Write) -> io::Result<()> {
    Ok(value.serialize(&mut Serializer::with_formatter(out, EscapingJson))?)
}

pub fn write_json_line(value: &impl Serialize, mut out: impl Write) -> io::Result<()> {
    write_json(value, &mut out)?;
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

/// `14.3%`. Only none is 0.0%, and only all is 100.0%.
pub fn percent(part: u64, whole: u64) -> String {
    match 100.0 * part as f64 / whole.max(1) as f64 {
        share if part > 0 && share < 0.05 => "<0.1%".into(),
        share if part < whole && share >= 99.95 => ">99.9%".into(),
        share => format!("{share:.1}%"),
    }
}

/// `text`, or its start and an ellipsis if it has over `most` characters.
pub fn clipped(text: impl Display, most: usize) -> String {
    let text = text.to_string();
    match text.char_indices().nth(most) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text,
    }
}

/// Indented rows in columns. Their text must have been escaped.
pub struct Table {
    /// `<` or `>` for each column.
    alignments: &'static str,
    rows: Vec<Vec<String>>,
}

impl Table {
    pub fn new<'a>(alignments: &'static str, headings: impl IntoIterator<Item = &'a str>) -> Self {
        Self { alignments, rows: vec![headings.into_iter().map(String::from).collect()] }
    }

    pub fn without_headings(alignments: &'static str) -> Self {
        Self { alignments, rows: Vec::new() }
    }

    pub fn add(&mut self, row: impl IntoIterator<Item = String>) {
        self.rows.push(row.into_iter().collect());
    }
}

impl Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let columns = Vec::from_iter(self.alignments.chars().enumerate().map(|(index, side)| {
            let cells = self.rows.iter().filter_map(|row| row.get(index));
            // A format's width has a limit, and a very long cell need not push the others out.
            (side, cells.map(|cell| cell.chars().count()).max().unwrap_or(0).min(120))
        }));
        for row in &self.rows {
            let cells = row.iter().zip(&columns).map(|(cell, &(side, width))| match side {
                '>' => format!("  {cell:>width$}"),
                _ => format!("  {cell:width$}"),
            });
            writeln!(f, "{}", String::from_iter(cells).trim_end())?;
        }
        Ok(())
    }
}
