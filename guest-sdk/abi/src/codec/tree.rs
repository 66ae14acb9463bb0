//! [`Value`] as a source and as a sink.

use alloc::vec::Vec;

use super::{Layout, MAX_BYTES, Mismatch, Scalar, Sink, Source, View, decode};
use crate::{Type, Value};

/// Decodes untrusted `bytes`. Nothing is allocated unless all of it is sound.
///
/// # Errors
/// If `bytes` is not exactly one value of that type, within the limits.
pub fn to_value(ty: &Type, bytes: &[u8]) -> Result<Value, Mismatch> {
    decode(ty, bytes, &mut Room(MAX_BYTES))?;
    let mut stack = Stack(Vec::new());
    decode(ty, bytes, &mut stack)?;
    Ok(stack.pop())
}

/// Builds nothing, and counts down the text that a tree would hold. That can be far more than is
/// on the wire, since a tree spells out each field's and variant's name.
struct Room(usize);

impl Sink for Room {
    fn scalar(&mut self, scalar: Scalar<'_>) -> Result<(), Mismatch> {
        let len = match scalar {
            Scalar::String(text) => text.len(),
            Scalar::Bytes(bytes) => bytes.len(),
            _ => 0,
        };
        self.0 = self.0.checked_sub(len).ok_or_else(Mismatch::too_long)?;
        Ok(())
    }
    fn list(&mut self, _: usize) {}
    fn append(&mut self, _: usize) {}
    fn map(&mut self, _: usize) {}
    fn insert(&mut self) -> Result<(), Mismatch> {
        Ok(())
    }
}

struct Stack(Vec<Value>);

impl Stack {
    fn pop(&mut self) -> Value {
        self.0.pop().unwrap_or_default()
    }
}

impl Sink for Stack {
    fn scalar(&mut self, scalar: Scalar<'_>) -> Result<(), Mismatch> {
        self.0.push(match scalar {
            Scalar::Null => Value::Null,
            Scalar::Bool(value) => value.into(),
            Scalar::Int(value) => value.into(),
            Scalar::UInt(value) => value.into(),
            Scalar::Float(value) => value.into(),
            Scalar::String(text) => text.into(),
            Scalar::Bytes(bytes) => Value::Bytes(bytes.into()),
        });
        Ok(())
    }

    fn list(&mut self, len: usize) {
        self.0.push(Value::List(Vec::with_capacity(len)));
    }

    fn append(&mut self, _: usize) {
        let item = self.pop();
        if let Some(Value::List(items)) = self.0.last_mut() {
            items.push(item);
        }
    }

    fn map(&mut self, len: usize) {
        self.0.push(Value::Map(Vec::with_capacity(len)));
    }

    fn insert(&mut self) -> Result<(), Mismatch> {
        let (value, key) = (self.pop(), self.pop());
        if let Some(Value::Map(entries)) = self.0.last_mut() {
            entries.push((key, value));
        }
        Ok(())
    }
}

impl Source for &Value {
    fn view(&self) -> View<'_> {
        View::Scalar(match self {
            Value::Null => Scalar::Null,
            Value::Bool(value) => Scalar::Bool(*value),
            Value::Int(value) => Scalar::Int(*value),
            Value::UInt(value) => Scalar::UInt(*value),
            Value::Float(value) => Scalar::Float(*value),
            Value::String(text) => Scalar::String(text),
            Value::Bytes(bytes) => Scalar::Bytes(bytes),
            Value::List(_) | Value::Map(_) => return View::Collection,
        })
    }

    fn layout(self) -> Layout {
        match self {
            Value::List(items) => Layout::List(items.len()),
            Value::Map(entries) => Layout::Map(entries.len()),
            _ => Layout::Map(0),
        }
    }

    fn has_fields(self) -> bool {
        matches!(self, Value::Map(_))
    }

    fn field<R>(self, name: &str, visit: impl FnOnce(Self) -> R) -> R {
        visit(self.get(name).unwrap_or(&Value::Null))
    }

    fn item<R>(self, index: usize, visit: impl FnOnce(Self) -> R) -> R {
        match self {
            Value::List(items) => visit(items.get(index).unwrap_or(&Value::Null)),
            _ => visit(&Value::Null),
        }
    }

    fn entries(
        self,
        mut visit: impl FnMut(Self, Self) -> Result<(), Mismatch>,
    ) -> Result<(), Mismatch> {
        match self {
            Value::Map(entries) => entries.iter().try_for_each(|(key, value)| visit(key, value)),
            _ => Ok(()),
        }
    }
}
