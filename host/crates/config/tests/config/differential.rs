//! Agreement with yanglint on instances of IETF models.
//!
//! Each case takes a seeded random walk from a valid instance. Every mutant must get yanglint's
//! verdict; a valid one must also mean the same to both, and unless it shrank the walk goes on
//! from it.

use std::{fs, process::Command};

use fastrand::Rng;
use serde_json::{Value, json};
use tollbar_config::{Config, Format, ModuleName, NodeKind, Registry, ScalarKind, SchemaNode};

use crate::{assert_survives_every_form, corpus_folder, meaning};

const MUTANTS: usize = 250;

macro_rules! cases {
    ($($name:ident: $modules:literal,)*) => {$(
        #[test]
        #[ignore = "needs ../shared and yanglint"]
        fn $name() {
            walk($modules, include_str!(concat!("instances/", stringify!($name), ".json")));
        }
    )*};
}

cases! {
    interfaces: "ietf-interfaces iana-if-type ietf-ip ietf-routing ietf-ipv4-unicast-routing ietf-ipv6-unicast-routing",
    system: "ietf-system ietf-netconf-acm",
    acl: "ietf-access-control-list ietf-interfaces iana-if-type",
    policy: "ietf-routing-policy ietf-key-chain ietf-routing ietf-interfaces",
    nat: "ietf-nat ietf-interfaces",
}

fn walk(modules: &str, start: &str) {
    let modules = Vec::from_iter(modules.split(' ').map(ModuleName::from));
    let schema = Registry::new().search(corpus_folder().join("ietf")).load_all(&modules).unwrap();
    let seed = std::env::var("TOLLBAR_SEED").map_or(1, |seed| seed.parse().unwrap());
    let (mut rng, mut valid) =
        (Rng::with_seed(seed), serde_json::from_str::<Value>(start).unwrap());
    let mut counts = [0; 2];
    for round in 0..=MUTANTS {
        let mut mutant = valid.clone();
        while round > 0 && mutant == valid {
            mutate(&mut rng, &mut mutant, schema.root(), &scalars(&valid));
        }
        let text = format!("{mutant:#}");
        match (Config::parse(&schema, "mutant", &text), yanglint(&modules, "json", &text)) {
            (Err(_), Err(_)) if round > 0 => counts[0] += 1,
            (Ok(ours), Ok(theirs)) => {
                let with_their_defaults = Config::parse(&schema, "yanglint", &theirs).unwrap();
                let expected = normalised(&meaning(&ours));
                assert_eq!(normalised(&theirs), expected, "round {round}");
                assert_eq!(normalised(&meaning(&with_their_defaults)), expected, "round {round}");
                // yanglint refuses an empty file.
                let xml = ours.root().to_text(Format::Xml).unwrap() + "\n";
                assert_eq!(
                    normalised(&yanglint(&modules, "xml", &xml).unwrap()),
                    expected,
                    "{xml}"
                );
                assert_survives_every_form(&ours);
                counts[1] += 1;
                if scalars(&mutant).len() >= scalars(&valid).len() {
                    valid = mutant;
                }
            }
            (ours, theirs) => {
                panic!("round {round}\n{text}\nours: {ours:?}\nyanglint: {:?}", theirs.map(drop))
            }
        }
    }
    println!("{} refused by both, {} accepted by both", counts[0], counts[1]);
    assert!(counts.iter().all(|&count| count > MUTANTS / 10), "one-sided: {counts:?}");
}

/// The data in JSON with all its defaults, or the complaint.
fn yanglint(modules: &[ModuleName], extension: &str, data: &str) -> Result<String, String> {
    let (folder, ietf) = (tempfile::tempdir().unwrap(), corpus_folder().join("ietf"));
    let file = folder.path().join(format!("data.{extension}"));
    fs::write(&file, data).unwrap();
    let mut command = Command::new("yanglint");
    command.args(["-Q", "-t", "config", "-f", "json", "-d", "all", "-p"]).arg(&ietf);
    command.args(modules.iter().map(|module| ietf.join(format!("{}.yang", module.name))));
    let output = command.arg(file).output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    if output.status.success() { Ok(text(output.stdout)) } else { Err(text(output.stderr)) }
}

/// Each leaf with its path, sorted. Empty containers do not count.
fn normalised(json: &str) -> Vec<String> {
    fn collect(value: &Value, path: String, leaves: &mut Vec<String>) {
        match value {
            Value::Object(members) => {
                members.iter().for_each(|(name, v)| collect(v, format!("{path}/{name}"), leaves))
            }
            Value::Array(items) => items
                .iter()
                .enumerate()
                .for_each(|(i, v)| collect(v, format!("{path}[{i}]"), leaves)),
            _ => leaves.push(format!("{path} {value}")),
        }
    }
    let mut leaves = Vec::new();
    collect(&serde_json::from_str(json).unwrap(), String::new(), &mut leaves);
    leaves
}

