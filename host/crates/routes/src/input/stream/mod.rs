//! Bytes with look-ahead, from a source or from a decoder stacked on another stream.
//!
//! `io::Read` gives either bytes or an error, so its decoders drop whatever they had decoded in
//! the call that met a fault. Here a fault waits until every byte before it has been taken.

mod decompress;
mod utf16;

use std::io::{self, Read};
use std::ops::ControlFlow::{self, Break, Continue};

use super::report::Compression;

/// How much a producer is asked for at a time.
const CHUNK: usize = 64 * 1024;

/// Why a stream ended early.
#[derive(Debug, thiserror::Error)]
pub(super) enum StreamFault {
    #[error("reading failed: {0}")]
    Io(io::Error),
    #[error("the {0} data is truncated")]
    Truncated(Compression),
    #[error("the {0} data is corrupt; routes just before this point may be wrong")]
    Corrupt(Compression),
    #[error("the {0} data is followed by something else")]
    TrailingBytes(Compression),
    #[error("the UTF-16 text is truncated inside a character")]
    HalfCharacter,
}

/// `Break` when there will be no more bytes, with the fault if one is to blame.
type Progress = ControlFlow<Option<StreamFault>>;

trait Producer {
    /// Appends the next bytes to `out`. They count even if this is the call that breaks.
    fn produce(&mut self, out: &mut Vec<u8>) -> Progress;
}

struct Source<R>(R);

impl<R: Read> Producer for Source<R> {
    fn produce(&mut self, out: &mut Vec<u8>) -> Progress {
        let start = out.len();
        out.resize(start + CHUNK, 0);
        let result = self.0.read(&mut out[start..]);
        out.truncate(start + result.as_ref().unwrap_or(&0));
        match result {
            Ok(0) => Break(None),
            Ok(_) => Continue(()),
            Err(error) if error.kind() == io::ErrorKind::Interrupted => Continue(()),
            Err(error) => Break(Some(StreamFault::Io(error))),
        }
    }
}

pub(super) struct Stream<'a> {
    producer: Box<dyn Producer + 'a>,
    progress: Progress,
    buffer: Vec<u8>,
    /// How much of `buffer` has been consumed.
    start: usize,
}

impl<'a> Stream<'a> {
    pub fn new(source: impl Read + 'a) -> Self {
        Self::from_producer(Source(source))
    }

    fn from_producer(producer: impl Producer + 'a) -> Self {
        Self { producer: Box::new(producer), progress: Continue(()), buffer: Vec::new(), start: 0 }
    }

    /// The bytes ahead: at least `wanted` of them, unless the stream ends first.
    #[inline]
    pub fn peek(&mut self, wanted: usize) -> &[u8] {
        if self.buffer.len() - self.start < wanted {
            self.fill(wanted);
        }
        &self.buffer[self.start..]
    }

    fn fill(&mut self, wanted: usize) {
        self.buffer.drain(..self.start);
        self.start = 0;
        while self.buffer.len() < wanted && self.progress.is_continue() {
            self.progress = self.producer.produce(&mut self.buffer);
        }
    }

    /// Moves past bytes that `peek` has shown.
    #[inline]
    pub fn consume(&mut self, count: usize) {
        self.start += count;
    }

    /// Moves past `prefix` if it comes next.
    pub fn consume_prefix(&mut self, prefix: &[u8]) -> bool {
        let found = self.peek(prefix.len()).starts_with(prefix);
        if found {
            self.consume(prefix.len());
        }
        found
    }

    /// Whether a fault lies at the end of the bytes that `peek` has shown.
    pub fn has_fault(&self) -> bool {
        matches!(self.progress, Break(Some(_)))
    }

    /// The fault that ended the stream. Ask once `peek` has come up short.
    pub fn take_fault(&mut self) -> Option<StreamFault> {
        match &mut self.progress {
            Break(fault) => fault.take(),
            Continue(()) => None,
        }
    }

    /// Names the content, if it is something that is often passed by mistake.
    pub fn foreign_format(&mut self) -> Option<&'static str> {
        const SIGNATURES: [(&[u8], &str); 11] = [
            (b"\xfd7zXZ", "xz (unpack it with `xz -dc`)"),
            (b"\x28\xb5\x2f\xfd", "zstd (unpack it with `zstd -dc`)"),
            (b"\x04\x22\x4d\x18", "lz4 (unpack it with `lz4 -dc`)"),
            (b"PK\x03\x04", "a zip archive (unpack it with `unzip -p`)"),
            (b"\x1f\x8b", "gzip compressed again (unpack it once)"),
            (b"BZh", "bzip2 compressed again (unpack it once)"),
            (b"\xd4\xc3\xb2\xa1", "a packet capture"),
            (b"\0asm", "a WebAssembly module"),
            (b"<!DOCTYPE", "a web page"),
            (b"<html", "a web page"),
            (b"TIME: ", "the output of bgpdump without -m"),
        ];
        let head = self.peek(9);
        let mut signatures = SIGNATURES.into_iter();
        signatures.find_map(|(magic, name)| head.starts_with(magic).then_some(name))
    }
}
