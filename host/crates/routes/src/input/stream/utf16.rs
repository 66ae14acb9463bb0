//! UTF-16, which is what Windows PowerShell writes when output is redirected.

use std::ops::ControlFlow::{Break, Continue};

use super::{Producer, Progress, Stream, StreamFault};

type ByteOrder = fn([u8; 2]) -> u16;

impl Stream<'_> {
    /// This stream as UTF-8, if it is UTF-16. A byte-order mark stays, as its UTF-8 form.
    pub fn into_utf8(mut self) -> Self {
        let byte_order: ByteOrder = match self.peek(4) {
            [0xff, 0xfe, ..] | [1..0x80, 0, 1..0x80, 0, ..] => u16::from_le_bytes,
            [0xfe, 0xff, ..] | [0, 1..0x80, 0, 1..0x80, ..] => u16::from_be_bytes,
            _ => return self,
        };
        Self::from_producer(Utf16 { input: self, byte_order })
    }
}

struct Utf16<'a> {
    input: Stream<'a>,
    byte_order: ByteOrder,
}

impl Producer for Utf16<'_> {
    fn produce(&mut self, out: &mut Vec<u8>) -> Progress {
        let (mut units, odd_byte) = self.input.peek(4).as_chunks::<2>();
        if units.is_empty() {
            let half = (!odd_byte.is_empty()).then_some(StreamFault::HalfCharacter);
            return Break(self.input.take_fault().or(half));
        }
        // The first half of a surrogate pair waits for the second.
        if let [before @ .., last] = units
            && !before.is_empty()
            && (0xd800..0xdc00).contains(&(self.byte_order)(*last))
        {
            units = before;
        }
        for decoded in char::decode_utf16(units.iter().copied().map(self.byte_order)) {
            let character = decoded.unwrap_or(char::REPLACEMENT_CHARACTER);
            out.extend_from_slice(character.encode_utf8(&mut [0; 4]).as_bytes());
        }
        let consumed = 2 * units.len();
        self.input.consume(consumed);
        Continue(())
    }
}
