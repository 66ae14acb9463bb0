//! Each library function that we replace or wrap, against Lua 5.3.6's own, on seeded random
//! arguments. Results, errors and the order of side effects must all agree.

use std::{
    io::Write,
    process::{Command, Stdio},
};

use fastrand::Rng;
use tollbar_abi::State;

use super::Guest;

const HARNESS: &str = include_str!("compare.lua");

/// Arguments of every type, for the checks that functions make on them.
const ANYTHING: &[&str] = &[
    "nil",
    "true",
    "false",
    "0",
    "1",
    "2",
    "-1",
    "3.0",
    "2.5",
    "'2'",
    "'x'",
    "''",
    "{}",
    "{1, 2, 3}",
    "rawequal",
];
const EXTREMES: &[&str] = &["math.maxinteger", "math.mininteger", "1 << 31", "1 << 32"];
#[rustfmt::skip]
const PATTERN_PARTS: &[&str] = &[
    "a", "a", "b", "1", " ", ".", ".", "%a", "%d", "%s", "%w", "%A", "%D", "%p", "%x", "%u", "%l",
    "%c", "%g", "%z", "%.", "%%", "%", "[ab]", "[^a]", "[a-c]", "[%d-]", "[]]", "[^]]", "[a-]",
    "[%a-z]", "[a-%%]", "[", "]", "*", "*", "+", "+", "-", "?", "(", ")", "()", "(a*)", "(.)", "(%w+)",
    "^", "$", "%1", "%2", "%0", "%b()", "%baa", "%b", "%f[%w]", "%f[^a]", "%f", "\\0", "\\xe9",
];
const SUBJECT_PARTS: &[&str] = &[
    "a", "a", "aa", "b", "c", "B", "1", "23", " ", "(", ")", ".", "-", "]", "%", "^", "\\0",
    "\\xe9",
];

struct Cases(Rng);

impl Cases {
    fn pick(&mut self, options: &[&str]) -> String {
        self.0.choice(options).unwrap().to_string()
    }

    fn text(&mut self, parts: &[&str], most: usize) -> String {
        format!("'{}'", (0..self.0.usize(..=most)).map(|_| self.pick(parts)).collect::<String>())
    }

    fn index(&mut self) -> String {
        match self.0.u8(..16) {
            0 => self.pick(EXTREMES),
            _ => self.0.i32(-4..10).to_string(),
        }
    }

    fn list(&mut self, most: usize) -> String {
        let item = |cases: &mut Self| match cases.0.u8(..200) {
            0 => cases.pick(ANYTHING),
            _ => cases.0.u8(..20).to_string(),
        };
        let items: Vec<_> = (0..self.0.usize(..=most)).map(|_| item(self)).collect();
        format!("{{{}}}", items.join(", "))
    }

    /// A call with the `required` first of `arguments` and maybe more. Now and then one is wrong.
    fn call(&mut self, function: &str, required: usize, arguments: &[String]) -> String {
        let least = if self.0.u8(..30) == 0 { 0 } else { required };
        let given = arguments[..self.0.usize(least..=arguments.len())].iter();
        let spoil = |argument: &String| match self.0.u8(..25) {
            0 => self.pick(ANYTHING),
            _ => argument.clone(),
        };
        format!("{function}({})", given.map(spoil).collect::<Vec<_>>().join(", "))
    }
}

fn script(bodies: &[String]) -> String {
    let cases: String = bodies.iter().map(|body| format!("function() {body} end,\n")).collect();
    format!("{HARNESS}\ncases = {{\n{cases}}}")
}

fn vendored_lua(script: &str) -> String {
    let lua = mlua::Lua::new();
    lua.load(format!("{script} return main().out")).set_name("@test.lua").eval().unwrap()
}

