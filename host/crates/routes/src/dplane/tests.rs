//! `ctx` as a script sees it.

use serde_json::{Value as Json, json};
use tollbar_engine::{Loader, PolicyFiles};

use super::DplaneResults;

fn call(body: &str, ctx: Json) -> Json {
    let script = format!("function on_rib_process_dplane_results(ctx) {body} end");
    let files = PolicyFiles::from_bytes("zebra.lua", script).unwrap();
    let policy = Loader::new().hook(DplaneResults).load(files).unwrap();
    let args = serde_json::from_value(json!({"ctx": ctx})).unwrap();
    json!(policy.call("on_rib_process_dplane_results", &args))
}

fn seen(ctx: Json) -> Json {
    call("return { seen = ctx }", ctx)["result"]["seen"].take()
}

#[test]
fn text_becomes_zebras_tables_and_the_rest_is_zero() {
    let hops = json!([{"type": 2, "gate": "192.0.2.2"}, {"gate": {"string": "::ff"}}, {"type": 6}]);
    let ctx = seen(json!({"zd_op": 1, "rinfo": {"zd_dest": "2001:db8::/32", "zd_ng": hops}}));
    assert_eq!([&ctx["zd_ifname"], &ctx["zd_status"]], [&json!(""), &json!(0)]);
    let route = &ctx["rinfo"];
    assert_eq!(route["zd_dest"], json!({"network": "2001:db8::/32", "length": 32, "family": 10}));
    assert_eq!(route["zd_ng"][0]["gate"], json!({"string": "192.0.2.2", "value": 33_685_696}));
    assert_eq!(route["zd_ng"][1]["gate"]["value"][15], 255);
    assert_eq!([route.get("zd_src"), route["zd_ng"][2].get("gate")], [None, None]);
    assert_eq!(route["nhe"]["nh_grp"], json!({"id": 0, "weight": 0}));

    let mac =
        seen(json!({"zd_op": 18, "macinfo": {"mac": "0a:00:5e:00:53:01", "is_sticky": true}}));
    assert_eq!([&mac["macinfo"]["mac"]["octet"], &mac["macinfo"]["is_sticky"]], [10, 1]);
}

#[test]
fn each_operation_has_its_own_table_and_no_other() {
    let part = |operation: u32| {
        let ctx = seen(json!({"zd_op": operation}));
        let names = ctx.as_object().unwrap().keys().filter(|name| !name.starts_with("zd_"));
        names.map(String::as_str).collect::<Vec<_>>().join("+")
    };
    let expected = ",rinfo,rinfo,rinfo,rinfo,rinfo,rinfo,rinfo,label,label,label,label,pw,pw,,,,,\
                    macinfo,macinfo,neigh,neigh,neigh,,,rule,rule,rule,neigh,br_port,iptable,\
                    iptable,ipset,ipset,ipset,ipset,neigh,neigh,neightable,gre,";
    assert_eq!((0..=40).map(part).collect::<Vec<_>>().join(","), expected);
    assert_eq!(seen(json!({"zd_op": 8}))["label"], 0);
    assert_eq!(seen(json!({"zd_op": 25}))["rule"]["old_dst_ip"]["network"], "0.0.0.0/0");
}

#[test]
fn mistakes_are_named_even_in_parts_that_the_script_never_reads() {
    for (ctx, expected) in [
        (
            json!({"rinfo": {"zd_metrc": 1}}),
            "ctx.rinfo.zd_metrc: no such name; did you mean zd_metric?",
        ),
        (
            json!({"rinfo": {"zd_ng": [{"gate": "x"}]}}),
            "ctx.rinfo.zd_ng[0].gate: \"x\" is not an IP",
        ),
        (json!({"rinfo": {"zd_dest": 5}}), "ctx.rinfo.zd_dest: expected a prefix"),
        (json!({"zd_op": -1}), "ctx.zd_op: expected an integer from 0"),
        (json!(7), "ctx: expected a table"),
    ] {
        let fault = &call("return {}", ctx)["fault"];
        assert_eq!(fault["kind"], "bad_arguments");
        assert!(fault["message"].as_str().unwrap().starts_with(expected), "{fault}");
    }
}

#[test]
fn what_zebra_refuses_is_a_bad_result() {
    for body in ["", "return 1", "return { ctx = ctx }"] {
        assert_eq!(call(body, json!({}))["fault"]["kind"], "bad_result", "{body}");
    }
}

#[test]
fn trace_spells_out_the_context() {
    let ctx =
        json!({"zd_op": 1, "rinfo": {"zd_dest": "192.0.2.0/24", "zd_ng": [{"gate": "192.0.2.2"}]}});
    let outcome = call("log.trace('done', ctx) return {}", ctx);
    assert_eq!(outcome["logs"][0]["message"], "\"done\"");
    let dump = outcome["logs"][1]["message"].as_str().unwrap();
    assert!(dump.contains("network = \"192.0.2.0/24\"") && dump.contains("string = \"192.0.2.2\""));
}
