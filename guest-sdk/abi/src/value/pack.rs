//! From any serde type to a [`Value`], in the shape that JSON would give it.

use alloc::{string::ToString, vec, vec::Vec};
use core::fmt::Display;

use serde::{Serialize, Serializer, ser};

use super::Value;
use crate::codec::Mismatch;

impl Value {
    /// The value that `source` serializes to.
    ///
    /// # Errors
    /// If it has an integer of over 64 bits, or its `Serialize` fails.
    pub fn pack<T: Serialize + ?Sized>(source: &T) -> Result<Self, Mismatch> {
        source.serialize(Packer)
    }
}

impl ser::Error for Mismatch {
    fn custom<T: Display>(message: T) -> Self {
        Self::new(message)
    }
}

type Packed<T = Value> = Result<T, Mismatch>;

struct Packer;

macro_rules! scalars {
    ($($method:ident($($arg:tt: $ty:ty),*) => $packed:expr,)*) => {$(
        fn $method(self, $($arg: $ty),*) -> Packed {
            Ok($packed)
        }
    )*};
}

macro_rules! compounds {
    ($($method:ident($($arg:tt: $ty:ty),*) => $item:ty, $variant:expr;)*) => {$(
        fn $method(self, $($arg: $ty),*) -> Packed<Parts<$item>> {
            Ok(Parts { variant: $variant, parts: Vec::new() })
        }
    )*};
}

type Name = &'static str;
type Entry = (Value, Value);

impl Serializer for Packer {
    type Ok = Value;
    type Error = Mismatch;
    type SerializeSeq = Parts<Value>;
    type SerializeTuple = Parts<Value>;
    type SerializeTupleStruct = Parts<Value>;
    type SerializeTupleVariant = Parts<Value>;
    type SerializeMap = Parts<Entry>;
    type SerializeStruct = Parts<Entry>;
    type SerializeStructVariant = Parts<Entry>;

    scalars! {
        serialize_bool(value: bool) => value.into(),
        serialize_i8(value: i8) => Value::Int(value.into()),
        serialize_i16(value: i16) => Value::Int(value.into()),
        serialize_i32(value: i32) => value.into(),
        serialize_i64(value: i64) => value.into(),
        serialize_i128(value: i128) => narrowed(value)?,
        serialize_u8(value: u8) => Value::Int(value.into()),
        serialize_u16(value: u16) => Value::Int(value.into()),
        serialize_u32(value: u32) => value.into(),
        serialize_u64(value: u64) => value.into(),
        serialize_u128(value: u128) => narrowed(value)?,
        serialize_f32(value: f32) => Value::Float(value.into()),
        serialize_f64(value: f64) => value.into(),
        serialize_char(value: char) => value.to_string().into(),
        serialize_str(value: &str) => value.into(),
        serialize_bytes(value: &[u8]) => Value::Bytes(value.into()),
        serialize_none() => Value::Null,
        serialize_unit() => Value::Null,
    }

    compounds! {
        serialize_seq(_len: Option<usize>) => Value, None;
        serialize_tuple(_len: usize) => Value, None;
        serialize_tuple_struct(_name: Name, _len: usize) => Value, None;
        serialize_tuple_variant(_name: Name, _index: u32, variant: Name, _len: usize) =>
            Value, Some(variant);
        serialize_map(_len: Option<usize>) => Entry, None;
        serialize_struct(_name: Name, _len: usize) => Entry, None;
        serialize_struct_variant(_name: Name, _index: u32, variant: Name, _len: usize) =>
            Entry, Some(variant);
    }

    /// A struct with no fields is an empty table, which Lua can tell from a missing one.
    fn serialize_unit_struct(self, _: Name) -> Packed {
        Ok(Value::record([]))
    }

    fn serialize_unit_variant(self, _: Name, _: u32, variant: Name) -> Packed {
        Ok(variant.into())
    }

    fn serialize_some<T: Serialize + ?Sized>(self, value: &T) -> Packed {
        Value::pack(value)
    }

    fn serialize_newtype_struct<T: Serialize + ?Sized>(self, _: Name, value: &T) -> Packed {
        Value::pack(value)
    }

    fn serialize_newtype_variant<T>(self, _: Name, _: u32, variant: Name, value: &T) -> Packed
    where
        T: Serialize + ?Sized,
    {
        Ok(Value::Map(vec![field(variant, value)?]))
    }
}

fn narrowed<T: TryInto<i64> + TryInto<u64> + Copy + Display>(wide: T) -> Packed {
    let narrow = wide.try_into().map(Value::Int).or_else(|_| wide.try_into().map(Value::UInt));
    narrow.map_err(|_| Mismatch::new(format_args!("{wide} does not fit 64 bits")))
}

fn field<T: Serialize + ?Sized>(name: &str, value: &T) -> Packed<Entry> {
    Ok((name.into(), Value::pack(value).map_err(|mismatch| mismatch.within(name))?))
}

/// A list or a map in the making, and the variant whose payload it is.
struct Parts<T> {
    variant: Option<Name>,
    parts: Vec<T>,
}

impl<T> Parts<T> {
    fn finish(self, build: fn(Vec<T>) -> Value) -> Packed {
        let value = build(self.parts);
        Ok(match self.variant {
            Some(variant) => Value::record([(variant, value)]),
            None => value,
        })
    }
}

macro_rules! lists {
    ($($trait:ident::$method:ident),*) => {$(
        impl ser::$trait for Parts<Value> {
            type Ok = Value;
            type Error = Mismatch;

            fn $method<T: Serialize + ?Sized>(&mut self, item: &T) -> Packed<()> {
                let index = self.parts.len();
                self.parts.push(Value::pack(item).map_err(|bad| bad.within_item(index))?);
                Ok(())
            }

            fn end(self) -> Packed {
                self.finish(Value::List)
            }
        }
    )*};
}

lists!(
    SerializeSeq::serialize_element,
    SerializeTuple::serialize_element,
    SerializeTupleStruct::serialize_field,
    SerializeTupleVariant::serialize_field
);

macro_rules! records {
    ($($trait:ident),*) => {$(
        impl ser::$trait for Parts<Entry> {
            type Ok = Value;
            type Error = Mismatch;

            fn serialize_field<T>(&mut self, name: Name, value: &T) -> Packed<()>
            where
                T: Serialize + ?Sized,
            {
                field(name, value).map(|entry| self.parts.push(entry))
            }

            fn end(self) -> Packed {
                self.finish(Value::Map)
            }
        }
    )*};
}

records!(SerializeStruct, SerializeStructVariant);

impl ser::SerializeMap for Parts<Entry> {
    type Ok = Value;
    type Error = Mismatch;

    fn serialize_key<T: Serialize + ?Sized>(&mut self, key: &T) -> Packed<()> {
        Value::pack(key).map(|key| self.parts.push((key, Value::Null)))
    }

    fn serialize_value<T: Serialize + ?Sized>(&mut self, source: &T) -> Packed<()> {
        let (key, value) = self.parts.last_mut().ok_or_else(|| Mismatch::new("has no key"))?;
        *value = Value::pack(source).map_err(|mismatch| mismatch.within_key(key))?;
        Ok(())
    }

    fn end(self) -> Packed {
        self.finish(Value::Map)
    }
}
