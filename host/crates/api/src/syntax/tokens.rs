//! A cursor over tokens, with the small steps that the grammar is made of.

use std::fmt::Display;

use super::{
    Literal, Word,
    lexer::{Kind, Lexer, Token},
};
use crate::{Error, ErrorKind, model::Layout, source::File};

/// Words that may stand before `define`, `typedef` or `union`.
pub(super) const FLAGS: [&str; 6] =
    ["autoreply", "autoendian", "manual_print", "manual_endian", "dont_trace", "typeonly"];
/// Reserved words that may still name a field.
const SOFT_KEYWORDS: [&str; 5] = ["type", "severity", "description", "counters", "paths"];
#[rustfmt::skip]
const KEYWORDS: [&str; 16] = [
    "service", "rpc", "returns", "null", "stream", "events", "define", "typedef", "enum",
    "enumflag", "union", "import", "option", "true", "false", "units",
];

pub(super) struct Tokens<'a> {
    lexer: Lexer<'a>,
    pub next: Token<'a>,
}

impl<'a> Tokens<'a> {
    pub fn new(file: &'a File) -> Result<Self, Error> {
        let mut lexer = Lexer::new(file);
        Ok(Self { next: lexer.token()?, lexer })
    }

    pub fn take(&mut self) -> Result<Token<'a>, Error> {
        Ok(std::mem::replace(&mut self.next, self.lexer.token()?))
    }

    /// The token after the next.
    pub fn second(&self) -> Result<Token<'a>, Error> {
        self.lexer.clone().token()
    }

    /// Takes this keyword or mark if it comes next.
    pub fn eat(&mut self, text: &str) -> Result<bool, Error> {
        if self.next.text == text { self.take().map(|_| true) } else { Ok(false) }
    }

    pub fn expect(&mut self, text: &str) -> Result<(), Error> {
        if self.eat(text)? { Ok(()) } else { Err(self.expected(format_args!("`{text}`"))) }
    }

    pub fn error(&self, at: usize, message: impl Display) -> Error {
        self.lexer.file.error(ErrorKind::Syntax, at, message)
    }

    pub fn expected(&self, what: impl Display) -> Error {
        let Token { kind, text, at, .. } = self.next;
        let found = match kind {
            Kind::End => "the end of the file".into(),
            Kind::String => "a string".into(),
            Kind::Int(_) | Kind::Float(_) => "a number".into(),
            Kind::Word if is_reserved(text) => format!("the reserved word `{text}`"),
            Kind::Word | Kind::Mark => format!("`{text}`"),
        };
        self.error(at, format_args!("expected {what}, found {found}"))
    }

    pub fn name(&mut self, what: &str) -> Result<Word<'a>, Error> {
        self.word(what, |_| false)
    }

    pub fn field_name(&mut self, what: &str) -> Result<Word<'a>, Error> {
        self.word(what, |text| SOFT_KEYWORDS.contains(&text))
    }

    pub fn type_name(&mut self) -> Result<Word<'a>, Error> {
        self.word("a type", is_scalar)
    }

    fn word(&mut self, what: &str, allowed: fn(&str) -> bool) -> Result<Word<'a>, Error> {
        let Token { kind, text, at, .. } = self.next;
        if kind != Kind::Word || is_reserved(text) && !allowed(text) {
            return Err(self.expected(what));
        }
        self.take().map(|_| Word { text, at })
    }

    /// Escapes are not decoded, and every quote is dropped.
    pub fn string(&mut self) -> Result<String, Error> {
        if self.next.kind != Kind::String {
            return Err(self.expected("a string"));
        }
        Ok(self.take()?.text.replace('"', ""))
    }

    pub fn integer(&mut self) -> Result<i128, Error> {
        let Kind::Int(number) = self.next.kind else { return Err(self.expected("an integer")) };
        self.take().map(|_| number)
    }

    /// The `= value` after an option's name, if it has one.
    pub fn assignment(&mut self) -> Result<Literal, Error> {
        if !self.eat("=")? {
            return Ok(Literal::Absent);
        }
        match self.next.kind {
            Kind::Int(_) => self.integer().map(Literal::Int),
            Kind::Float(number) => self.take().map(|_| Literal::Float(number)),
            Kind::String => self.string().map(Literal::Text),
            _ if self.next.text == "false" => self.take().map(|_| Literal::Bool(false)),
            _ if self.next.text == "true" => self.take().map(|_| Literal::Text("true".into())),
            _ => Ok(Literal::Text(self.field_name("a value")?.text.into())),
        }
    }

    /// One or more items in braces.
    pub fn braced<T>(
        &mut self,
        mut item: impl FnMut(&mut Self) -> Result<T, Error>,
    ) -> Result<Vec<T>, Error> {
        self.expect("{")?;
        if self.next.text == "}" {
            return Err(self.error(self.next.at, "a body cannot be empty"));
        }
        let mut items = Vec::new();
        while !self.eat("}")? {
            items.push(item(self)?);
        }
        Ok(items)
    }
}

fn is_scalar(word: &str) -> bool {
    word == "string" || Layout::scalar(word).is_some()
}

fn is_reserved(word: &str) -> bool {
    [&KEYWORDS[..], &SOFT_KEYWORDS, &FLAGS].iter().any(|words| words.contains(&word))
        || is_scalar(word)
}
