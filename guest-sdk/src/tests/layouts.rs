//! The layouts that tracing finds for serde types.

use std::{
    borrow::Cow,
    collections::{BTreeMap, BTreeSet, HashMap},
    net::{IpAddr, Ipv4Addr},
    num::NonZeroU32,
    prelude::rust_2024::*,
    time::Duration,
};

use serde::Deserialize;

use crate::{Value, route::Verdict, trace::trace};

fn layout<T: Deserialize<'static>>() -> String {
    trace::<T>().map_or_else(|mismatch| mismatch.to_string(), |traced| traced.ty.to_string())
}

#[track_caller]
fn assert_refused<T: Deserialize<'static>>(expected: &str) {
    let message = trace::<T>().err().expect("it was traced").to_string();
    assert!(message.contains(expected), "{message}");
}

#[test]
fn standard_types() {
    assert_eq!(
        layout::<(bool, u8, u16, u32, u64, i8, i16, i32, i64, f64, usize, NonZeroU32)>(),
        "(bool, u8, u16, u32, u64, i8, i16, i32, i64, f64, u64, u32)"
    );
    assert_eq!(
        layout::<(&str, String, Cow<'_, str>, char, &[u8], Vec<u8>, (), Box<Value>)>(),
        "(string, string, string, string, bytes, list<u8>, {}, any)"
    );
    assert_eq!(layout::<Vec<Vec<Option<Option<u8>>>>>(), "list<list<option<option<u8>>>>");
    assert_eq!(
        layout::<HashMap<u8, BTreeMap<&str, BTreeSet<i8>>>>(),
        "map<u8, map<string, list<i8>>>"
    );
    assert_eq!(layout::<[[u8; 2]; 2]>(), "((u8, u8), (u8, u8))");
    assert_eq!(layout::<Duration>(), "{secs: u64, nanos: u32}");
    assert_eq!(layout::<Ipv4Addr>(), "(u8, u8, u8, u8)");
    assert!(layout::<IpAddr>().starts_with("enum {V4((u8, u8, u8, u8)), V6((u8, "));
}

#[test]
fn a_verdict() {
    assert_eq!(
        layout::<Verdict>(),
        "{action: u8, attributes: option<{metric: option<u32>, localpref: option<u32>, \
         aspath: option<list<u32>>, origin: option<u8>, nexthop: option<list<u8>>, \
         community: option<list<u32>>, large_community: option<list<(u32, u32, u32)>>, \
         extcommunity: option<list<u64>>}>}"
    );
}

#[test]
fn every_variant_of_nested_enums_is_found() {
    #[derive(Deserialize)]
    enum Inner {
        A,
        B(u8),
    }
    #[derive(Deserialize)]
    #[serde(rename_all = "snake_case")]
    enum Outer {
        Unit,
        Newtype(Inner),
        Tuple(u8, Vec<Inner>),
        Struct { inner: Inner },
    }
    assert_eq!(
        layout::<Outer>(),
        "enum {unit, newtype(INNER), tuple((u8, list<INNER>)), struct({inner: INNER})}"
            .replace("INNER", "enum {A, B(u8)}")
    );
}

#[test]
fn fields_go_by_their_serde_names() {
    #[derive(Deserialize)]
    struct Asn(u32);
    #[derive(Deserialize)]
    struct Peer {
        #[serde(rename = "remote_as", alias = "asn", alias = "zone")]
        number: Asn,
        #[serde(skip)]
        cache: f32,
        #[serde(default)]
        r#type: u8,
    }
    assert_eq!(layout::<Peer>(), "{remote_as: u32, type: u8}");
}

#[test]
fn a_generic_type_within_itself_is_not_recursive() {
    #[derive(Deserialize)]
    struct Holder<T> {
        held: T,
    }
    assert_eq!(layout::<Holder<Holder<u8>>>(), "{held: {held: u8}}");
}

#[test]
fn a_type_with_no_layout_is_refused_with_its_field() {
    #[derive(Deserialize)]
    struct Holder<T> {
        held: T,
    }
    #[derive(Deserialize)]
    struct Tree {
        children: Vec<Tree>,
    }
    #[derive(Deserialize)]
    #[serde(untagged)]
    enum Untagged {
        Number(u8),
    }
    #[derive(Deserialize)]
    #[serde(tag = "kind", content = "body")]
    enum Adjacent {
        Number(u8),
        Text(String),
    }
    #[derive(Deserialize)]
    struct Flat {
        #[serde(flatten)]
        rest: Holder<u8>,
    }
    #[derive(Deserialize)]
    enum Aliased {
        #[serde(alias = "a")]
        First,
        Second,
    }
    #[derive(Deserialize)]
    enum Never {}

    assert_refused::<Holder<f32>>("held: the ABI has no `f32`");
    assert_refused::<Holder<Holder<u128>>>("held.held: the ABI has no 128-bit");
    assert_refused::<Tree>("children: a recursive type");
    assert_refused::<Holder<Untagged>>("held: an untagged");
    assert_refused::<Holder<serde_json::Value>>("held: an untagged");
    assert_refused::<Adjacent>("kind: `#[serde(flatten)]` and `#[serde(tag)]`");
    assert_refused::<Holder<Flat>>("held: `#[serde(flatten)]`");
    assert_refused::<Holder<Aliased>>("held: a variant's name cannot be told from its `alias`");
    assert_refused::<Holder<Never>>("held: the enum has no variants");
}
