//! The wire format, through the crate's public interface.

#![cfg(test)]

mod descriptions;
mod frozen;
mod generate;
mod limits;
mod serde_types;
mod values;

use tollbar_abi::{
    Type, Value,
    codec::{self, Mismatch},
};

fn encoded(ty: &Type, value: &Value) -> Result<Vec<u8>, Mismatch> {
    let mut bytes = Vec::new();
    codec::encode(ty, value, &mut bytes).map(|()| bytes)
}

fn postcard(value: &impl serde::Serialize) -> Vec<u8> {
    postcard::to_allocvec(value).unwrap()
}

#[track_caller]
fn assert_refused<T>(outcome: Result<T, Mismatch>, expected: &str) {
    let message = outcome.err().expect("it was accepted").to_string();
    assert!(message.contains(expected), "{message}");
}
