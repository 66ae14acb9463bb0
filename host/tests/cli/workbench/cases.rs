//! `tollbar test`.

use tollbar_tests::project;

use super::*;

const SCRIPT: &str = r#"local util = require("util")
local calls = 0
function echo(value)
  calls = calls + 1
  log.info("call", calls)
  return { value = value, calls = calls, total = tollbar.count("echoes") }
end
function fail(how)
  if how == "spin" then
    while true do end
  elseif how == "module" then
    util.raise()
  else
    error(how)
  end
end
"#;
const MODULE: &str = "return {\n  raise = function()\n    error('deep')\n  end,\n}\n";

fn with_cases(cases: &str) -> Folder {
    Folder::with(&[("p/policy.lua", SCRIPT), ("p/util.lua", MODULE), ("p/a.test.toml", cases)])
}

/// Runs one case, whose keys are given with `; ` between.
fn run_case(keys: &str) -> Ran {
    let keys = keys.replace("; ", "\n");
    with_cases(&format!("function = 'echo'\n[[case]]\nname = 'it'\n{keys}")).run("test p --fuel 9k")
}

/// Each example's name, from its files and folders in `policies/`.
fn examples() -> Vec<String> {
    let paths = fs::read_dir(project("policies")).unwrap().map(|entry| entry.unwrap().path());
    let is_policy = |path: &std::path::PathBuf| {
        path.is_dir() || path.extension().is_some_and(|extension| extension == "lua")
    };
    paths.filter(is_policy).map(|path| path.display().to_string()).collect()
}

#[test]
fn every_example_in_lua_passes_cases_that_run_all_its_lines() {
    let is_lua = |path: &String| {
        let mut files = fs::read_dir(path).into_iter().flatten().map(|it| it.unwrap().file_name());
        path.ends_with(".lua") || files.any(|name| name.to_string_lossy().ends_with(".lua"))
    };
    let examples = Vec::from_iter(examples().into_iter().filter(is_lua));
    assert!(examples.len() >= 3);
    for path in examples {
        let folder = Folder::with(&[]);
        let command = folder.command(["test", &path, "--coverage"]);
        Ran::of(command, "").expect(0, &[]).prints(&["100.0%", " 0 failed"]);
    }
}

#[test]
#[ignore = "needs the wasm32 target"]
fn every_example_in_rust_passes_the_same_cases() {
    let mut examples = examples();
    examples.retain(|path| fs::exists(format!("{path}/Cargo.toml")).unwrap_or(false));
    assert!(examples.len() >= 3);
    for path in examples {
        let (folder, beside) = (Folder::with(&[]), format!("{path}.test.toml"));
        let mut command = folder.command(["test", "--lang", "rust", "--coverage", &path]);
        command.args(fs::exists(&beside).unwrap().then_some(&beside));
        command.envs(guests::cargo_environment());
        Ran::of(command, "").expect(0, &["only for Lua"]).prints(&[" 0 failed"]);
    }
}

#[test]
fn the_manuals_cases_pass() {
    let folder = Folder::with(&[("a.test.toml", &guests::example("docs/workbench.md", "toml"))]);
    folder.write("a.lua", fs::read(project("policies/ingress.lua")).unwrap());
    folder.run("test a.lua").expect(0, &[]).prints(&["2 passed"]);
}

#[test]
fn what_is_as_expected_passes() {
    for keys in [
        "args.value = 1; result = { value = 1.0, calls = 1, total = 1 }; max_fuel = '1k'",
        "args.value = { a = [{ b = 1, c = 2 }] }; includes.value.a = [{ b = 1 }]",
        r#"args = '{"value": []}'; includes = '{"value": {}, "other": null}'"#,
        "logs = ['[info] call 1']; counters = { echoes = 1, never = 0 }",
        "function = 'fail'; args.how = 'spin'; fault = 'fuel'",
        "function = 'fail'; args.how = 'oh no'; fault = 'error'; message = ':14: oh'; logs = []",
        "[[case.step]]; [[case.step]]; includes.calls = 2; \
         [[case]]; name = 'alone'; includes = { calls = 1, total = 1 }",
    ] {
        run_case(keys).expect(0, &[]).prints(&["ok    it", "0 failed"]);
    }
}

