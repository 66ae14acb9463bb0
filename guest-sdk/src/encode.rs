//! Writes results as postcard.
//!
//! Postcard's own serializer lets `skip_serializing_if` drop a field in silence, after which the
//! host would read each later field from the wrong bytes. This one refuses.

use alloc::{boxed::Box, string::ToString, vec::Vec};
use core::fmt::Display;

use serde::{Serialize, Serializer, ser};
use tollbar_abi::codec::Writer;

/// Appends `value` to `out`.
#[inline]
pub(crate) fn encode(value: &impl Serialize, out: &mut Vec<u8>) -> Written {
    value.serialize(Encoder(out))
}

/// Why a value has no encoding.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub(crate) struct EncodeError(Box<str>);

impl ser::Error for EncodeError {
    #[cold]
    fn custom<T: Display>(message: T) -> Self {
        Self(message.to_string().into())
    }
}

type Written<T = ()> = Result<T, EncodeError>;

struct Encoder<'a>(&'a mut Vec<u8>);

impl Encoder<'_> {
    #[inline]
    fn part<T: Serialize + ?Sized>(&mut self, value: &T) -> Written {
        value.serialize(Encoder(self.0))
    }

    #[inline]
    fn led_by(self, number: u64) -> Written<Self> {
        self.0.put_unsigned(number);
        Ok(self)
    }

    #[inline]
    fn counted(self, len: Option<usize>) -> Written<Self> {
        let unknown = || ser::Error::custom("a list or map must know its length");
        self.led_by(len.ok_or_else(unknown)? as u64)
    }
}

macro_rules! scalars {
    ($($method:ident($value:ident: $ty:ty) => $write:ident($written:expr),)*) => {$(
        #[inline]
        fn $method(self, $value: $ty) -> Written {
            self.0.$write($written);
            Ok(())
        }
    )*};
}

type Name = &'static str;

impl Serializer for Encoder<'_> {
    type Ok = ();
    type Error = EncodeError;
    type SerializeSeq = Self;
    type SerializeTuple = Self;
    type SerializeTupleStruct = Self;
    type SerializeTupleVariant = Self;
    type SerializeMap = Self;
    type SerializeStruct = Self;
    type SerializeStructVariant = Self;

    scalars! {
        serialize_bool(value: bool) => push(value.into()),
        serialize_u8(value: u8) => push(value),
        serialize_u16(value: u16) => put_unsigned(value.into()),
        serialize_u32(value: u32) => put_unsigned(value.into()),
        serialize_u64(value: u64) => put_unsigned(value),
        serialize_i8(value: i8) => push(value.cast_unsigned()),
        serialize_i16(value: i16) => put_signed(value.into()),
        serialize_i32(value: i32) => put_signed(value.into()),
        serialize_i64(value: i64) => put_signed(value),
        serialize_f64(value: f64) => extend(value.to_le_bytes()),
        serialize_char(value: char) => put_bytes(value.encode_utf8(&mut [0; 4]).as_bytes()),
        serialize_str(value: &str) => put_bytes(value.as_bytes()),
        serialize_bytes(value: &[u8]) => put_bytes(value),
    }

    fn is_human_readable(&self) -> bool {
        false
    }

    fn serialize_f32(self, _: f32) -> Written {
        Err(ser::Error::custom("the ABI has no `f32`; use `f64`"))
    }

    #[inline]
    fn serialize_none(self) -> Written {
        self.serialize_bool(false)
    }

    #[inline]
    fn serialize_some<T: Serialize + ?Sized>(mut self, value: &T) -> Written {
        self.0.push(1);
        self.part(value)
    }

    fn serialize_unit(self) -> Written {
        Ok(())
    }

    fn serialize_unit_struct(self, _: Name) -> Written {
        Ok(())
    }

    #[inline]
    fn serialize_unit_variant(self, _: Name, index: u32, _: Name) -> Written {
        self.serialize_u32(index)
    }

    fn serialize_newtype_struct<T: Serialize + ?Sized>(self, _: Name, value: &T) -> Written {
        value.serialize(self)
    }

    fn serialize_newtype_variant<T: Serialize + ?Sized>(
        self,
        _: Name,
        index: u32,
        _: Name,
        value: &T,
    ) -> Written {
        value.serialize(self.led_by(index.into())?)
    }

    #[inline]
    fn serialize_seq(self, len: Option<usize>) -> Written<Self> {
        self.counted(len)
    }

    fn serialize_tuple(self, _: usize) -> Written<Self> {
        Ok(self)
    }

    fn serialize_tuple_struct(self, _: Name, _: usize) -> Written<Self> {
        Ok(self)
    }

    fn serialize_tuple_variant(self, _: Name, index: u32, _: Name, _: usize) -> Written<Self> {
        self.led_by(index.into())
    }

    fn serialize_map(self, len: Option<usize>) -> Written<Self> {
        self.counted(len)
    }

    fn serialize_struct(self, _: Name, _: usize) -> Written<Self> {
        Ok(self)
    }

    fn serialize_struct_variant(self, _: Name, index: u32, _: Name, _: usize) -> Written<Self> {
        self.led_by(index.into())
    }
}

/// Every container is its parts in order, with nothing between or after them.
macro_rules! containers {
    ($($container:ident { $($method:ident($($key:ty)?))+ $(; $extra:item)? })*) => {$(
        impl ser::$container for Encoder<'_> {
            type Ok = ();
            type Error = EncodeError;

            $(
                #[inline]
                fn $method<T: Serialize + ?Sized>(&mut self, $(_: $key,)? value: &T) -> Written {
                    self.part(value)
                }
            )+

            $($extra)?

            fn end(self) -> Written {
                Ok(())
            }
        }
    )*};
}

containers! {
    SerializeSeq { serialize_element() }
    SerializeTuple { serialize_element() }
    SerializeTupleStruct { serialize_field() }
    SerializeTupleVariant { serialize_field() }
    SerializeMap { serialize_key() serialize_value() }
    SerializeStruct {
        serialize_field(Name);
        fn skip_field(&mut self, name: Name) -> Written { Err(skipped(name)) }
    }
    SerializeStructVariant {
        serialize_field(Name);
        fn skip_field(&mut self, name: Name) -> Written { Err(skipped(name)) }
    }
}

fn skipped(field: &str) -> EncodeError {
    ser::Error::custom(format_args!(
        "`{field}` has `skip_serializing_if`, but fields are sent by position; remove it"
    ))
}
