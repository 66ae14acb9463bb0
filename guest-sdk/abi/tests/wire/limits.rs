//! Each limit on values, met exactly and then passed, in both directions.

use tollbar_abi::{
    Type, Value, Variant,
    codec::{MAX_BYTES, MAX_DEPTH, MAX_VALUES, to_value, validate},
};

use crate::{assert_refused, encoded, postcard};

#[track_caller]
fn assert_limit(limit: usize, refusal: &str, of_size: impl Fn(usize) -> Value) {
    let (at, over) = (of_size(limit), of_size(limit + 1));
    assert!(to_value(&Type::Any, &encoded(&Type::Any, &at).unwrap()) == Ok(at));
    assert_refused(encoded(&Type::Any, &over), refusal);
    assert_refused(validate(&Type::Any, &postcard(&over)), refusal);
}

#[test]
fn size() {
    let tag_and_length = 5;
    assert_limit(MAX_BYTES, "more than 16 MiB", |len| "x".repeat(len - tag_and_length).into());
}

#[test]
fn depth() {
    assert_limit(MAX_DEPTH, "nested more than 64 deep", |depth| {
        (0..depth).fold(Value::Null, |inner, _| Value::List(vec![inner]))
    });
}

#[test]
fn count() {
    assert_limit(MAX_VALUES, "more than 500000 values", |len| Value::List(vec![Value::Null; len]));
}

#[test]
fn values_that_take_no_bytes_count_across_lists() {
    let ty = Type::list(Type::list(Type::record([])));
    assert_eq!(validate(&ty, &postcard(&(1_u8, 300_000_u32))), Ok(()));
    assert_refused(validate(&ty, &postcard(&(2_u8, 300_000_u32, 300_000_u32))), "[1]: more than");
}

#[test]
fn no_count_overflows() {
    for ty in [Type::list(Type::U8), Type::map(Type::U8, Type::U8), Type::String, Type::Bytes] {
        for count in [u64::MAX, 1 << 63, 1 << 32] {
            assert!(to_value(&ty, &postcard(&count)).is_err(), "{count} of {ty}");
        }
    }
}

#[test]
fn names_count_towards_the_size_of_what_is_built() {
    let ty = Type::list(Type::Enum(vec![Variant { name: "n".repeat(128), payload: None }]));
    let items = |len| postcard(&vec![0_u8; len]);
    assert!(to_value(&ty, &items(MAX_BYTES / 128)).is_ok());
    assert_refused(to_value(&ty, &items(MAX_BYTES / 128 + 1)), "more than 16 MiB");
}
