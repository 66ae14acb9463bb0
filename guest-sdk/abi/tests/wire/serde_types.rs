//! `Value::pack` and `Value::unpack`.

use std::{collections::BTreeMap, net::IpAddr};

use serde::{Deserialize, Serialize};
use serde_json::json;
use tollbar_abi::Value;

use crate::assert_refused;

#[derive(Debug, PartialEq, Serialize, Deserialize)]
enum Shape {
    Point,
    Circle(f32),
    Line(i8, i8),
    Square { side: u16 },
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
struct Marker;

#[derive(Debug, PartialEq, Serialize, Deserialize)]
struct Asn(u32);

#[derive(Debug, PartialEq, Serialize, Deserialize)]
struct Everything {
    shapes: Vec<Shape>,
    by_number: BTreeMap<u32, Option<char>>,
    address: IpAddr,
    others: (Marker, Asn, u64, i128, (), Value),
}

fn value(json: serde_json::Value) -> Value {
    serde_json::from_value(json).unwrap()
}

#[test]
fn every_part_of_serdes_model_survives() {
    let shapes = [Shape::Point, Shape::Circle(0.5), Shape::Line(-1, 1), Shape::Square { side: 9 }];
    let original = Everything {
        shapes: shapes.into(),
        by_number: [(7, Some('é')), (9, None)].into(),
        address: "2001:db8::1".parse().unwrap(),
        others: (Marker, Asn(64500), u64::MAX, -5, (), Value::Bytes(vec![0xff])),
    };
    let packed = Value::pack(&original).unwrap();
    assert_eq!(json!(packed.get("shapes")), json!(original.shapes));
    assert_eq!(packed.get("address"), Some(&"2001:db8::1".into()));
    assert_eq!(packed.unpack(), Ok(original));
}

#[test]
fn what_lua_cannot_tell_apart_unpacks_either_way() {
    assert_eq!(value(json!([200.0, "77", 3])).unpack(), Ok([200_u8, 77, 3]));
    assert_eq!(value(json!({})).unpack(), Ok(Vec::<u8>::new()));
    assert_eq!(value(json!(["a", "b"])).unpack(), Ok(BTreeMap::from([(1, 'a'), (2, 'b')])));
    assert_eq!(Value::Bytes(vec![0xff]).unpack(), Ok(vec![0xff_u8]));
}

#[test]
fn a_misfit_is_named_by_its_path() {
    let shapes = |json| value(json!({"all": json})).unpack::<BTreeMap<String, Vec<Shape>>>();
    assert_refused(shapes(json!(["Point", {"Square": {}}])), "all[1].Square.side: is missing");
    assert_refused(shapes(json!([{"Square": {"side": 7.5}}])), "all[0].Square.side: invalid type");
    assert_refused(shapes(json!([{"Square": {"side": -1}}])), "side: invalid value: integer `-1`");
    assert_refused(shapes(json!([{"Line": [1, 2, 3]}])), "Line: invalid length 3, expected 2");
    assert_refused(shapes(json!(["Blob"])), "all[0]: unknown variant `Blob`");
    assert_refused(Value::pack(&BTreeMap::from([(5, [u128::MAX])])), "5[0]: 340282366920938463");
    assert!(shapes(json!("x".repeat(9000))).unwrap_err().to_string().len() < 400);
}
