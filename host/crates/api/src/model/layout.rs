//! How types lie on the wire.
//!
//! Whatever varies in size comes last, so every field of a record is at a fixed offset.

use std::{collections::HashMap, sync::Arc};

use super::Int;
use crate::syntax::{Extent, Options};

/// The shape of one value.
#[derive(Clone, Debug)]
pub(crate) enum Layout {
    Bool,
    F64,
    Int(Int),
    Text(Length),
    /// An array of `u8`.
    Bytes(Length),
    Array(Box<Layout>, Length),
    Named(Arc<TypeDef>),
}

/// How the number of items in a string or array is known.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Length {
    Fixed(usize),
    /// From the field's [`Field::governor`].
    Counted,
    /// From a `u32` before them.
    Prefixed,
    /// They run to the end of the message.
    Rest,
}

#[derive(Debug)]
pub(crate) struct TypeDef {
    pub name: String,
    pub kind: TypeKind,
    pub comment: Option<String>,
    pub measure: Measure,
    /// What it adds to a file's CRC.
    pub signature_crc: crc32fast::Hasher,
    /// What it adds to the CRC of a message that uses it.
    pub expansion_crc: crc32fast::Hasher,
}

#[derive(Debug)]
pub(crate) enum TypeKind {
    Alias(Box<Field>),
    Struct(Arc<Record>),
    Union(Arc<Record>),
    Enum(Enum),
}

/// The fields of a message or struct, or the arms of a union.
#[derive(Debug)]
pub(crate) struct Record {
    pub fields: Vec<Field>,
    pub measure: Measure,
}

#[derive(Debug)]
pub(crate) struct Field {
    pub name: String,
    /// With `extent` and `options`, the declaration as written.
    pub type_name: String,
    pub extent: Extent,
    pub options: Options,
    pub layout: Layout,
    pub offset: usize,
    pub role: Role,
    /// The earlier field that holds this array's length, or this union's discriminator.
    pub governor: Option<usize>,
    /// For a union with a discriminator, its value for each arm.
    pub tags: Vec<i128>,
    /// What `[default=..]` is on the wire.
    pub default: Option<Vec<u8>>,
}

/// Who a field is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    Data,
    /// Data that selects a union's arm.
    Discriminator,
    /// An array's length.
    Length,
    /// A message's `_vl_msg_id`, `client_index` or `context`.
    Header,
}

#[derive(Debug)]
pub(crate) struct Enum {
    pub int: Int,
    pub is_flags: bool,
    pub members: Vec<Member>,
    /// The members' values, by name.
    pub values: HashMap<String, i128>,
}

#[derive(Debug)]
pub(crate) struct Member {
    pub name: String,
    pub value: i128,
    pub backwards_compatible: bool,
}

/// What can be known of a layout without walking it.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Measure {
    /// In bytes, if whatever varies is empty.
    pub size: usize,
    /// It ends in something whose length the message gives.
    pub is_counted: bool,
    /// It ends in an array that runs to the end of the message.
    pub is_open: bool,
    pub has_defaults: bool,
    pub depth: usize,
    /// Fields and enum members, with each type spelt out wherever it is used.
    pub parts: usize,
}

impl Measure {
    pub fn of_size(size: usize) -> Self {
        Self { size, ..Self::default() }
    }

    pub fn varies(self) -> bool {
        self.is_counted || self.is_open
    }

    fn repeated(self, length: Length) -> Self {
        match length {
            Length::Fixed(count) => Self { size: self.size.saturating_mul(count), ..self },
            Length::Counted => Self { size: 0, is_counted: true, ..self },
            Length::Prefixed => Self { size: Int::U32.size, is_counted: true, ..self },
            Length::Rest => Self { size: 0, is_open: true, ..self },
        }
    }
}

impl Layout {
    /// A built-in type other than `string`.
    pub fn scalar(name: &str) -> Option<Self> {
        match name {
            "bool" => Some(Self::Bool),
            "f64" => Some(Self::F64),
            _ => Int::named(name).map(Self::Int),
        }
    }

    pub fn measure(&self) -> Measure {
        match self {
            Self::Bool => Measure::of_size(1),
            Self::F64 => Measure::of_size(8),
            Self::Int(int) => Measure::of_size(int.size),
            Self::Text(length) | Self::Bytes(length) => Measure::of_size(1).repeated(*length),
            Self::Array(item, length) => item.measure().repeated(*length),
            Self::Named(ty) => ty.measure,
        }
    }

    /// This, or what it is an alias of.
    pub fn unaliased(&self) -> &Self {
        match self {
            Self::Named(ty) if let TypeKind::Alias(target) = &ty.kind => target.layout.unaliased(),
            other => other,
        }
    }

    /// The struct, union or enum that this is, perhaps by an alias.
    pub fn kind(&self) -> Option<&TypeKind> {
        match self.unaliased() {
            Self::Named(ty) => Some(&ty.kind),
            _ => None,
        }
    }

    /// The integer that this is on the wire, if it is an integer or an enum.
    pub fn int(&self) -> Option<Int> {
        match (self.unaliased(), self.kind()) {
            (Self::Int(int), _) | (_, Some(TypeKind::Enum(Enum { int, .. }))) => Some(*int),
            _ => None,
        }
    }

    /// The declared type that this is, or is an array of.
    pub fn declared(&self) -> Option<&TypeDef> {
        match self {
            Self::Named(ty) => Some(ty),
            Self::Array(item, _) => item.declared(),
            _ => None,
        }
    }
}

impl Record {
    pub fn field(&self, name: &str) -> Option<&Field> {
        self.fields.iter().find(|field| field.name == name)
    }
}

impl Field {
    /// Its number in `record`, which is long enough, if it is an integer or an enum.
    pub fn number_in(&self, record: &[u8]) -> Option<i128> {
        self.layout.int().map(|int| int.read(&record[self.offset..]))
    }

    /// Sets that number, which is in range.
    pub fn set_in(&self, record: &mut [u8], number: i128) {
        if let Some(int) = self.layout.int() {
            int.write(number, &mut record[self.offset..]);
        }
    }
}
