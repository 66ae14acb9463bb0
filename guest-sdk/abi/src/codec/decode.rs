//! The walk from postcard to a [`Sink`].

use super::{Budget, MAX_BYTES, Mismatch, Reader, Scalar, tag};
use crate::{Field, Type, Variant};

/// Builds values as a stack machine would.
///
/// Structs arrive as maps without their absent fields, and tuples as lists. An enum arrives as its
/// variant's name, or as a map from that name to the payload.
pub trait Sink {
    /// Pushes a scalar.
    ///
    /// # Errors
    /// If this sink cannot hold it.
    fn scalar(&mut self, scalar: Scalar<'_>) -> Result<(), Mismatch>;
    /// Pushes an `any` integer above `i64::MAX`, which no type says how to read back.
    ///
    /// # Errors
    /// If this sink cannot hold it.
    fn untyped_large_integer(&mut self, value: u64) -> Result<(), Mismatch> {
        self.scalar(Scalar::UInt(value))
    }
    /// Pushes an empty list that will get `len` items.
    fn list(&mut self, len: usize);
    /// Pops a value into the list beneath it.
    fn append(&mut self, index: usize);
    /// Pushes an empty map that will get at most `len` entries.
    fn map(&mut self, len: usize);
    /// Pops a value and a key into the map beneath them.
    ///
    /// # Errors
    /// If this sink cannot have such a key.
    fn insert(&mut self) -> Result<(), Mismatch>;
}

/// Pushes the one value in `bytes`.
///
/// # Errors
/// If `bytes` is not exactly one value of that type, within the limits.
pub fn decode(ty: &Type, bytes: &[u8], sink: &mut impl Sink) -> Result<(), Mismatch> {
    let mut decoder = Decoder::new(bytes, sink)?;
    decoder.value(ty)?;
    decoder.reader.finish()
}

/// Pushes a value for each of `fields`, as a function takes its arguments.
///
/// # Errors
/// As for [`decode`].
pub fn decode_each(fields: &[Field], bytes: &[u8], sink: &mut impl Sink) -> Result<(), Mismatch> {
    let mut decoder = Decoder::new(bytes, sink)?;
    for field in fields {
        decoder.value(&field.ty).map_err(|mismatch| mismatch.within(&field.name))?;
    }
    decoder.reader.finish()
}

/// Checks `bytes` without allocating.
///
/// # Errors
/// As for [`decode`].
pub fn validate(ty: &Type, bytes: &[u8]) -> Result<(), Mismatch> {
    decode(ty, bytes, &mut Discard)
}

/// Likewise for a function's arguments.
///
/// # Errors
/// As for [`decode`].
pub fn validate_each(fields: &[Field], bytes: &[u8]) -> Result<(), Mismatch> {
    decode_each(fields, bytes, &mut Discard)
}

/// Checks the value that `bytes` start with, and moves past it.
///
/// # Errors
/// If they start with no value of that type, within the limits.
pub fn split_first<'a>(ty: &Type, bytes: &mut &'a [u8]) -> Result<&'a [u8], Mismatch> {
    let mut sink = Discard;
    let mut decoder = Decoder::new(bytes, &mut sink)?;
    decoder.value(ty)?;
    let (first, rest) = bytes.split_at(bytes.len() - decoder.reader.left());
    *bytes = rest;
    Ok(first)
}

struct Discard;

impl Sink for Discard {
    fn scalar(&mut self, _: Scalar<'_>) -> Result<(), Mismatch> {
        Ok(())
    }
    fn list(&mut self, _: usize) {}
    fn append(&mut self, _: usize) {}
    fn map(&mut self, _: usize) {}
    fn insert(&mut self) -> Result<(), Mismatch> {
        Ok(())
    }
}

struct Decoder<'a, S> {
    reader: Reader<'a>,
    sink: &'a mut S,
    budget: Budget,
}

impl<'a, S: Sink> Decoder<'a, S> {
    fn new(bytes: &'a [u8], sink: &'a mut S) -> Result<Self, Mismatch> {
        if bytes.len() > MAX_BYTES {
            return Err(Mismatch::too_long());
        }
        Ok(Self { reader: Reader::new(bytes), sink, budget: Budget::FULL })
    }

