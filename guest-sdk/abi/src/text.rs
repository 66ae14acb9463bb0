//! Makes text read alike whichever editor saved it.

use alloc::{string::String, vec::Vec};

/// Drops a byte-order mark, and turns UTF-16 into UTF-8. Other bytes stay as they are.
pub fn normalise_text(bytes: Vec<u8>) -> Vec<u8> {
    match *bytes {
        [0xef, 0xbb, 0xbf, ..] => bytes[3..].into(),
        [0xff, 0xfe, ..] => from_utf16(&bytes[2..], u16::from_le_bytes),
        [0xfe, 0xff, ..] => from_utf16(&bytes[2..], u16::from_be_bytes),
        // With no mark, source code gives UTF-16 away by starting in ASCII.
        [1..0x80, 0, _, 0, ..] => from_utf16(&bytes, u16::from_le_bytes),
        [0, 1..0x80, 0, _, ..] => from_utf16(&bytes, u16::from_be_bytes),
        _ => bytes,
    }
}

fn from_utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Vec<u8> {
    let units = bytes.chunks_exact(2).map(|pair| unit([pair[0], pair[1]]));
    char::decode_utf16(units)
        .map(|c| c.unwrap_or(char::REPLACEMENT_CHARACTER))
        .collect::<String>()
        .into()
}
