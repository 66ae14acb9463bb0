//! Arguments to start from, made from a function's signature.

use tollbar_engine::{Field, Function, Hook, Type, Value, codec};
use tollbar_routes::{DplaneResults, RouteMatch};

/// A route's keys, each after the start of the path that makes a function want it.
const ROUTE: [(&str, &str, &str); 10] = [
    ("", "prefix", "192.0.2.0/24"),
    ("peer", "peer_as", "64500"),
    ("peer.local_as", "local_as", "64496"),
    ("peer.remote_address", "peer_ip", "203.0.113.1"),
    ("attributes.aspath", "aspath", "64500 64510"),
    ("attributes.origin", "origin", "igp"),
    ("attributes.nexthop", "nexthop", "203.0.113.1"),
    ("attributes.metric", "metric", "10"),
    ("attributes.localpref", "localpref", "100"),
    ("attributes.community", "community", "64500:1"),
];

pub fn arguments(function: &Function) -> Value {
    let params = &function.signature().params;
    if function.name() == RouteMatch.signature().name {
        let wanted = ROUTE.into_iter().filter(|(path, ..)| path.is_empty() || has(params, path));
        let typed = |text: &str| text.parse::<i64>().map_or_else(|_| text.into(), Value::Int);
        return Value::record(wanted.map(|(_, key, text)| (key, typed(text))));
    }
    if function.name() == DplaneResults.signature().name {
        // Its inner tables depend on the operation, and the hook fills in what is left out.
        let fields = params.iter().flat_map(|context| context.ty.fields());
        let scalars = fields.filter(|field| field.ty.fields().is_empty());
        return Value::record([("ctx", record(scalars))]);
    }
    defaults_of_request(function).unwrap_or_else(|| record(params))
}

/// An API model knows its defaults, and how an address is written.
fn defaults_of_request(function: &Function) -> Option<Value> {
    let mut encoded = Vec::new();
    function.binding()?.arguments_by_name(&Value::record([]), &mut encoded).ok()?;
    codec::to_value(&Type::Struct(function.signature().params.clone()), &encoded).ok()
}

fn has(fields: &[Field], path: &str) -> bool {
    let (name, rest) = path.split_once('.').unwrap_or((path, ""));
    fields
        .iter()
        .any(|field| field.name == name && (rest.is_empty() || has(field.ty.fields(), rest)))
}

fn record<'a>(fields: impl IntoIterator<Item = &'a Field>) -> Value {
    Value::record(fields.into_iter().map(|field| (&*field.name, blank(&field.ty))))
}

fn blank(ty: &Type) -> Value {
    match ty.required() {
        Type::Bool => false.into(),
        Type::String | Type::Bytes => "".into(),
        Type::List(_) => Value::List(Vec::new()),
        Type::Map(..) => Value::Map(Vec::new()),
        Type::Struct(fields) => record(fields),
        Type::Tuple(items) => Value::List(items.iter().map(blank).collect()),
        Type::Enum(variants) => {
            variants.first().map_or(Value::Null, |first| match &first.payload {
                Some(payload) => Value::record([(&*first.name, blank(payload))]),
                None => first.name.as_str().into(),
            })
        }
        // Lua can also join this to text, which suits a parameter with no type.
        _ => 0.into(),
    }
}
