//! Where messages begin and end (RFC 6242 section 4).

use std::{
    fmt::Write as _,
    io::{self, BufRead, ErrorKind, Write},
    mem,
};

use memchr::memmem;

use super::SessionError;

/// The most bytes in a request.
pub const MAX_MESSAGE_BYTES: usize = 16 << 20;
/// What is kept of a larger one, for the sake of its `message-id`.
const HEAD_BYTES: usize = 4096;
const DELIMITER: &[u8] = b"]]>]]>";

/// How messages are set apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Framing {
    /// By `]]>]]>`: every hello, and all of base 1.0.
    Delimited,
    /// In chunks: base 1.1.
    Chunked,
}

/// What came next.
#[derive(Debug, PartialEq, Eq)]
pub enum Incoming {
    /// A whole message.
    Message(Vec<u8>),
    /// The start of one that is too large. The rest of it will be passed over.
    TooBig(Vec<u8>),
    /// The end of the input, between messages.
    End,
}

/// Reads messages. A read that times out is an error, but between messages once `may_idle` is set.
pub struct Frames<R> {
    input: R,
    /// That of the next message.
    pub framing: Framing,
    /// Whether the other side may be silent for any time.
    pub may_idle: bool,
    limit: usize,
    message: Vec<u8>,
    has_begun: bool,
    is_skipping: bool,
    chunk_left: usize,
}

impl<R: BufRead> Frames<R> {
    /// At the start of a session. No message may be over `limit` bytes.
    pub fn new(input: R, limit: usize) -> Self {
        let (may_idle, message, has_begun, is_skipping, chunk_left) = Default::default();
        let framing = Framing::Delimited;
        Self { input, framing, may_idle, limit, message, has_begun, is_skipping, chunk_left }
    }

    /// Waits for a message.
    pub fn read(&mut self) -> Result<Incoming, SessionError> {
        loop {
            if !self.has_begun && !self.skip_blanks()? {
                return Ok(Incoming::End);
            }
            self.has_begun = true;
            let is_whole = match self.framing {
                Framing::Delimited => self.read_delimited()?,
                Framing::Chunked => self.read_chunked()?,
            };
            // These last bytes may yet turn out to be the delimiter.
            let undecided = if is_whole { 0 } else { DELIMITER.len() - 1 };
            let is_too_big = !self.is_skipping && self.message.len() > self.limit + undecided;
            let head = is_too_big.then(|| self.message[..HEAD_BYTES.min(self.limit)].to_vec());
            let is_wanted = !(self.is_skipping || is_too_big);
            if !is_wanted {
                self.message = self.message.split_off(self.message.len().saturating_sub(undecided));
            }
            (self.has_begun, self.is_skipping) = (!is_whole, !is_whole && !is_wanted);
            if let Some(head) = head {
                return Ok(Incoming::TooBig(head));
            } else if is_whole && is_wanted {
                return Ok(Incoming::Message(mem::take(&mut self.message)));
            }
        }
    }

    /// What has come and is not yet consumed. It is empty at the end.
    fn available(&mut self) -> Result<&[u8], SessionError> {
        loop {
            match self.input.fill_buf().map(<[u8]>::is_empty) {
                Ok(true) => return Ok(&[]),
                Ok(false) => return Ok(self.input.fill_buf()?),
                Err(error) => match error.kind() {
                    ErrorKind::Interrupted => {}
                    ErrorKind::WouldBlock if self.may_idle && !self.has_begun => {}
                    ErrorKind::WouldBlock => return Err(SessionError::TooSlow),
                    _ => return Err(error.into()),
                },
            }
        }
    }

    /// Tells whether anything follows them.
    fn skip_blanks(&mut self) -> Result<bool, SessionError> {
        loop {
            let available = self.available()?;
            let (len, rest) = (available.len(), available.trim_ascii_start().len());
            self.input.consume(len - rest);
            if len == 0 || rest > 0 {
                return Ok(rest > 0);
            }
        }
    }

    /// Takes up to `most` bytes into the message, without consuming them, and gives their number.
    fn peek(&mut self, most: usize) -> Result<usize, SessionError> {
        let len = self.available()?.len().min(most);
        if len == 0 {
            return Err(SessionError::CutShort);
        }
        self.message.extend(&self.input.fill_buf()?[..len]);
        Ok(len)
    }

    /// This and the next read a part of a message, and tell whether that was the last.
    fn read_delimited(&mut self) -> Result<bool, SessionError> {
        let before = self.message.len();
        let (len, from) = (self.peek(HEAD_BYTES)?, before.saturating_sub(DELIMITER.len() - 1));
        let end = memmem::find(&self.message[from..], DELIMITER).map(|at| from + at);
        self.input.consume(end.map_or(len, |end| end + DELIMITER.len() - before));
        Ok(end.inspect(|&end| self.message.truncate(end)).is_some())
    }

    fn read_chunked(&mut self) -> Result<bool, SessionError> {
        if self.chunk_left == 0 {
            let is_first = self.message.is_empty() && !self.is_skipping;
            match self.chunk_header(is_first)? {
                Some(size) => self.chunk_left = size,
                None => return Ok(true),
            }
        }
        let len = self.peek(self.chunk_left)?;
        self.input.consume(len);
        self.chunk_left -= len;
        Ok(false)
    }

