//! What is known so far of a type's layout.

use alloc::vec::Vec;

use tollbar_abi::{Field, Type, Variant};

/// Field or variant names as serde lists them, with aliases mixed in.
pub(super) type Names = &'static [&'static str];

/// A type with gaps.
#[derive(Clone)]
pub(super) enum Shape {
    /// No pass has come this way.
    Unknown,
    Known(Node),
}

#[derive(Clone)]
pub(super) struct Node {
    pub kind: Kind,
    /// Its items, fields or payloads, or its key and value.
    pub parts: Vec<Shape>,
    /// The names of a struct's fields, as far as they are known.
    pub field_names: Vec<&'static str>,
    /// What an enum's `Deserialize` made of each variant index.
    pub variant_ids: Vec<u64>,
}

#[derive(Clone, PartialEq)]
pub(super) enum Kind {
    Plain(Type),
    /// The payload of a variant that has none.
    Absent,
    Option,
    List,
    Map,
    Tuple,
    Struct(Names),
    Enum(Names),
}

impl Shape {
    /// Notes the kind of this shape. There is no node if an earlier pass saw another kind.
    pub(super) fn observe(&mut self, kind: Kind, parts: usize) -> Option<&mut Node> {
        if let Self::Unknown = self {
            *self = Self::Known(Node {
                kind: kind.clone(),
                parts: alloc::vec![Self::Unknown; parts],
                field_names: Vec::new(),
                variant_ids: Vec::new(),
            });
        }
        match self {
            Self::Known(node) if node.kind == kind => Some(node),
            _ => None,
        }
    }

    pub(super) fn is_complete(&self) -> bool {
        let Self::Known(node) = self else { return false };
        let unnamed =
            matches!(node.kind, Kind::Struct(_)) && node.field_names.len() < node.parts.len();
        !unnamed && node.parts.iter().all(Self::is_complete)
    }

    /// How deeply options, lists and maps nest.
    pub(super) fn optional_depth(&self) -> usize {
        let Self::Known(node) = self else { return 0 };
        let within = node.parts.iter().map(Self::optional_depth).max().unwrap_or(0);
        within + usize::from(matches!(node.kind, Kind::Option | Kind::List | Kind::Map))
    }

    /// The type of a complete shape.
    pub(super) fn to_type(&self) -> Type {
        self.to_payload().unwrap_or(Type::Struct(Vec::new()))
    }

    fn to_payload(&self) -> Option<Type> {
        let Self::Known(Node { kind, parts, field_names, .. }) = self else { return None };
        let types = parts.iter().map(Self::to_type);
        Some(match kind {
            Kind::Absent => return None,
            Kind::Plain(ty) => ty.clone(),
            Kind::Option => Type::option(parts[0].to_type()),
            Kind::List => Type::list(parts[0].to_type()),
            Kind::Map => Type::map(parts[0].to_type(), parts[1].to_type()),
            Kind::Tuple => Type::Tuple(types.collect()),
            Kind::Struct(_) => Type::Struct(
                field_names.iter().zip(types).map(|(name, ty)| Field::new(*name, ty)).collect(),
            ),
            Kind::Enum(names) => Type::Enum(
                (names.iter().zip(parts))
                    .map(|(name, part)| Variant {
                        name: (*name).into(),
                        payload: part.to_payload(),
                    })
                    .collect(),
            ),
        })
    }
}
