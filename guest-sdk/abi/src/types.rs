//! Types and signatures: the layout of everything on the wire.

use alloc::{boxed::Box, string::String, vec::Vec};
use core::{fmt, ops::RangeInclusive};

use serde::Serialize;

/// The layout of one value.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
#[expect(missing_docs, reason = "the scalars are Rust's own")]
pub enum Type {
    Bool,
    U8,
    U16,
    U32,
    U64,
    I8,
    I16,
    I32,
    I64,
    F64,
    /// UTF-8 text.
    String,
    Bytes,
    /// A self-describing [`Value`](crate::Value).
    Any,
    Option(Box<Type>),
    List(Box<Type>),
    /// Keys, then values.
    Map(Box<Type>, Box<Type>),
    Struct(Vec<Field>),
    Enum(Vec<Variant>),
    /// A list of fixed length, each item with a type of its own.
    Tuple(Vec<Type>),
}

/// A named part of a struct, or a parameter.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Field {
    /// What it is matched by. Names never travel with values.
    pub name: String,
    /// Its layout.
    pub ty: Type,
}

/// One case of an enum.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Variant {
    /// What it is matched by.
    pub name: String,
    /// What it carries, if anything.
    pub payload: Option<Type>,
}

/// A function's name, parameters and results.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Signature {
    /// The function's name.
    pub name: String,
    /// The arguments, in wire order.
    pub params: Vec<Field>,
    /// A struct, or a map with string keys where the names are only known once it returns.
    pub results: Type,
}

impl Field {
    /// A field of that name and type.
    pub fn new(name: impl Into<String>, ty: Type) -> Self {
        Self { name: name.into(), ty }
    }
}

impl Type {
    /// `option<inner>`.
    pub fn option(inner: Type) -> Self {
        Self::Option(Box::new(inner))
    }

    /// `list<item>`.
    pub fn list(item: Type) -> Self {
        Self::List(Box::new(item))
    }

    /// `map<key, value>`.
    pub fn map(key: Type, value: Type) -> Self {
        Self::Map(Box::new(key), Box::new(value))
    }

    /// A struct of these fields.
    pub fn record<'a>(fields: impl IntoIterator<Item = (&'a str, Type)>) -> Self {
        Self::Struct(fields.into_iter().map(|(name, ty)| Field::new(name, ty)).collect())
    }

    /// The type inside an option, or else this one.
    pub fn required(&self) -> &Type {
        match self {
            Self::Option(inner) => inner,
            other => other,
        }
    }

    /// The fields of a struct or an optional struct. Other types have none.
    pub fn fields(&self) -> &[Field] {
        match self.required() {
            Self::Struct(fields) => fields,
            _ => &[],
        }
    }

    /// Whether this is `other`, or is `list<u8>` where that is `bytes`, as serde sees a `Vec<u8>`.
    pub fn has_layout_of(&self, other: &Type) -> bool {
        match (self, other) {
            (Self::Bytes, Self::List(item)) | (Self::List(item), Self::Bytes) => **item == Self::U8,
            _ => self == other,
        }
    }

    /// The values that an integer type holds.
    #[inline]
    pub(crate) fn integer_range(&self) -> Option<RangeInclusive<i128>> {
        Some(match self {
            Self::U8 => 0..=u8::MAX.into(),
            Self::U16 => 0..=u16::MAX.into(),
            Self::U32 => 0..=u32::MAX.into(),
            Self::U64 => 0..=u64::MAX.into(),
            Self::I8 => i8::MIN.into()..=i8::MAX.into(),
            Self::I16 => i16::MIN.into()..=i16::MAX.into(),
            Self::I32 => i32::MIN.into()..=i32::MAX.into(),
            Self::I64 => i64::MIN.into()..=i64::MAX.into(),
            _ => return None,
        })
    }
}

struct Commas<'a, T>(&'a [T]);

impl<T: fmt::Display> fmt::Display for Commas<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (index, item) in self.0.iter().enumerate() {
            write!(f, "{}{item}", if index == 0 { "" } else { ", " })?;
        }
        Ok(())
    }
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Bool => "bool",
            Self::U8 => "u8",
            Self::U16 => "u16",
            Self::U32 => "u32",
            Self::U64 => "u64",
            Self::I8 => "i8",
            Self::I16 => "i16",
            Self::I32 => "i32",
            Self::I64 => "i64",
            Self::F64 => "f64",
            Self::String => "string",
            Self::Bytes => "bytes",
            Self::Any => "any",
            Self::Option(inner) => return write!(f, "option<{inner}>"),
            Self::List(item) => return write!(f, "list<{item}>"),
            Self::Map(key, value) => return write!(f, "map<{key}, {value}>"),
            Self::Struct(fields) => return write!(f, "{{{}}}", Commas(fields)),
            Self::Enum(variants) => return write!(f, "enum {{{}}}", Commas(variants)),
            Self::Tuple(items) => return write!(f, "({})", Commas(items)),
        })
    }
}

impl fmt::Display for Field {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.name, self.ty)
    }
}

impl fmt::Display for Variant {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.payload {
            Some(payload) => write!(f, "{}({payload})", self.name),
            None => f.write_str(&self.name),
        }
    }
}

impl fmt::Display for Signature {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}({}) -> {}", self.name, Commas(&self.params), self.results)
    }
}