fn scalars(value: &Value) -> Vec<Value> {
    match value {
        Value::Object(members) => members.values().flat_map(scalars).collect(),
        Value::Array(items) => items.iter().flat_map(scalars).collect(),
        _ => vec![value.clone()],
    }
}

/// Removes, repeats, replaces or adds one thing somewhere in an object.
fn mutate(rng: &mut Rng, object: &mut Value, node: SchemaNode, known: &[Value]) {
    let Some(members) = object.as_object_mut() else { return };
    let name = rng.choice(members.keys().cloned().collect::<Vec<_>>()).filter(|_| rng.u8(..7) > 0);
    let Some((child, name)) = name.and_then(|name| Some((node.child(&name)?, name))) else {
        let Some(child) = rng.choice(node.children()) else { return };
        members.entry(member_name(child)).or_insert_with(|| invent(rng, child, known));
        return;
    };
    match (&mut members[&name], rng.u8(..12)) {
        (_, 0) => drop(members.remove(&name)),
        (Value::Array(items), roll) if !items.is_empty() && child.kind() != NodeKind::Leaf => {
            let index = rng.usize(..items.len());
            match roll {
                1 if items.len() > 1 => return drop(items.remove(index)),
                2 | 3 => items.insert(index, items[index].clone()),
                _ => {}
            }
            match child.kind() {
                NodeKind::List => mutate(rng, &mut items[index], child, known),
                _ => items[index] = scalar(rng, child, known),
            }
        }
        (inner @ Value::Object(_), _) => mutate(rng, inner, child, known),
        (_, 1..=3) => drop(members.remove(&name)),
        (leaf, _) => *leaf = scalar(rng, child, known),
    }
    // An empty container means nothing to us, while yanglint lets it select a case or break a `when`.
    if !child.has_presence() && members.get(&name) == Some(&json!({})) {
        members.remove(&name);
    }
}

fn member_name(node: SchemaNode) -> String {
    let is_at_home = |parent: SchemaNode| {
        parent.kind() != NodeKind::Root && parent.module().name == node.module().name
    };
    match node.parent().is_some_and(is_at_home) {
        true => node.name().into(),
        false => format!("{}:{}", node.module().name, node.name()),
    }
}

fn invent(rng: &mut Rng, node: SchemaNode, known: &[Value]) -> Value {
    let instance = if node.type_name().is_some() {
        scalar(rng, node, known)
    } else {
        let required = node.children().filter(|child| child.is_mandatory() && child.is_config());
        let children =
            Vec::from_iter(node.keys().chain(required).chain(rng.choice(node.children())));
        Value::from_iter(
            children.into_iter().map(|child| (member_name(child), invent(rng, child, known))),
        )
    };
    if matches!(node.kind(), NodeKind::List | NodeKind::LeafList) {
        json!([instance])
    } else {
        instance
    }
}

/// Usually something like the leaf's type, and otherwise any value of the instance.
fn scalar(rng: &mut Rng, leaf: SchemaNode, known: &[Value]) -> Value {
    let pool = match rng.choice(Vec::from_iter(leaf.value_kinds())).filter(|_| rng.u8(..5) > 0) {
        Some(ScalarKind::Int) => {
            json!([-1, 0, 1, 5, 24, 33, 68, 129, 255, 256, 1280, 65535, 65536, 4294967296_u64])
        }
        Some(ScalarKind::UInt64) => {
            json!(["0", "+7", "18446744073709551615", "18446744073709551616", "-1"])
        }
        Some(ScalarKind::Bool) => json!([true, false, "true"]),
        Some(ScalarKind::Empty) => json!([[null], true]),
        Some(ScalarKind::Ip) => json!([
            "192.0.2.7",
            "192.0.2.256",
            "01.2.3.4",
            "2001:DB8::7",
            "fe80::1%eth0",
            "1::2::3"
        ]),
        Some(ScalarKind::Prefix) => json!([
            "0.0.0.0/0",
            "172.16.0.0/12",
            "10.0.0.0/33",
            "2001:DB8::/32",
            "::/129",
            "10.0.0.0"
        ]),
        Some(ScalarKind::Mac) => {
            json!(["02:00:00:00:00:01", "02:00:00:00:00", "02-00-00-00-00-01"])
        }
        Some(ScalarKind::Binary) => json!(["", "AAEC", "AAE", "!!!!"]),
        Some(ScalarKind::String) => {
            json!(["", "x", "*", "a b", "naïve <&>", "example.com", "1.2.3.4", "0a:0b"])
        }
        _ => known.into(),
    };
    rng.choice(pool.as_array().unwrap()).unwrap().clone()
}
