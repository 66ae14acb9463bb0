//! Requests to arguments, and results to replies.

use serde_json::{Value as Json, json};
use tollbar_abi::{
    Field, Signature, Type,
    codec::{self, Mismatch},
};
use tollbar_api::{
    Model, Service, ServiceKind,
    transport::{MessageTable, Request, Route, split_frame},
};

use crate::{assert_says, compile, filter, json_of, service, value};

/// What a guest that declares the whole hook gets.
pub fn arguments(service: &Service, wire: &[u8]) -> Result<Json, Mismatch> {
    let mut postcard = Vec::new();
    service.bind(service.signature())?.arguments(wire, &mut postcard)?;
    codec::to_value(&Type::Struct(service.signature().params.clone()), &postcard).map(json_of)
}

fn by_name(service: &Service, given: Json) -> Result<Json, Mismatch> {
    let mut postcard = Vec::new();
    service.bind(service.signature())?.arguments_by_name(&value(given), &mut postcard)?;
    codec::to_value(&Type::Struct(service.signature().params.clone()), &postcard).map(json_of)
}

pub fn postcard(ty: &Type, json: Json) -> Vec<u8> {
    let mut bytes = Vec::new();
    codec::encode(ty, &value(json), &mut bytes).unwrap();
    bytes
}

/// A request from client 3 with the context 7.
fn request(model: &Model, name: &str) -> Request {
    let table = MessageTable::new(&[model]).unwrap();
    let id = table.id(service(model, name).request());
    let fields = value(json!({"_vl_msg_id": id, "client_index": 3, "context": 7}));
    match table.route(&model.codec(name).unwrap().encode(&fields).unwrap()).unwrap() {
        Route::Service(request) => request,
        other => panic!("{other:?}"),
    }
}

/// Each framed message as its name and its other fields.
fn messages(model: &Model, mut frames: &[u8]) -> Json {
    let (table, mut all) = (MessageTable::new(&[model]).unwrap(), Vec::new());
    while let Some((wire, rest)) = split_frame(frames, 1000).unwrap() {
        let id = u16::from_be_bytes([wire[0], wire[1]]);
        let name = model.messages().find(|it| table.id(it) == Some(id)).unwrap().name();
        let mut fields = json_of(model.codec(name).unwrap().decode(wire).unwrap());
        fields.as_object_mut().unwrap().remove("_vl_msg_id");
        all.push(json!({name: fields}));
        frames = rest;
    }
    assert!(frames.is_empty());
    all.into()
}

#[test]
fn each_request_has_a_kind_and_a_hook() {
    use ServiceKind::*;
    let services = filter().services().unwrap();
    let kinds: Vec<_> = services.iter().map(Service::kind).collect();
    assert_eq!(kinds, [Reply, Dump, Stream, Events, NoReply]);
    assert_eq!(
        services[2].signature().to_string(),
        "label_get(cursor: u32) -> {retval: option<i32>, cursor: option<u32>, \
         details: option<list<{labels: option<list<{codes: option<list<u16>>}>>}>>}"
    );
    assert_eq!(
        services[3].caller_signature().to_string(),
        "want_hits(enable_disable: option<bool>, pid: option<u32>) -> {retval: i32}"
    );
}

#[test]
fn a_policy_sees_text_names_and_defaults() {
    let rules = json!([
        {"source": "2001:DB8:0::1/32", "match": {"mac": "02-FE-00-00-00-0a"}},
        {"action": {"unnamed": 9}, "log": [{"unnamed": 7}], "type": "BY_NOTHING"},
    ]);
    let seen = json!({"priority": 100, "name": "", "rules": [
        {"source": "2001:db8::1/32", "action": "PERMIT", "log": ["LOG_HITS", "LOG_DROPS"],
         "type": "BY_MAC", "match": {"mac": "02:fe:00:00:00:0a"}},
        {"source": "0.0.0.0/0", "action": {"unnamed": 9}, "log": ["LOG_HITS", {"unnamed": 6}],
         "type": "BY_NOTHING", "match": {}},
    ]});
    assert_eq!(by_name(&service(&filter(), "filter_add"), json!({"rules": rules})).unwrap(), seen);
}

#[test]
fn bad_arguments_are_refused() {
    for (given, expected) in [
        (json!({"hops": ["::1"]}), "hops[0]: expected an IPv4 address, got \"::1\""),
        (json!({"link": "::1/129"}), "link: expected an IPv6 prefix"),
        (json!({"link": "::1"}), "link: expected an IPv6 prefix"),
        (json!({"context": 1}), "context: no such field"),
    ] {
        assert_says(by_name(&service(&filter(), "oddities"), given).unwrap_err(), expected);
    }
}

