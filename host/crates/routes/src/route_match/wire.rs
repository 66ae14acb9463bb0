//! The parts of a route as ABI types.

use std::net::IpAddr;

use tollbar_engine::{
    Type,
    codec::{Mismatch, Reader, Writer},
};

use crate::{Community, ExtCommunity, LargeCommunity, Text};

/// A value that can be sent to a guest.
pub(super) trait Wire {
    fn ty() -> Type;
    fn put(self, out: &mut Vec<u8>);
}

/// An item of a list attribute, which a guest can also send back.
pub(super) trait Item: Wire + Copy + PartialEq {
    /// As many as fit a BGP attribute, whose length is 16 bits.
    const MOST: usize = u16::MAX as usize / size_of::<Self>();

    fn take(reader: &mut Reader<'_>) -> Result<Self, Mismatch>;
}

/// A value in its text form, which is empty if the value is absent.
pub(super) struct AsText<'a, T: ?Sized>(pub Option<&'a T>);

impl<T: Text + ?Sized> Wire for AsText<'_, T> {
    fn ty() -> Type {
        Type::String
    }

    #[inline]
    fn put(self, out: &mut Vec<u8>) {
        // The length comes first. It nearly always takes one byte, so that much is left for it.
        let length_at = out.len();
        out.push(0);
        self.0.inspect(|value| value.write_text(out));
        match out.len() - length_at - 1 {
            len @ ..0x80 => out[length_at] = len as u8,
            len => {
                let mut length = Vec::new();
                length.put_unsigned(len as u64);
                out.splice(length_at..=length_at, length);
            }
        }
    }
}

/// Implements [`Wire`] from `Rust type: ABI type => how to write it;` lines.
macro_rules! wire {
    (|$value:ident, $out:ident| $($rust:ty: $abi:expr => $put:expr;)+) => {$(
        impl Wire for $rust {
            fn ty() -> Type {
                $abi
            }

            #[inline]
            fn put(self, $out: &mut Vec<u8>) {
                let $value = self;
                $put
            }
        }
    )+};
}

wire! { |value, out|
    u8: Type::U8 => out.push(value);
    u32: Type::U32 => out.put_unsigned(value.into());
    u64: Type::U64 => out.put_unsigned(value);
    i64: Type::I64 => out.put_signed(value);
    &str: Type::String => out.put_bytes(value.as_bytes());
    Community: Type::U32 => value.0.put(out);
    ExtCommunity: Type::U64 => value.0.put(out);
    LargeCommunity: Type::Tuple(vec![Type::U32; 3]) => value.0.iter().for_each(|part| part.put(out));
    Option<u32>: Type::option(Type::U32) => {
        out.push(value.is_some().into());
        value.into_iter().for_each(|value| value.put(out));
    };
    Option<IpAddr>: Type::Bytes => match value {
        Some(IpAddr::V4(address)) => out.put_bytes(&address.octets()),
        Some(IpAddr::V6(address)) => out.put_bytes(&address.octets()),
        None => out.put_bytes(&[]),
    };
}

impl<T: Item> Wire for &[T] {
    fn ty() -> Type {
        Type::list(T::ty())
    }

    #[inline]
    fn put(self, out: &mut Vec<u8>) {
        out.put_unsigned(self.len() as u64);
        self.iter().for_each(|item| item.put(out));
    }
}

impl Item for u32 {
    #[inline]
    fn take(reader: &mut Reader<'_>) -> Result<Self, Mismatch> {
        let wide = reader.unsigned()?;
        wide.try_into().map_err(|_| Mismatch::new(format_args!("{wide} does not fit u32")))
    }
}

impl Item for Community {
    fn take(reader: &mut Reader<'_>) -> Result<Self, Mismatch> {
        u32::take(reader).map(Self)
    }
}

impl Item for LargeCommunity {
    fn take(reader: &mut Reader<'_>) -> Result<Self, Mismatch> {
        Ok(Self([u32::take(reader)?, u32::take(reader)?, u32::take(reader)?]))
    }
}

impl Item for ExtCommunity {
    fn take(reader: &mut Reader<'_>) -> Result<Self, Mismatch> {
        reader.unsigned().map(Self)
    }
}
