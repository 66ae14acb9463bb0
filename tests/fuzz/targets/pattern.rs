//! Our pattern matcher against Lua's own. An input is a byte that picks the search, a byte for its
//! number, and then the pattern, subject and replacement with a tab between them.

#![no_main]

use std::{cell::RefCell, time::Duration};

use libfuzzer_sys::fuzz_target;
use mlua::{BString, Function, Lua, Table};
use tollbar_abi::{Fault, FaultKind, Field, Host, HostCall, Limits, Signature, State, Type};
use tollbar_lua::{Binding, Instance, Script, Source};

const FILE: &str = "pattern.lua";
const SOURCE: &str = include_str!("pattern.lua");

thread_local! {
    static OURS: RefCell<Instance> = RefCell::new(ours());
    static STOCK: Lua = stock();
}

fuzz_target!(|input: &[u8]| {
    let [kind, number, rest @ ..] = input else { return };
    let mut texts = rest.splitn(3, |&byte| byte == b'\t');
    let texts = [(); 3].map(|()| texts.next().unwrap_or_default());
    let number = number.cast_signed();

    let args = postcard::to_allocvec(&(kind, number, texts)).unwrap();
    let ours = match OURS.with_borrow_mut(|ours| ours.call(0, &args, &mut NoHost).map(Vec::from)) {
        Ok(results) => BString::from(postcard::from_bytes::<&[u8]>(&results).unwrap()),
        // Stock Lua has no limit, and might never finish.
        Err(fault) if fault.kind() == FaultKind::Fuel => return,
        Err(fault) => panic!("{fault}"),
    };
    let stock: BString = STOCK.with(|lua| {
        let [pattern, subject, replacement] = texts.map(BString::from);
        let search: Function = lua.globals().get("search").unwrap();
        let results: Table = search.call((*kind, number, pattern, subject, replacement)).unwrap();
        results.get("shown").unwrap()
    });
    assert_eq!(ours, stock);
});

fn ours() -> Instance {
    let mut limits = Limits::default();
    (limits.fuel, limits.timeout) = (100_000, Duration::from_secs(60));
    let texts = ["pattern", "subject", "replacement"].map(|name| Field::new(name, Type::Bytes));
    let numbers = [Field::new("kind", Type::U8), Field::new("number", Type::I8)];
    let signature = Signature {
        name: "search".into(),
        params: numbers.into_iter().chain(texts).collect(),
        results: Type::record([("shown", Type::Bytes)]),
    };
    let script = Script::load(Source::plain(FILE, SOURCE.as_bytes()), limits, &mut NoHost).unwrap();
    let bindings = [Binding { signature, read_only: Vec::new() }];
    script.bind(bindings.into(), State::Keep, &mut NoHost).unwrap()
}

fn stock() -> Lua {
    let lua = Lua::new();
    lua.load(SOURCE).set_name(format!("@{FILE}")).exec().unwrap();
    lua
}

struct NoHost;

impl Host for NoHost {
    fn answer(&mut self, call: HostCall<'_>, reply: &mut Vec<u8>) -> Result<u64, Fault> {
        assert_eq!(call, HostCall::Objects, "a search made a host call");
        reply.push(0);
        Ok(0)
    }
}
