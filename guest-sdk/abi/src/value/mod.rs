//! The self-describing value behind the type `any`.

mod pack;
mod unpack;

use alloc::{borrow::ToOwned, string::String, vec::Vec};
use core::fmt;

use serde::{
    Deserialize, Deserializer, Serialize, Serializer,
    de::{self, MapAccess, SeqAccess},
};

/// Any value that a call can carry.
///
/// In a format that people read, such as JSON, it looks like the plain value. In postcard it is
/// this enum.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(remote = "Self", rename = "tollbar.Value")]
pub enum Value {
    /// Nothing: Lua's `nil`.
    #[default]
    Null,
    /// True or false.
    Bool(bool),
    /// An integer.
    Int(i64),
    /// An integer too large for `Int`.
    UInt(u64),
    /// A floating-point number.
    Float(f64),
    /// UTF-8 text.
    String(String),
    /// Bytes, such as a Lua string that is not UTF-8.
    Bytes(Vec<u8>),
    /// Items in order.
    List(Vec<Value>),
    /// Keys and values in order. Structs are maps with string keys.
    Map(Vec<(Value, Value)>),
}

impl Value {
    /// The enum name under which serde sees a `Value` in binary formats.
    #[doc(hidden)]
    pub const SERDE_NAME: &'static str = "tollbar.Value";

    /// A map with these string keys.
    pub fn record<'a>(fields: impl IntoIterator<Item = (&'a str, Value)>) -> Self {
        Self::Map(fields.into_iter().map(|(name, value)| (name.into(), value)).collect())
    }

    /// The value under a string key, if this is a map that has it.
    pub fn get(&self, key: &str) -> Option<&Value> {
        let Self::Map(entries) = self else { return None };
        entries.iter().find(|(name, _)| name.as_str() == Some(key)).map(|(_, value)| value)
    }

    /// Like [`get`](Self::get), for changing it.
    pub fn get_mut(&mut self, key: &str) -> Option<&mut Value> {
        let Self::Map(entries) = self else { return None };
        entries.iter_mut().find(|(name, _)| name.as_str() == Some(key)).map(|(_, value)| value)
    }

    /// The text, if this is a string.
    pub fn as_str(&self) -> Option<&str> {
        match self {
            Self::String(text) => Some(text),
            _ => None,
        }
    }

    /// The number, if this is an integer that fits `T`.
    pub fn as_integer<T: TryFrom<i64> + TryFrom<u64>>(&self) -> Option<T> {
        match *self {
            Self::Int(number) => number.try_into().ok(),
            Self::UInt(number) => number.try_into().ok(),
            _ => None,
        }
    }
}

macro_rules! value_from {
    ($($source:ty => $build:expr,)*) => {$(
        impl From<$source> for Value {
            fn from(source: $source) -> Self {
                $build(source)
            }
        }
    )*};
}

value_from! {
    bool => Value::Bool,
    i32 => |number: i32| Value::Int(number.into()),
    u32 => |number: u32| Value::Int(number.into()),
    i64 => Value::Int,
    u64 => |number| i64::try_from(number).map_or(Value::UInt(number), Value::Int),
    f64 => Value::Float,
    String => Value::String,
    &str => |text: &str| Value::String(text.to_owned()),
}

impl Serialize for Value {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if !serializer.is_human_readable() {
            return Value::serialize(self, serializer);
        }
        match self {
            Self::Null => serializer.serialize_unit(),
            Self::Bool(value) => serializer.serialize_bool(*value),
            Self::Int(value) => serializer.serialize_i64(*value),
            Self::UInt(value) => serializer.serialize_u64(*value),
            Self::Float(value) => serializer.serialize_f64(*value),
            Self::String(value) => serializer.serialize_str(value),
            Self::Bytes(value) => serializer.serialize_bytes(value),
            Self::List(items) => serializer.collect_seq(items),
            Self::Map(entries) => {
                serializer.collect_map(entries.iter().map(|(key, value)| (Key(key), value)))
            }
        }
    }
}

/// A map key as text, for messages and for formats whose keys must be strings.
pub(crate) struct Key<'a>(pub &'a Value);

impl fmt::Display for Key<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            Value::String(text) => f.write_str(text),
            Value::Bytes(bytes) => bytes.escape_ascii().fmt(f),
            Value::Bool(value) => value.fmt(f),
            Value::Int(value) => value.fmt(f),
            Value::UInt(value) => value.fmt(f),
            Value::Float(value) => value.fmt(f),
            other => write!(f, "{other:?}"),
        }
    }
}

impl Serialize for Key<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.0 {
            // JSON quotes these itself, and `Value::pack` keeps them as they are.
            Value::String(_) | Value::Bool(_) | Value::Int(_) | Value::UInt(_) => {
                self.0.serialize(serializer)
            }
            _ => serializer.collect_str(self),
        }
    }
}

impl<'de> Deserialize<'de> for Value {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        if deserializer.is_human_readable() {
            deserializer.deserialize_any(PlainValue)
        } else {
            Value::deserialize(deserializer)
        }
    }
}

struct PlainValue;

macro_rules! visit_scalars {
    ($($method:ident($source:ty),)*) => {$(
        fn $method<E: de::Error>(self, source: $source) -> Result<Value, E> {
            Ok(source.into())
        }
    )*};
}

impl<'de> de::Visitor<'de> for PlainValue {
    type Value = Value;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("any value")
    }

    visit_scalars! {
        visit_bool(bool),
        visit_i64(i64),
        visit_u64(u64),
        visit_f64(f64),
        visit_str(&str),
    }

    fn visit_bytes<E: de::Error>(self, bytes: &[u8]) -> Result<Value, E> {
        Ok(Value::Bytes(bytes.into()))
    }

    fn visit_unit<E: de::Error>(self) -> Result<Value, E> {
        Ok(Value::Null)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut seq: A) -> Result<Value, A::Error> {
        core::iter::from_fn(|| seq.next_element().transpose())
            .collect::<Result<_, _>>()
            .map(Value::List)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Value, A::Error> {
        core::iter::from_fn(|| map.next_entry().transpose())
            .collect::<Result<_, _>>()
            .map(Value::Map)
    }
}
