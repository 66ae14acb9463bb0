//! The text formats, and what they share: encodings, line ends, comments and field values.

mod bgpdump;
mod json;
mod value;

use std::ops::ControlFlow::{self, Continue};

use super::damage::Position;
use super::peers::Peers;
use super::report::Format;
use super::sink::Sink;
use super::stream::{Stream, StreamFault};
pub(crate) use json::parse_route;
use value::FieldFault;

/// The most bytes in a line of `bgpdump` text or in a JSON route.
const MAX_RECORD_LEN: usize = 1 << 20;

/// How far to look for a route when the text opens with something else.
const DETECTION_LEN: usize = 4096;

const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();

#[derive(Debug, thiserror::Error)]
pub(super) enum TextFault {
    #[error(transparent)]
    Field(#[from] FieldFault),
    #[error("longer than the limit of {MAX_RECORD_LEN} bytes")]
    TooLong,
    #[error("not valid UTF-8; save the file as UTF-8")]
    NotUtf8,
    #[error("not a line of `bgpdump -m` output")]
    NotBgpdump,
    #[error(r#"expected a JSON object, such as {{"prefix": "192.0.2.0/24"}}"#)]
    NotAnObject,
    #[error("invalid JSON: {0}")]
    Syntax(String),
    #[error("the input is truncated: it ends inside {0}")]
    Truncated(&'static str),
}

/// Text in which LF, CRLF and CR each end a line.
pub(super) struct Reader<'a> {
    stream: Stream<'a>,
    /// The line that the next byte is on.
    line: u64,
}

impl<'a> Reader<'a> {
    pub fn new(stream: Stream<'a>) -> Self {
        Self { stream: stream.into_utf8(), line: 1 }
    }

    pub fn detect_format(&mut self) -> Option<Format> {
        match self.skip_blanks()? {
            b'{' => return Some(Format::Json),
            b'[' if self.opens_route_array() => return Some(Format::Json),
            _ => {}
        }
        // A title, a log line or half a line may come first. It will be reported as damage.
        let head = self.stream.peek(DETECTION_LEN);
        let head = String::from_utf8_lossy(&head[..head.len().min(DETECTION_LEN)]);
        head.split(['\n', '\r']).map(str::trim).find_map(|line| {
            let is_json = line.starts_with('{') && line.contains("\"prefix\"");
            let is_bgpdump = bgpdump::starts(line);
            (is_json.then_some(Format::Json)).or(is_bgpdump.then_some(Format::Bgpdump))
        })
    }

    /// Tells `[{` from the `[section]` of a settings file.
    fn opens_route_array(&mut self) -> bool {
        let after_bracket = &self.stream.peek(DETECTION_LEN)[1..];
        let next = after_bracket.trim_ascii_start().first();
        matches!(next, None | Some(b'{' | b']' | b'#'))
    }

    pub fn read(&mut self, format: Format, peers: &mut Peers, sink: &mut Sink) -> ControlFlow<()> {
        if format == Format::Json {
            json::read(self, peers, sink)?;
        } else {
            bgpdump::read(self, peers, sink)?;
        }
        match self.take_fault() {
            Some(fault) => sink.cut_short(self.position(), fault),
            None => Continue(()),
        }
    }

    /// Brings to light a fault of the stream within the next `len` bytes.
    pub fn look_ahead(&mut self, len: usize) {
        self.stream.peek(len);
    }

    pub fn take_fault(&mut self) -> Option<StreamFault> {
        self.stream.take_fault()
    }

    pub fn is_exhausted(&mut self) -> bool {
        self.peek().is_none()
    }

    /// Whether all has been read, and more was lost to a fault of the stream.
    fn is_at_fault(&mut self) -> bool {
        self.is_exhausted() && self.stream.has_fault()
    }

    fn position(&self) -> Position {
        Position::Line(self.line)
    }

    /// The next byte, with any line end as `\n`.
    #[inline]
    fn peek(&mut self) -> Option<u8> {
        let byte = *self.stream.peek(1).first()?;
        Some(if byte == b'\r' { b'\n' } else { byte })
    }

    /// Moves past what `peek` shows.
    #[inline]
    fn advance(&mut self) {
        let Some(&byte) = self.stream.peek(1).first() else {
            return;
        };
        self.stream.consume(1);
        if byte == b'\r' {
            self.stream.consume_prefix(b"\n");
        }
        self.line += u64::from(matches!(byte, b'\r' | b'\n'));
    }

    /// Moves past white space and comments, and shows the byte after them.
    fn skip_blanks(&mut self) -> Option<u8> {
        loop {
            match self.peek()? {
                b'#' => self.rest_of_line(|_| {}),
                byte if byte.is_ascii_whitespace() => self.advance(),
                // Files that were joined with `cat` have marks in the middle too.
                0xef if self.stream.consume_prefix(BYTE_ORDER_MARK) => {}
                byte => return Some(byte),
            }
        }
    }

    /// Moves up to the end of the line, and passes what lay before it to `take`, in pieces.
    fn rest_of_line(&mut self, mut take: impl FnMut(&[u8])) {
        while self.peek().is_some_and(|byte| byte != b'\n') {
            let ahead = self.stream.peek(1);
            let len = memchr::memchr2(b'\n', b'\r', ahead).unwrap_or(ahead.len());
            take(&ahead[..len]);
            self.stream.consume(len);
        }
    }
}

/// The bytes of one record. Of one that is too long, only enough is kept to know that.
#[derive(Default)]
struct RecordBuffer(Vec<u8>);

impl RecordBuffer {
    fn clear(&mut self) {
        self.0.clear();
    }

    #[inline]
    fn push(&mut self, bytes: &[u8]) {
        if self.0.len() <= MAX_RECORD_LEN {
            self.0.extend_from_slice(bytes);
        }
    }

    fn text(&self) -> Result<&str, TextFault> {
        if self.0.len() > MAX_RECORD_LEN {
            return Err(TextFault::TooLong);
        }
        str::from_utf8(&self.0).or(Err(TextFault::NotUtf8))
    }
}
