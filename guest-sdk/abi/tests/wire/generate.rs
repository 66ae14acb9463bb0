//! Random types, and random values of them.

use proptest::{
    collection::{btree_map, vec},
    option,
    prelude::*,
    sample::{Index, select},
    strategy::Union,
    test_runner::RngSeed,
};
use tollbar_abi::{Field, Type, Value, Variant};

/// The same cases on every run.
pub fn seeded() -> ProptestConfig {
    ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::with_cases(512)
    }
}

pub const SCALARS: [Type; 13] = {
    use Type::*;
    [Bool, U8, U16, U32, U64, I8, I16, I32, I64, F64, String, Bytes, Any]
};

fn name() -> impl Strategy<Value = String> {
    select(&["a", "b", "metric", "größe", "7"]).prop_map(String::from)
}

pub fn fields(ty: impl Strategy<Value = Type>) -> impl Strategy<Value = Vec<Field>> {
    btree_map(name(), ty, 0..4)
        .prop_map(|fields| fields.into_iter().map(|(name, ty)| Field { name, ty }).collect())
}

pub fn ty() -> impl Strategy<Value = Type> {
    select(SCALARS.to_vec()).prop_recursive(4, 24, 3, |part| {
        let variant = |(name, payload)| Variant { name, payload };
        prop_oneof![
            part.clone().prop_map(Type::option),
            part.clone().prop_map(Type::list),
            (part.clone(), part.clone()).prop_map(|(key, value)| Type::map(key, value)),
            vec(part.clone(), 0..4).prop_map(Type::Tuple),
            fields(part.clone()).prop_map(Type::Struct),
            btree_map(name(), option::of(part), 1..4)
                .prop_map(move |all| Type::Enum(all.into_iter().map(variant).collect())),
        ]
    })
}

/// A type and a value of it, in the form that decoding gives.
pub fn typed_value() -> impl Strategy<Value = (Type, Value)> {
    ty().prop_flat_map(|ty| (Just(ty.clone()), value_of(&ty)))
}

pub fn any_value() -> impl Strategy<Value = Value> {
    let scalars = [Type::Bool, Type::I64, Type::U64, Type::F64, Type::String, Type::Bytes];
    let scalar = Union::new(scalars.iter().map(value_of).chain([Just(Value::Null).boxed()]));
    scalar.prop_recursive(3, 12, 3, |part| {
        prop_oneof![
            vec(part.clone(), 0..4).prop_map(Value::List),
            vec((part.clone(), part), 0..3).prop_map(Value::Map),
        ]
    })
}

fn value_of(ty: &Type) -> BoxedStrategy<Value> {
    // Shifted, so that every length of varint comes up.
    let signed = |bits: u32| {
        (any::<i64>(), 64 - bits..64).prop_map(|(n, shift)| Value::from(n >> shift)).boxed()
    };
    let unsigned = |bits: u32| {
        (any::<u64>(), 64 - bits..64).prop_map(|(n, shift)| Value::from(n >> shift)).boxed()
    };
    match ty {
        Type::Bool => any::<bool>().prop_map(Value::Bool).boxed(),
        Type::U8 => unsigned(8),
        Type::U16 => unsigned(16),
        Type::U32 => unsigned(32),
        Type::U64 => unsigned(64),
        Type::I8 => signed(8),
        Type::I16 => signed(16),
        Type::I32 => signed(32),
        Type::I64 => signed(64),
        Type::F64 => any::<f64>().prop_map(Value::Float).boxed(),
        Type::String => {
            vec(any::<char>(), 0..8).prop_map(|text| String::from_iter(text).into()).boxed()
        }
        Type::Bytes => vec(any::<u8>(), 0..160).prop_map(Value::Bytes).boxed(),
        Type::Any => any_value().boxed(),
        Type::Option(inner) => {
            option::of(value_of(inner)).prop_map(Option::unwrap_or_default).boxed()
        }
        Type::List(item) => vec(value_of(item), 0..4).prop_map(Value::List).boxed(),
        Type::Map(key, value) => {
            vec((value_of(key), value_of(value)), 0..3).prop_map(Value::Map).boxed()
        }
        Type::Tuple(items) => {
            Vec::from_iter(items.iter().map(value_of)).prop_map(Value::List).boxed()
        }
        Type::Struct(fields) => Vec::from_iter(fields.iter().map(entry_of))
            .prop_map(|entries| Value::Map(entries.into_iter().flatten().collect()))
            .boxed(),
        Type::Enum(variants) => Union::new(variants.iter().cloned().map(variant_of)).boxed(),
        other => panic!("there is no generator for {other}"),
    }
}

/// An option that is absent leaves no entry.
fn entry_of(field: &Field) -> BoxedStrategy<Option<(Value, Value)>> {
    let (name, optional) = (Value::from(&*field.name), matches!(field.ty, Type::Option(_)));
    value_of(&field.ty)
        .prop_map(move |value| (!optional || value != Value::Null).then(|| (name.clone(), value)))
        .boxed()
}

fn variant_of(Variant { name, payload }: Variant) -> BoxedStrategy<Value> {
    match payload {
        None => Just(name.into()).boxed(),
        Some(ty) => value_of(&ty).prop_map(move |value| Value::record([(&*name, value)])).boxed(),
    }
}

/// Places in some bytes, and what to put there.
pub fn damage() -> impl Strategy<Value = Vec<(Index, u8)>> {
    vec((any::<Index>(), prop_oneof![0..20_u8, any::<u8>()]), 1..4)
}

pub fn damaged(mut bytes: Vec<u8>, damage: &[(Index, u8)]) -> Vec<u8> {
    for (place, byte) in damage {
        match place.index(bytes.len() + 1) {
            end if end == bytes.len() => bytes.push(*byte),
            index => bytes[index] = *byte,
        }
    }
    bytes
}
