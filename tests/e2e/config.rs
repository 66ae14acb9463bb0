//! Policies that read a configuration.

use std::{
    fs,
    sync::{Arc, OnceLock},
};

use serde_json::{Value as Json, json};
use tempfile::TempDir;
use tollbar_config::{Config, Edit, Format};
use tollbar_engine::{
    FaultKind, LiveConfig, LoadError, Loader, Policy, PolicyFiles, Settings, Value, Veto,
};
use tollbar_tests::{guests, project};

/// The folder of `tests/scripts/lookups`, with this as its policy.
pub fn folder_with(name: &str, policy: impl AsRef<[u8]>) -> TempDir {
    let folder = TempDir::new().unwrap();
    for name in ["tollbar.toml", "lab.yang", "lab.conf"] {
        fs::copy(project("tests/scripts/lookups").join(name), folder.path().join(name)).unwrap();
    }
    fs::write(folder.path().join(name), policy).unwrap();
    folder
}

fn try_load(loader: Loader, script: &str) -> Result<Policy, LoadError> {
    loader.load(PolicyFiles::open(folder_with("p.lua", script).path())?)
}

fn load(script: &str) -> Policy {
    try_load(Loader::new(), script).unwrap()
}

#[track_caller]
pub fn call(policy: &Policy, function: &str) -> Json {
    json!(policy.call(function, &Value::record([])).result.unwrap())
}

fn evaluating(body: &str) -> Policy {
    load(&format!(
        "local config = tollbar.config\nlocal function body() {body} end\n\
         function f() return {{ it = body() }} end"
    ))
}

fn edited(policy: &Policy, edit: Edit) -> Config {
    policy.config().unwrap().current().apply(&[edit]).unwrap()
}

#[test]
fn lua_reads_it_as_tables() {
    let cases = [
        ("config.active", json!(true)),
        ("config.huge", json!(-1)),
        ("config.ratio", json!(1.25)),
        ("#config.secret", json!(3)),
        ("config.tracing", json!(null)),
        ("config.limits.max_paths + config.limits['max-paths']", json!(16)),
        ("config.limits", json!({"max-paths": 8, "mode": "best-effort"})),
        ("type(config.limits)", json!("table")),
        ("config.limits == config.limits and config.limits ~= config.route", json!(true)),
        ("config.route['10.0.0.0/8'].next_hop", json!("192.0.2.1")),
        ("config.route['11.0.0.0/8'] or config.route.junk or config.route[7]", json!(null)),
        ("#config.route", json!(3)),
        ("config.route:longest_match('10.1.2.3').prefix", json!("10.1.0.0/16")),
        ("config.route:longest_match('::1')", json!(null)),
        ("#config.route:covering('10.2.0.0/16')", json!(2)),
        ("config.route:lookup_ptr('10.0.0.0/8').value.next_hop", json!("192.0.2.1")),
        ("config.bogon:covering('10.1.2.3')", json!(["10.1.0.0/16", "10.0.0.0/8"])),
        ("{ config.bogon:contains('10.0.0.0/8'), config.bogon:contains(3) }", json!([true, false])),
        ("table.concat(config.peer.zeta.tag, '+')", json!("b+a")),
        ("config.peer.zeta.mac", json!("00:00:5e:00:53:01")),
        // A word that names a method elsewhere is a key here.
        ("config.peer.covering.name", json!("covering")),
        ("config.peer.contains", json!(null)),
        ("config.session[{ '2001:DB8::2', 179 }].weight", json!(-1)),
        ("config.session[{ remote_port = 179, address = '49.58.58.50' }].weight", json!(3)),
        ("next(config.peer.covering.tag) == nil and next(config.peer)", json!("zeta")),
        ("next({ 7 }) + #{ next({}) }", json!(1)),
    ];
    for (expression, expected) in cases {
        assert_eq!(
            call(&evaluating(&format!("return {expression}")), "f")["it"],
            expected,
            "{expression}"
        );
    }
}