    fn value(&mut self, ty: &Type) -> Result<(), Mismatch> {
        let reader = &mut self.reader;
        let scalar = match ty {
            Type::Bool => Scalar::Bool(reader.flag()?),
            Type::U8 => Scalar::Int(reader.byte()?.into()),
            Type::U16 => narrow::<u16>(reader.unsigned()?.into(), ty)?,
            Type::U32 => narrow::<u32>(reader.unsigned()?.into(), ty)?,
            Type::U64 => Scalar::UInt(reader.unsigned()?),
            Type::I8 => Scalar::Int(reader.byte()?.cast_signed().into()),
            Type::I16 => narrow::<i16>(reader.signed()?.into(), ty)?,
            Type::I32 => narrow::<i32>(reader.signed()?.into(), ty)?,
            Type::I64 => Scalar::Int(reader.signed()?),
            Type::F64 => Scalar::Float(reader.float()?),
            Type::String => Scalar::String(reader.text()?),
            Type::Bytes => Scalar::Bytes(reader.bytes()?),
            Type::Any => return self.any(),
            Type::Option(inner) => match reader.flag()? {
                true => return self.value(inner),
                false => Scalar::Null,
            },
            Type::List(item) => {
                let len = reader.count()?;
                return self.list(len, |_| item);
            }
            Type::Tuple(items) => return self.list(items.len(), |index| &items[index]),
            Type::Map(key, value) => return self.map(key, value),
            Type::Struct(fields) => return self.record(fields),
            Type::Enum(variants) => return self.variant(variants),
        };
        self.sink.scalar(scalar)
    }

    fn any(&mut self) -> Result<(), Mismatch> {
        match self.reader.byte()? {
            tag::NULL => self.sink.scalar(Scalar::Null),
            tag::BOOL => self.value(&Type::Bool),
            tag::INT => self.value(&Type::I64),
            tag::UINT => match self.reader.unsigned()? {
                value if i64::try_from(value).is_ok() => self.sink.scalar(Scalar::UInt(value)),
                value => self.sink.untyped_large_integer(value),
            },
            tag::FLOAT => self.value(&Type::F64),
            tag::STRING => self.value(&Type::String),
            tag::BYTES => self.value(&Type::Bytes),
            tag::LIST => {
                let len = self.reader.count()?;
                self.list(len, |_| &Type::Any)
            }
            tag::MAP => self.map(&Type::Any, &Type::Any),
            other => Err(Mismatch::new(format_args!("unknown value tag {other}"))),
        }
    }

    fn list<'t>(&mut self, len: usize, item: impl Fn(usize) -> &'t Type) -> Result<(), Mismatch> {
        self.budget.enter(len)?;
        self.sink.list(len);
        for index in 0..len {
            self.value(item(index)).map_err(|mismatch| mismatch.within_item(index))?;
            self.sink.append(index);
        }
        self.budget.leave();
        Ok(())
    }

    fn map(&mut self, key: &Type, value: &Type) -> Result<(), Mismatch> {
        let len = self.reader.count()?;
        self.budget.enter(len.saturating_mul(2))?;
        self.sink.map(len);
        for index in 0..len {
            let entry = self.value(key).and_then(|()| self.value(value));
            entry
                .and_then(|()| self.sink.insert())
                .map_err(|mismatch| mismatch.within_item(index))?;
        }
        self.budget.leave();
        Ok(())
    }

    fn record(&mut self, fields: &[Field]) -> Result<(), Mismatch> {
        self.budget.enter(fields.len() * 2)?;
        self.sink.map(fields.len());
        for Field { name, ty } in fields {
            self.field(name, ty).map_err(|mismatch| mismatch.within(name))?;
        }
        self.budget.leave();
        Ok(())
    }

    #[inline]
    fn field(&mut self, name: &str, ty: &Type) -> Result<(), Mismatch> {
        if matches!(ty, Type::Option(_)) && !self.reader.flag()? {
            return Ok(());
        }
        self.entry(name, ty.required())
    }

    #[inline]
    fn entry(&mut self, name: &str, ty: &Type) -> Result<(), Mismatch> {
        self.sink.scalar(Scalar::String(name))?;
        self.value(ty)?;
        self.sink.insert()
    }

    fn variant(&mut self, variants: &[Variant]) -> Result<(), Mismatch> {
        let index = self.reader.count()?;
        match variants.get(index) {
            None => Err(Mismatch::new(format_args!("the enum has no variant {index}"))),
            Some(Variant { name, payload: None }) => self.sink.scalar(Scalar::String(name)),
            Some(Variant { name, payload: Some(payload) }) => {
                self.budget.enter(2)?;
                self.sink.map(1);
                self.entry(name, payload).map_err(|mismatch| mismatch.within(name))?;
                self.budget.leave();
                Ok(())
            }
        }
    }
}

#[inline]
fn narrow<T: TryFrom<i128> + Into<i64>>(
    number: i128,
    ty: &Type,
) -> Result<Scalar<'static>, Mismatch> {
    match T::try_from(number) {
        Ok(number) => Ok(Scalar::Int(number.into())),
        Err(_) => Err(Mismatch::new(format_args!("{number} does not fit {ty}"))),
    }
}
