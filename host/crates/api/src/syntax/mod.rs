//! From text to statements. Nothing here knows what a name refers to.

mod lexer;
mod parser;
mod tokens;

use std::{collections::BTreeMap, fmt};

use serde::Serialize;

pub(crate) use self::parser::parse;
use crate::model::Int;

/// A name or a string, and its byte offset in the file.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Word<'a> {
    pub text: &'a str,
    pub at: usize,
}

/// The value of an option.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(untagged)]
pub(crate) enum Literal {
    Absent,
    /// Only ever `false`: `true` is a word like any other, and so becomes text.
    Bool(bool),
    Int(i128),
    Float(f64),
    Text(String),
}

pub(crate) type Options = BTreeMap<String, Literal>;

pub(crate) enum Statement<'a> {
    Import { path: String, at: usize },
    Option(Word<'a>, Literal),
    Message { block: Block<'a>, autoreply: bool },
    Struct(Block<'a>),
    Union(Block<'a>),
    Alias(Declaration<'a>),
    Enum(Enumeration<'a>),
    Service(Vec<Rpc<'a>>),
    Counters(CounterSet),
    Paths(Vec<CounterPath>),
}

pub(crate) struct Block<'a> {
    pub name: Word<'a>,
    pub fields: Vec<Declaration<'a>>,
    pub options: Options,
    pub comment: Option<&'a str>,
}

pub(crate) struct Declaration<'a> {
    pub ty: Word<'a>,
    pub name: Word<'a>,
    pub extent: Extent,
    pub options: Options,
}

/// What a field has in its brackets.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Extent {
    Single,
    /// `[]` is the same as `[0]`.
    Number(i128),
    Field(String),
}

pub(crate) struct Enumeration<'a> {
    pub name: Word<'a>,
    pub int: Int,
    pub is_flags: bool,
    pub members: Vec<Enumerator<'a>>,
}

pub(crate) struct Enumerator<'a> {
    pub name: Word<'a>,
    pub value: Option<i128>,
    pub backwards_compatible: bool,
}

pub(crate) struct Rpc<'a> {
    pub request: Word<'a>,
    /// `returns null` has none.
    pub reply: Option<Word<'a>>,
    pub is_stream: bool,
    pub stream_message: Option<Word<'a>>,
    pub events: Vec<Word<'a>>,
}

#[derive(Debug, Serialize)]
pub(crate) struct CounterSet {
    pub name: String,
    pub elements: Vec<BTreeMap<&'static str, String>>,
}

#[derive(Debug, Serialize)]
pub(crate) struct CounterPath {
    pub path: String,
    pub counter: String,
}

impl fmt::Display for Literal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Absent => f.write_str("set"),
            Self::Bool(value) => value.fmt(f),
            Self::Int(value) => value.fmt(f),
            Self::Float(value) => write!(f, "{value:?}"),
            Self::Text(text) => write!(f, "{text:?}"),
        }
    }
}

impl fmt::Display for Extent {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Single => Ok(()),
            Self::Number(count) => write!(f, "[{count}]"),
            Self::Field(name) => write!(f, "[{name}]"),
        }
    }
}
