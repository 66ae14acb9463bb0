//! Reading as a policy's host calls do.

use fastrand::Rng;
use ipnet::IpNet;
use tollbar_abi::Value;
use tollbar_config::{Config, Edit, ErrorKind, Handle, List, Node, Scalar};

use crate::{LAB, get, lab, meaning, sample};

fn list<'a>(config: &'a Config, path: &str) -> List<'a> {
    config.get(path).unwrap().list().unwrap().unwrap()
}

fn asn(entry: Result<Node, tollbar_config::Error>) -> i64 {
    let Ok(Some(Scalar::Int(asn))) = entry.unwrap().leaf("asn") else { panic!("no asn") };
    asn
}

#[test]
fn keys_may_be_typed_text_or_bytes() {
    let config = sample();
    let roas = list(&config, "/roa");
    let prefix = "10.1.0.0/16";
    for key in
        [Scalar::Prefix(prefix.parse().unwrap()), prefix.into(), Scalar::Binary(&[10, 1, 0, 0, 16])]
    {
        let entry = roas.get(&[key, "24".into(), 2.into()]).unwrap().unwrap();
        assert_eq!(entry.leaf("max_length"), Ok(Some(Scalar::Int(24))));
    }
    assert!(roas.get(&[prefix.into(), 24.into(), 3.into()]).unwrap().is_none());
    assert_eq!(roas.get(&[prefix.into()]).unwrap_err().kind(), ErrorKind::Path);
    assert!(
        list(&config, "/values/levels").get(&[2.into()]).unwrap().unwrap().is_default().unwrap()
    );
}

#[test]
fn a_key_of_any_length_is_found() {
    for name in [0, 126, 127, 5000].map(|length| "x".repeat(length)) {
        let config = lab(&format!("port {{ name '{name}'; slot 4; }}")).unwrap();
        let port = list(&config, "/port").get(&[name.as_str().into()]).unwrap().unwrap();
        assert_eq!(port.leaf("slot"), Ok(Some(Scalar::Int(4))));
    }
}

#[test]
fn covering_agrees_with_a_scan_through_edits_and_compaction() {
    let mut rng = Rng::with_seed(1);
    let mut random_prefix = move || {
        let bits = rng.u32(..) & 0xf0f0_0000;
        let address = if rng.bool() {
            bits.to_be_bytes().into()
        } else {
            (u128::from(bits) << 96).to_be_bytes().into()
        };
        IpNet::new(address, rng.u8(..=20)).unwrap()
    };
    let (mut config, mut known) = (lab("").unwrap(), Vec::<(IpNet, i64)>::new());
    for number in 0..600 {
        let path = |(prefix, asn)| format!("/roa[prefix={prefix}][max-length=0][asn={asn}]");
        known.push((random_prefix(), number));
        let mut edits = vec![Edit::set(&path(known[known.len() - 1]), "")];
        if number % 3 == 2 {
            edits.push(Edit::remove(&path(known.remove(number as usize * 7 % known.len()))));
        }
        config = config.apply(&edits).unwrap();
        if number % 100 == 50 {
            config = config.compact().unwrap();
        }
        let (query, roas) = (random_prefix(), list(&config, "/roa"));
        let mut expected =
            Vec::from_iter(known.iter().filter(|(prefix, _)| prefix.contains(&query)));
        expected.sort_by_key(|(prefix, _)| std::cmp::Reverse(prefix.prefix_len()));
        assert!(roas.covering(query).unwrap().map(asn).eq(expected.iter().map(|(_, asn)| *asn)));
        assert!(roas.iter().map(asn).eq(known.iter().map(|(_, asn)| *asn)));
    }
}

#[test]
fn a_handle_resumes_iteration_and_cannot_be_forged() {
    let config = sample();
    let roas = list(&config, "/roa");
    let handle = roas.nth(1).unwrap().unwrap().handle();
    let cursor = config.resolve(handle).unwrap();
    assert_eq!(Vec::from_iter(roas.iter_after(cursor).unwrap().map(asn)), [3, 0]);
    assert!(list(&config, "/port").iter_after(cursor).is_err());
    assert!(config.apply(&[]).unwrap().resolve(handle).is_none());
    for bit in 0..128 {
        let Handle(mut words) = handle;
        words[bit / 64] ^= 1 << (bit % 64);
        assert!(config.resolve(Handle(words)).is_none());
    }
}

#[test]
fn values_go_to_a_policy_and_come_back() {
    let config = sample();
    let value = config.root().to_value(&mut { usize::MAX }).unwrap();
    assert_eq!(value.get("values").unwrap().get("ratio"), Some(&Value::Float(1.5)));
    assert_eq!(meaning(&Config::from_value(&LAB, &value).unwrap()), meaning(&config));
    assert_eq!(config.root().to_value(&mut 500).unwrap_err().kind(), ErrorKind::Limit);

    let port = |address| {
        Value::record([("port", Value::record([("a", Value::record([("address", address)]))]))])
    };
    let made = Config::from_value(&LAB, &port(Value::Bytes(vec![192, 0, 2, 1]))).unwrap();
    assert_eq!(get(&made, "/port[name=a]/address"), "192.0.2.1");
    assert_eq!(
        Config::from_value(&LAB, &port(5.into())).unwrap_err().path(),
        Some("/port/address")
    );
}

#[test]
fn versions_can_be_shared_between_threads() {
    let config = sample();
    let edited = std::thread::scope(|scope| {
        scope.spawn(|| config.apply(&[Edit::set("/values/small", "1")])).join()
    });
    assert_eq!(
        [get(&config, "/values/small"), get(&edited.unwrap().unwrap(), "/values/small")],
        ["-16", "1"]
    );
}