fn compare_with(
    stock: fn(&str) -> String,
    count: usize,
    mut body: impl FnMut(&mut Cases) -> String,
) {
    let mut cases = Cases(Rng::with_seed(count as u64));
    let bodies: Vec<_> = (0..count).map(|_| body(&mut cases)).collect();
    let script = script(&bodies);
    let (ours, theirs) = (Guest::load(&script, State::Keep).out().unwrap(), stock(&script));
    let outcomes = ours.as_str().unwrap().lines().zip(theirs.lines());
    let outcomes: Vec<_> = outcomes.zip(&bodies).collect();
    let differing = outcomes.iter().filter(|((ours, theirs), _)| ours != theirs).take(8);
    let report: String = differing
        .map(|((ours, theirs), body)| format!("{body}\n  ours  {ours}\n  stock {theirs}\n"))
        .collect();
    assert!(report.is_empty(), "{report}");
    let failed = outcomes.iter().filter(|((ours, _), _)| ours.contains("integer 1=false")).count();
    assert!(outcomes.len() == count && (1..count * 3 / 4).contains(&failed), "{failed} raise");
}

fn compare(count: usize, body: impl FnMut(&mut Cases) -> String) {
    compare_with(vendored_lua, count, body);
}

#[test]
fn find_and_match() {
    compare(12_000, |cases| {
        let (subject, pattern) = (cases.text(SUBJECT_PARTS, 10), cases.text(PATTERN_PARTS, 5));
        let arguments = [subject, pattern, cases.index(), cases.pick(&["true", "false"])];
        let function = cases.pick(&["string.find", "string.match"]);
        format!("return {{{}}}", cases.call(&function, 2, &arguments))
    });
}

#[test]
fn gmatch_and_gsub() {
    compare(10_000, |cases| {
        let (subject, pattern) = (cases.text(SUBJECT_PARTS, 10), cases.text(PATTERN_PARTS, 4));
        let replacement = match cases.0.u8(..3) {
            0 => cases.pick(&[
                "{ a = 'A', b = false, [1] = 1.5, c = {} }",
                "function(...) return select('#', ...) .. table.concat({...}, '|') end",
                "function(first) return first == 'a' end",
            ]),
            _ => cases.text(&["x", "y", "%0", "%1", "%1", "%2", "%%", "%"], 3),
        };
        if cases.0.bool() {
            return format!(
                "return collect({})",
                cases.call("string.gmatch", 2, &[subject, pattern])
            );
        }
        let arguments = [subject, pattern, replacement, cases.index()];
        format!("return {{{}}}", cases.call("string.gsub", 3, &arguments))
    });
}

#[test]
fn patterns_at_their_limits() {
    compare(200, |cases| {
        let (part, count) = match cases.0.bool() {
            true => (cases.pick(&["(a)", "()"]), cases.0.u8(30..35)),
            false => (cases.pick(&["a?", "a-", "a+b"]), cases.0.u8(196..204)),
        };
        let subject = if part == "a+b" { "ab" } else { "a" };
        format!("return {{('{subject}'):rep(300):match(('{part}'):rep({count}))}}")
    });
}

#[test]
fn table_functions() {
    compare(5_000, |cases| {
        let small = |cases: &mut Cases| cases.0.i32(-1..8).to_string();
        let list = cases.pick(&["items", "spy(items, notes)"]);
        let (function, required, arguments) = match cases.0.u8(..5) {
            0 => ("insert", 2, vec![list, cases.index(), "'new'".into(), "1".into()]),
            1 => ("remove", 1, vec![list, cases.index()]),
            2 => ("concat", 1, vec![list, "', '".into(), cases.index(), cases.index()]),
            3 => ("unpack", 1, vec![list, small(cases), small(cases)]),
            _ => {
                let target = cases.pick(&["items", "{}", "spy({}, notes)"]);
                ("move", 4, vec![list, small(cases), small(cases), cases.index(), target])
            }
        };
        let (items, call) =
            (cases.list(6), cases.call(&format!("table.{function}"), required, &arguments));
        format!("local items, notes = {items}, {{}} return {{{call}}}, items, notes")
    });
}

