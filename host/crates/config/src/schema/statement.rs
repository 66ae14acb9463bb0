//! A module as written: a tree of statements, each a keyword and an argument.

use std::fmt::Display;

use super::{grammar, yin};
use crate::{
    error::{Error, ErrorKind, Quoted, Result, Warning, Wording, bail},
    limits,
    syntax::yang::Lexer,
};

/// One parsed file. Its first statement is the module or submodule.
#[derive(Debug, Default)]
pub struct Document {
    pub file: String,
    pub text: String,
    pub is_yin: bool,
    /// The latest.
    revision: Option<String>,
    pub belongs_to: Option<String>,
    pub warnings: Vec<Warning>,
    pub statements: Vec<Written>,
}

#[derive(Debug)]
pub struct Written {
    pub keyword: String,
    pub argument: Option<String>,
    pub line: u32,
    pub parent: Option<usize>,
    pub children: Vec<usize>,
}

impl Document {
    pub fn parse(file: &str, text: &str) -> Result<Self> {
        let is_yin = text.trim_start().starts_with('<');
        let mut document = Self { file: file.into(), is_yin, ..Self::default() };
        document.read(text).map_err(|error| error.in_file(file))?;
        let root = document.root(0);
        let (revision, owner) =
            (root.all("revision").map(Statement::argument).max(), root.argument_of("belongs-to"));
        (document.revision, document.belongs_to) =
            (revision.map(Into::into), owner.map(Into::into));
        document.text = text.into();
        Ok(document)
    }

    fn read(&mut self, text: &str) -> Result<()> {
        if text.len() > limits::SCHEMA_BYTES {
            bail!(Limit, "the module is larger than {} bytes", limits::SCHEMA_BYTES);
        }
        let mut lines = Lines { text, offset: 0, line: 1 };
        if self.is_yin {
            yin::read(self, &mut lines)?;
        } else {
            let mut lexer = Lexer::for_module(text);
            self.read_statement(&mut lexer, &mut lines, None, 0)?;
            if lexer.peek()?.is_some() {
                return Err(lexer.expected("nothing after the module"));
            }
        }
        grammar::check(self)
    }

    fn read_statement(
        &mut self,
        lexer: &mut Lexer,
        lines: &mut Lines,
        parent: Option<usize>,
        depth: usize,
    ) -> Result<()> {
        let keyword = lexer.word("a statement")?;
        let index = self.push(keyword, lines.at(lexer.offset()), parent, depth)?;
        if !matches!(lexer.peek()?, Some(b';' | b'{')) {
            self.statements[index].argument = Some(lexer.string()?.into());
        }
        if !lexer.eat(b'{')? {
            return lexer.expect(b';');
        }
        while !lexer.eat(b'}')? {
            self.read_statement(lexer, lines, Some(index), depth + 1)?;
        }
        Ok(())
    }

    pub fn push(
        &mut self,
        keyword: &str,
        line: u32,
        parent: Option<usize>,
        depth: usize,
    ) -> Result<usize> {
        let index = self.statements.len();
        if depth > limits::DEPTH || index > limits::STATEMENTS {
            let (depth, count) = (limits::DEPTH, limits::STATEMENTS);
            let message = format!("statements may nest {depth} deep and number {count}");
            return Err(ErrorKind::Limit.because(message).on_line(line));
        }
        if let Some(parent) = parent {
            self.statements[parent].children.push(index);
        }
        let keyword = keyword.into();
        self.statements.push(Written { keyword, argument: None, line, parent, children: vec![] });
        Ok(index)
    }

    pub fn warn(&mut self, line: u32, message: impl Display) {
        self.warnings.push(Warning { file: self.file.clone(), line, message: message.to_string() });
    }

    /// The module statement, for a document that is the `unit`th of its schema.
    pub fn root(&self, unit: usize) -> Statement<'_> {
        Statement { document: self, unit, index: 0 }
    }

    pub fn name(&self) -> &str {
        self.root(0).argument()
    }

    pub fn revision(&self) -> Option<&str> {
        self.revision.as_deref()
    }
}

/// Turns rising offsets into line numbers in one pass.
pub struct Lines<'a> {
    pub text: &'a str,
    offset: usize,
    line: u32,
}

impl Lines<'_> {
    pub fn at(&mut self, offset: usize) -> u32 {
        let passed = self.text.as_bytes().get(self.offset..offset).unwrap_or_default();
        self.line += passed.iter().filter(|&&byte| byte == b'\n').count() as u32;
        self.offset += passed.len();
        self.line
    }
}

/// A statement in its place, which decides what its prefixes and names mean.
#[derive(Clone, Copy)]
pub struct Statement<'a> {
    pub document: &'a Document,
    pub unit: usize,
    pub index: usize,
}

pub type StatementId = (usize, usize);

impl<'a> Statement<'a> {
    fn written(self) -> &'a Written {
        &self.document.statements[self.index]
    }

    pub fn id(self) -> StatementId {
        (self.unit, self.index)
    }

    pub fn keyword(self) -> &'a str {
        &self.written().keyword
    }

    pub fn argument(self) -> &'a str {
        self.written().argument.as_deref().unwrap_or_default()
    }

    pub fn parent(self) -> Option<Self> {
        self.written().parent.map(|index| Self { index, ..self })
    }

    pub fn children(self) -> impl ExactSizeIterator<Item = Self> {
        self.written().children.iter().map(move |&index| Self { index, ..self })
    }

    pub fn all(self, keyword: &str) -> impl Iterator<Item = Self> {
        self.children().filter(move |child| child.keyword() == keyword)
    }

    pub fn find(self, keyword: &str) -> Option<Self> {
        self.all(keyword).next()
    }

    pub fn argument_of(self, keyword: &str) -> Option<&'a str> {
        self.find(keyword).map(Self::argument)
    }

    pub fn number<T: std::str::FromStr>(self) -> Result<T> {
        let (keyword, argument) = (self.keyword(), Quoted(self.argument()));
        self.argument().parse().map_err(|_| self.error(format!("`{keyword}` cannot be {argument}")))
    }

    pub fn wording(self) -> Wording {
        Wording {
            message: self.argument_of("error-message").map(Into::into),
            app_tag: self.argument_of("error-app-tag").map(Into::into),
        }
    }

    pub fn error(self, message: impl Display) -> Error {
        self.locate(ErrorKind::Schema.because(message))
    }

    /// An error in this statement's argument.
    pub fn blame(self, error: Error) -> Error {
        self.locate(error.of_schema(&format!("{} {}", self.keyword(), Quoted(self.argument()))))
    }

    pub fn locate(self, error: Error) -> Error {
        error.in_file(&self.document.file).on_line(self.written().line)
    }

    pub fn warning(self, message: impl Display) -> Warning {
        let file = self.document.file.clone();
        Warning { file, line: self.written().line, message: message.to_string() }
    }
}
