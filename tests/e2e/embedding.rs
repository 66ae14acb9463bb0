//! `Script`, and what an embedder registers.

use std::{
    collections::BTreeMap,
    convert::Infallible,
    fs,
    net::IpAddr,
    sync::{
        Arc, Mutex,
        atomic::{AtomicBool, Ordering::SeqCst},
    },
    thread,
    time::Duration,
};

use serde::{Deserialize, Serialize};
use serde_json::json;
use tempfile::TempDir;
use tollbar_engine::{
    Arg, FaultKind, Field, Loader, PolicyFiles, Script, ScriptError, Settings, Signature, Type,
    Value,
};
use tollbar_routes::{Action, Attributes, DplaneResults, Judge, Peer, Route, RouteMatch};
use tollbar_tests::{guests, project};

/// A folder with the one script `s`.
struct Folder(TempDir);

impl Folder {
    fn with(source: &str) -> Self {
        let folder = Self(TempDir::new().unwrap());
        folder.write("s.lua", source);
        folder
    }

    fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::write(self.0.path().join(name), content).unwrap();
    }

    fn loaded(&self, loader: &Loader, function: &str) -> Script {
        let script = Script::new(loader, self.0.path(), "s");
        script.load(function).unwrap();
        script
    }
}

fn loader() -> Loader {
    let mut settings = Settings::default();
    // No test here is about time, and a busy machine must not make it so.
    settings.timeout = Some(Duration::from_secs(60));
    Loader::new().settings(settings)
}

fn number(script: &mut Script, function: &str) -> i64 {
    script.call(function, []).unwrap();
    script.result("n").unwrap().unwrap()
}

#[track_caller]
fn assert_faults(outcome: Result<(), ScriptError>, kind: FaultKind, text: &str) {
    let Err(ScriptError::Call(fault)) = outcome else { panic!("{outcome:?}") };
    assert!(fault.kind() == kind && fault.message().contains(text), "{fault}");
}

fn on_foo(script: &mut Script) -> [i32; 4] {
    script.load("on_foo").unwrap();
    let (mut a, mut b, c) = (100, 200, 300);
    let args = [Arg::mutable("a", &mut a), Arg::mutable("b", &mut b), Arg::new("c", &c)];
    script.call("on_foo", args).unwrap();
    [a, b, c, script.result("d").unwrap().unwrap()]
}