#[test]
fn lua_iterates_in_order() {
    let collect = |over: &str, what: &str| {
        let body =
            format!("local all = {{}} for k, v in {over} do all[#all + 1] = {what} end return all");
        call(&evaluating(&body), "f")["it"].take()
    };
    assert_eq!(
        collect("pairs(config.limits)", "{ k, v }"),
        json!([["max-paths", 8], ["mode", "best-effort"]])
    );
    assert_eq!(collect("pairs(config.peer)", "k .. #v.tag"), json!(["zeta2", "covering0"]));
    assert_eq!(collect("ipairs(config.peer)", "k .. v.name"), json!(["1zeta", "2covering"]));
    assert_eq!(
        collect("pairs(config.session)", "{ k.address, v.weight }"),
        json!([["49.58.58.50", 3], ["2001:db8::2", -1]])
    );
    for each in ["pairs(config.bogon)", "ipairs(config.bogon)"] {
        assert_eq!(collect(each, "k .. '=' .. v"), json!(["1=10.0.0.0/8", "2=10.1.0.0/16"]));
    }
}

#[test]
fn mistakes_are_errors_that_name_the_line_and_the_cause() {
    let cases = [
        ("return config.limits.max_pahts", "did you mean `max-paths`?"),
        ("config.active = false", "cannot change its configuration"),
        ("return config.session[179]", "a key of `session` must give address, remote-port"),
        ("return #config.route:covering('nonsense')", "expected an IP address or prefix"),
        ("return #config.session:covering('::1')", "is not an IP prefix"),
        ("return (config.route:contains('x'))", "/route is not a leaf-list"),
        ("return config.route[print]", "not a key"),
        ("return (next(config.peer, 'nobody'))", "a key that is not there"),
    ];
    for (body, problem) in cases {
        let fault = evaluating(body).call("f", &Value::record([])).result.unwrap_err();
        assert_eq!((fault.kind(), fault.place()), (FaultKind::Error, Some(("p.lua", 2))), "{body}");
        assert!(fault.message().contains(problem), "{body}: {}", fault.message());
    }
    let error =
        try_load(Loader::new(), "local most = tollbar.config.limits.max_paths").err().unwrap();
    assert!(error.to_string().starts_with("p.lua:1: config: data cannot be read while"), "{error}");
    let files = PolicyFiles::from_bytes("p.lua", "local limits = tollbar.config.limits").unwrap();
    assert!(Loader::new().load(files).err().unwrap().to_string().contains("has no config model"));
}

#[test]
fn a_call_sees_one_version_and_the_next_sees_the_edit() {
    let live = Arc::new(OnceLock::<LiveConfig>::new());
    let inside = live.clone();
    let loader = Loader::new().method("test", "edit", move |(paths,): (u16,)| {
        let live = inside.get().unwrap();
        let edit = Edit::set("/limits/max-paths", &paths.to_string());
        live.current().apply(&[edit]).map(|edited| live.replace(edited))
    });
    let script = "local limits = tollbar.config.limits
        function f()
          local before = limits.max_paths
          test.edit(before + 1)
          return { before = before, after = limits.max_paths }
        end";
    let policy = try_load(loader, script).unwrap();
    live.set(policy.config().unwrap().clone()).unwrap();
    assert_eq!(call(&policy, "f"), json!({"before": 8, "after": 8}));
    assert_eq!(call(&policy, "f"), json!({"before": 9, "after": 9}));
}

#[test]
fn a_kept_entry_follows_edits() {
    let policy = load(
        "local kept
         function f() kept = kept or tollbar.config.peer.zeta return { mac = kept.mac } end",
    );
    assert_eq!(call(&policy, "f"), json!({"mac": "00:00:5e:00:53:01"}));
    policy.config().unwrap().replace(edited(&policy, Edit::remove("/peer[name=zeta]")));
    assert_eq!(call(&policy, "f"), json!({}));
}

#[test]
fn data_far_larger_than_the_memory_cap_can_be_read() {
    let script = "function f()
        local count = 0
        for _, route in pairs(tollbar.config.route) do count = count + #route.prefix // 9 end
        return { count = count }
      end";
    let folder = folder_with("p.lua", script);
    let route =
        |n: u32| format!("route {{ prefix 10.{}.{}.0/24; next-hop ::1; }}\n", n >> 8, n & 255);
    fs::write(folder.path().join("lab.conf"), String::from_iter((0..20_000).map(route))).unwrap();
    let mut settings = Settings::default();
    (settings.memory, settings.timeout) =
        (Some(256 << 10), Some(std::time::Duration::from_secs(60)));
    let policy =
        Loader::new().settings(settings).load(PolicyFiles::open(folder.path()).unwrap()).unwrap();
    assert!(policy.config().unwrap().current().size() > 512 << 10);
    assert_eq!(call(&policy, "f"), json!({"count": 20_000}));
}

