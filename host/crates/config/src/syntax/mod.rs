//! Tokens of YANG, JSON and XML. Nothing here knows a schema.

pub mod json;
pub mod xml;
pub mod yang;

use std::borrow::Cow;

/// The text of a file, whichever editor saved it: UTF-8 with or without a mark, UTF-16 or Latin-1.
pub fn decode(bytes: &[u8]) -> Cow<'_, str> {
    match *bytes {
        [0xff, 0xfe, ..] => from_utf16(&bytes[2..], u16::from_le_bytes),
        [0xfe, 0xff, ..] => from_utf16(&bytes[2..], u16::from_be_bytes),
        [1..0x80, 0, _, 0, ..] => from_utf16(bytes, u16::from_le_bytes),
        [0, 1..0x80, 0, _, ..] => from_utf16(bytes, u16::from_be_bytes),
        _ => {
            let bytes = bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(bytes);
            str::from_utf8(bytes).map_or_else(|_| with_latin1(bytes).into(), Cow::Borrowed)
        }
    }
}

fn from_utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Cow<'static, str> {
    let units = bytes.as_chunks().0.iter().copied().map(unit);
    char::decode_utf16(units).map(|c| c.unwrap_or(char::REPLACEMENT_CHARACTER)).collect()
}

/// One stray Latin-1 byte must not garble the UTF-8 around it.
fn with_latin1(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        text.extend(chunk.invalid().iter().copied().map(char::from));
    }
    text
}

/// Splits `prefix:name`.
pub fn split_name(name: &str) -> (Option<&str>, &str) {
    match name.bytes().position(|byte| byte == b':') {
        Some(colon) => (Some(&name[..colon]), &name[colon + 1..]),
        None => (None, name),
    }
}

pub fn is_name_char(c: char) -> bool {
    c.is_ascii_alphanumeric() || matches!(c, '_' | '-' | '.')
}

pub fn is_identifier(name: &str) -> bool {
    name.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_')
        && name.chars().all(is_name_char)
}

/// Whether a YANG string may hold it (RFC 7950 section 9.4), and XML with it.
pub fn is_legal_char(c: char) -> bool {
    let is_noncharacter = matches!(c, '\u{fdd0}'..='\u{fdef}') || c as u32 & 0xfffe == 0xfffe;
    matches!(c, '\t' | '\n' | '\r' | ' '..) && !is_noncharacter
}
