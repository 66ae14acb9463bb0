//! Bytes that compiled guests rely on. Add to these; never change one.

use tollbar_abi::{
    Clock, FaultKind, Field, HostCall, Level, Module, Objects, Signature, State, Type, Value,
    Variant,
    codec::to_value,
    config::{Found, Part, Query, Token},
    wasm::*,
};

use crate::{encoded, generate::SCALARS, postcard};

#[test]
fn types() {
    let variant = |name: &str, payload| Variant { name: name.into(), payload };
    let containers: [(Type, &[u8]); 6] = [
        (Type::option(Type::U8), b"\x0d\x01"),
        (Type::list(Type::U8), b"\x0e\x01"),
        (Type::map(Type::String, Type::U8), b"\x0f\x0a\x01"),
        (Type::record([("x", Type::U8)]), b"\x10\x01\x01x\x01"),
        (
            Type::Enum(vec![variant("x", None), variant("y", Some(Type::U16))]),
            b"\x11\x02\x01x\0\x01y\x01\x02",
        ),
        (Type::Tuple(vec![Type::U8, Type::U16]), b"\x12\x02\x01\x02"),
    ];
    let scalars = SCALARS.into_iter().zip(0..).map(|(ty, tag)| (ty, vec![tag]));
    for (ty, bytes) in scalars.chain(containers.map(|(ty, bytes)| (ty, bytes.to_vec()))) {
        let params = vec![Field::new("p", ty)];
        let signature = Signature { name: "f".into(), params, results: Type::record([]) };
        let description = [b"\x01\0\x01f\x01\x01p", &bytes[..], b"\x10\0"].concat();
        assert_eq!(write_description(Ok(&signature)), description, "{signature}");
        assert_eq!(read_description(&description), Ok(signature));
    }
    assert_eq!(write_description(Err("no")), b"\x01\x01\x02no");
}

#[test]
fn values() {
    let cases: [(Value, &[u8]); 9] = [
        (Value::Null, b"\0"),
        (true.into(), b"\x01\x01"),
        ((-2).into(), b"\x02\x03"),
        (u64::MAX.into(), b"\x03\xff\xff\xff\xff\xff\xff\xff\xff\xff\x01"),
        (1.0.into(), b"\x04\0\0\0\0\0\0\xf0\x3f"),
        ("x".into(), b"\x05\x01x"),
        (Value::Bytes(vec![0xff]), b"\x06\x01\xff"),
        (Value::List(vec![Value::Null]), b"\x07\x01\0"),
        (Value::record([("x", Value::Null)]), b"\x08\x01\x05\x01x\0"),
    ];
    for (value, bytes) in cases {
        assert_eq!(postcard(&value), bytes, "{value:?}");
        assert_eq!(encoded(&Type::Any, &value).unwrap(), bytes, "{value:?}");
        assert_eq!(to_value(&Type::Any, bytes), Ok(value));
    }
}

#[test]
fn host_calls_and_replies() {
    let calls: [(HostCall<'_>, &[u8]); _] = [
        (HostCall::Log { level: Level::Info, message: "m" }, b"\0\x02\x01m"),
        (HostCall::Panic { message: "m", file: "s", line: 300 }, b"\x01\x01m\x01s\xac\x02"),
        (HostCall::Clock, b"\x02"),
        (HostCall::Module { name: "m" }, b"\x03\x01m"),
        (HostCall::Objects, b"\x04"),
        (HostCall::Method { object: "o", method: "m", args: b"\0" }, b"\x05\x01o\x01m\x01\0"),
        (HostCall::Count { name: "n", amount: 2 }, b"\x06\x01n\x02"),
        (HostCall::Emit { name: "e", fields: b"\0" }, b"\x07\x01e\x01\0"),
        (HostCall::Config { path: b"p", query: Query::Look }, b"\x08\x01p\0"),
        (HostCall::Library { function: "f", args: b"\0" }, b"\x09\x01f\x01\0"),
        (HostCall::System { function: "f", args: b"\0" }, b"\x0a\x01f\x01\0"),
    ];
    for (call, bytes) in calls {
        assert_eq!(postcard(&call), bytes);
        assert_eq!(postcard::from_bytes(bytes), Ok(call));
    }
    assert_eq!(postcard(&Clock { unix_micros: -1, uptime_micros: 2 }), b"\x01\x02");
    assert_eq!(postcard(&Some(Module { file: "m", source: b"s" })), b"\x01\x01m\x01s");
    assert!(Objects::read(b"\x02\x01o\x01m\x01o\x01n").eq([("o", "m"), ("o", "n")]));
    let replies: [Result<Value, &str>; 2] = [Ok(true.into()), Err("no")];
    assert_eq!(postcard(&replies), b"\0\x01\x01\x01\x02no");
}

#[test]
fn plain_enums() {
    use {FaultKind::*, Level as L};
    let levels = [L::Trace, L::Debug, L::Info, L::Notice, L::Warn, L::Error];
    assert_eq!(postcard(&levels), [0, 1, 2, 3, 4, 5]);
    assert_eq!(postcard(&[State::Fresh, State::Keep]), [0, 1]);
    let kinds = [Fuel, Memory, Timeout, Stack, Error, BadArguments, BadResult, NoFunction, Denied];
    assert_eq!(postcard(&kinds), [0, 1, 2, 3, 4, 5, 6, 7, 8]);
    let names = "fuel memory timeout stack error bad_arguments bad_result no_function denied";
    assert_eq!(kinds.map(FaultKind::as_str).join(" "), names);
    assert_eq!(serde_json::json!(kinds), serde_json::json!(kinds.map(FaultKind::as_str)));
}

#[test]
fn linkage() {
    assert_eq!([IMPORT_MODULE, HOST_CALL, HOST_REPLY], ["tollbar", "host_call", "host_reply"]);
    assert_eq!(
        [MEMORY, BUFFER, DESCRIBE_PREFIX, CALL_PREFIX],
        ["memory", "tollbar_buffer", "tollbar_describe:", "tollbar_call:"]
    );
    assert_eq!([TAG_OK, TAG_ERROR, TAG_BAD_ARGUMENTS], [0, 1, 2]);
    assert_eq!((pack_span(1, 2), unpack_span(0x1_0000_0002)), (0x1_0000_0002, (1, 2)));
}

#[test]
fn config_queries_and_replies() {
    let queries: [(Query<'_>, &[u8]); _] = [
        (Query::Next { after: b"k" }, b"\x01\x01k"),
        (Query::Len, b"\x02"),
        (Query::Has { item: b"i" }, b"\x03\x01i"),
        (Query::Read { ty: b"t" }, b"\x04\x01t"),
        (Query::Covering { prefix: b"p", most: 7, ty: Some(b"t") }, b"\x05\x01p\x07\x01\x01t"),
    ];
    for (query, bytes) in queries {
        assert_eq!(postcard(&query), bytes);
    }
    let found = [
        Found::Absent,
        Found::Value(b"v"),
        Found::Record,
        Found::NamedList,
        Found::List,
        Found::LeafList,
    ];
    assert_eq!(postcard(&found), b"\0\x01\x01v\x02\x03\x04\x05");
    assert_eq!(postcard(&Part { key: b"k", found: Found::Record }), b"\x01k\x02");
    let tokens =
        [Token::Map(1), Token::String("k"), Token::List(2), Token::Int(-1), Token::Bytes(b"b")];
    let value =
        Value::record([("k", Value::List(vec![Value::Int(-1), Value::Bytes(b"b".into())]))]);
    assert_eq!(postcard(&tokens), postcard(&value));
}
