//! The tokens of JSON. Unlike serde's visitors, a pull lexer can say where each value starts.

use std::borrow::Cow;

use crate::error::{Error, ErrorKind, Quoted, Result};

pub struct Lexer<'a> {
    text: &'a str,
    offset: usize,
}

impl<'a> Lexer<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { text, offset: 0 }
    }

    pub fn offset(&self) -> usize {
        self.offset
    }

    /// The first byte of the next token.
    pub fn peek(&mut self) -> Option<u8> {
        loop {
            match *self.text.as_bytes().get(self.offset)? {
                b' ' | b'\t' | b'\n' | b'\r' => self.offset += 1,
                byte => return Some(byte),
            }
        }
    }

    pub fn eat(&mut self, token: u8) -> bool {
        let is_next = self.peek() == Some(token);
        self.offset += usize::from(is_next);
        is_next
    }

    pub fn expect(&mut self, token: u8) -> Result<()> {
        if self.eat(token) { Ok(()) } else { Err(self.expected(&format!("`{}`", token as char))) }
    }

    /// Calls `item` for each of the comma-separated items between two brackets.
    pub fn each(
        &mut self,
        &[open, close]: &[u8; 2],
        mut item: impl FnMut(&mut Self) -> Result<()>,
    ) -> Result<()> {
        self.expect(open)?;
        if self.eat(close) {
            return Ok(());
        }
        loop {
            self.peek();
            item(self)?;
            if self.eat(close) {
                return Ok(());
            } else if !self.eat(b',') {
                return Err(self.expected(&format!("`,` or `{}`", close as char)));
            }
        }
    }

    pub fn string(&mut self) -> Result<Cow<'a, str>> {
        if self.peek() != Some(b'"') {
            return Err(self.expected("a string"));
        }
        let body = &self.text[self.offset + 1..];
        match body.bytes().position(|byte| matches!(byte, b'"' | b'\\' | ..0x20)) {
            Some(end) if body.as_bytes()[end] == b'"' => {
                self.offset += end + 2;
                Ok(body[..end].into())
            }
            _ => self.deserialize().map(Cow::Owned),
        }
    }

    /// A number, `true`, `false` or `null`, as written.
    pub fn literal(&mut self) -> Result<&'a str> {
        self.peek();
        let word = self.next_word();
        let is_number = match word.strip_prefix('-').unwrap_or(word).as_bytes() {
            [b'0', b'0'..=b'9', ..] => false,
            digits => digits.first().is_some_and(u8::is_ascii_digit),
        };
        if !is_number && !matches!(word, "true" | "false" | "null") {
            return Err(self.expected("a value"));
        }
        self.offset += word.len();
        Ok(word)
    }

    fn next_word(&self) -> &'a str {
        let rest = &self.text[self.offset..];
        let is_part = |byte: &u8| byte.is_ascii_alphanumeric() || b"+-.".contains(byte);
        &rest[..rest.bytes().take_while(is_part).count()]
    }

    /// The next value, whole.
    pub fn deserialize<T: serde::de::DeserializeOwned>(&mut self) -> Result<T> {
        let mut values = serde_json::Deserializer::from_str(&self.text[self.offset..]).into_iter();
        let value = values.next().ok_or_else(|| self.expected("a value"))?.map_err(|cause| {
            let message = cause.to_string();
            self.error(message.split(" at line ").next().unwrap_or_default())
        })?;
        self.offset += values.byte_offset();
        Ok(value)
    }

    pub fn expected(&self, what: &str) -> Error {
        let found = match (self.next_word(), self.text[self.offset..].chars().next()) {
            (_, None) => "the end of the text".into(),
            ("", Some(token)) => Quoted(&token.to_string()).to_string(),
            (word, _) => Quoted(word).to_string(),
        };
        self.error(&format!("expected {what}, found {found}"))
    }

    fn error(&self, message: &str) -> Error {
        ErrorKind::Syntax.because(message).at_offset(self.text, self.offset)
    }
}
