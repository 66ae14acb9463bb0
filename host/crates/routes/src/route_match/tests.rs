//! `route_match` as Lua sees it, and the typed forms that only wasm guests ask for.

use tollbar_engine::{
    Fault, FaultKind, Field, Hook, Loader, PolicyFiles, Signature, Type, Value, codec,
};

use super::{Action, Judge, Plan, RouteMatch, Verdict};
use crate::{Update, input};

const FULL: &str = r#"{
    "prefix": "2001:db8:1::/48", "metric": 50, "localpref": 100, "ifindex": 7, "origin": "egp",
    "aspath": "65002 4200000000 {64502,64501}", "nexthop": "2001:db8::2",
    "community": "65002:100 no-export", "large_community": "65536:1:2", "extcommunity": "RT:65002:7",
    "peer": {"remote_as": 65002, "local_as": 65001, "remote_id": "192.0.2.2", "password": "secret",
        "remote_address": "192.0.2.2", "description": "transit", "uptime": 9,
        "timers": {"negotiated": {"hold": 180}}, "stats": {"update_in": 3, "open_in": 1}}
}"#;
const BARE: &str = r#"{"prefix": "192.0.2.0/24"}"#;

fn update(json: &str) -> Update {
    input::parse_route(json).unwrap()
}

fn judge(body: &str, route: &str) -> Result<Verdict, Fault> {
    let script = format!("function route_match(prefix, attributes, peer, ...)\n{body}\nend");
    let files = PolicyFiles::from_bytes("test.lua", script).unwrap();
    let policy = Loader::new().hook(RouteMatch).load(files).unwrap();
    Judge::new(&policy).unwrap().judge(&update(route).routes().next().unwrap())
}

fn changes(verdict: &Verdict) -> String {
    let entries = verdict.changes().into_iter().flat_map(|changes| changes.entries());
    serde_json::to_string(&Value::record(entries)).unwrap()
}

fn assert_holds(route: &str, truths: &[&str]) {
    for truth in truths {
        let verdict = judge(&format!("return {{ action = ({truth}) and 2 or 1 }}"), route);
        assert_eq!(verdict.map(|verdict| verdict.action()), Ok(Action::Match), "{truth}");
    }
}

#[test]
fn a_script_sees_each_field_as_in_frr() {
    assert_holds(
        FULL,
        &[
            "table.concat({ ... }, ' ') == '0 1 2 3' and RM_MATCH == nil",
            "prefix.network == '2001:db8:1::/48' and prefix.length == 48 and prefix.family == 10",
            "attributes.metric == 50 and attributes.localpref == 100 and attributes.ifindex == 7",
            "attributes.aspath == '65002 4200000000 {64501,64502}' and attributes.origin == 'egp'",
            "attributes.nexthop == '2001:db8::2' and attributes.community == '65002:100 no-export'",
            "attributes.large_community == '65536:1:2' and attributes.extcommunity == 'RT:65002:7'",
            "peer.remote_as == 65002 and peer.local_as == 65001 and peer.state == 'Established'",
            "peer.remote_id.string == '192.0.2.2' and peer.remote_id.value == 33685696",
            "peer.remote_address.value == '\\192\\0\\2\\2' and peer.description == 'transit'",
            "peer.password == '' and peer.uptime == 9 and peer.timers.negotiated.hold == 180",
            "peer.stats.update_in == 3 and math.type(peer.stats.open_in) == 'integer'",
        ],
    );
}

#[test]
fn what_is_not_recorded_is_zero_or_empty() {
    assert_holds(
        BARE,
        &[
            "prefix.family == 2 and attributes.metric == 0 and attributes.localpref == 0",
            "attributes.aspath .. attributes.origin .. attributes.nexthop .. attributes.community == ''",
            "peer.local_address.string .. peer.local_address.value == '' and peer.local_id.value == 0",
        ],
    );
}