#[test]
fn the_manuals_example_runs_in_lua_and_in_wasm() {
    let source = fs::read_to_string(project("tests/scripts/my_script.lua")).unwrap();
    assert_eq!(source, guests::example("docs/embedding.md", "lua"));
    for name in ["my_script", "my_guest"] {
        let mut script = Script::new(&loader(), project("tests/scripts"), name);
        assert_eq!(on_foo(&mut script), [500, 200, 300, 800]);
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Session {
    address: IpAddr,
    hold: u32,
    password: Option<String>,
    limits: BTreeMap<u8, Vec<u32>>,
}

fn session() -> Session {
    let limits = [(1, vec![]), (2, vec![7])].into();
    Session { address: [192, 0, 2, 1].into(), hold: 90, password: Some("x".into()), limits }
}

#[test]
#[ignore = "needs the wasm32 target"]
fn a_rust_guest_meets_the_same_embedder() {
    let (folder, log) = (Folder(TempDir::new().unwrap()), Arc::new(Mutex::new(String::new())));
    folder.write("s.wasm", fs::read(guests::build("guest-showcase")).unwrap());
    let origin = |(prefix,): (String,)| (prefix == "::/0").then_some(64500).ok_or("unknown");
    let sink = log.clone();
    let loader = loader().hook(DplaneResults).method("registry", "origin", origin);
    let loader = loader.log_sink(move |_, line| *sink.lock().unwrap() = line.message.clone());
    let mut script = folder.loaded(&loader, "tune");
    assert_eq!(on_foo(&mut script), [500, 200, 300, 800]);

    let mut tuned = session();
    script.call("tune", [Arg::mutable("session", &mut tuned)]).unwrap();
    assert_eq!(tuned, Session { hold: 180, ..session() });

    script.load("origin_of").unwrap();
    script.call("origin_of", [Arg::new("prefix", "::/0")]).unwrap();
    assert_eq!(script.result("value"), Ok(Some(64500)));
    let unknown = script.call("origin_of", [Arg::new("prefix", "::/1")]);
    assert_faults(unknown, FaultKind::Error, "registry.origin: unknown");

    let ctx = json!({"zd_op": 1, "zd_ifname": "eth0", "rinfo": {"zd_dest": "192.0.2.0/24"}});
    script.load("on_rib_process_dplane_results").unwrap();
    script.call("on_rib_process_dplane_results", [Arg::new("ctx", &ctx)]).unwrap();
    assert_eq!(*log.lock().unwrap(), "192.0.2.0/24 on eth0");
}

#[test]
fn arguments_change_together_or_not_at_all() {
    let folder = Folder::with(
        "function f(session, hold)
           session.hold, session.password = hold, nil
           return { count = 1, session = session, echo = session.address }
         end",
    );
    let (mut script, mut count, mut tuned) = (folder.loaded(&loader(), "f"), 0, session());
    let mut call = |script: &mut Script, hold: f64| {
        let (count, session) =
            (Arg::mutable("count", &mut count), Arg::mutable("session", &mut tuned));
        script.call("f", [count, session, Arg::new("hold", &hold)])
    };
    call(&mut script, 30.0).unwrap();
    assert_eq!(script.result("echo"), Ok(Some("192.0.2.1")));
    assert_eq!(script.result::<u8>("echo").unwrap_err().kind(), FaultKind::BadResult);
    assert_faults(call(&mut script, 7.5), FaultKind::BadResult, "session.hold: invalid type");
    assert_eq!(script.result::<&str>("echo"), Ok(None));
    assert_eq!((count, &tuned), (1, &Session { hold: 30, password: None, ..session() }));

    let mut untouched = 0;
    let args = [Arg::mutable("count", &mut untouched), Arg::mutable("session", &mut tuned)];
    assert!(script.call("f", args.into_iter().chain([Arg::new("hold", &-1)])).is_err());
    assert_eq!((untouched, tuned.hold), (0, 30));
}

#[test]
fn arguments_go_by_name() {
    let folder = Folder::with("function f(b, _, a) return { n = a and a - b or b } end");
    let mut script = folder.loaded(&loader(), "f");
    let mut call = |names: &[&str]| {
        let args = names.iter().zip(1..).map(|(name, value)| Arg::new(name, &value));
        script.call("f", args).map(|()| script.result::<i32>("n").unwrap().unwrap())
    };
    assert_eq!([call(&["a", "b", "spare"]).unwrap(), call(&["b"]).unwrap()], [-1, 1]);
    let kind = FaultKind::BadArguments;
    assert_faults(call(&["b", "x"]).map(drop), kind, "takes a, but was given x");
    assert_faults(call(&["a", "a"]).map(drop), kind, "a: is given twice");
}

#[test]
fn failures_are_distinct_and_naming_reads_nothing() {
    let folder = Folder(TempDir::new().unwrap());
    let mut script = Script::new(&loader(), folder.0.path(), "s");
    assert!(matches!(script.load("f"), Err(ScriptError::MissingScript { .. })));
    folder.write("s.lua", "function f(");
    assert!(matches!(script.load("f"), Err(ScriptError::Load(_))));
    folder.write("s.lua", "function f() error('no') end function g() end");
    assert!(matches!(script.load("h"), Err(ScriptError::MissingFunction(_))));
    script.load("f").unwrap();
    assert!(matches!(script.call("g", []), Err(ScriptError::MissingFunction(_))));
    assert_faults(script.call("f", []), FaultKind::Error, "s.lua:1: no");

    fs::create_dir(folder.0.path().join("inner")).unwrap();
    for name in ["../s", "..", "", "s.lua", "s\0"] {
        let outside = Script::new(&loader(), folder.0.path().join("inner"), name).load("f");
        assert!(matches!(outside, Err(ScriptError::MissingScript { .. })), "{name}");
    }
}

#[test]
fn only_a_changed_and_sound_script_replaces_the_old() {
    let counter = "local n = require 'start' function f() n = n + 1 return { n = n } end";
    let folder = Folder::with(&format!("{counter} function g() end"));
    folder.write("start.lua", "return 0");
    let mut script = folder.loaded(&loader(), "f");
    assert_eq!(number(&mut script, "f"), 1);
    script.load("g").unwrap();
    assert_eq!(number(&mut script, "f"), 2);

    folder.write("start.lua", "return 10");
    let is_small = |trial: &mut Script| (number(trial, "f") < 5).then_some(()).ok_or("too large");
    assert!(matches!(script.load_with("f", is_small), Err(ScriptError::Refused(_))));
    assert_eq!(number(&mut script, "f"), 3);
    script.clone().load("f").unwrap();
    assert_eq!(number(&mut script, "f"), 11);

    let again = script.load_with("f", |_| script.load("f")).unwrap_err();
    assert!(again.to_string().contains("within its own load"), "{again}");

    folder.write("s.lua", counter);
    assert!(matches!(script.load("f"), Err(ScriptError::MissingFunction(_))));
    assert_eq!(number(&mut script, "f"), 12);
}

#[test]
fn a_script_is_replaced_under_running_calls() {
    let version = |n: i64| {
        format!(
            "function f() return {{ n = {n} }} end
             function route_match() return {{ action = 3, attributes = {{ metric = {n} }} }} end"
        )
    };
    let (folder, is_last) = (Folder::with(&version(1)), AtomicBool::new(false));
    let script = folder.loaded(&loader().hook(RouteMatch), "f");
    script.load("route_match").unwrap();
    let (attributes, peer) = (&Attributes::default(), &Peer::default());
    let route = Route::new("::/0".parse().unwrap(), attributes, peer);
    let watch = || {
        let (mut script, mut judge) = (script.clone(), Judge::following(&script).unwrap());
        let mut seen = 0;
        loop {
            let was_last = is_last.load(SeqCst);
            let verdict = judge.judge(&route).unwrap();
            assert_eq!(verdict.action(), Action::MatchAndChange);
            for now in [verdict.changes().unwrap().metric.unwrap().into(), number(&mut script, "f")]
            {
                assert!(now >= seen);
                seen = now;
            }
            if was_last {
                return seen;
            }
        }
    };
    thread::scope(|scope| {
        let callers = [scope.spawn(watch), scope.spawn(watch)];
        let loads = (2..=50).try_for_each(|n| {
            folder.write("s.lua", version(n));
            script.load("f")
        });
        is_last.store(true, SeqCst);
        loads.unwrap();
        assert_eq!(callers.map(|caller| caller.join().unwrap()), [50, 50]);
    });
}

#[test]
fn a_hook_orders_and_types_the_arguments() {
    let params = vec![Field::new("first", Type::U8), Field::new("second", Type::U8)];
    let hook = Signature { name: "f".into(), params, results: Type::record([("n", Type::U8)]) };
    let folder = Folder::with("function f(x, y) return { n = x - y } end");
    let mut script = folder.loaded(&loader().hook(hook), "f");
    let mut call =
        |x: i32, y: i32| script.call("f", [Arg::new("second", &y), Arg::new("first", &x)]);
    call(5, 3).unwrap();
    assert_faults(call(300, 3), FaultKind::BadArguments, "first: expected an integer");
    assert_faults(call(3, 5), FaultKind::BadResult, "n: expected an integer");
}

#[test]
fn lua_calls_methods_as_it_calls_functions() {
    let loader = loader()
        .method("host", "add", |(a, b): (u8, Option<u8>)| {
            a.checked_add(b.unwrap_or(1)).ok_or("full")
        })
        .method("host", "count", |all: Vec<Value>| Ok::<_, Infallible>(all.len()))
        .method("host", "session", |(): ()| Ok::<_, Infallible>(session()))
        .method("host", "panic", |(): ()| -> Result<(), Infallible> { panic!("on purpose") })
        .method("log", "audit", |(text,): (String,)| Ok::<_, Infallible>(text));
    for (expression, expected) in [
        ("host.add(1, 2) + host:add(4)", "8"),
        ("host.count() .. host.count(nil, {}, 3)", "03"),
        ("host.session().limits[2][1]", "7"),
        ("log.audit('x') .. type(log.info)", "xfunction"),
        ("host.add(255)", "s.lua:1: host.add: full"),
        ("host.add('many')", "host.add: arguments[0]: invalid type"),
        ("host.add()", "host.add: arguments: invalid length 0"),
        ("host.add(1, 2, 3)", "host.add: arguments: invalid length 3"),
        ("host.count(1, print)", "host.count: argument 2: expected plain data"),
        ("host.count(_G)", "host.count: argument 1: "),
        ("host.panic()", "host.panic: the host's method panicked"),
    ] {
        let body = format!("select(2, pcall(function() return ({expression}) end))");
        let folder = Folder::with(&format!("function f() return {{ n = tostring({body}) }} end"));
        let mut script = folder.loaded(&loader, "f");
        script.call("f", []).unwrap();
        let got: &str = script.result("n").unwrap().unwrap();
        assert!(got == expected || expected.contains(':') && got.contains(expected), "{got}");
    }
    let folder = Folder::with("function f() while true do host.count(('x'):rep(1e5)) end end");
    assert_faults(folder.loaded(&loader, "f").call("f", []), FaultKind::Fuel, "s.lua:1:");
}

#[test]
fn a_policy_called_from_a_method_does_not_stop_its_callers_clock() {
    let inner = "function f() for _ = 1, 1e5 do end return {} end";
    let inner = loader().load(PolicyFiles::from_bytes("inner.lua", inner).unwrap()).unwrap();
    let mut settings = Settings::default();
    (settings.fuel, settings.timeout) = (Some(1_000_000), Some(Duration::from_millis(30)));
    let call = move |(): ()| inner.call("f", &Value::record([])).result;
    let loader = Loader::new().settings(settings).method("host", "inner", call);
    let folder = Folder::with("function f() while true do host.inner() end end");
    assert_faults(folder.loaded(&loader, "f").call("f", []), FaultKind::Timeout, "");
}

#[test]
fn the_sink_hears_each_line_once() {
    let lines = Arc::new(Mutex::new(Vec::new()));
    let sink = lines.clone();
    let loader =
        loader().log_sink(move |name, line| sink.lock().unwrap().push(format!("{name} {line}")));
    let folder = Folder::with("log.notice('up') function route_match() log.warn('a\\nb') end");
    let mut script = folder.loaded(&loader.hook(RouteMatch), "route_match");
    let _holds_the_first_instance = Judge::following(&script).unwrap();
    assert!(script.call("route_match", [Arg::new("prefix", "::/0")]).is_err());
    assert_eq!(*lines.lock().unwrap(), ["s.lua [notice] up", "s.lua [warn] a\\nb"]);
}
