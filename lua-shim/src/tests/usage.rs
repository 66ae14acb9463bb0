//! Leaving out the fields that a function cannot see must never change what it does.

use fastrand::Rng;
use tollbar_abi::{Field, State, Type, Value};

use super::{Guest, TestHost, roomy};
use crate::Script;

fn params() -> Vec<Field> {
    let inner = Type::record([("x", Type::I64), ("y", Type::I64)]);
    let outer = Type::record([("x", Type::I64), ("y", Type::I64), ("inner", inner)]);
    vec![Field::new("a", outer.clone()), Field::new("b", outer)]
}

fn arguments() -> Value {
    let table = |base: i32| {
        let inner = Value::record([("x", (base + 3).into()), ("y", (base + 4).into())]);
        Value::record([("x", (base + 1).into()), ("y", (base + 2).into()), ("inner", inner)])
    };
    Value::record([("a", table(10)), ("b", table(20))])
}

fn load(source: &str) -> Script {
    Script::load(
        crate::Source::plain("test.lua", source.as_bytes()),
        roomy(),
        &mut TestHost::default(),
    )
    .unwrap()
}

/// What `main` observes, where `a` may be handed back.
fn observed(source: &str) -> Vec<Field> {
    let definitions = load(source).definitions(&mut TestHost::default()).unwrap();
    let main = definitions.iter().find(|definition| definition.name == "main").unwrap();
    main.usage(&params(), &["a".into()]).params
}

#[test]
fn only_what_can_be_seen_is_built() {
    const WHOLE: &str = "{x: i64, y: i64, inner: {x: i64, y: i64}}";
    for (body, expected) in [
        ("return {}", "{}"),
        ("return { out = a.x + a.inner.y }", "{x: i64, inner: {y: i64}}"),
        (
            "local inner = a.inner if inner then return { out = inner['x'] } end",
            "{inner: {x: i64}}",
        ),
        ("a.y = a.x return { a = a }", "{x: i64}"),
        ("print(a.inner)", "{inner: {x: i64, y: i64}}"),
        ("for _ in pairs(a) do end", WHOLE),
        ("return { out = a[b.x] }", WHOLE),
        ("return { other = a }", WHOLE),
        ("kept = a", WHOLE),
        ("return function() return a end", WHOLE),
        ("local results = { a = a } return { out = results.a.y }", WHOLE),
    ] {
        let params = observed(&format!("function main(a, b) {body} end"));
        assert_eq!(params[0].ty.to_string(), expected, "{body}");
    }
}

#[test]
fn a_field_that_no_argument_has_is_a_stranger_unless_it_is_the_functions_own() {
    let source = "function main(a, b) a.mine = 1 return { z = a.mine + a.x + a.z + b.inner.w } end";
    let definitions = load(source).definitions(&mut TestHost::default()).unwrap();
    let (main, params) = (definitions.iter().find(|it| it.name == "main").unwrap(), params());
    let found =
        main.usage(&params, &[]).strangers.into_iter().map(|it| format!("{}.{}", it.path, it.name));
    assert_eq!(Vec::from_iter(found), ["a.z", "b.inner.w"]);
}

fn expression(rng: &mut Rng) -> String {
    let (first, second) = (variable(rng), variable(rng));
    match rng.u8(..22) {
        0..5 => first.into(),
        5..11 => format!("{first}.{}", key(rng)),
        11 => format!("{first}.inner.{}", key(rng)),
        12 => format!("{first} {} {second}", rng.choice(["and", "or", "==", "~="]).unwrap()),
        13 => format!("{{ {} = {first} }}", key(rng)),
        14 => format!("{{ {first} }}"),
        15 => format!("{first}[name]"),
        16 => format!("count({first})"),
        17 => format!("(function() return {first} end)()"),
        18 => format!("setmetatable({{}}, {{ __index = {first} }})"),
        19 => format!("{first}.x and {first} or {second}"),
        20 => format!("{first}[1]"),
        _ => "{}".into(),
    }
}

fn variable(rng: &mut Rng) -> &'static str {
    rng.choice(["a", "a", "b", "p", "p", "q", "q", "global"]).unwrap()
}

fn key(rng: &mut Rng) -> &'static str {
    rng.choice(["x", "y", "inner", "a"]).unwrap()
}

fn statement(rng: &mut Rng) -> String {
    match rng.u8(..10) {
        0..4 => format!("{} = {}", variable(rng), expression(rng)),
        4..6 => format!("{}.{} = {}", variable(rng), key(rng), expression(rng)),
        6 => format!("if {} then {} else {} end", expression(rng), statement(rng), statement(rng)),
        7 => format!("for _ = 1, 2 do {}; {} end", statement(rng), statement(rng)),
        8 => format!("p, q = {}, {}", expression(rng), expression(rng)),
        _ => format!("seen = {}", expression(rng)),
    }
}

/// In order of key, since tables of different sizes have different orders.
fn sorted(value: Value) -> Value {
    let Value::Map(entries) = value else { return value };
    let mut entries: Vec<_> =
        entries.into_iter().map(|(key, value)| (key, sorted(value))).collect();
    entries.sort_by_key(|(key, _)| format!("{key:?}"));
    Value::Map(entries)
}

#[test]
fn random_functions_cannot_tell() {
    const PRELUDE: &str = "name, global = 'y', {}
        function count(t) local n = 0 for _ in pairs(t) do n = n + 1 end return n end";
    let (mut rng, mut narrowed_and_ran) = (Rng::with_seed(1), 0);
    for _ in 0..1500 {
        let body: Vec<_> = (0..rng.usize(1..6)).map(|_| statement(&mut rng)).collect();
        let source = format!(
            "{PRELUDE} function main(a, b) local p, q, seen = {{}}, {{}}; {}; \
             return {{ seen = seen, out = {} }} end",
            body.join("; "),
            expression(&mut rng),
        );
        let run = |params| {
            let outcome =
                Guest::bind(load(&source), params, State::Keep).unwrap().call(&arguments());
            outcome.map(sorted).map_err(|fault| fault.kind())
        };
        let (narrow, expected) = (observed(&source), run(params()));
        narrowed_and_ran += usize::from(narrow != params() && expected.is_ok());
        assert_eq!(run(narrow), expected, "{source}");
    }
    assert!(narrowed_and_ran > 500, "only {narrowed_and_ran} cases tested anything");
}
