//! The deserializer that records what it is asked for.

use alloc::vec::Vec;
use core::any::type_name;

use serde::{
    Deserializer,
    de::{IntoDeserializer, Visitor},
};
use tollbar_abi::{Type, Value};

use super::{
    Stop,
    access::{Choice, Parts, Repeat},
    shape::{Kind, Names, Node, Shape},
};

/// Answers for one value.
pub(super) struct Tracer<'a> {
    pub shape: &'a mut Shape,
    pub scope: Scope<'a>,
}

/// Where in the whole type a value is.
#[derive(Clone, Copy)]
pub(super) struct Scope<'a> {
    /// The visitor of the container around it, and that container's scope.
    outer: Option<(&'static str, &'a Scope<'a>)>,
    /// How many more levels of options, lists and maps are to have content.
    filled: usize,
}

impl Scope<'_> {
    /// The scope within a container that `V` visits.
    fn enter<V>(&self) -> Result<Scope<'_>, Stop> {
        self.enter_named(type_name::<V>())
    }

    fn enter_named(&self, visitor: &'static str) -> Result<Scope<'_>, Stop> {
        let mut outer = core::iter::successors(self.outer, |(_, scope)| scope.outer);
        if outer.any(|(name, _)| name == visitor) {
            return Err(Stop::because("a recursive type has no fixed layout; use `Value`"));
        }
        Ok(Scope { outer: Some((visitor, self)), ..*self })
    }

    /// Likewise for a container that can be empty. There is no scope if it is to be.
    fn fill<V>(&self) -> Result<Option<Scope<'_>>, Stop> {
        let inner = self.enter::<V>()?;
        Ok(self.filled.checked_sub(1).map(|filled| Scope { filled, ..inner }))
    }
}

impl<'a> Tracer<'a> {
    pub(super) fn new(shape: &'a mut Shape, filled: usize) -> Self {
        Self { shape, scope: Scope { outer: None, filled } }
    }
}

pub(super) fn observe(shape: &mut Shape, kind: Kind, parts: usize) -> Result<&mut Node, Stop> {
    shape.observe(kind, parts).ok_or_else(|| Stop::because("its layout depends on another value"))
}

macro_rules! plain {
    ($($method:ident: $ty:expr => $visit:ident($($sample:expr)?),)*) => {$(
        fn $method<V: Visitor<'static>>(self, visitor: V) -> Result<V::Value, Stop> {
            observe(self.shape, Kind::Plain($ty), 0)?;
            visitor.$visit($($sample)?)
        }
    )*};
}

macro_rules! refused {
    ($($method:ident => $problem:literal,)*) => {$(
        fn $method<V: Visitor<'static>>(self, _: V) -> Result<V::Value, Stop> {
            Err(Stop::because($problem))
        }
    )*};
}

impl Deserializer<'static> for Tracer<'_> {
    type Error = Stop;

    // Samples are 1 for the sake of `NonZero`, and bytes can be an IPv4 address.
    plain! {
        deserialize_bool: Type::Bool => visit_bool(true),
        deserialize_u8: Type::U8 => visit_u8(1),
        deserialize_u16: Type::U16 => visit_u16(1),
        deserialize_u32: Type::U32 => visit_u32(1),
        deserialize_u64: Type::U64 => visit_u64(1),
        deserialize_i8: Type::I8 => visit_i8(1),
        deserialize_i16: Type::I16 => visit_i16(1),
        deserialize_i32: Type::I32 => visit_i32(1),
        deserialize_i64: Type::I64 => visit_i64(1),
        deserialize_f64: Type::F64 => visit_f64(1.0),
        deserialize_char: Type::String => visit_char('1'),
        deserialize_str: Type::String => visit_borrowed_str("1"),
        deserialize_string: Type::String => visit_borrowed_str("1"),
        deserialize_bytes: Type::Bytes => visit_borrowed_bytes(&[1; 4]),
        deserialize_byte_buf: Type::Bytes => visit_borrowed_bytes(&[1; 4]),
        deserialize_unit: Type::Struct(Vec::new()) => visit_unit(),
    }

