//! The walk from a [`Source`] to postcard.

use alloc::{format, string::String, vec::Vec};

use super::{Budget, MAX_BYTES, Mismatch, Scalar, Writer, tag};
use crate::{Field, Type, Variant, fault::cut};

/// What a [`Source`] holds, as far as one look tells.
#[derive(Clone, Copy, Debug)]
pub enum View<'a> {
    /// A value with no parts.
    Scalar(Scalar<'a>),
    /// A list or a map.
    Collection,
    /// Something that no type describes, named for messages: `a function`.
    Foreign(&'static str),
}

/// The kind and size of a collection.
#[derive(Clone, Copy, Debug)]
pub enum Layout {
    /// This many items.
    List(usize),
    /// This many entries.
    Map(usize),
}

/// A handle on a dynamically typed value. A handle on a part lasts only while it is visited.
pub trait Source: Copy {
    /// The index that messages give a list's first item.
    const FIRST_INDEX: usize = 0;

    /// What the value is.
    fn view(&self) -> View<'_>;
    /// What a scalar that is not of type `ty` converts to by the rules of the source's language.
    fn convert(&self, _ty: &Type) -> Option<Scalar<'_>> {
        None
    }
    /// Writes a scalar that has a form of its own for `ty`, such as the bytes of an address that is
    /// otherwise text. Tells whether it did.
    fn write_typed(&self, _ty: &Type, _out: &mut Vec<u8>) -> bool {
        false
    }
    /// The kind and size of a collection.
    fn layout(self) -> Layout;
    /// Whether a collection can be asked for fields by name.
    fn has_fields(self) -> bool;
    /// Visits a collection's field, or null if there is none.
    fn field<R>(self, name: &str, visit: impl FnOnce(Self) -> R) -> R;
    /// Visits a list's item, counted from 0.
    fn item<R>(self, index: usize, visit: impl FnOnce(Self) -> R) -> R;
    /// Visits a map's keys and values.
    ///
    /// # Errors
    /// Stops at the visitor's first.
    fn entries(self, visit: impl FnMut(Self, Self) -> Result<(), Mismatch>)
    -> Result<(), Mismatch>;
}

/// Appends `source` to `out` as a value of type `ty`. Fields that `ty` does not name are ignored.
///
/// # Errors
/// If `source` does not fit the type or the limits.
pub fn encode(ty: &Type, source: impl Source, out: &mut Vec<u8>) -> Result<(), Mismatch> {
    let mut encoder = Encoder { out, budget: Budget::FULL };
    encoder.value(ty, source)?;
    encoder.make_room(0)
}

struct Encoder<'a> {
    out: &'a mut Vec<u8>,
    budget: Budget,
}

