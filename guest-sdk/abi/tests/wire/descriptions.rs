//! What a guest says of itself, true or not.

use proptest::prelude::*;
use tollbar_abi::{
    Field, Signature, Type, Variant,
    codec::{MAX_DEPTH, Mismatch},
    wasm::{MAX_DESCRIPTION, MAX_NAME, read_description, write_description},
};

use crate::{assert_refused, generate::*};

fn signature() -> impl Strategy<Value = Signature> {
    let results = prop_oneof![
        fields(ty()).prop_map(Type::Struct),
        ty().prop_map(|values| Type::map(Type::String, values)),
    ];
    (fields(ty()), results).prop_map(|(params, results)| Signature {
        name: "f".into(),
        params,
        results,
    })
}

fn reread(params: Vec<Field>, results: Type) -> Result<Signature, Mismatch> {
    read_description(&write_description(Ok(&Signature { name: "f".into(), params, results })))
}

fn taking(name: &str, ty: Type) -> Result<Signature, Mismatch> {
    reread(vec![Field::new(name, ty)], Type::record([]))
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn a_signature_comes_back_whole_or_not_at_all(signature in signature()) {
        let bytes = write_description(Ok(&signature));
        prop_assert_eq!(read_description(&bytes), Ok(signature));
        for len in 0..bytes.len() {
            assert_refused(read_description(&bytes[..len]), "ends early");
        }
    }

    #[test]
    fn a_damaged_description_is_refused_or_is_another_signature(
        signature in signature(),
        damage in damage(),
    ) {
        if let Ok(read) = read_description(&damaged(write_description(Ok(&signature)), &damage)) {
            prop_assert_eq!(read_description(&write_description(Ok(&read))), Ok(read));
        }
    }
}

#[test]
fn names_are_short_printable_and_distinct() {
    assert!(taking(&"n".repeat(MAX_NAME), Type::U8).is_ok());
    for name in ["", "a\nb", "\u{9b}", &"n".repeat(MAX_NAME + 1)] {
        assert_refused(taking(name, Type::U8), "a name must be 1 to 128 bytes");
    }
    let fields = Type::record([("a", Type::U8), ("a", Type::U8)]);
    let variants = Type::Enum(vec![Variant { name: "a".into(), payload: None }; 2]);
    for ty in [fields, variants] {
        assert_refused(taking("x", ty), "x.a: is declared twice");
    }
}

#[test]
fn every_kind_of_nesting_is_bounded() {
    let wrappers: [fn(Type) -> Type; 6] = [
        Type::option,
        Type::list,
        |key| Type::map(key, Type::U8),
        |item| Type::Tuple(vec![item]),
        |field| Type::record([("a", field)]),
        |payload| Type::Enum(vec![Variant { name: "a".into(), payload: Some(payload) }]),
    ];
    for wrap in wrappers {
        // The parameters are the first level.
        let nested = |depth| taking("x", (1..depth).fold(Type::U8, |inner, _| wrap(inner)));
        assert!(nested(MAX_DEPTH).is_ok());
        assert_refused(nested(MAX_DEPTH + 1), "nested more than 64 deep");
    }
}

#[test]
fn size_and_counts_are_bounded() {
    assert_refused(taking("x", Type::Tuple(vec![Type::U8; MAX_DESCRIPTION])), "longer than 65536");
    for container in [16, 17, 18] {
        let bytes = [&b"\x01\0\x01f\0"[..], &[container], &[0xff; 9], &[1]].concat();
        assert_refused(read_description(&bytes), "ends early");
    }
}

#[test]
fn results_have_names() {
    for results in [Type::U8, Type::Any, Type::map(Type::U8, Type::U8)] {
        assert_refused(reread(Vec::new(), results), "results must be a struct or a map");
    }
}

#[test]
fn what_this_host_cannot_know_is_refused_as_such() {
    assert_refused(read_description(&[2]), "built for ABI version 2");
    assert_refused(read_description(b"\x01\0\x01f\x01\x01x\x13"), "x: unknown type tag 19");
    assert_refused(read_description(&write_description(Err("no layout"))), "no layout");
}
