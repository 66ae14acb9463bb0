//! Matching a guest against its hook.

use tollbar_abi::Variant;

use super::*;
use crate::Hook;

fn variants(names: &[&str]) -> Type {
    Type::Enum(names.iter().map(|&name| Variant { name: name.into(), payload: None }).collect())
}

fn peer(fields: impl IntoIterator<Item = (&'static str, Type)>) -> Vec<Field> {
    vec![Field::new("peer", Type::record(fields))]
}

/// A hook whose `peer.address` also has a typed form.
struct Judge(Signature);

impl Hook for Judge {
    fn signature(&self) -> &Signature {
        &self.0
    }

    fn argument_forms(&self, path: &str) -> Vec<Type> {
        Vec::from_iter((path == "peer.address").then_some(Type::Bytes))
    }
}

/// The guest gives its arguments' second byte.
fn load(params: Vec<Field>, results: Type) -> Result<Policy, String> {
    let hook = Judge(Signature {
        name: "judge".into(),
        params: peer([
            ("address", Type::String),
            ("remote_as", Type::U32),
            ("ttl", Type::U8),
            ("weight", Type::option(Type::U8)),
            ("state", variants(&["up", "down"])),
        ]),
        results: Type::record([
            ("n", Type::U8),
            ("why", Type::option(variants(&["loop", "bogon"]))),
        ]),
    });
    let guest = Guest::new("")
        .with(|guest| (guest.params, guest.results) = (params, results))
        .function("judge", "(call $give (i32.load8_u offset=1 (local.get 0)))");
    Loader::new().hook(hook).load(guest.files()).map_err(|error| error.to_string())
}

fn just_n() -> Type {
    Type::record([("n", Type::U8)])
}

#[test]
fn a_guest_gets_only_its_fields_in_its_own_order() {
    let args = Value::record([(
        "peer",
        Value::record([
            ("address", "192.0.2.1".into()),
            ("remote_as", 64500.into()),
            ("ttl", 77.into()),
            ("state", "up".into()),
        ]),
    )]);
    let (ttl, state) = (("ttl", Type::U8), ("state", variants(&["down", "idle", "up"])));
    for (fields, second) in [([state.clone(), ttl.clone()], 77), ([ttl, state], 2)] {
        let outcome = load(peer(fields), just_n()).unwrap().call("judge", &args);
        assert_eq!(outcome.result, Ok(Value::record([("n", second.into())])));
    }
}

#[test]
fn other_forms_and_narrower_results_fit() {
    for address in [Type::String, Type::Bytes, Type::list(Type::U8)] {
        let results = Type::record([("why", variants(&["bogon"])), ("n", Type::U8)]);
        assert_eq!(load(peer([("address", address)]), results).err(), None);
    }
}

#[test]
fn a_parameter_that_does_not_fit_is_named() {
    let cases = [
        ("remote_asn", Type::U32, "peer.remote_asn: no such name; did you mean remote_as?"),
        ("x", Type::U8, "peer.x: no such name; there are address, remote_as, ttl, weight, state"),
        ("remote_as", Type::U16, "peer.remote_as: is declared as u16, but is u32"),
        ("weight", Type::U8, "peer.weight: is declared as u8, but is option<u8>"),
        ("address", Type::U32, "peer.address: is declared as u32, but is string or bytes"),
        ("state", variants(&["up"]), "peer.state.down: is a variant that the guest must declare"),
    ];
    for (name, ty, expected) in cases {
        let error = load(peer([(name, ty)]), just_n()).err().unwrap();
        assert_eq!(error, format!("guest.wat: judge does not fit its hook: {expected}"));
    }
}

#[test]
fn a_result_that_does_not_fit_is_named() {
    let cases = [
        (Type::record([]), "n: is missing, and must be u8"),
        (Type::record([("n", Type::option(Type::U8))]), "n: is declared as option<u8>, but is u8"),
        (Type::record([("why", variants(&["whim"]))]), "why.whim: no such name"),
        (Type::map(Type::String, Type::U8), "is declared as map<string, u8>, but is {n: u8"),
    ];
    for (results, expected) in cases {
        let error = load(Vec::new(), results).err().unwrap();
        assert!(error.contains(&format!("in the results, {expected}")), "{error}");
    }
}
