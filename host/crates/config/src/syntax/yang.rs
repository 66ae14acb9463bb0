//! The tokens that YANG modules and Snabb's brace syntax share.

use std::borrow::Cow;

use crate::error::{Error, ErrorKind, Quoted, Result};

pub struct Lexer<'a> {
    text: &'a str,
    offset: usize,
    /// Snabb keeps blanks at the ends of a string's lines, and unindents in single quotes too.
    is_snabb: bool,
    has_comments: bool,
}

impl<'a> Lexer<'a> {
    pub fn for_module(text: &'a str) -> Self {
        Self { text, offset: 0, is_snabb: false, has_comments: true }
    }

    pub fn for_data(text: &'a str) -> Self {
        Self { text, offset: 0, is_snabb: true, has_comments: true }
    }

    /// For values by themselves, where no missing `;` would tell that `//` had cut a URL short.
    pub fn take_comments_as_text(&mut self) {
        self.has_comments = false;
    }

    pub fn offset(&self) -> usize {
        self.offset
    }

    /// The first byte of the next token.
    #[inline]
    pub fn peek(&mut self) -> Result<Option<u8>> {
        loop {
            match self.text.as_bytes()[self.offset..] {
                [b' ' | b'\t' | b'\n' | b'\r', ..] => self.offset += 1,
                [b'/', b'/' | b'*', ..] if self.has_comments => self.skip_comment()?,
                [byte, ..] => return Ok(Some(byte)),
                [] => return Ok(None),
            }
        }
    }

    fn skip_comment(&mut self) -> Result<()> {
        let rest = &self.text[self.offset..];
        self.offset += match rest.strip_prefix("/*") {
            Some(body) => body.find("*/").ok_or_else(|| self.error("this comment never ends"))? + 4,
            None => rest.find('\n').unwrap_or(rest.len()),
        };
        Ok(())
    }

    pub fn eat(&mut self, token: u8) -> Result<bool> {
        let is_next = self.peek()? == Some(token);
        self.offset += usize::from(is_next);
        Ok(is_next)
    }

    pub fn expect(&mut self, token: u8) -> Result<()> {
        if self.eat(token)? { Ok(()) } else { Err(self.expected(&format!("`{}`", token as char))) }
    }

    /// An unquoted string.
    pub fn word(&mut self, what: &str) -> Result<&'a str> {
        self.peek()?;
        let word = self.next_word();
        if word.is_empty() {
            return Err(self.expected(what));
        }
        self.offset += word.len();
        if let Some(b'"' | b'\'') = self.text.as_bytes().get(self.offset) {
            return Err(self.error("a quote must have white space before it"));
        }
        Ok(word)
    }

    fn next_word(&self) -> &'a str {
        let rest = &self.text[self.offset..];
        let mut end = 0;
        loop {
            match rest.as_bytes()[end..] {
                [] => break,
                [b'/', b'/' | b'*', ..] if self.has_comments => break,
                [b' ' | b'\t' | b'\n' | b'\r' | b';' | b'{' | b'}' | b'"' | b'\'', ..] => break,
                _ => end += 1,
            }
        }
        &rest[..end]
    }

    /// An unquoted string, or quoted ones joined by `+`.
    pub fn string(&mut self) -> Result<Cow<'a, str>> {
        if !matches!(self.peek()?, Some(b'"' | b'\'')) {
            return self.word("a value").map(Cow::Borrowed);
        }
        let mut joined = self.quoted()?;
        while self.eat(b'+')? {
            joined.to_mut().push_str(&self.quoted()?);
        }
        Ok(joined)
    }

    fn quoted(&mut self) -> Result<Cow<'a, str>> {
        let Some(quote @ (b'"' | b'\'')) = self.peek()? else {
            return Err(self.expected("a quoted string"));
        };
        let (open, has_escapes) = (self.offset, quote == b'"');
        let mut close = open + 1;
        loop {
            match self.text.as_bytes().get(close) {
                None => return Err(self.error("this string never ends")),
                Some(&byte) if byte == quote => break,
                Some(b'\\') if has_escapes => close += 2,
                Some(_) => close += 1,
            }
        }
        self.offset = close + 1;
        let mut body = Cow::Borrowed(&self.text[open + 1..close]);
        if body.contains('\n') {
            body = body.replace("\r\n", "\n").into();
            if has_escapes || self.is_snabb {
                body = self.unindent(&body, open).into();
            }
        }
        Ok(if has_escapes && body.contains('\\') { unescape(&body).into() } else { body })
    }

    /// Drops the indentation up to the column of the opening quote (RFC 7950 section 6.1.3).
    fn unindent(&self, body: &str, quote: usize) -> String {
        let width = |c| if c == '\t' { 8 } else { 1 };
        let before = self.text[..quote].chars().rev().take_while(|&c| c != '\n');
        let indent = 1 + before.map(width).sum::<usize>();
        let mut lines = body.split('\n');
        let mut text = lines.next().unwrap_or_default().to_owned();
        for mut line in lines {
            if !self.is_snabb {
                text.truncate(text.trim_end_matches([' ', '\t']).len());
            }
            text.push('\n');
            let mut column = 0;
            while let (true, Some(blank @ (' ' | '\t'))) = (column < indent, line.chars().next()) {
                column += width(blank);
                line = &line[1..];
            }
            text.extend(std::iter::repeat_n(' ', column.saturating_sub(indent)));
            text.push_str(line);
        }
        text
    }

    pub fn expected(&self, what: &str) -> Error {
        let found = match (self.next_word(), self.text[self.offset..].get(..1)) {
            ("", None) => "the end of the text".into(),
            ("", Some(token)) | (token, _) => Quoted(token).to_string(),
        };
        self.error(&format!("expected {what}, found {found}"))
    }

    fn error(&self, message: &str) -> Error {
        ErrorKind::Syntax.because(message).at_offset(self.text, self.offset)
    }
}

fn unescape(body: &str) -> String {
    let mut text = String::with_capacity(body.len());
    let mut chars = body.chars();
    while let Some(c) = chars.next() {
        match (c == '\\').then(|| chars.next()).flatten() {
            None => text.push(c),
            Some('n') => text.push('\n'),
            Some('t') => text.push('\t'),
            Some(plain @ ('"' | '\\')) => text.push(plain),
            Some(other) => text.extend(['\\', other]),
        }
    }
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn strings_are_joined_unescaped_and_unindented() {
        let string = |text| Lexer::for_module(text).string().unwrap();
        assert_eq!(string(r#""a\n\d" /* and */ + 'b\n'"#), "a\n\\db\\n");
        assert_eq!(string("  \"one  \r\n    two\""), "one\n two");
        assert_eq!(string("10.0.0.0/8// rest"), "10.0.0.0/8");
    }

    #[test]
    fn snabb_keeps_trailing_blanks_and_unindents_single_quotes() {
        assert_eq!(Lexer::for_data(" 'one \n  two'").string().unwrap(), "one \ntwo");
    }
}
