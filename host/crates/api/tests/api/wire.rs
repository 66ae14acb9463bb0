//! Messages to and from values.

use fastrand::Rng;
use serde_json::json;
use tollbar_abi::Value;
use tollbar_api::Model;

use crate::{assert_says, bytes, compile, filter, json_of, value};

/// Bytes that are mostly small, as lengths, bools and tags must be.
fn noise(rng: &mut Rng, len: usize) -> Vec<u8> {
    let sparseness = rng.u32(2..40);
    let byte = |_| match rng.u32(..sparseness) {
        0 => rng.u8(..),
        1 => rng.u8(..3),
        _ => 0,
    };
    (0..len).map(byte).collect()
}

/// Checks noise against each message, and returns how much of it was valid.
pub fn assert_round_trips(model: &Model, tries: usize) -> usize {
    let (mut rng, mut valid) = (Rng::with_seed(7), 0);
    for message in model.messages() {
        let codec = model.codec(message.name()).unwrap();
        for _ in 0..tries {
            let len = message.min_size() + rng.choice([0, 0, 1, 2, 3, 4, 29]).unwrap();
            let Ok(decoded) = codec.decode(&noise(&mut rng, len)) else { continue };
            let wire = codec.encode(&decoded).unwrap();
            assert_eq!(wire.len(), len);
            // As text, since a NaN differs from itself.
            assert_eq!(format!("{:?}", codec.decode(&wire).unwrap()), format!("{decoded:?}"));
            valid += 1;
        }
    }
    valid
}

#[test]
fn whatever_decodes_survives_a_round_trip() {
    assert!(assert_round_trips(&filter(), 2000) > 4000);
}

/// Declares a random type of fixed size. Returns its name, and a value of it with its bytes.
fn sample(rng: &mut Rng, depth: u32, text: &mut String) -> (String, Value, Vec<u8>) {
    let (declaration, value, wire) = match rng.u32(..if depth == 0 { 3 } else { 5 }) {
        0 => {
            let size = 1 << rng.usize(..4);
            let number = rng.i64(..) >> (64 - 8 * size);
            return (
                format!("i{}", 8 * size),
                number.into(),
                number.to_be_bytes()[8 - size..].into(),
            );
        }
        1 => {
            let size = 2 << rng.usize(..3);
            let number = rng.u64(..) >> (64 - 8 * size);
            return (
                format!("u{}", 8 * size),
                number.into(),
                number.to_be_bytes()[8 - size..].into(),
            );
        }
        2 => {
            let word: String = (0..rng.usize(..=5)).map(|_| rng.alphabetic()).collect();
            let wire = format!("{word:\0<5}").into_bytes();
            ("string NAME[5]".into(), word.into(), wire)
        }
        3 => {
            let ((ty, value, wire), count) = (sample(rng, depth - 1, text), rng.usize(1..4));
            (format!("{ty} NAME[{count}]"), Value::List(vec![value; count]), wire.repeat(count))
        }
        _ => {
            let [a, b] = [(); 2].map(|()| sample(rng, depth - 1, text));
            let value = Value::record([("a", a.1), ("b", b.1)]);
            (format!("NAME {{ {} a; {} b; }}", a.0, b.0), value, [a.2, b.2].concat())
        }
    };
    let name = format!("t{}", text.len());
    *text += &format!("typedef {};", declaration.replace("NAME", &name));
    (format!("vl_api_{name}_t"), value, wire)
}

#[test]
fn random_values_of_random_types_have_the_expected_bytes() {
    let mut rng = Rng::with_seed(7);
    for _ in 0..500 {
        let mut text = String::new();
        let ((ty, item, item_wire), count) = (sample(&mut rng, 4, &mut text), rng.u8(..4));
        text += &format!("autoreply define m {{ u8 n; {ty} items[n]; }};");
        let codec = compile(&text).unwrap().codec("m").unwrap();
        let items = Value::List(vec![item; count.into()]);
        let value = Value::record([
            ("_vl_msg_id", 1.into()),
            ("n", i32::from(count).into()),
            ("items", items),
        ]);
        let wire = [vec![0, 1, count], item_wire.repeat(count.into())].concat();

        assert_eq!(codec.encode(&value).unwrap(), wire, "{text}");
        assert_eq!(codec.decode(&wire).unwrap(), value, "{text}");
        assert!(codec.decode(&wire[..rng.usize(..wire.len())]).is_err());
        assert!(codec.decode(&[&wire[..], &[0]].concat()).is_err());
    }
}

#[test]
fn bad_bytes_are_refused_with_the_field() {
    for (message, hex, expected) in [
        ("want_hits", "0000 00000000 0000", "context: the message ends before this does"),
        ("want_hits", "0000 00000000 00000000 02 00000000", "enable_disable: a bool is 0 or 1"),
        ("filter_dump", "0000 00000000 00000000 ff", "context: is followed by 1 more bytes"),
        ("filter_add_reply", "0000 00000000 00000000 00000000 ffffffff 41", "note: its length is"),
        ("filter_add_reply", "0000 00000000 00000000 00000000 00000001 ff", "note: the string is"),
        ("label_details", "0000 00000000 ffff", "labels: its length is -1"),
        ("label_details", "0000 00000000 0002 00 02 0001", "labels[1].codes: its length is 2"),
    ] {
        assert_says(filter().codec(message).unwrap().decode(&bytes(hex)).unwrap_err(), expected);
    }
}

#[test]
fn bad_values_are_refused_with_the_field() {
    let rule = |rule| json!({"rules": [rule]});
    for (message, fields, expected) in [
        ("filter_add", json!({"priority": 65536}), "priority: expected an integer"),
        ("filter_add", json!({"name": "123456789"}), "name: has 9 bytes, but room for 8"),
        ("filter_add", json!({"name": "a\0b"}), "name: a string of fixed size"),
        ("filter_add", json!({"count": 2}), "rules: makes `count` 0, but it is 2"),
        ("filter_add", json!({"rules": vec![json!({}); 256]}), "too many for `count`"),
        ("filter_add", rule(json!({"actoin": 1})), "rules[0].actoin: no such field"),
        ("filter_add", rule(json!({"type": 1, "match": {"port": 1}})), "match: makes `type` -1"),
        ("filter_add", rule(json!({"match": {"port": 1, "mac": []}})), "mac: is a second arm"),
        ("oddities", json!({"hops": [[], [], []]}), "hops: has 3 items, but room for 2"),
        ("oddities", json!({"cookie": {"word": 1, "halves": [0, 2]}}), "halves: contradicts"),
    ] {
        assert_says(filter().codec(message).unwrap().encode(&value(fields)).unwrap_err(), expected);
    }
}

#[test]
fn an_untagged_union_has_each_arm_that_its_bytes_could_be() {
    let codec = filter().codec("oddities").unwrap();
    let wire = codec.encode(&value(json!({"cookie": {"word": 0x0200_0003}}))).unwrap();
    let arms = json!({"word": 0x0200_0003, "halves": [0x0200, 3]});
    assert_eq!(json_of(codec.decode(&wire).unwrap())["cookie"], arms);
}
