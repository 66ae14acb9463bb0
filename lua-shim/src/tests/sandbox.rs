//! What a script has, what it is denied, and what it pays.

use tollbar_abi::{FaultKind, Level, State, Value};

use super::{Guest, TestHost, evaluate, returning, roomy};
use crate::Script;

#[test]
fn scripts_keep_the_language_they_know() {
    for truth in [
        "bit32.band(12, 10) == 8 and utf8.len('né') == 2 and math.type(1) == 'integer'",
        "load('return 6 * 7')() == 42",
        "select(2, load(string.dump(main))):find('binary chunk') ~= nil",
        "os.time() == 86400 and os.clock() == 1.5 and os.date('!%F') == '1970-01-02'",
        "require('greeting').text == 'hello greeting' and require('greeting') and loads == 1",
        "require('string') == string and package.loaded.bit32 == bit32",
        "pcall(require, 'missing') == false",
        "(function() function string:twice() return self .. self end end)() or ('a'):twice() == 'aa'",
        "not pcall(io.open, 'file')",
        "not pcall(function() local function deep() ('x'):gsub('.', deep) end deep() end)",
        "debug == nil and tostring({}) ~= tostring({})",
    ] {
        assert_eq!(evaluate(&format!("return {truth}")), Ok(true.into()), "{truth}");
    }
}

#[test]
fn what_the_host_refuses_is_denied_at_the_scripts_line() {
    for (call, reason) in [
        ("io.open('file')", "file.read"),
        ("io.lines('file')", "file.read"),
        ("dofile('file')", "file.read"),
        ("os.remove('file')", "file.remove"),
        ("os.execute('true')", "process.run"),
        ("io.popen('true')", "process.run"),
        ("os.getenv('HOME')", "env.get"),
        ("io.stderr:write('text')", "use print or log"),
        ("coroutine.wrap(os.execute)('true')", "process.run"),
    ] {
        let fault = evaluate(call).unwrap_err();
        assert_eq!(
            (fault.kind(), fault.place()),
            (FaultKind::Denied, Some(("test.lua", 1))),
            "{call}"
        );
        assert!(fault.message().contains(reason), "{fault}");
    }
}

