//! From a [`Value`] to any serde type, allowing for what Lua cannot tell apart.

use alloc::borrow::Cow;
use core::fmt::Display;

use serde::{
    Deserialize, Deserializer,
    de::{
        self, DeserializeSeed, Expected, IntoDeserializer, Visitor,
        value::{MapAccessDeserializer, SeqDeserializer},
    },
    forward_to_deserialize_any,
};

use super::Value;
use crate::{codec::Mismatch, fault::cut};

impl Value {
    /// This value as a `T`: the inverse of [`pack`](Self::pack).
    ///
    /// As in Lua, `200.0` and `"200"` are integers, an empty map is also a list, and a list is
    /// also a map with the keys 1 to n.
    ///
    /// # Errors
    /// If it does not fit, with the path to the part at fault.
    pub fn unpack<'a, T: Deserialize<'a>>(&'a self) -> Result<T, Mismatch> {
        T::deserialize(Unpacker(self))
    }
}

impl de::Error for Mismatch {
    /// The message may quote any amount of a policy's text.
    fn custom<T: Display>(message: T) -> Self {
        Self::new(cut(&alloc::format!("{message}"), 300))
    }

    fn missing_field(name: &'static str) -> Self {
        Self::new("is missing").within(name)
    }
}

struct Unpacker<'a>(&'a Value);

macro_rules! integers {
    ($($method:ident)*) => {$(
        fn $method<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value, Mismatch> {
            match converted_integer(self.0) {
                Some(number) => visitor.visit_i64(number),
                None => self.deserialize_any(visitor),
            }
        }
    )*};
}

fn converted_integer(value: &Value) -> Option<i64> {
    match *value {
        Value::Float(number) if number < i64::MAX as f64 && number as i64 as f64 == number => {
            Some(number as i64)
        }
        Value::String(ref text) => text.parse().ok(),
        _ => None,
    }
}

impl<'a> Deserializer<'a> for Unpacker<'a> {
    type Error = Mismatch;

    fn deserialize_any<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value, Mismatch> {
        match self.0 {
            Value::Null => visitor.visit_unit(),
            Value::Bool(value) => visitor.visit_bool(*value),
            Value::Int(number) => visitor.visit_i64(*number),
            Value::UInt(number) => visitor.visit_u64(*number),
            Value::Float(number) => visitor.visit_f64(*number),
            Value::String(text) => visitor.visit_borrowed_str(text),
            Value::Bytes(bytes) => visitor.visit_borrowed_bytes(bytes),
            Value::List(items) => visit_items(items, visitor),
            Value::Map(entries) => visitor.visit_map(Entries::of_map(entries)),
        }
    }

    integers! {
        deserialize_i8 deserialize_i16 deserialize_i32 deserialize_i64 deserialize_i128
        deserialize_u8 deserialize_u16 deserialize_u32 deserialize_u64 deserialize_u128
    }

    fn deserialize_option<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value, Mismatch> {
        if *self.0 == Value::Null { visitor.visit_none() } else { visitor.visit_some(self) }
    }

    fn deserialize_unit_struct<V>(self, _: &str, visitor: V) -> Result<V::Value, Mismatch>
    where
        V: Visitor<'a>,
    {
        match self.0 {
            Value::Map(_) => visitor.visit_unit(),
            _ => self.deserialize_any(visitor),
        }
    }

    fn deserialize_newtype_struct<V>(self, _: &str, visitor: V) -> Result<V::Value, Mismatch>
    where
        V: Visitor<'a>,
    {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_seq<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value, Mismatch> {
        match self.0 {
            Value::Map(entries) if entries.is_empty() => visit_items(&[], visitor),
            Value::Bytes(bytes) => {
                SeqDeserializer::new(bytes.iter().copied()).deserialize_any(visitor)
            }
            _ => self.deserialize_any(visitor),
        }
    }

    fn deserialize_map<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value, Mismatch> {
        let Value::List(items) = self.0 else { return self.deserialize_any(visitor) };
        let entries = (1..).map(|key| Cow::Owned(Value::Int(key))).zip(items);
        visitor.visit_map(Entries { entries, current: None })
    }

    fn deserialize_enum<V>(self, _: &str, _: &[&str], visitor: V) -> Result<V::Value, Mismatch>
    where
        V: Visitor<'a>,
    {
        match self.0 {
            Value::String(name) => visitor.visit_enum(name.as_str().into_deserializer()),
            Value::Map(entries) if entries.len() == 1 => {
                visitor.visit_enum(MapAccessDeserializer::new(Entries::of_map(entries)))
            }
            _ => self.deserialize_any(visitor),
        }
    }

    fn deserialize_ignored_any<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value, Mismatch> {
        visitor.visit_unit()
    }

    forward_to_deserialize_any! {
        <W: Visitor<'a>>
        bool f32 f64 char str string bytes byte_buf unit tuple tuple_struct struct identifier
    }
}

fn visit_items<'a, V: Visitor<'a>>(items: &'a [Value], visitor: V) -> Result<V::Value, Mismatch> {
    let mut access = Items { items, taken: 0 };
    let unpacked = visitor.visit_seq(&mut access)?;
    if access.taken < items.len() {
        let expected = alloc::format!("{} items", access.taken);
        return Err(de::Error::invalid_length(items.len(), &expected.as_str() as &dyn Expected));
    }
    Ok(unpacked)
}

struct Items<'a> {
    items: &'a [Value],
    taken: usize,
}

impl<'a> de::SeqAccess<'a> for Items<'a> {
    type Error = Mismatch;

    fn next_element_seed<S>(&mut self, seed: S) -> Result<Option<S::Value>, Mismatch>
    where
        S: DeserializeSeed<'a>,
    {
        let index = self.taken;
        let Some(item) = self.items.get(index) else { return Ok(None) };
        self.taken += 1;
        seed.deserialize(Unpacker(item)).map(Some).map_err(|mismatch| mismatch.within_item(index))
    }
}

/// A key is owned if it is a list's index.
type Entry<'a> = (Cow<'a, Value>, &'a Value);

struct Entries<'a, I> {
    entries: I,
    current: Option<Entry<'a>>,
}

impl<'a> Entries<'a, ()> {
    fn of_map(entries: &'a [(Value, Value)]) -> Entries<'a, impl Iterator<Item = Entry<'a>>> {
        let entries = entries.iter().map(|(key, value)| (Cow::Borrowed(key), value));
        Entries { entries, current: None }
    }
}

impl<'a, I: Iterator<Item = Entry<'a>>> de::MapAccess<'a> for Entries<'a, I> {
    type Error = Mismatch;

    fn next_key_seed<S>(&mut self, seed: S) -> Result<Option<S::Value>, Mismatch>
    where
        S: DeserializeSeed<'a>,
    {
        self.current = self.entries.next();
        match &self.current {
            Some((Cow::Borrowed(key), _)) => seed.deserialize(Unpacker(key)).map(Some),
            Some((Cow::Owned(Value::Int(index)), _)) => {
                seed.deserialize(index.into_deserializer()).map(Some)
            }
            _ => Ok(None),
        }
    }

    fn next_value_seed<S: DeserializeSeed<'a>>(&mut self, seed: S) -> Result<S::Value, Mismatch> {
        let (key, value) = self.current.take().ok_or_else(|| Mismatch::new("has no key"))?;
        seed.deserialize(Unpacker(value)).map_err(|mismatch| mismatch.within_key(&key))
    }
}
