//! The value codec. An input is a length, that many bytes that describe a type, and a value.

#![no_main]

use libfuzzer_sys::fuzz_target;
use tollbar_abi::{
    Type, Value,
    codec::{encode, to_value, validate},
    wasm::read_description,
};

fuzz_target!(|input: &[u8]| {
    let Some((&len, rest)) = input.split_first() else { return };
    let Some((ty, bytes)) = rest.split_at_checked(len.into()) else { return };
    let description = [b"\x01\0\x01f\x01\x01x", ty, b"\x10\0"].concat();
    let Ok(signature) = read_description(&description) else { return };
    let ty = &signature.params[0].ty;

    if let Ok(value) = to_value(ty, bytes) {
        assert_eq!(validate(ty, bytes), Ok(()));
        assert_settles(ty, &encoded(ty, &value).expect("what was read can be written"));
    }
    if let Ok(value) = to_value(&Type::Any, bytes) {
        assert!(postcard::from_bytes::<Value>(bytes).is_ok());
        assert_eq!(encoded(&Type::Any, &value), postcard::to_allocvec(&value).ok());
        // A caller may offer any value for any type.
        if let Some(written) = encoded(ty, &value) {
            assert_settles(ty, &written);
        }
    }
});

fn encoded(ty: &Type, value: &Value) -> Option<Vec<u8>> {
    let mut bytes = Vec::new();
    encode(ty, value, &mut bytes).ok().map(|()| bytes)
}

/// Bytes are compared, since a NaN differs from itself and a varint can be padded.
fn assert_settles(ty: &Type, written: &[u8]) {
    let value = to_value(ty, written).expect("what was written can be read");
    assert_eq!(encoded(ty, &value).as_deref(), Some(written), "{ty}");
}
