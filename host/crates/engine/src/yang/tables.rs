//! A configuration as the Lua tables that Snabb makes of it, and back.
//!
//! Names have `_` for whatever Lua's cannot, and addresses are raw bytes. A list goes out as
//! `{ [LIST] = keys, named, entries }`, which the library's Lua half gives its methods.

use std::net::Ipv4Addr;

use tollbar_abi::{Value, codec::MAX_VALUES};
use tollbar_config::{Node, NodeKind, ScalarKind, SchemaNode};

use super::YangError;
use crate::config::{is_named, leaf_value, octets};

/// No YANG name looks like this.
const LIST: &str = "<list>";

/// Adds the nodes that it takes to `count`.
pub(super) fn from_data(node: Node<'_>, count: &mut usize) -> Result<Value, YangError> {
    *count += 1;
    if *count > MAX_VALUES / 2 {
        return Err(YangError::TooManyNodes(MAX_VALUES / 2));
    }
    if let Some(leaf) = node.value()? {
        return Ok(octets(leaf).map_or_else(|| leaf_value(leaf), |raw| Value::Bytes(raw.to_vec())));
    }
    let (Some(list), schema) = (node.list()?, node.schema()) else {
        let members = node.children().map(|child| {
            let child = child?;
            Ok((lua_name(child.schema()).into(), from_data(child, count)?))
        });
        return members.collect::<Result<_, _>>().map(Value::Map);
    };
    let entries = list.iter().map(|entry| from_data(entry?, count));
    let entries = Value::List(entries.collect::<Result<_, _>>()?);
    if schema.keys().len() == 0 {
        return Ok(entries);
    }
    let keys = Value::List(schema.keys().map(|key| lua_name(key).into()).collect());
    Ok(Value::record([(LIST, keys), ("named", is_named(schema).into()), ("entries", entries)]))
}

fn lua_name(node: SchemaNode<'_>) -> String {
    node.name().replace(['-', '.'], "_")
}

/// Makes the tables of a container or entry what [`Config::from_value`] takes. What does not fit
/// the schema is left for that to refuse.
///
/// [`Config::from_value`]: tollbar_config::Config::from_value
pub(super) fn to_data(schema: SchemaNode<'_>, value: &mut Value) {
    let Value::Map(members) = value else { return restore_leaf(schema, value) };
    for (name, value) in members {
        let Some(typed) = name.as_str() else { continue };
        let child = schema.child(typed).or_else(|| schema.child(&typed.replace('_', "-")));
        let child = child.or_else(|| schema.children().find(|&child| lua_name(child) == typed));
        let Some(child) = child else { continue };
        if !typed.contains(':') {
            *name = child.name().into();
        }
        match (child.kind(), value) {
            (NodeKind::List | NodeKind::LeafList, Value::List(entries)) => {
                entries.iter_mut().for_each(|entry| to_data(child, entry));
            }
            (NodeKind::List, Value::Map(entries)) => entries.iter_mut().for_each(|(key, rest)| {
                let is_table = matches!(key, Value::Map(_));
                to_data(child.keys().next().filter(|_| !is_table).unwrap_or(child), key);
                to_data(child, rest);
            }),
            (_, value) => to_data(child, value),
        }
    }
}

fn restore_leaf(leaf: SchemaNode<'_>, value: &mut Value) {
    let is_only = |kind| leaf.value_kinds().all(|taken| taken == kind);
    match value {
        Value::Int(bits) if is_only(ScalarKind::UInt64) => *value = bits.cast_unsigned().into(),
        // The bytes of an IPv4 address can happen to spell an IPv6 one, such as `1::2`.
        Value::String(text) if is_only(ScalarKind::Ip) => {
            if let Ok(raw) = <[u8; 4]>::try_from(text.as_bytes()) {
                *value = Ipv4Addr::from(raw).to_string().into();
            }
        }
        _ => {}
    }
}
