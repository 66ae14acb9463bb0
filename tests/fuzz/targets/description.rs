//! What a guest says of itself.

#![no_main]

use libfuzzer_sys::fuzz_target;
use tollbar_abi::{
    Type,
    codec::MAX_DEPTH,
    wasm::{read_description, write_description},
};

fuzz_target!(|input: &[u8]| {
    let signature = match read_description(input) {
        Ok(signature) => signature,
        Err(mismatch) => return assert!(mismatch.to_string().len() < 300 + 8 * input.len()),
    };
    assert!(!signature.to_string().contains(char::is_control));
    assert!(depth(&Type::Struct(signature.params.clone())) <= MAX_DEPTH);
    assert!(depth(&signature.results) <= MAX_DEPTH);
    let written = write_description(Ok(&signature));
    assert!(written.len() <= input.len());
    assert_eq!(read_description(&written), Ok(signature));
});

/// How many containers lie around its innermost part.
fn depth(ty: &Type) -> usize {
    let deepest_part = match ty {
        Type::Option(part) | Type::List(part) => Some(depth(part)),
        Type::Map(key, value) => Some(depth(key).max(depth(value))),
        Type::Struct(fields) => fields.iter().map(|field| depth(&field.ty)).max(),
        Type::Tuple(items) => items.iter().map(depth).max(),
        Type::Enum(variants) => variants.iter().flat_map(|v| &v.payload).map(depth).max(),
        _ => None,
    };
    deepest_part.map_or(0, |part| part + 1)
}