#[test]
fn an_address_needs_both_the_name_and_the_layout() {
    let model = compile(
        "typedef u8 mac_address[8]; typedef u8 ip4_address[4]; typedef u8 quad[4];
         typedef vl_api_ip4_address_t gateway;
         autoreply define a { vl_api_mac_address_t b; vl_api_quad_t c; vl_api_gateway_t d; };",
    );
    assert_says(service(&model.unwrap(), "a").signature(), "a(b: bytes, c: bytes, d: string)");
}

#[test]
fn a_guest_gets_its_own_fields_of_a_request_that_is_checked_whole() {
    let (model, mut out) = (filter(), Vec::new());
    let add = service(&model, "filter_add");
    let params = vec![Field::new("name", Type::String), Field::new("priority", Type::U16)];
    let binding = add.bind(&Signature { params, ..add.signature().clone() }).unwrap();
    let wire = |source| {
        let fields = json!({"name": "a", "rules": [{"source": source}]});
        model.codec("filter_add").unwrap().encode(&value(fields)).unwrap()
    };
    binding.arguments(&wire(json!({})), &mut out).unwrap();
    let long = binding.arguments(&wire(json!({"len": 33})), &mut out).unwrap_err();
    assert_says(long, "rules[0].source: 0.0.0.0 cannot have the length 33");
    let alien = binding.arguments(&wire(json!({"address": {"af": 2}})), &mut out).unwrap_err();
    assert_says(alien, "no address family 2");
    assert_eq!(out, [1, b'a', 100]);

    let params = vec![Field::new("priority", Type::U8)];
    let misfit = add.bind(&Signature { params, ..add.signature().clone() }).unwrap_err();
    assert_says(misfit, "priority: is declared as u8, but is u16");
}

#[test]
fn details_come_before_the_reply_wherever_the_guest_puts_them() {
    let (model, mut out) = (filter(), Vec::new());
    let get = service(&model, "label_get");
    let details = Type::list(Type::record([]));
    let results =
        Type::record([("cursor", Type::U32), ("details", details), ("retval", Type::I32)]);
    let given = postcard(&results, json!({"cursor": 2, "details": [{}, {}], "retval": -165}));
    let binding = get.bind(&Signature { results, ..get.signature().clone() }).unwrap();

    binding.answer(&request(&model, "label_get"), &given, &mut out).unwrap();
    let details = json!({"label_details": {"context": 7, "count": 0, "labels": []}});
    let reply = json!({"label_get_reply": {"context": 7, "retval": -165, "cursor": 2}});
    assert_eq!(messages(&model, &out), json!([details, details, reply]));
    assert_eq!(
        json_of(binding.results_by_name(&given).unwrap()),
        json!({"retval": -165, "cursor": 2, "details": [{"labels": []}, {"labels": []}]})
    );
}

#[test]
fn bad_results_send_nothing_and_a_refusal_has_a_retval() {
    let (model, mut out) = (filter(), Vec::new());
    let dump = service(&model, "filter_dump");
    let results = json!({"details": [{}, {"rule": {"source": "nowhere"}}]});
    let results = postcard(&dump.signature().results, results);
    let (binding, asked) = (dump.bind(dump.signature()).unwrap(), request(&model, "filter_dump"));
    assert_says(binding.answer(&asked, &results, &mut out).unwrap_err(), "details[1].rule.source");
    assert_says(binding.answer(&asked, &[0, 0], &mut out).unwrap_err(), "1 bytes follow");
    assert!(!dump.refuse(&asked, -1, &mut out));

    assert!(service(&model, "filter_add").refuse(&request(&model, "filter_add"), -1, &mut out));
    let reply = json!({"context": 7, "retval": -1, "index": u32::MAX, "note": ""});
    assert_eq!(messages(&model, &out), json!([{"filter_add_reply": reply}]));
}

#[test]
fn an_event_goes_to_clients_that_know_it() {
    let (model, mut out) = (filter(), Vec::new());
    let want = service(&model, "want_hits");
    let wire = |on| model.codec("want_hits").unwrap().encode(&value(json!({"enable_disable": on})));
    assert!(want.subscribes(&wire(true).unwrap()) && !want.subscribes(&wire(false).unwrap()));

    let hit = &want.events()[0];
    assert_says(hit.emit(&value(json!({"pear": "::1"}))).unwrap_err(), "pear: no such field");
    let emission = hit.emit(&value(json!({"peer": "192.0.2.1"}))).unwrap();
    assert_eq!(json_of(emission.value()), json!({"pid": 0, "peer": "192.0.2.1", "packets": 0}));
    let to = tollbar_api::Subscriber { client_index: 3, pid: 0 };
    assert!(!emission.frame(&MessageTable::new(&[]).unwrap(), to, &mut out));
    assert!(emission.frame(&MessageTable::new(&[&model]).unwrap(), to, &mut out));
    let peer = json!({"af": 0, "un": {"ip4": [192, 0, 2, 1]}});
    let sent = json!({"client_index": 3, "pid": 0, "peer": peer, "packets": 0});
    assert_eq!(messages(&model, &out), json!([{"hit": sent}]));
}
