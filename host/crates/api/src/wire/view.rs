//! What a layout looks like as an ABI type.

use std::sync::Arc;

use tollbar_abi::{self as abi, Type, Variant};

use super::{address::Address, names::unnamed_variant};
use crate::model::{Enum, Field, Int, Layout, Length, Record, Role, TypeDef, TypeKind};

/// Who is looking.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum View {
    /// Every field, as it is on the wire.
    Raw,
    /// No header or lengths; addresses as text, and enums by name.
    Policy,
}

/// Whether the fields of structs may be left out. The arms of a union always may.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Presence {
    Required,
    Optional,
}

/// One level of a layout in some view, with aliases seen through.
pub(crate) enum Form<'a> {
    Leaf(Leaf),
    List(&'a Layout, Length),
    Enum(&'a TypeDef, &'a Enum),
    Struct(&'a TypeDef, &'a Arc<Record>),
    Union(&'a TypeDef, &'a Arc<Record>),
}

/// A form that a guest can declare in one way only.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Leaf {
    Bool,
    F64,
    Int(Int),
    Text(Length),
    Bytes(Length),
    Address(Address),
}

impl View {
    pub fn form(self, layout: &Layout) -> Form<'_> {
        match layout {
            Layout::Bool => Form::Leaf(Leaf::Bool),
            Layout::F64 => Form::Leaf(Leaf::F64),
            Layout::Int(int) => Form::Leaf(Leaf::Int(*int)),
            Layout::Text(length) => Form::Leaf(Leaf::Text(*length)),
            Layout::Bytes(length) => Form::Leaf(Leaf::Bytes(*length)),
            Layout::Array(item, length) => Form::List(item, *length),
            Layout::Named(ty) => self.declared_form(ty),
        }
    }

    pub fn declared_form(self, ty: &TypeDef) -> Form<'_> {
        if let (Self::Policy, Some(address)) = (self, Address::recognise(ty)) {
            return Form::Leaf(Leaf::Address(address));
        }
        match &ty.kind {
            TypeKind::Alias(target) => self.form(&target.layout),
            TypeKind::Struct(record) => Form::Struct(ty, record),
            TypeKind::Union(record) => Form::Union(ty, record),
            TypeKind::Enum(enumeration) if self == Self::Raw => {
                Form::Leaf(Leaf::Int(enumeration.int))
            }
            TypeKind::Enum(enumeration) => Form::Enum(ty, enumeration),
        }
    }

    pub fn shows(self, field: &Field) -> bool {
        self == Self::Raw || matches!(field.role, Role::Data | Role::Discriminator)
    }

    pub fn fields(self, record: &Record, presence: Presence) -> Vec<abi::Field> {
        self.members(record, presence, presence)
    }

    fn members(self, record: &Record, own: Presence, inner: Presence) -> Vec<abi::Field> {
        let member = |field: &Field| {
            let ty = self.type_of(&field.layout, inner);
            let ty = if own == Presence::Optional { Type::option(ty) } else { ty };
            abi::Field::new(&field.name, ty)
        };
        record.fields.iter().filter(|field| self.shows(field)).map(member).collect()
    }

    pub fn type_of(self, layout: &Layout, presence: Presence) -> Type {
        match self.form(layout) {
            Form::Leaf(Leaf::Bool) => Type::Bool,
            Form::Leaf(Leaf::F64) => Type::F64,
            Form::Leaf(Leaf::Int(int)) => int_type(int),
            Form::Leaf(Leaf::Text(_) | Leaf::Address(_)) => Type::String,
            Form::Leaf(Leaf::Bytes(_)) => Type::Bytes,
            Form::List(item, _) => Type::list(self.type_of(item, presence)),
            Form::Enum(_, it) if it.is_flags => Type::list(enum_type(it)),
            Form::Enum(_, it) => enum_type(it),
            Form::Struct(_, record) => Type::Struct(self.fields(record, presence)),
            Form::Union(_, arms) => Type::Struct(self.members(arms, Presence::Optional, presence)),
        }
    }
}

pub(super) fn int_type(int: Int) -> Type {
    match (int.is_signed, int.size) {
        (false, 1) => Type::U8,
        (false, 2) => Type::U16,
        (false, 4) => Type::U32,
        (false, _) => Type::U64,
        (true, 1) => Type::I8,
        (true, 2) => Type::I16,
        (true, 4) => Type::I32,
        (true, _) => Type::I64,
    }
}

fn enum_type(enumeration: &Enum) -> Type {
    let named = enumeration.members.iter().map(|member| (member.name.clone(), None));
    let unnamed = (unnamed_variant(enumeration), Some(int_type(enumeration.int)));
    Type::Enum(named.chain([unnamed]).map(|(name, payload)| Variant { name, payload }).collect())
}