    refused! {
        deserialize_f32 => "the ABI has no `f32`; use `f64`",
        deserialize_u128 => "the ABI has no 128-bit integers; use two `u64`, or bytes",
        deserialize_i128 => "the ABI has no 128-bit integers; use two `u64`, or bytes",
        deserialize_any => "an untagged, internally tagged or self-describing type has no fixed \
                            layout; use a plain enum, or `Value`",
        deserialize_ignored_any => "an ignored value has no layout; leave the field out",
        deserialize_identifier => "`#[serde(flatten)]` and `#[serde(tag)]` have no fixed layout; \
                                   nest the struct, or use a plain enum",
    }

    fn is_human_readable(&self) -> bool {
        false
    }

    fn deserialize_unit_struct<V: Visitor<'static>>(
        self,
        _: &str,
        visitor: V,
    ) -> Result<V::Value, Stop> {
        self.deserialize_unit(visitor)
    }

    fn deserialize_newtype_struct<V: Visitor<'static>>(
        self,
        _: &str,
        visitor: V,
    ) -> Result<V::Value, Stop> {
        visitor.visit_newtype_struct(Tracer { shape: self.shape, scope: self.scope.enter::<V>()? })
    }

    fn deserialize_option<V: Visitor<'static>>(self, visitor: V) -> Result<V::Value, Stop> {
        let shape = &mut observe(self.shape, Kind::Option, 1)?.parts[0];
        match self.scope.fill::<V>()? {
            Some(scope) => visitor.visit_some(Tracer { shape, scope }),
            None => visitor.visit_none(),
        }
    }

    fn deserialize_seq<V: Visitor<'static>>(self, visitor: V) -> Result<V::Value, Stop> {
        let node = observe(self.shape, Kind::List, 1)?;
        visitor.visit_seq(Parts::new(&mut node.parts, self.scope.fill::<V>()?, &[]))
    }

    fn deserialize_map<V: Visitor<'static>>(self, visitor: V) -> Result<V::Value, Stop> {
        let node = observe(self.shape, Kind::Map, 2)?;
        visitor.visit_map(Parts::new(&mut node.parts, self.scope.fill::<V>()?, &[]))
    }

    fn deserialize_tuple<V: Visitor<'static>>(
        self,
        len: usize,
        visitor: V,
    ) -> Result<V::Value, Stop> {
        let node = observe(self.shape, Kind::Tuple, len)?;
        visitor.visit_seq(Parts::new(&mut node.parts, Some(self.scope.enter::<V>()?), &[]))
    }

    fn deserialize_tuple_struct<V: Visitor<'static>>(
        self,
        _: &str,
        len: usize,
        visitor: V,
    ) -> Result<V::Value, Stop> {
        self.deserialize_tuple(len, visitor)
    }

    fn deserialize_struct<V: Visitor<'static>>(
        self,
        _: &str,
        names: Names,
        visitor: V,
    ) -> Result<V::Value, Stop> {
        let scope = self.scope.enter::<V>()?;
        let node = observe(self.shape, Kind::Struct(names), names.len())?;

        // With more names than fields, some are aliases. A struct tells a field's true name only
        // when it complains of getting the field twice.
        let index = node.field_names.len();
        if node.parts.len() < names.len() && index < node.parts.len() {
            let field = Tracer { shape: &mut node.parts[index], scope };
            return Err(match visitor.visit_map(Repeat::new(index, field)).err() {
                Some(Stop::Duplicate(name)) => {
                    node.field_names.push(name);
                    Stop::NextPass
                }
                Some(other) => other,
                None => Stop::because("its fields cannot be told from their aliases"),
            });
        }

        let labels = if node.field_names.is_empty() { names } else { &node.field_names };
        let mut fields = Parts::new(&mut node.parts, Some(scope), labels);
        let sample = visitor.visit_seq(&mut fields)?;
        let count = fields.taken();
        node.parts.truncate(count);
        if count == names.len() {
            node.field_names = names.into();
        }
        Ok(sample)
    }

    fn deserialize_enum<V: Visitor<'static>>(
        self,
        name: &str,
        names: Names,
        visitor: V,
    ) -> Result<V::Value, Stop> {
        if name == Value::SERDE_NAME {
            observe(self.shape, Kind::Plain(Type::Any), 0)?;
            return visitor.visit_enum(0_u32.into_deserializer());
        }
        let node = observe(self.shape, Kind::Enum(names), names.len())?;
        visitor.visit_enum(Choice::new(node, names, self.scope.enter::<V>()?)?)
    }
}