impl Encoder<'_> {
    fn value<S: Source>(&mut self, ty: &Type, source: S) -> Result<(), Mismatch> {
        let view = source.view();
        let fits = match (ty, view) {
            (Type::Option(_), View::Scalar(Scalar::Null)) => {
                self.scalar(&Type::Bool, Scalar::Bool(false))?
            }
            (Type::Option(inner), _) => {
                self.out.push(1);
                return self.value(inner, source);
            }
            (Type::Any, View::Scalar(scalar)) => self.any_scalar(scalar)?,
            (_, View::Scalar(scalar)) => {
                source.write_typed(ty, self.out)
                    || self.scalar(ty, scalar)?
                    || source.convert(ty).map_or(Ok(false), |scalar| self.scalar(ty, scalar))?
            }
            (Type::Struct(fields), View::Collection) if source.has_fields() => {
                return self.record(fields, source);
            }
            (_, View::Collection) => self.collection(ty, source)?,
            (_, View::Foreign(_)) => false,
        };
        if fits { Ok(()) } else { Err(unexpected(ty, source)) }
    }

    /// Writes `scalar` if it is a value of `ty`, and tells whether it was.
    #[inline]
    fn scalar(&mut self, ty: &Type, scalar: Scalar<'_>) -> Result<bool, Mismatch> {
        match (ty, scalar) {
            (Type::Bool, Scalar::Bool(value)) => self.out.push(value.into()),
            (Type::F64, Scalar::Float(value)) => self.out.extend(value.to_le_bytes()),
            (Type::F64, Scalar::Int(value)) => self.out.extend((value as f64).to_le_bytes()),
            (Type::F64, Scalar::UInt(value)) => self.out.extend((value as f64).to_le_bytes()),
            (Type::String | Type::Bytes, Scalar::String(text)) => self.bytes(text.as_bytes())?,
            (Type::Bytes, Scalar::Bytes(bytes)) => self.bytes(bytes)?,
            (Type::Enum(variants), Scalar::String(name)) => match find(variants, name) {
                Some((index, None)) => self.out.put_unsigned(index),
                _ => return Ok(false),
            },
            (_, Scalar::Int(value)) => return Ok(self.integer(ty, value.into())),
            (_, Scalar::UInt(value)) => return Ok(self.integer(ty, value.into())),
            (_, Scalar::Float(value))
                if value as i64 as f64 == value && value < i64::MAX as f64 =>
            {
                return Ok(self.integer(ty, value as i128));
            }
            _ => return Ok(false),
        }
        Ok(true)
    }

    #[inline]
    fn integer(&mut self, ty: &Type, value: i128) -> bool {
        let fits = ty.integer_range().is_some_and(|range| range.contains(&value));
        match ty {
            _ if !fits => {}
            Type::U8 | Type::I8 => self.out.push(value as u8),
            Type::U16 | Type::U32 | Type::U64 => self.out.put_unsigned(value as u64),
            _ => self.out.put_signed(value as i64),
        }
        fits
    }

    fn any_scalar(&mut self, scalar: Scalar<'_>) -> Result<bool, Mismatch> {
        let (tag, ty) = match scalar {
            Scalar::Null => (tag::NULL, None),
            Scalar::Bool(_) => (tag::BOOL, Some(&Type::Bool)),
            Scalar::UInt(value) if i64::try_from(value).is_err() => (tag::UINT, Some(&Type::U64)),
            Scalar::Int(_) | Scalar::UInt(_) => (tag::INT, Some(&Type::I64)),
            Scalar::Float(_) => (tag::FLOAT, Some(&Type::F64)),
            Scalar::String(_) => (tag::STRING, Some(&Type::String)),
            Scalar::Bytes(_) => (tag::BYTES, Some(&Type::Bytes)),
        };
        self.out.push(tag);
        ty.map_or(Ok(true), |ty| self.scalar(ty, scalar))
    }

    fn bytes(&mut self, bytes: &[u8]) -> Result<(), Mismatch> {
        self.make_room(bytes.len())?;
        self.out.put_bytes(bytes);
        Ok(())
    }

    fn make_room(&self, len: usize) -> Result<(), Mismatch> {
        if self.out.len().saturating_add(len) > MAX_BYTES {
            Err(Mismatch::too_long())
        } else {
            Ok(())
        }
    }

    fn collection<S: Source>(&mut self, ty: &Type, source: S) -> Result<bool, Mismatch> {
        match (ty, source.layout()) {
            (Type::Any, Layout::List(len)) => {
                self.out.push(tag::LIST);
                self.list(&Type::Any, len, source)?;
            }
            (Type::Any, Layout::Map(len)) => {
                self.out.push(tag::MAP);
                self.map(&Type::Any, &Type::Any, len, source)?;
            }
            // An empty Lua table is both a list and a map.
            (Type::List(_) | Type::Map(..) | Type::Bytes, Layout::List(0) | Layout::Map(0)) => {
                self.out.push(0)
            }
            (Type::List(item), Layout::List(len)) => self.list(item, len, source)?,
            (Type::Bytes, Layout::List(len)) => self.list(&Type::U8, len, source)?,
            (Type::Tuple(items), Layout::List(len)) if len == items.len() => {
                self.items(len, |index| &items[index], source)?
            }
            (Type::Map(key, value), Layout::Map(len)) => self.map(key, value, len, source)?,
            (Type::Enum(variants), Layout::Map(1)) => self.variant(ty, variants, source)?,
            _ => return Ok(false),
        }
        Ok(true)
    }

    fn list<S: Source>(&mut self, item: &Type, len: usize, source: S) -> Result<(), Mismatch> {
        self.out.put_unsigned(len as u64);
        self.items(len, |_| item, source)
    }

    fn items<'t, S: Source>(
        &mut self,
        len: usize,
        ty: impl Fn(usize) -> &'t Type,
        source: S,
    ) -> Result<(), Mismatch> {
        self.budget.enter(len)?;
        for index in 0..len {
            source
                .item(index, |item| self.value(ty(index), item))
                .map_err(|mismatch| mismatch.within_item(index + S::FIRST_INDEX))?;
        }
        self.budget.leave();
        Ok(())
    }

    fn map<S: Source>(
        &mut self,
        keys: &Type,
        values: &Type,
        len: usize,
        source: S,
    ) -> Result<(), Mismatch> {
        self.budget.enter(len.saturating_mul(2))?;
        self.out.put_unsigned(len as u64);
        // Reading a Lua value can run script code, which can change the table under the walk.
        let changed = || Mismatch::new("changed while it was being read");
        let mut left = len;
        source.entries(|key, value| {
            left = left.checked_sub(1).ok_or_else(changed)?;
            self.key(keys, key)?;
            self.value(values, value).map_err(|mismatch| match key.view() {
                View::Scalar(Scalar::String(name)) => mismatch.within(name),
                _ => mismatch.within(&describe(key)),
            })
        })?;
        self.budget.leave();
        if left == 0 { Ok(()) } else { Err(changed()) }
    }

    fn key<S: Source>(&mut self, ty: &Type, key: S) -> Result<(), Mismatch> {
        // JSON can only write an integer key as a string.
        if let View::Scalar(Scalar::String(text)) = key.view()
            && text.parse().is_ok_and(|number| self.integer(ty, number))
        {
            return Ok(());
        }
        self.value(ty, key).map_err(|mismatch| Mismatch::new(format_args!("in a key: {mismatch}")))
    }

    fn record<S: Source>(&mut self, fields: &[Field], source: S) -> Result<(), Mismatch> {
        self.budget.enter(fields.len() * 2)?;
        for Field { name, ty } in fields {
            source
                .field(name, |field| self.value(ty, field))
                .map_err(|mismatch| mismatch.within(name))?;
        }
        self.budget.leave();
        Ok(())
    }

    fn variant<S: Source>(
        &mut self,
        ty: &Type,
        variants: &[Variant],
        source: S,
    ) -> Result<(), Mismatch> {
        self.budget.enter(2)?;
        source.entries(|key, value| {
            if let View::Scalar(Scalar::String(name)) = key.view()
                && let Some((index, Some(payload))) = find(variants, name)
            {
                self.out.put_unsigned(index);
                return self.value(payload, value).map_err(|mismatch| mismatch.within(name));
            }
            Err(unexpected(ty, key))
        })?;
        self.budget.leave();
        Ok(())
    }
}

