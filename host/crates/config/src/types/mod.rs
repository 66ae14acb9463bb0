//! The types of leaves, and their values.

mod number;
mod parse;
mod pattern;
mod scalar;

use std::{collections::BTreeMap, sync::Arc};

pub use number::Ranges;
pub use parse::{Notation, Prefixes, Spelling};
pub use pattern::{Pattern, Patterns, Regex, is_match, match_steps};
pub use scalar::{Encoded, Scalar, ScalarKind};

use crate::{
    schema::{IdentityId, NodeId},
    xpath::Expression,
};

/// The type of one leaf: a list of alternatives, with unions flattened and leafrefs followed.
#[derive(Default)]
pub struct LeafType {
    pub name: Box<str>,
    pub members: Vec<Member>,
    /// A bit for each kind of scalar that needs no parsing to be a key of this type.
    verbatim: u32,
}

pub struct Member {
    pub ty: Arc<Type>,
    pub leafref: Option<Arc<Leafref>>,
}

impl Member {
    /// Whether its value must refer to something that exists.
    pub fn needs_instance(&self) -> bool {
        match &self.leafref {
            Some(leafref) => leafref.is_required,
            None => matches!(self.ty.kind, Kind::Instance { is_required: true }),
        }
    }
}

pub struct Leafref {
    /// The path, narrowed to the nodes that have the referring leaf's value.
    pub path: Expression,
    pub target: NodeId,
    pub is_required: bool,
}

impl LeafType {
    pub fn new(name: &str, members: Vec<Member>) -> Self {
        use ScalarKind::*;
        let kinds = || members.iter().map(|member| member.ty.kind.stored_as());
        // In other unions, which member takes a value depends on its text.
        let is_unambiguous = members.len() == 1 || kinds().all(|k| matches!(k, Ip | Prefix | Mac));
        let verbatim = kinds()
            .filter(|kind| is_unambiguous && !matches!(kind, Decimal | Bits | Identity | Instance))
            .fold(0, |mask, kind| mask | 1 << kind as u32);
        Self { name: name.into(), members, verbatim }
    }

    #[inline]
    pub fn stores_verbatim(&self, kind: ScalarKind) -> bool {
        self.verbatim & 1 << kind as u32 != 0
    }
}

/// A built-in type with its restrictions.
#[derive(Clone)]
pub struct Type {
    pub kind: Kind,
    /// Its `range` or `length`.
    pub ranges: Option<Arc<Ranges>>,
    pub patterns: Vec<Arc<Pattern>>,
}

/// Enums with their values, or bits with their positions.
pub type Names = BTreeMap<String, i64>;

#[derive(Clone)]
pub enum Kind {
    Integer { bits: u8, is_signed: bool },
    Decimal(u8),
    String,
    Boolean,
    Empty,
    Binary,
    Enumeration(Arc<Names>),
    Bits(Arc<Names>),
    Identity(Arc<[IdentityId]>),
    Instance { is_required: bool },
    Address(Family),
    Prefix(Family),
    Mac,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Family {
    V4,
    V6,
}

impl Kind {
    pub const NAMES: &str = "int8 int16 int32 int64 uint8 uint16 uint32 uint64 decimal64 string \
        boolean empty binary enumeration bits identityref instance-identifier leafref union";

    /// The built-in types that need no substatement.
    pub fn simple(name: &str) -> Option<Self> {
        let integer = |bits| Self::Integer { bits, is_signed: !name.starts_with('u') };
        Some(match name {
            "int8" | "uint8" => integer(8),
            "int16" | "uint16" => integer(16),
            "int32" | "uint32" => integer(32),
            "int64" | "uint64" => integer(64),
            "string" => Self::String,
            "boolean" => Self::Boolean,
            "empty" => Self::Empty,
            "binary" => Self::Binary,
            "instance-identifier" => Self::Instance { is_required: true },
            _ => return None,
        })
    }

    /// The standard typedefs that are stored in binary.
    pub fn address(module: &str, typedef: &str) -> Option<Self> {
        Some(match (module, typedef) {
            ("ietf-inet-types", "ipv4-address") => Self::Address(Family::V4),
            ("ietf-inet-types", "ipv6-address") => Self::Address(Family::V6),
            ("ietf-inet-types", "ipv4-prefix") => Self::Prefix(Family::V4),
            ("ietf-inet-types", "ipv6-prefix") => Self::Prefix(Family::V6),
            ("ietf-yang-types", "mac-address") => Self::Mac,
            _ => return None,
        })
    }

    /// Whether it derives from `string`.
    pub fn is_textual(&self) -> bool {
        matches!(self, Self::String | Self::Address(_) | Self::Prefix(_) | Self::Mac)
    }

    /// The statement that bounds it.
    pub fn measure(&self) -> Option<&'static str> {
        match self {
            Self::Integer { .. } | Self::Decimal(_) => Some("range"),
            _ => (self.is_textual() || matches!(self, Self::Binary)).then_some("length"),
        }
    }

    pub fn stored_as(&self) -> ScalarKind {
        match self {
            Self::Integer { bits: 64, is_signed: true } => ScalarKind::Int64,
            Self::Integer { bits: 64, is_signed: false } => ScalarKind::UInt64,
            Self::Integer { .. } => ScalarKind::Int,
            Self::Decimal(_) => ScalarKind::Decimal,
            Self::String => ScalarKind::String,
            Self::Boolean => ScalarKind::Bool,
            Self::Empty => ScalarKind::Empty,
            Self::Binary => ScalarKind::Binary,
            Self::Enumeration(_) => ScalarKind::Enum,
            Self::Bits(_) => ScalarKind::Bits,
            Self::Identity(_) => ScalarKind::Identity,
            Self::Instance { .. } => ScalarKind::Instance,
            Self::Address(_) => ScalarKind::Ip,
            Self::Prefix(_) => ScalarKind::Prefix,
            Self::Mac => ScalarKind::Mac,
        }
    }
}
