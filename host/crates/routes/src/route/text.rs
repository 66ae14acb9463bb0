//! Printing and parsing, shared by every type that has a text form.

use std::str::FromStr;

/// A value with a text form: the one that FRR prints.
///
/// Text is written for every route, so it bypasses `core::fmt`. It is always ASCII.
pub trait Text {
    /// Appends the text to `out`.
    fn write_text(&self, out: &mut Vec<u8>);

    /// The text as a new string.
    fn to_text(&self) -> String {
        let mut text = Vec::new();
        self.write_text(&mut text);
        text.into_iter().map(char::from).collect()
    }
}

impl Text for u32 {
    #[inline]
    fn write_text(&self, out: &mut Vec<u8>) {
        out.extend_from_slice(itoa::Buffer::new().format(*self).as_bytes());
    }
}

/// A list is separated by spaces.
impl<T: Text> Text for [T] {
    fn write_text(&self, out: &mut Vec<u8>) {
        write_joined(self, b' ', out);
    }
}

pub(super) fn write_joined<T: Text>(items: &[T], separator: u8, out: &mut Vec<u8>) {
    for (index, item) in items.iter().enumerate() {
        if index > 0 {
            out.push(separator);
        }
        item.write_text(out);
    }
}

/// Writes the low `digits` hexadecimal digits of `value`.
pub(super) fn write_hex(value: u64, digits: u32, out: &mut Vec<u8>) {
    let digit = |place: u32| b"0123456789abcdef"[(value >> (4 * place)) as usize & 0xf];
    out.extend((0..digits).rev().map(digit));
}

macro_rules! display_as_text {
    ($($type:ty),+) => {$(
        impl std::fmt::Display for $type {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.pad(&self.to_text())
            }
        }
    )+};
}
pub(super) use display_as_text;

/// Text that is not the form of the value it was read as.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{token:?} is not {expected}")]
pub struct ParseError {
    token: String,
    expected: &'static str,
}

impl ParseError {
    /// The text may come from a hostile policy, and the message ends up in a log.
    const MAX_TOKEN_CHARS: usize = 64;

    pub(crate) fn new(token: &str, expected: &'static str) -> Self {
        let token = match token.char_indices().nth(Self::MAX_TOKEN_CHARS) {
            Some((end, _)) => format!("{}...", &token[..end]),
            None => token.to_owned(),
        };
        Self { token, expected }
    }

    /// The part of the text that is at fault, shortened if it is long.
    pub fn token(&self) -> &str {
        &self.token
    }
}

/// Parses a list whose items are separated by white space or commas.
pub fn parse_list<T: FromStr>(text: &str) -> Result<Vec<T>, T::Err> {
    tokens(text).map(str::parse).collect()
}

pub(super) fn tokens(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| c.is_ascii_whitespace() || c == ',').filter(|token| !token.is_empty())
}

/// Parses decimal digits. Unlike `str::parse`, takes no sign.
pub(super) fn decimal<T: FromStr>(text: &str) -> Option<T> {
    text.parse().ok().filter(|_| !text.starts_with('+'))
}