/// The index and payload of the variant of that name.
fn find<'a>(variants: &'a [Variant], name: &str) -> Option<(u64, Option<&'a Type>)> {
    let mut indexed = (0..).zip(variants);
    indexed
        .find(|(_, variant)| variant.name == name)
        .map(|(index, variant)| (index, variant.payload.as_ref()))
}

#[cold]
fn unexpected(ty: &Type, source: impl Source) -> Mismatch {
    if let View::Scalar(Scalar::Null) = source.view() {
        return Mismatch::new("is missing");
    }
    // Looking at a Lua table can end the call, so it comes before anything is allocated.
    let found = describe(source);
    let expected = match (ty, ty.integer_range()) {
        (_, Some(range)) => format!("an integer from {} to {}", range.start(), range.end()),
        (Type::Bool, _) => "true or false".into(),
        (Type::F64, _) => "a number".into(),
        (Type::String, _) => "a UTF-8 string".into(),
        (Type::Any, _) => "plain data".into(),
        (Type::List(_), _) => "a list".into(),
        (Type::Tuple(items), _) => format!("a list of {}", items.len()),
        (Type::Map(..) | Type::Struct(_), _) => "a table of names and values".into(),
        _ => cut(&format!("{ty}"), 200),
    };
    Mismatch::new(format_args!("expected {expected}, got {found}"))
}

fn describe(source: impl Source) -> String {
    match source.view() {
        View::Scalar(Scalar::Null) => "null".into(),
        View::Scalar(Scalar::Bool(value)) => format!("{value}"),
        View::Scalar(Scalar::Int(value)) => format!("{value}"),
        View::Scalar(Scalar::UInt(value)) => format!("{value}"),
        View::Scalar(Scalar::Float(value)) => format!("{value:?}"),
        View::Scalar(Scalar::String(text)) => format!("{:?}", cut(text, 40)),
        View::Scalar(Scalar::Bytes(_)) => "bytes that are not UTF-8".into(),
        View::Foreign(name) => name.into(),
        View::Collection => match source.layout() {
            Layout::List(len) => format!("a list of {len}"),
            Layout::Map(_) => "a table".into(),
        },
    }
}