#[test]
fn sort_makes_the_same_comparisons() {
    compare(600, |cases| {
        let order = cases.pick(&["a < b", "a > b", "a // 4 < b // 4", "a <= b", "#notes % 3 == 0"]);
        let order = format!("function(a, b) notes[#notes + 1] = a .. ':' .. b return {order} end");
        let (items, call) = (cases.list(60), cases.call("table.sort", 1, &["items".into(), order]));
        format!("local items, notes = {items}, {{}} {call} return table.concat(notes), items")
    });
}

#[test]
fn wrapped_string_functions() {
    compare(6_000, |cases| {
        let text =
            cases.text(&["a", "Z", "\\0", "\\xc3\\xa9", "\\u{20ac}", "\\x80", "12345678"], 5);
        let (first, second, any) = (cases.index(), cases.index(), cases.pick(&ANYTHING[..12]));
        let layout = cases.text(&["b", "i2", "z", "s1", "c3", "<", "!4", "x", "d"], 2);
        let format =
            cases.text(&["%d", "%5s", "%.2s", "%q", "%g", "%%", "%x", "%", "text", "%y"], 2);
        let (function, required, arguments) = match cases.0.u8(..12) {
            0 => (cases.pick(&["string.upper", "string.lower", "string.reverse"]), 1, vec![text]),
            1 => ("string.rep".into(), 2, vec![text, cases.0.i8(-1..4).to_string(), "'-'".into()]),
            2 | 3 => (
                cases.pick(&["string.byte", "utf8.len", "utf8.codepoint"]),
                1,
                vec![text, first, second],
            ),
            4 => ("utf8.offset".into(), 2, vec![text, first, second]),
            5 => (
                cases.pick(&["string.char", "utf8.char", "math.max", "select"]),
                1,
                vec![first, second],
            ),
            6 => return format!("return collect({})", cases.call("utf8.codes", 1, &[text])),
            7 => (cases.pick(&["string.pack", "string.packsize"]), 1, vec![layout, any, text]),
            8 => ("string.unpack".into(), 2, vec![layout, text, first]),
            9 => {
                let digits =
                    cases.text(&["0", "7", "999999999", "0x", "e1", ".", " ", "-", "z"], 4);
                ("tonumber".into(), 1, vec![digits, cases.pick(&["nil", "10", "16", "36", "99"])])
            }
            // A table or function would show its address, which we replace.
            _ => return format!("return {{string.format({format}, {any}, {text})}}"),
        };
        format!("return {{{}}}", cases.call(&function, required, &arguments))
    });
}

#[test]
fn calendar() {
    compare(1_500, |cases| {
        let time = cases.pick(&["0", "951782400", "-1", "4102444799", "math.maxinteger", "1.5"]);
        if cases.0.bool() {
            let parts =
                ["!", "*t", "%Y", "%d", "%c", "%j", "%Ey", "%Od", "%Ez", "%", "%q", " ", "\\0"];
            return format!("return {{os.date({}, {time})}}", cases.text(&parts, 3));
        }
        let fields =
            ["year", "month", "day", "hour", "sec", "isdst"].map(|name| match cases.0.u8(..20) {
                0 => format!("{name} = {}", cases.pick(ANYTHING)),
                1 => format!("{name} = {}", cases.pick(EXTREMES)),
                _ => format!(
                    "{name} = {}",
                    cases.0.i32(-3..40) + if name == "year" { 1990 } else { 0 }
                ),
            });
        format!(
            "local date = {{{}}} return {{os.difftime(os.time(date), 7)}}, date",
            fields.join(", ")
        )
    });
}

