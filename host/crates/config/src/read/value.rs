//! Data that a policy made.

use tollbar_abi::Value;

use super::Sink;
use crate::{
    NodeKind, Scalar, ScalarKind,
    error::{ErrorKind, Result, bail},
    schema::Definition,
    store::Builder,
    types::Notation,
};

pub(crate) fn value(builder: &mut Builder, value: &Value) -> Result<()> {
    let mut sink = Sink::new(builder, "", false)?;
    members(&mut sink, value).map_err(|error| sink.place(error, 0))
}

fn members(sink: &mut Sink, table: &Value) -> Result<()> {
    let members = match table {
        Value::Map(members) => members,
        // Lua cannot say which kind an empty table is.
        Value::List(items) if items.is_empty() => return Ok(()),
        _ => bail!(InvalidValue, "expected a table of names and values"),
    };
    for (name, value) in members.iter().filter(|(_, value)| *value != Value::Null) {
        let Some(name) = name.as_str() else { bail!(UnknownNode, "a name must be a string") };
        let (model, parent) = (sink.builder.model, sink.builder.current().id);
        let found = model
            .find_child(parent, name)
            .map_or_else(|| model.child(parent, &name.replace('_', "-")), Ok);
        let node = sink.admit(found, 0)?;
        match value {
            _ if !node.is_collection() => instance(sink, node, value)?,
            Value::List(items) => items.iter().try_for_each(|item| instance(sink, node, item))?,
            Value::Map(entries) if node.kind == NodeKind::List || entries.is_empty() => {
                entries.iter().try_for_each(|(key, rest)| keyed_entry(sink, node, key, rest))?;
            }
            _ => bail!(InvalidValue, "`{}` must be a list", node.name),
        }
    }
    Ok(())
}

fn keyed_entry(sink: &mut Sink, list: &Definition, key: &Value, rest: &Value) -> Result<()> {
    sink.builder.open(list, 0);
    members(sink, rest)?;
    match (key, list.keys()) {
        (Value::Map(_), _) => members(sink, key)?,
        (_, &[only]) if sink.builder.given().any(|given| given == only) => {}
        (_, &[only]) => instance(sink, &sink.builder.model.tree[only], key)?,
        _ => bail!(InvalidValue, "each key of `{}` must be a table of its key leaves", list.name),
    }
    sink.builder.close()
}

fn instance(sink: &mut Sink, node: &Definition, value: &Value) -> Result<()> {
    if !node.kind.has_value() {
        sink.builder.open(node, 0);
        members(sink, value)?;
        return sink.builder.close();
    } else if node.kind == NodeKind::Any {
        return sink.any_from_text(node, value.as_str().unwrap_or_default(), 0);
    }
    let takes = |kind| node.ty.members.iter().any(|member| member.ty.kind.stored_as() == kind);
    let is_flag = takes(ScalarKind::Empty) && !takes(ScalarKind::Bool);
    let scalar = match value {
        Value::Bool(false) if is_flag => return Ok(()),
        Value::Bool(true) if is_flag => Scalar::Empty,
        &Value::Bool(value) => Scalar::Bool(value),
        &Value::Int(number) => Scalar::Int(number),
        &Value::UInt(number) => Scalar::UInt64(number),
        Value::Float(number) => {
            return sink.value(node, &number.to_string(), Notation::Plain.into(), 0);
        }
        Value::String(text) if node.ty.members.len() == 1 && takes(ScalarKind::Binary) => {
            Scalar::Binary(text.as_bytes())
        }
        Value::String(text) => Scalar::String(text),
        Value::Bytes(bytes) => Scalar::Binary(bytes),
        _ => {
            return sink.encoded(
                node,
                Err(ErrorKind::InvalidValue.because("expected one value")),
                0,
            );
        }
    };
    sink.encoded(node, sink.builder.model.convert(node, scalar), 0)
}
