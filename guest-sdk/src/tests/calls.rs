//! Functions under the attribute: their signatures, and their outcomes as bytes.

use std::{collections::BTreeMap, prelude::rust_2024::*, vec};

use serde::{Deserialize, Serialize};

use crate::{Value, call::Function, encode::encode, policy, route::Action};

fn signature(function: Function) -> String {
    function.signature().map_or_else(|mismatch| mismatch.to_string(), |found| found.to_string())
}

fn outcome(function: Function, arguments: impl Serialize) -> Vec<u8> {
    let mut outcome = b"left from the last call".to_vec();
    function.answer(&postcard::to_allocvec(&arguments).unwrap(), &mut outcome);
    outcome
}

#[policy]
fn head(text: &str, _unused: u8, len: usize) -> Result<&str, &'static str> {
    text.get(..len).ok_or("too short")
}

#[policy]
fn act(action: Action) -> BTreeMap<String, Action> {
    [("action".into(), action)].into()
}

#[policy]
fn idle() {}

#[test]
fn results_always_have_names() {
    assert_eq!(
        signature(__tollbar_head),
        "head(text: string, unused: u8, len: u64) -> {value: string}"
    );
    assert_eq!(signature(__tollbar_act), "act(action: u8) -> map<string, u8>");
    assert_eq!(signature(__tollbar_idle), "idle() -> {}");
}

#[test]
fn an_outcome_is_results_an_error_or_a_refusal() {
    assert_eq!(outcome(__tollbar_idle, ()), b"\0");
    assert_eq!(outcome(__tollbar_head, ("xyz", 0_u8, 2_u8)), b"\0\x02xy");
    assert_eq!(outcome(__tollbar_head, ("xyz", 0_u8, 4_u8)), b"\x01\x09too short");
    assert_eq!(outcome(__tollbar_act, 9_u8), b"\x02\x23action: its type refuses this value");
    let cut_short = outcome(__tollbar_head, ("xyz", 0_u8));
    assert_eq!((cut_short[0], &cut_short[2..6]), (2, &b"len:"[..]));
}

#[test]
fn results_that_would_be_misread_are_refused_when_described() {
    #[derive(Default, Serialize, Deserialize)]
    struct Sparse {
        #[serde(skip_serializing_if = "Option::is_none")]
        metric: Option<u32>,
    }
    #[derive(Default, Serialize, Deserialize)]
    struct Lopsided {
        #[serde(skip_deserializing)]
        extra: u8,
    }
    #[policy]
    fn sparse() -> Vec<Sparse> {
        Vec::new()
    }
    #[policy]
    fn lopsided() -> Lopsided {
        Lopsided::default()
    }
    let (sparse, lopsided) = (signature(__tollbar_sparse), signature(__tollbar_lopsided));
    assert!(sparse.starts_with("results: `metric` has `skip_serializing_if`"), "{sparse}");
    assert!(lopsided.starts_with("results: `Serialize` writes another layout"), "{lopsided}");
}

#[test]
fn results_are_written_as_postcard_writes_them() {
    #[derive(Serialize)]
    struct Newtype(u16);
    #[derive(Serialize)]
    struct Pair(i8, char);
    #[derive(Serialize)]
    enum Variant {
        Unit,
        Newtype(Newtype),
        Tuple(Pair, ()),
        Struct { flag: bool, any: Value },
    }
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..1000 {
        let n = random.i64(..) >> random.u32(..64);
        let value = (
            (n as u8, n as u32, n as u64, n as i16, n as i32, n, random.f64()),
            (random.bool().then(|| n.to_string()), BTreeMap::from([(n, [n; 2])])),
            vec![
                Variant::Unit,
                Variant::Newtype(Newtype(n as u16)),
                Variant::Tuple(Pair(n as i8, random.char(..)), ()),
                Variant::Struct { flag: random.bool(), any: Value::Bytes(n.to_be_bytes().into()) },
            ],
        );
        let mut bytes = Vec::new();
        encode(&value, &mut bytes).unwrap();
        assert_eq!(bytes, postcard::to_allocvec(&value).unwrap());
    }
}