#[test]
fn logging_takes_any_values() {
    let body = "log.warn('down') log.info(nil) print(1, true) log.error('caf\\xe9') log.trace({ k = { 'v' } }, 2)";
    let mut guest = Guest::load(&returning(body), State::Keep);
    guest.out().unwrap();
    let expected = [
        (Level::Warn, "down"),
        (Level::Info, "nil"),
        (Level::Info, "1 true"),
        (Level::Error, "caf\\xe9"),
        (Level::Trace, r#"{k = {[1] = "v"}}"#),
        (Level::Trace, "2"),
    ];
    assert_eq!(guest.host.log, expected.map(|(level, text)| (level, text.to_owned())));
}

#[test]
fn changes_last_under_keep_alone() {
    for (setup, place) in [
        ("count = 0", "count"),
        ("local count = 0", "count"),
        ("local config = { nested = { count = 0 } }", "config.nested.count"),
        ("string.count = 0", "string.count"),
        ("getmetatable('').count = 0", "getmetatable('').count"),
    ] {
        let source =
            format!("{setup} {}", returning(&format!("{place} = {place} + 1 return {place}")));
        for (state, expected) in [(State::Fresh, [1, 1, 1]), (State::Keep, [1, 2, 3])] {
            let mut guest = Guest::load(&source, state);
            assert_eq!(
                [(); 3].map(|()| guest.out().unwrap()),
                expected.map(Value::from),
                "{place}"
            );
        }
    }
}

#[test]
fn an_error_keeps_state_and_a_limit_resets_it() {
    let source = "count = 0 function main(arg) count = count + 1
        if arg then string.rep('x', arg) error('stop') end return { out = count } end";
    let mut guest = Guest::load(source, State::Keep);
    let mut fail = |len: i32| {
        let fault = guest.call(&Value::record([("arg", len.into())])).unwrap_err();
        (fault.kind(), guest.out().unwrap())
    };
    assert_eq!(fail(1), (FaultKind::Error, 2.into()));
    assert_eq!(fail(1 << 30), (FaultKind::Memory, 1.into()));
}

fn fuel_for(body: &str) -> u64 {
    let mut guest = Guest::load(&returning(body), State::Keep);
    let fuels = [(); 3].map(|()| guest.out().map(|_| guest.instance.fuel_used()).unwrap());
    assert_eq!(fuels, [fuels[0]; 3], "{body}");
    fuels[0]
}

#[test]
fn an_instruction_costs_one_unit() {
    assert!(fuel_for("") > 0);
    for turns in [1, 999, 1000, 12_345] {
        let cost = |turns| fuel_for(&format!("for _ = 1, {turns} do end"));
        assert_eq!(cost(turns) - cost(0), turns);
        let inside = |turns| {
            fuel_for(&format!("coroutine.wrap(function() for _ = 1, {turns} do end end)()"))
        };
        assert_eq!(inside(turns) - inside(0), turns);
    }
}

#[test]
fn a_call_may_use_exactly_its_fuel() {
    let body = "for _ = 1, 5000 do end";
    let with_fuel = |fuel| {
        let mut limits = roomy();
        limits.fuel = fuel;
        let script = Script::load(
            crate::Source::plain("test.lua", returning(body).as_bytes()),
            limits,
            &mut TestHost::default(),
        );
        let mut guest = Guest::bind(script.unwrap(), Vec::new(), State::Keep).unwrap();
        guest.out().map_err(|fault| fault.kind())
    };
    assert_eq!(with_fuel(fuel_for(body)), Ok(Value::Null));
    assert_eq!(with_fuel(fuel_for(body) - 1), Err(FaultKind::Fuel));
}

#[test]
fn library_work_costs_in_proportion_to_its_size() {
    for work in [
        "text:upper()",
        "text:reverse()",
        "text:sub(2)",
        "text:rep(2)",
        "text:byte(1, -1)",
        "text:find('y', 1, true)",
        "text:find('%d')",
        "text:gsub('x', 'y')",
        "string.format('%s', text)",
        "string.format('%q', text)",
        "string.pack('z', text)",
        "tonumber(text)",
        "utf8.len(text)",
        "utf8.offset(text, #text)",
        "load('--' .. text)",
        "table.concat(list)",
        "table.insert(list, 1, table.remove(list, 1))",
        "table.move(list, 1, #list, 1, {})",
        "table.sort(list)",
        "math.max(table.unpack(list))",
    ] {
        let [small, large] = [10_000, 40_000].map(|len| {
            let setup =
                format!("local text = ('x'):rep({len}) local list = {{ text:byte(1, -1) }}");
            let mut guest = Guest::load(&format!("{setup} {}", returning(work)), State::Keep);
            guest.out().map(|_| guest.instance.fuel_used()).unwrap() as f64
        });
        assert!((3.5..5.0).contains(&(large / small)), "{work}: {small}, then {large}");
    }
}

#[test]
fn instances_agree_on_what_lua_leaves_open() {
    let body = "local seen = { math.random(1000000), tostring({}) }
        for key in pairs({ a = 1, b = 2, c = 3, d = 4, [{}] = 5, [{}] = 6 }) do
          seen[#seen + 1] = tostring(key)
        end
        return seen";
    assert_eq!(evaluate(body).unwrap(), evaluate(body).unwrap());
}

#[test]
fn faults_point_at_their_line() {
    for (source, kind, line) in [
        ("function main()\n\n  return nil + 1\nend", FaultKind::Error, 3),
        ("function main()\n  error({ code = 1 })\nend", FaultKind::Error, 2),
        ("function main()\n  error('peer 192.0.2.1:179: down', 0)\nend", FaultKind::Error, 2),
        ("#!/usr/bin/lua\r\nfunction main()\r\n  return 7\r\nend", FaultKind::BadResult, 3),
        (
            "local function inner()\n  return { f = print }\nend\nmain = inner",
            FaultKind::BadResult,
            2,
        ),
    ] {
        let fault = Guest::load(source, State::Keep).out().unwrap_err();
        assert_eq!((fault.kind(), fault.place()), (kind, Some(("test.lua", line))), "{source}");
    }
}