#[test]
fn arguments_are_ordinary_tables() {
    let count = "(function(t) local n = 0 for _ in pairs(t) do n = n + 1 end return n end)";
    assert_holds(
        BARE,
        &[
            &format!("{count}(prefix) == 3 and {count}(attributes) == 9 and {count}(peer) == 16"),
            &format!("{count}(peer.stats) == 15 and {count}(peer.timers.configured) == 4"),
            "rawget(peer, 'state') and next(prefix) and not getmetatable(peer)",
            "rawset(peer, 'note', 1).note == 1 and peer.missing == nil",
        ],
    );
}

#[test]
fn only_what_differs_is_a_change() {
    let long_path = "1234567 ".repeat(40);
    for (edit, route, expected) in [
        ("", FULL, "{}"),
        ("print(attributes)", FULL, "{}"),
        ("print(attributes)", BARE, "{}"),
        ("attributes = nil", FULL, "{}"),
        ("attributes = { localpref = 200 }", FULL, r#"{"localpref":200}"#),
        ("attributes.metric = nil attributes.ifindex = 1 attributes.other = 1", FULL, "{}"),
        ("attributes.metric = 0", BARE, "{}"),
        ("attributes.metric = 0", FULL, r#"{"metric":0}"#),
        ("attributes.metric = attributes.metric + 7", BARE, r#"{"metric":7}"#),
        (
            "attributes.metric = '77' attributes.localpref = 200.0",
            FULL,
            r#"{"metric":77,"localpref":200}"#,
        ),
        ("attributes.aspath = 64500", BARE, r#"{"aspath":"64500"}"#),
        (
            "attributes.aspath = '1 ' .. attributes.aspath",
            FULL,
            r#"{"aspath":"1 65002 4200000000 {64501,64502}"}"#,
        ),
        (
            "attributes.metric = #attributes.aspath",
            &format!(r#"{{"prefix": "::/0", "aspath": "{long_path}"}}"#),
            r#"{"metric":319}"#,
        ),
        ("attributes.community = attributes.community .. ' 1:2'", BARE, r#"{"community":"1:2"}"#),
        ("attributes.community = '65002:100  65535:65281'", FULL, "{}"),
        ("attributes.large_community = ''", FULL, r#"{"large_community":""}"#),
        (
            "attributes.extcommunity = 'soo:192.0.2.1:7'",
            FULL,
            r#"{"extcommunity":"SoO:192.0.2.1:7"}"#,
        ),
        (
            "attributes.origin = 'IGP' attributes.nexthop = '192.0.2.9'",
            FULL,
            r#"{"origin":"igp","nexthop":"192.0.2.9"}"#,
        ),
    ] {
        let answer = |action| {
            judge(&format!("{edit} return {{ action = {action}, attributes = attributes }}"), route)
                .unwrap()
        };
        assert_eq!(changes(&answer("'3'")), expected, "{edit}");
        assert_eq!(answer("2.0").changes(), None, "{edit}");
    }
}

#[test]
fn results_that_frr_mangles_are_faults_that_name_the_field() {
    let changing = |attribute| format!("{{ action = 3, attributes = {{ {attribute} }} }}");
    for (results, named) in [
        ("nil", "must return a table"),
        ("{}", "action: is missing"),
        ("{ action = 99 }", "action: "),
        ("{ action = 2.9 }", "action: "),
        ("{ action = true }", "action: "),
        ("{ action = 'match' }", "action: "),
        ("{ action = 2, attributes = 2 }", "attributes: "),
        ("{ action = 2, attributes = 'text' }", "attributes: "),
        ("{ action = 2, peer = peer }", "peer: "),
        ("{ action = 2, RM_MATCH = 2 }", "RM_MATCH: "),
        (&changing("metric = 7.5"), "attributes.metric: "),
        (&changing("metric = -1"), "attributes.metric: "),
        (&changing("metric = (1 << 32) + 5"), "attributes.metric: "),
        (&changing("localpref = true"), "attributes.localpref: "),
        (&changing("aspath = '1 {2'"), "attributes.aspath: "),
        (&changing("aspath = ('1 '):rep(20000)"), "attributes.aspath: has 20000 items"),
        (&changing("community = ('1:1 '):rep(200000)"), "attributes.community: is longer"),
        (&changing("community = '70000:1'"), "attributes.community: "),
        (&changing("origin = ''"), "attributes.origin: "),
        (&changing("nexthop = 'self'"), "attributes.nexthop: "),
    ] {
        let fault = judge(&format!("return {results}"), FULL).unwrap_err();
        assert_eq!(
            (fault.kind(), fault.place()),
            (FaultKind::BadResult, Some(("test.lua", 2))),
            "{results}"
        );
        assert!(fault.message().contains(named), "{results}: {fault}");
    }
}

#[test]
fn results_may_come_through_a_metatable_under_the_same_limits() {
    let lazy = |index| judge(&format!("return setmetatable({{}}, {{ __index = {index} }})"), BARE);
    assert_eq!(lazy("{ action = 1 }").unwrap().action(), Action::NoMatch);
    assert!(lazy("function() while true do end end").unwrap_err().kind().is_limit());
}

/// A wasm guest's signature that takes `attributes.name` as `taken`, and gives it as `given`.
fn declaring(name: &str, taken: &Type, given: &Type) -> Signature {
    let attributes = |ty: &Type| Type::record([(name, ty.clone())]);
    Signature {
        name: "route_match".into(),
        params: vec![Field::new("attributes", attributes(taken))],
        results: Type::record([("attributes", attributes(given)), ("action", Type::U8)]),
    }
}

fn answer(signature: &Signature, route: &str, given: &[u8]) -> Result<String, String> {
    let results = [given, &[Action::MatchAndChange as u8]].concat();
    let verdict = Plan::of(signature).unwrap().read(&results, &update(route).attributes);
    verdict.map(|verdict| changes(&verdict)).map_err(|mismatch| mismatch.to_string())
}

#[test]
fn typed_forms_carry_the_route_and_come_back_unchanged() {
    for (name, expected) in [
        ("aspath", "[65002,4200000000,64501,64502]"),
        ("origin", "1"),
        ("nexthop", "[32,1,13,184,0,0,0,0,0,0,0,0,0,0,0,2]"),
        ("community", "[4259971172,4294967041]"),
        ("large_community", "[[65536,1,2]]"),
        ("extcommunity", "[842131417595911]"),
    ] {
        let ty = &RouteMatch.argument_forms(&format!("attributes.{name}"))[0];
        let signature = declaring(name, ty, ty);
        let [full, bare] = [FULL, BARE].map(|route| {
            let (plan, mut sent) = (Plan::of(&signature).unwrap(), Vec::new());
            plan.arguments.write(&update(route).routes().next().unwrap(), &mut sent);
            assert_eq!(answer(&signature, route, &sent).unwrap(), "{}", "{name}");
            serde_json::to_string(&codec::to_value(ty, &sent).unwrap()).unwrap()
        });
        assert_eq!(full, expected);
        assert_eq!(bare, if name == "origin" { "2" } else { "[]" });
    }
}

#[test]
fn a_guest_that_sees_absence_can_set_zero() {
    let with_taken = |taken| answer(&declaring("metric", &taken, &Type::U32), BARE, &[0]).unwrap();
    assert_eq!(with_taken(Type::U32), "{}");
    assert_eq!(with_taken(Type::option(Type::U32)), r#"{"metric":0}"#);
}

#[test]
fn prepending_to_a_flat_path_keeps_its_sets() {
    let list = Type::list(Type::U32);
    let route = r#"{"prefix": "::/0", "aspath": "1 {2,3}"}"#;
    let with_path = |bytes: &[u8]| answer(&declaring("aspath", &list, &list), route, bytes);
    assert_eq!(with_path(&[4, 9, 1, 2, 3]).unwrap(), r#"{"aspath":"9 1 {2,3}"}"#);
    assert_eq!(with_path(&[2, 1, 3]).unwrap(), r#"{"aspath":"1 3"}"#);
    let lie = with_path(&[0xff, 0xff, 0xff, 0xff, 0x0f]).unwrap_err();
    assert!(lie.starts_with("attributes.aspath: has 4294967295 items"), "{lie}");
}
