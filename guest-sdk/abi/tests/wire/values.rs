//! Values there and back, with the postcard crate as the reference.

use proptest::prelude::*;
use tollbar_abi::{
    Type, Value, Variant,
    codec::{to_value, validate},
};

use crate::{assert_refused, encoded, generate::*, postcard};

/// The layout that the manual gives, with every primitive written by postcard.
fn reference(ty: &Type, value: &Value) -> Vec<u8> {
    let counted = |len: usize, parts: Vec<Vec<u8>>| [postcard(&len), parts.concat()].concat();
    match (ty, value) {
        (Type::Any, _) => postcard(value),
        (Type::Option(_), Value::Null) => postcard(&None::<()>),
        (Type::Option(inner), _) => [postcard(&Some(())), reference(inner, value)].concat(),
        (Type::Bool, Value::Bool(value)) => postcard(value),
        (Type::U8, _) => postcard(&value.as_integer::<u8>().unwrap()),
        (Type::U16, _) => postcard(&value.as_integer::<u16>().unwrap()),
        (Type::U32, _) => postcard(&value.as_integer::<u32>().unwrap()),
        (Type::U64, _) => postcard(&value.as_integer::<u64>().unwrap()),
        (Type::I8, _) => postcard(&value.as_integer::<i8>().unwrap()),
        (Type::I16, _) => postcard(&value.as_integer::<i16>().unwrap()),
        (Type::I32, _) => postcard(&value.as_integer::<i32>().unwrap()),
        (Type::I64, _) => postcard(&value.as_integer::<i64>().unwrap()),
        (Type::F64, Value::Float(value)) => postcard(value),
        (Type::String, Value::String(text)) => postcard(text),
        (Type::Bytes, Value::Bytes(bytes)) => postcard(bytes),
        (Type::List(ty), Value::List(items)) => {
            counted(items.len(), items.iter().map(|item| reference(ty, item)).collect())
        }
        (Type::Map(keys, values), Value::Map(entries)) => {
            let parts =
                entries.iter().flat_map(|(k, v)| [reference(keys, k), reference(values, v)]);
            counted(entries.len(), parts.collect())
        }
        (Type::Tuple(types), Value::List(items)) => {
            types.iter().zip(items).flat_map(|(ty, item)| reference(ty, item)).collect()
        }
        (Type::Struct(fields), _) => (fields.iter())
            .flat_map(|field| reference(&field.ty, value.get(&field.name).unwrap_or(&Value::Null)))
            .collect(),
        (Type::Enum(variants), _) => {
            let chosen = |name: &str| value.as_str() == Some(name) || value.get(name).is_some();
            let index = variants.iter().position(|variant| chosen(&variant.name)).unwrap();
            let Variant { name, payload } = &variants[index];
            counted(
                index,
                payload.iter().map(|ty| reference(ty, value.get(name).unwrap())).collect(),
            )
        }
        _ => panic!("{value:?} is no {ty}"),
    }
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn a_value_is_written_as_postcard_writes_it_and_comes_back((ty, value) in typed_value()) {
        let bytes = encoded(&ty, &value).unwrap();
        prop_assert_eq!(&bytes, &reference(&ty, &value));
        prop_assert_eq!(to_value(&ty, &bytes), Ok(value));
    }

    #[test]
    fn postcard_reads_any_value(value in any_value()) {
        prop_assert_eq!(postcard::from_bytes(&encoded(&Type::Any, &value).unwrap()), Ok(value));
    }

    #[test]
    fn too_few_or_too_many_bytes_are_refused((ty, value) in typed_value()) {
        let bytes = encoded(&ty, &value).unwrap();
        for len in 0..bytes.len() {
            assert_refused(validate(&ty, &bytes[..len]), "ends early");
        }
        assert_refused(validate(&ty, &[bytes, vec![0]].concat()), "follow the last value");
    }

    #[test]
    fn damaged_bytes_are_refused_or_are_a_value_of_the_type(
        (ty, value) in typed_value(),
        damage in damage(),
    ) {
        let bytes = damaged(encoded(&ty, &value).unwrap(), &damage);
        match to_value(&ty, &bytes) {
            Ok(read) => prop_assert_eq!(encoded(&ty, &read), Ok(reference(&ty, &read))),
            Err(mismatch) => prop_assert!(mismatch.to_string().len() < 300),
        }
    }

    #[test]
    fn a_value_of_another_type_is_refused_or_written_soundly(ty in ty(), value in any_value()) {
        if let Ok(bytes) = encoded(&ty, &value) {
            prop_assert_eq!(validate(&ty, &bytes), Ok(()));
        }
    }
}

#[test]
fn integers_must_fit_their_type() {
    let ranges: [(Type, i64, i64); 6] = [
        (Type::U8, 0, 255),
        (Type::U16, 0, 65_535),
        (Type::U32, 0, u32::MAX.into()),
        (Type::I8, -128, 127),
        (Type::I16, -32_768, 32_767),
        (Type::I32, i32::MIN.into(), i32::MAX.into()),
    ];
    for (ty, least, most) in ranges {
        for inside in [least, most] {
            assert_eq!(to_value(&ty, &encoded(&ty, &inside.into()).unwrap()), Ok(inside.into()));
        }
        for outside in [(least - 1).into(), (most + 1).into(), 7.5.into(), f64::NAN.into()] {
            assert_refused(encoded(&ty, &outside), &format!("an integer from {least} to {most}"));
        }
        assert_eq!(encoded(&ty, &100.0.into()), encoded(&ty, &100.into()));
    }
    assert_refused(validate(&Type::U16, &postcard(&65_536_u32)), "65536 does not fit u16");
    assert_refused(validate(&Type::I32, &postcard(&i64::MIN)), "does not fit i32");
    assert_refused(validate(&Type::U64, &postcard(&(1_u128 << 64))), "wider than 64 bits");
}

#[test]
fn a_mismatch_gives_the_path_to_it() {
    let ty = Type::record([("peers", Type::list(Type::record([("up", Type::Bool)])))]);
    let peers = [true.into(), "yes".into()].map(|up| Value::record([("up", up)]));
    let value = Value::record([("peers", Value::List(peers.into()))]);
    assert_refused(encoded(&ty, &value), "peers[1].up: expected true or false, got \"yes\"");
    assert_refused(validate(&ty, &[2, 1, 9]), "peers[1].up: byte 9 is neither 0 nor 1");
    assert_refused(encoded(&ty, &Value::record([])), "peers: is missing");
}

#[test]
fn json_is_plain_and_its_keys_can_be_integers() {
    let json = r#"{"1":[null,true,-1,18446744073709551615,0.5,"x"]}"#;
    let value: Value = serde_json::from_str(json).unwrap();
    let ty = Type::map(Type::U8, Type::Any);
    let typed = to_value(&ty, &encoded(&ty, &value).unwrap()).unwrap();
    assert!(matches!(&typed, Value::Map(entries) if entries[0].0 == 1.into()));
    assert_eq!(serde_json::to_string(&typed).unwrap(), json);
}