#[test]
fn a_failure_says_where_and_how() {
    for (keys, parts) in [
        ("result = {}", &["(p/a.test.toml:2)", "result.calls: expected nothing, got 1"][..]),
        ("args.value.a = [1, 2]; includes.value.a = [1, 3]", &["value.a[1]: expected 3, got 2"]),
        ("args.value = [1, 2]; includes.value = [1]", &["expected a list of 1, got one of 2"]),
        ("args.value = '1'; includes.value = 1", &[r#"expected 1, got "1""#, "logged [info] call"]),
        ("max_fuel = { lua = 5, wasm = 5000 }", &["fuel: expected at most 5, used"]),
        ("logs = ['call 2']", &[r#"logs: expected a line with "call 2""#]),
        ("logs = []", &["logs: expected none"]),
        ("counters.echoes = 2", &["counters.echoes: expected 2, got 1"]),
        ("events = [{ name = 'tick' }]", &["events: expected a list of 1, got one of 0"]),
        ("fault = 'error'", &[r#"fault: expected error, got {"calls":1"#]),
        ("config = 'a 1;'; result = {}", &["no config model"]),
        ("function = 'ehco'; result = {}", &["got no_function", "it has echo, fail"]),
        ("function = 'fail'; args.how = 'spin'; fault = 'error'", &["expected error, got fuel"]),
        ("function = 'fail'; args.how = 'a'; fault = 'error'; message = 'b'", &[r#""b" in it"#]),
        ("function = 'fail'; args.how = 'module'; result = {}", &["util.lua:3: deep", "3 |  "]),
        ("[[case.step]]; [[case.step]]; includes.calls = 1", &["a.test.toml:5)", "got 2"]),
    ] {
        run_case(keys).expect(1, &[]).prints(&["FAIL  it", "0 passed, 1 failed"]).prints(parts);
    }
}

#[test]
fn a_route_fails_if_more_changes_than_was_expected() {
    let script = "function route_match() return { action = 3, attributes = { metric = 5 } } end";
    let case = |metric| {
        let args = format!("args = {{ prefix = '::/0', localpref = 7, metric = {metric} }}");
        let keys = "name = 'it'\nfunction = 'route_match'\naction = 'match_and_change'";
        Folder::with(&[("p.lua", script), ("p.test.toml", &format!("[[case]]\n{keys}\n{args}"))])
    };
    case(5).run("test p.lua").expect(0, &[]);
    case(4).run("test p.lua").expect(1, &[]).prints(&["changes.metric: expected nothing, got 5"]);
}

#[test]
fn a_case_that_could_not_mean_what_it_says_is_refused_with_its_line() {
    for (keys, problem) in [
        ("args.value = 1", ":2: this case expects nothing"),
        ("reslt = {}", ":4: unknown field `reslt`"),
        ("result = 5", ":4: expected a table"),
        ("result = '{'", ":4: invalid JSON"),
        ("fault = 'oops'", ":4: unknown variant `oops`"),
        ("fault = 'error'; result = {}", "has no results"),
        ("message = 'a'", "needs its fault"),
        ("action = 'match'", "only route_match"),
        ("action = 'accept'", ":4: expected match, nomatch"),
        ("max_fuel = { lua = 1 }", "one each for lua and wasm"),
        ("result = {}; [[case.step]]", "leaves its calls and checks"),
        ("[[case.step]]; name = 'inner'", ":4: only a case has a name"),
        ("result = {}; [[case]]; result = {}", ":5: a case needs a name"),
    ] {
        run_case(keys).expect(2, &["p/a.test.toml", problem]);
    }
    with_cases("").run("test p").expect(2, &["has no [[case]]"]);
    with_cases("").run("test p/policy.lua").expect(2, &["there is no p/policy.test.toml"]);
    with_cases("").run("test p/a.test.toml").expect(2, &["name the policy"]);
}

#[test]
fn files_are_found_filtered_and_read_however_they_were_saved() {
    let case = |name| format!("[[case]]\r\nname = '{name}'\r\nfunction = 'echo'\r\nmax_fuel = 999");
    let folder = with_cases(&format!("\u{feff}{}", case("one")));
    let wide = format!("\u{feff}{}", case("two"));
    let wide = Vec::from_iter(wide.encode_utf16().flat_map(u16::to_le_bytes));
    folder.write("p/tests/b.test.toml", wide);
    folder.run("test p").expect(0, &[]).prints(&["one", "two", "2 passed"]);
    folder.run("test p --filter tw").expect(0, &[]).prints(&["two", "1 passed"]);
    folder.run("test p --filter three").expect(2, &["no case has"]);
}

#[test]
fn junit_keeps_markup_as_text() {
    let folder = with_cases(
        r#"function = 'fail'
           [[case]]
           name = "<a b=\"&\">\u001b"
           args.how = "]]></failure>\u0000"
           result = {}
           [[case]]
           name = 'fine'
           args.how = 'x'
           fault = 'error'"#,
    );
    let ran = folder.run("test p --junit -").expect(1, &["1 passed, 1 failed"]);
    assert!(!ran.out.contains(['\0', '\x1b']) && !ran.err.contains(['\0', '\x1b']));
    let (mut reader, mut elements) = (quick_xml::Reader::from_str(&ran.out), 0);
    while let event = reader.read_event().unwrap()
        && event != quick_xml::events::Event::Eof
    {
        elements += usize::from(matches!(event, quick_xml::events::Event::Start(_)));
    }
    assert_eq!(elements, 5);
    ran.prints(&[r#"tests="2" failures="1""#, "&lt;a b=&quot;&amp;&quot;&gt;", "&lt;/failure&gt;"]);
}

#[test]
fn coverage_names_the_lines_that_never_ran() {
    let folder =
        with_cases("[[case]]\nname = 'it'\nfunction = 'fail'\nargs.how = 'other'\nfault = 'error'");
    let ran = folder.run("test p --lcov out.info").expect(0, &[]);
    ran.prints(&["policy.lua   7/11  63.6%  4-6, 12", "util.lua      3/4  75.0%  3"]);
    let lcov = folder.read("out.info");
    assert!(
        lcov.starts_with("SF:p/policy.lua\n") && lcov.contains("DA:12,0\nDA:14,1\nLF:11\nLH:7")
    );
    assert!(lcov.contains("end_of_record\nSF:p/util.lua\n"), "{lcov}");
}
