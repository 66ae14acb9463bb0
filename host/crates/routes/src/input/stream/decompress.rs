//! gzip and bzip2, each of any number of concatenated members.

use std::ops::ControlFlow::{Break, Continue};

use super::{CHUNK, Producer, Progress, Stream, StreamFault};
use crate::input::report::Compression;

impl Stream<'_> {
    /// This stream with its compression, if it has any, undone.
    pub fn decompressed(mut self) -> (Self, Option<Compression>) {
        let Some(compression) = self.compression() else {
            return (self, None);
        };
        let decompressor =
            Decompressor { input: self, compression, member: Some(Codec::new(compression)) };
        (Self::from_producer(decompressor), Some(compression))
    }

    fn compression(&mut self) -> Option<Compression> {
        // "BZh9" is also an MRT timestamp in April 2005, so look on to bzip2's block marker.
        match self.peek(5) {
            [0x1f, 0x8b] | [0x1f, 0x8b, 8, ..] => Some(Compression::Gzip),
            [b'B', b'Z', b'h', _, 0, ..] => None,
            [b'B', b'Z', b'h', ..] => Some(Compression::Bzip2),
            _ => None,
        }
    }
}

struct Decompressor<'a> {
    input: Stream<'a>,
    compression: Compression,
    /// `None` between members.
    member: Option<Codec>,
}

impl Decompressor<'_> {
    fn start_next_member(&mut self) -> Progress {
        // Tapes and some archivers pad with zeros.
        while self.input.consume_prefix(&[0]) {}
        if self.input.peek(1).is_empty() {
            return Break(self.input.take_fault());
        }
        if self.input.compression() != Some(self.compression) {
            return Break(Some(StreamFault::TrailingBytes(self.compression)));
        }
        self.member = Some(Codec::new(self.compression));
        Continue(())
    }
}

impl Producer for Decompressor<'_> {
    fn produce(&mut self, out: &mut Vec<u8>) -> Progress {
        let Some(codec) = &mut self.member else {
            return self.start_next_member();
        };
        let start = out.len();
        out.resize(start + CHUNK, 0);
        let before = codec.totals();
        let status = codec.decompress(self.input.peek(1), &mut out[start..]);
        let after = codec.totals();
        self.input.consume((after.read - before.read) as usize);
        out.truncate(start + (after.written - before.written) as usize);

        match status {
            Status::Corrupt => return Break(Some(StreamFault::Corrupt(self.compression))),
            Status::Unfinished if after == before => {
                let truncated = StreamFault::Truncated(self.compression);
                return Break(self.input.take_fault().or(Some(truncated)));
            }
            Status::Unfinished => {}
            Status::Finished => self.member = None,
        }
        Continue(())
    }
}

/// The decoder of one member.
enum Codec {
    Gzip(flate2::Decompress),
    Bzip2(bzip2::Decompress),
}

enum Status {
    Unfinished,
    Finished,
    Corrupt,
}

#[derive(PartialEq)]
struct Totals {
    read: u64,
    written: u64,
}

impl Codec {
    fn new(compression: Compression) -> Self {
        const LARGEST_WINDOW_BITS: u8 = 15;
        match compression {
            Compression::Gzip => Self::Gzip(flate2::Decompress::new_gzip(LARGEST_WINDOW_BITS)),
            Compression::Bzip2 => Self::Bzip2(bzip2::Decompress::new(false)),
        }
    }

    fn totals(&self) -> Totals {
        let (read, written) = match self {
            Self::Gzip(codec) => (codec.total_in(), codec.total_out()),
            Self::Bzip2(codec) => (codec.total_in(), codec.total_out()),
        };
        Totals { read, written }
    }

    fn decompress(&mut self, input: &[u8], output: &mut [u8]) -> Status {
        match self {
            Self::Gzip(codec) => {
                match codec.decompress(input, output, flate2::FlushDecompress::None) {
                    Ok(flate2::Status::StreamEnd) => Status::Finished,
                    Ok(_) => Status::Unfinished,
                    Err(_) => Status::Corrupt,
                }
            }
            Self::Bzip2(codec) => match codec.decompress(input, output) {
                Ok(bzip2::Status::StreamEnd) => Status::Finished,
                Ok(_) => Status::Unfinished,
                Err(_) => Status::Corrupt,
            },
        }
    }
}