#[test]
fn base_functions_and_coroutines() {
    compare(2_500, |cases| {
        let (any, other) = (cases.pick(ANYTHING), cases.pick(ANYTHING));
        let body = cases.pick(&[
            "function(...) return ... end",
            "function(...) return coroutine.yield(...) end",
            "function(value) error(value) end",
            "function() return pcall(coroutine.yield, 1) end",
            "function() return coroutine.resume(coroutine.running()) end",
            "function() return ('a'):gsub('a', coroutine.yield) end",
        ]);
        match cases.0.u8(..7) {
            0 => {
                let wrap = cases.call("coroutine.wrap", 1, &[body]);
                format!("local resume = {wrap} return {{resume({any})}}, {{resume({other})}}")
            }
            1 => {
                let create = cases.call("coroutine.create", 1, &[body]);
                let resume = cases.call("coroutine.resume", 1, &["thread".into(), any, other]);
                format!(
                    "local thread = {create} return {{{resume}}}, {{{resume}}}, coroutine.status(thread)"
                )
            }
            2 => {
                let metatable = cases.pick(&["nil", "{ __gc = type }", "{ __metatable = 1 }"]);
                let set = cases.call("setmetatable", 2, &["object".into(), metatable]);
                format!("local object = {{}} {set} {set} return {{getmetatable(object)}}")
            }
            3 => format!(
                "return {{tostring(setmetatable({{}}, {{ __tostring = function() return {any} end }}))}}"
            ),
            4 => {
                let source =
                    cases.pick(&["'return x'", "'x ='", "('return 1'):gmatch('.')", "'error()'"]);
                let arguments = [source, "'=name'".into(), "'t'".into(), "{ x = 5 }".into()];
                format!(
                    "local loaded, why = {} return why or loaded()",
                    cases.call("load", 1, &arguments)
                )
            }
            5 => {
                let arguments = [cases.index(), cases.index(), "1".into()];
                format!("return {{math.type({})}}", cases.call("math.random", 0, &arguments))
            }
            _ => {
                let option =
                    cases.pick(&["'collect'", "'count'", "'isrunning'", "'setpause'", "'sweep'"]);
                format!(
                    "return {{type({})}}",
                    cases.call("collectgarbage", 0, &[option, "200".into()])
                )
            }
        }
    });
}

/// The Lua that we vendor is built without `bit32`. Debian's has it.
fn system_lua(script: &str) -> String {
    let run = "io.write(load(io.read('a') .. ' return main().out', '@test.lua')())";
    let mut command = Command::new("lua5.3");
    let mut lua =
        command.args(["-e", run]).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    lua.stdin.take().unwrap().write_all(script.as_bytes()).unwrap();
    String::from_utf8(lua.wait_with_output().unwrap().stdout).unwrap()
}

#[test]
#[ignore = "needs lua5.3"]
fn bit32() {
    compare_with(system_lua, 5_000, |cases| {
        let names =
            "arshift band bnot bor btest bxor extract lrotate lshift replace rrotate rshift";
        let function = format!("bit32.{}", cases.pick(&names.split(' ').collect::<Vec<_>>()));
        let mut arguments = [(); 4].map(|()| match cases.0.u8(..6) {
            0 => cases.0.i64(-1 << 33..1 << 33).to_string(),
            _ => cases.0.i8(-2..36).to_string(),
        });
        // Only one is spoilt: of two, the C compiler chooses which is blamed.
        if cases.0.u8(..4) == 0 {
            arguments[cases.0.usize(..4)] = cases.pick(ANYTHING);
        }
        format!("return {{{function}({})}}", arguments[..cases.0.usize(2..=4)].join(", "))
    });
}

#[test]
#[ignore = "needs lua5.3"]
fn what_is_kept_of_lua_5_2() {
    compare_with(system_lua, 2_000, |cases| {
        let names = ["atan2", "cosh", "frexp", "ldexp", "log10", "pow", "sinh", "tanh"];
        let mut arguments = [(); 2].map(|()| (f64::from(cases.0.i8(..)) / 2.0).to_string());
        if cases.0.u8(..4) == 0 {
            arguments[cases.0.usize(..2)] = cases.pick(ANYTHING);
        }
        // Of two bad arguments either may be blamed, so `ldexp` must not get a fraction too.
        arguments[1] = arguments[1].replace(".5", "");
        match cases.0.u8(..20) {
            0 => "return ipairs(setmetatable({}, { __ipairs = function() return 1, 2, 3, 4 end }))"
                .into(),
            1 => "return package.config, load('return 1', 'chunk', 'b')".into(),
            _ => format!("return {{math.{}({})}}", cases.pick(&names), arguments.join(", ")),
        }
    });
}
