//! Splits text into tokens.

use crate::{Error, ErrorKind, limits, source::File};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Kind {
    Word,
    Int(i128),
    Float(f64),
    String,
    Mark,
    End,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Token<'a> {
    pub kind: Kind,
    /// As written: a string has its quotes, so it never equals a keyword or a mark.
    pub text: &'a str,
    pub at: usize,
    pub line: usize,
    /// The last comment since the token before.
    pub comment: Option<Comment<'a>>,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Comment<'a> {
    pub text: &'a str,
    pub last_line: usize,
}

#[derive(Clone)]
pub(super) struct Lexer<'a> {
    pub file: &'a File,
    at: usize,
    line: usize,
}

impl<'a> Lexer<'a> {
    pub fn new(file: &'a File) -> Self {
        Self { file, at: 0, line: 1 }
    }

    pub fn token(&mut self) -> Result<Token<'a>, Error> {
        let comment = self.skip_blanks()?;
        let rest = self.rest();
        let (kind, len) = match rest.as_bytes() {
            [] => (Kind::End, 0),
            [b'a'..=b'z' | b'A'..=b'Z' | b'_', ..] => (Kind::Word, self.word()?),
            [b'0'..=b'9', ..] | [b'-', b'0'..=b'9', ..] => self.number()?,
            [b'"', ..] => (Kind::String, self.string()?),
            [b'{' | b'}' | b'[' | b']' | b';' | b':' | b',' | b'=', ..] => (Kind::Mark, 1),
            _ => {
                let stray = rest.chars().next().unwrap_or_default();
                return Err(self.error(format_args!("stray character {stray:?}")));
            }
        };
        let at = self.at;
        self.at += len;
        Ok(Token { kind, text: &rest[..len], at, line: self.line, comment })
    }

    fn rest(&self) -> &'a str {
        &self.file.text[self.at..]
    }

    fn error(&self, message: impl std::fmt::Display) -> Error {
        self.file.error(ErrorKind::Syntax, self.at, message)
    }

    fn skip_blanks(&mut self) -> Result<Option<Comment<'a>>, Error> {
        let mut comment = None;
        loop {
            self.pass(run(self.rest(), |c| c.is_ascii_whitespace()));
            let rest = self.rest();
            let len = if rest.starts_with("//") {
                run(rest, |c| c != '\n')
            } else if let Some(body) = rest.strip_prefix("/*") {
                body.find("*/").ok_or_else(|| self.error("this comment never ends"))? + 4
            } else {
                return Ok(comment);
            };
            self.pass(len);
            comment = Some(Comment { text: &rest[..len], last_line: self.line });
        }
    }

    fn pass(&mut self, len: usize) {
        self.line += self.rest()[..len].matches('\n').count();
        self.at += len;
    }

    fn word(&self) -> Result<usize, Error> {
        let len = run(self.rest(), is_in_word);
        if len > limits::NAME_BYTES {
            let message = format!("a name has at most {} characters", limits::NAME_BYTES);
            return Err(self.file.error(ErrorKind::Limit, self.at, message));
        }
        if self.rest().starts_with("false") && len > "false".len() {
            return Err(self.error("a name cannot begin with `false`"));
        }
        Ok(len)
    }

    fn number(&self) -> Result<(Kind, usize), Error> {
        let len = 1 + run(&self.rest()[1..], |c| is_in_word(c) || c == '.');
        let text = &self.rest()[..len];
        let int = |number: i128| {
            (i64::MIN.into()..=u64::MAX.into()).contains(&number).then_some(Kind::Int(number))
        };
        let kind = match text.strip_prefix("0x") {
            Some(digits) => i128::from_str_radix(digits, 16).ok().and_then(int),
            None if text.contains(char::is_alphabetic) => None,
            None if text.contains('.') => {
                text.parse().ok().filter(|number: &f64| number.is_finite()).map(Kind::Float)
            }
            None => text.parse().ok().and_then(int),
        };
        let expected = "expected a number of at most 64 bits, written like 12, -3, 0x1f or 1.5";
        Ok((kind.ok_or_else(|| self.error(expected))?, len))
    }

    fn string(&self) -> Result<usize, Error> {
        let mut escaped = false;
        for (index, byte) in self.rest().bytes().enumerate().skip(1) {
            match byte {
                b'\n' => break,
                b'"' if !escaped => return Ok(index + 1),
                _ => escaped = byte == b'\\' && !escaped,
            }
        }
        Err(self.error("this string does not end on its line"))
    }
}

fn is_in_word(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_'
}

/// How many bytes at the start of `text` are characters that pass the test.
fn run(text: &str, test: impl Fn(char) -> bool) -> usize {
    text.find(|c| !test(c)).unwrap_or(text.len())
}