#[test]
fn validate_sees_the_candidate_and_leaves_no_trace() {
    let policy = load(
        "runs = 0
         function validate()
           runs = runs + 1
           tollbar.count('slow_calls')
           local most = tollbar.config.limits.max_paths
           if most == 1 then return { error = 'too few', path = '/limits' } end
           if most == 2 then return { err = 'misspelt' } end
           while most == 3 do end
           return {}
         end
         function f() return { runs = runs, count = tollbar.count('slow_calls', 5) } end",
    );
    let with = |most| policy.validate(&edited(&policy, Edit::set("/limits/max-paths", most)));
    assert_eq!(with("1").unwrap_err().to_string(), "/limits: too few");
    assert!(with("2").unwrap_err().to_string().contains("err: no such name; did you mean error?"));
    assert!(matches!(with("3"), Err(Veto::Faulted(fault)) if fault.kind().is_limit()));
    assert_eq!(with("4"), Ok(()));
    assert_eq!(call(&policy, "f"), json!({"runs": 0, "count": 5}));

    let state = policy
        .config()
        .unwrap()
        .current()
        .with_counters(|leaf| policy.counters().state(leaf))
        .unwrap();
    assert_eq!(state.get("/seen").unwrap().to_text(Format::Text).unwrap(), "slow-calls 5;\n");

    let refused = try_load(Loader::new(), "function validate() return { error = 'never' } end");
    assert_eq!(refused.err().unwrap().to_string(), "p.lua: refuses its configuration: never");
}

#[test]
fn a_bundle_carries_the_model_its_imports_and_the_data() {
    let folder = folder_with("p.lua", "function f() return { it = tollbar.config.limits } end");
    let write = |name: &str, text: &str| fs::write(folder.path().join(name), text).unwrap();
    write(
        "types.yang",
        "module types { namespace t; prefix t; typedef hops { type uint8; default 3; } }",
    );
    write("unrelated.yang", "this is no module");
    write(
        "more.yang",
        "module more { namespace m; prefix m; import lab { prefix l; } import types { prefix t; }
           feature spare;
           augment /l:limits { leaf hops { type t:hops; } leaf spare { if-feature spare; type t:hops; } } }",
    );
    write(
        "tollbar.toml",
        "[config]\nschema = ['lab.yang', './more.yang']\ndata = 'lab.conf'\nfeatures = { more = [] }",
    );
    write("lab.conf", "\u{feff}limits {\r\n  mode strict;\r\n}\r\n");
    let bundle = PolicyFiles::from_bytes("b.tar", PolicyFiles::pack(folder.path()).unwrap());
    let policy = Loader::new().load(bundle.unwrap()).unwrap();
    assert_eq!(call(&policy, "f")["it"], json!({"max-paths": 8, "mode": "strict", "hops": 3}));

    let problem = || {
        let files = PolicyFiles::open(folder.path());
        files.and_then(|files| Loader::new().load(files)).err().unwrap().to_string()
    };
    write("lab.conf", "limits {\n  mode lax;\n}");
    assert!(problem().starts_with("lab.conf:2: /limits/mode: "), "{}", problem());
    write("types.yang", "module types {\n namespace t; prefix t; typedef }");
    assert!(problem().starts_with("types.yang:2: "), "{}", problem());
}

#[test]
#[ignore = "needs the wasm32-unknown-unknown target"]
fn rust_reads_it_through_typed_lookups() {
    let folder = folder_with("p.wasm", fs::read(guests::build("guest-lookups")).unwrap());
    let policy = Loader::new().load(PolicyFiles::open(folder.path()).unwrap()).unwrap();
    assert_eq!(call(&policy, "read_all"), json!({"value": true}));
    assert_eq!(
        call(&policy, "mistakes")["value"],
        json!([
            "config: /limits: unknown node `max_pahts`; did you mean `max-paths`?",
            "config: /huge: expected an integer from 0 to 255, got 18446744073709551615",
            "config: the node is absent, so it must be read as an option",
            "config: /limits is not a list",
        ])
    );
}