    /// A chunk's size, or none at the end of a message. A first header's newline is already read.
    fn chunk_header(&mut self, is_first: bool) -> Result<Option<usize>, SessionError> {
        let mut header = if is_first { vec![b'\n'] } else { Vec::new() };
        loop {
            header.push(*self.available()?.first().ok_or(SessionError::CutShort)?);
            self.input.consume(1);
            match &header[..] {
                b"\n##\n" if !is_first => return Ok(None),
                b"\n" | b"\n#" | b"\n##" => {}
                [b'\n', b'#', b'1'..=b'9', more @ ..] if more.len() <= 10 => match more {
                    [] | [.., b'0'..=b'9'] => {}
                    [.., b'\n'] => {
                        let digits = String::from_utf8_lossy(header[2..].trim_ascii());
                        let size: u32 = digits.parse().map_err(|_| SessionError::BadChunk)?;
                        return Ok(Some(size as usize));
                    }
                    _ => return Err(SessionError::BadChunk),
                },
                _ => return Err(SessionError::BadChunk),
            }
        }
    }
}

impl Framing {
    /// Sends a message that has no CDATA section or comment, and no `>` but those that end tags.
    pub(super) fn send(self, message: &str, out: &mut impl Write) -> io::Result<()> {
        let mut framed = String::with_capacity(message.len() + 32);
        match self {
            Self::Chunked => _ = write!(framed, "\n#{}\n{message}\n##\n", message.len()),
            Self::Delimited => {
                to_ascii(message, &mut framed);
                framed += "]]>]]>";
            }
        }
        out.write_all(framed.as_bytes()).and_then(|()| out.flush())
    }
}

/// Some clients decode each read by itself, and fail if one ends inside a character.
fn to_ascii(xml: &str, out: &mut String) {
    let (mut is_in_tag, mut is_in_value) = (false, false);
    for c in xml.chars() {
        match c {
            '<' | '>' => is_in_tag = c == '<',
            '"' if is_in_tag => is_in_value = !is_in_value,
            _ => {}
        }
        // A name cannot be written with references.
        if c.is_ascii() || is_in_tag && !is_in_value {
            out.push(c);
        } else {
            _ = write!(out, "&#{};", u32::from(c));
        }
    }
}

#[cfg(test)]
mod tests {
    use std::io::BufReader;

    use super::*;

    /// All that is read, which must not depend on how the input is cut up.
    fn read_all(framing: Framing, input: &str) -> String {
        let [slowly, at_once] = [1, 4096].map(|capacity| {
            let mut frames = Frames::new(BufReader::with_capacity(capacity, input.as_bytes()), 8);
            frames.framing = framing;
            let mut seen = String::new();
            loop {
                seen += &match frames.read() {
                    Ok(Incoming::Message(text)) => format!("({})", text.escape_ascii()),
                    Ok(Incoming::TooBig(head)) => format!("big({})", head.escape_ascii()),
                    Ok(Incoming::End) => return seen,
                    Err(error) => return format!("{seen}{error:?}"),
                };
            }
        });
        assert_eq!(slowly, at_once);
        slowly
    }

    #[test]
    fn delimited_messages_are_found() {
        for (input, expected) in [
            ("a]]>]]>\n b]]>]]]>]]>\n", "(a)(b]]>])"),
            ("12345678]]>]]>123456789]]>]]>c]]>]]>", "(12345678)big(12345678)(c)"),
            ("0123456789012345678901234]]>]]>c]]>]]>", "big(01234567)(c)"),
            ("a]]>]]>b]]>", "(a)CutShort"),
        ] {
            assert_eq!(read_all(Framing::Delimited, input), expected);
        }
    }

    #[test]
    fn chunks_are_joined_and_bad_ones_refused() {
        for (input, expected) in [
            ("\n#2\nab\n#4\n\n##\n\n##\n\n#1\nc\n##\n", "(ab\\n##\\n)(c)"),
            ("\n#10\n0123456789\n#9\n012345678\n##\n\n#1\nc\n##\n", "big(01234567)(c)"),
            ("\n#4294967295\nab", "CutShort"),
            ("\n#4294967296\n", "BadChunk"),
            ("\n#01\na\n##\n", "BadChunk"),
            ("\n#0\n\n##\n", "BadChunk"),
            ("\n##\n", "BadChunk"),
            ("\n#1\nab\n##\n", "BadChunk"),
            ("<rpc/>]]>]]>", "BadChunk"),
        ] {
            assert_eq!(read_all(Framing::Chunked, input), expected, "{input:?}");
        }
    }

    #[test]
    fn base_1_0_sends_text_as_ascii() {
        let mut out = Vec::new();
        Framing::Delimited.send(r#"<é a="é">"é</é>"#, &mut out).unwrap();
        assert_eq!(out, r#"<é a="&#233;">"&#233;</é>]]>]]>"#.as_bytes());
    }
}
