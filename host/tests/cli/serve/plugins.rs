//! Plugins and configurations together, on the NETCONF socket and on RESTCONF.

use std::env;

use serde_json::json;
use tollbar_engine::PolicyFiles;
use tollbar_tests::netconf::{Session, edit_config, within};

use super::{
    restconf::{Bundle, Failed, Restconf},
    *,
};
use crate::netconf::{LOCK, UNLOCK, code, run};

const SETTINGS: &str = "netconf-socket = 'nc'\ntimeout = '10s'\n\
    [grants.leases]\nuci-dir = 'etc'\n[grants.a]\nuci_dir = 'etc'\nallow-write = ['trace']\n";
const LEASES: &str = "/leases:leases";

impl Server {
    /// With the plugins `a` and `leases`, and the router as `p`.
    fn with_plugins() -> Self {
        let folder = Folder::with_probes();
        folder.write("s.toml", SETTINGS);
        let server = Self::start_in(folder, "--config s.toml");
        server
            .send("PUT leases", PolicyFiles::pack(project("policies/leases")).unwrap())
            .expect(201);
        server.send("PUT a", server.bundle("a")).expect(201);
        server.send("PUT p", Bundle::router().tar()).expect(201);
        server
    }

    fn bundle(&self, probe: &str) -> Vec<u8> {
        PolicyFiles::pack(self.folder.path(probe)).unwrap()
    }

    fn session(&self) -> Session {
        Session::connect(&self.folder.path("nc"))
    }

    fn routes(&self) -> Json {
        self.get("/router:routes").expect(200)["router:routes"]["route"].take()
    }

    fn router_namespace(&self) -> String {
        let routes = self.session().config("<routes/>");
        routes.split('"').nth(1).unwrap().into()
    }
}

fn lease(name: &str) -> Json {
    json!({ "leases:lease": [{ "name": name, "mac": "02:00:00:00:00:01" }] })
}

#[test]
fn a_configuration_takes_each_operation_over_netconf() {
    let mut server = Server::with_plugins();
    let (mut session, namespace) = (server.session(), server.router_namespace());
    let edit = |default: &str, routes: &str| {
        let default = format!("<default-operation>{default}</default-operation>");
        edit_config(&default, &format!("<routes xmlns='{namespace}'>{routes}</routes>"))
    };
    let route = |operation: &str, addr: &str, port: u8| {
        format!("<route nc:operation='{operation}'><addr>{addr}</addr><port>{port}</port></route>")
    };
    session.ok(&edit("replace", "<route><addr>1.1.1.1</addr><port>1</port></route>"));
    let several = [
        route("create", "2.2.2.2", 2),
        route("merge", "3.3.3.3", 3),
        route("remove", "9.9.9.9", 0),
    ];
    session.ok(&edit("merge", &several.concat()));
    session.ok(&edit("none", &(route("delete", "1.1.1.1", 0) + &route("replace", "2.2.2.2", 4))));
    for (default, routes, tag, part) in [
        ("merge", route("create", "2.2.2.2", 1), "data-exists", "<error-path xmlns:router="),
        (
            "merge",
            route("merge", "4.4.4.4", 1) + &route("delete", "1.1.1.1", 0),
            "data-missing",
            "",
        ),
        ("merge", route("merge", "4.4.4.4", 99), "invalid-value", "99"),
        ("merge", route("merge", "6.6.6.6", 1), "invalid-value", "p refuses"),
        ("merge", route("erase", "4.4.4.4", 1), "bad-attribute", "operation"),
        ("merge", "<route nc:operation='delete'/>".into(), "missing-element", "addr"),
        (
            "none",
            "<route><addr>4.4.4.4</addr><port nc:operation='merge'>1</port></route>".into(),
            "data-missing",
            "",
        ),
    ] {
        session.refused(&edit(default, &routes), tag, part);
    }
    let yang = format!("xmlns='{namespace}' xmlns:y='urn:ietf:params:xml:ns:yang:1'");
    let peers = format!(
        "<peer {yang}>a</peer><peer {yang} y:insert='first'>b</peer><peer {yang} y:insert='after' y:value='b'>c</peer>"
    );
    session.ok(&edit_config("", &peers));
    assert!(
        within(&session.config("<routes><route><addr>2.2.2.2</addr></route></routes>"), "port")
            == "4"
    );
    assert!(session.ask("<get><filter><stats/></filter></get>").contains("<lookups-made>"));
    assert!(session.hello.contains("?module=router") && session.hello.contains("?module=leases"));

    server.restart("--config s.toml");
    assert_eq!(server.get("/router:peer").expect(200)["router:peer"], json!(["b", "c", "a"]));
    assert_eq!(
        server.routes(),
        json!([{ "addr": "2.2.2.2", "port": 4 }, { "addr": "3.3.3.3", "port": 3 }])
    );
}

#[test]
fn one_edit_spans_plugins_and_configurations_on_either_protocol() {
    let server = Server::with_plugins();
    let (mut session, namespace, before) =
        (server.session(), server.router_namespace(), server.routes());
    let over_netconf = |lua: &str, port: u8| {
        let route = format!(
            "<routes xmlns='{namespace}'><route><addr>5.5.5.5</addr><port>{port}</port></route></routes>"
        );
        edit_config("", &(route + &code("a", &format!("stage('x') {lua}"))))
    };
    let over_restconf = |lua: &str, port: u8| {
        let routes = json!({ "route": [{ "addr": "7.7.7.7", "port": port }] });
        let all = json!({ "router:routes": routes, "a:code": format!("stage('y') {lua}") });
        server.data("PATCH ", json!({ "ietf-restconf:data": all }))
    };
    let late = "self:schedule_commit(function() while true do end end)";
    session.refused(&over_netconf(late, 1), "operation-failed", "fuel");
    session.refused(&over_netconf("", 99), "invalid-value", "");
    over_restconf(late, 1).error(412, "operation-failed", "fuel");
    over_restconf("", 99).error(400, "invalid-value", "");
    assert_eq!(
        (server.routes(), server.folder.read("etc/shared")),
        (before, "config main main\n".into())
    );

    session.ok(&over_netconf("", 1));
    over_restconf("", 1).expect(204);
    assert!(server.folder.read("etc/shared").contains("x 'a'\n\toption y 'a'"));
    assert!(["5.5.5.5", "7.7.7.7"].iter().all(|addr| server.routes().to_string().contains(addr)));
    let audit = server.ask("GET /v1/audit?policy=a").text();
    assert!(audit.matches("\"edit\"").count() == 2 && audit.contains("NETCONF session"), "{audit}");
}

#[test]
fn a_plugins_data_and_rpcs_are_on_restconf() {
    let server = Server::with_plugins();
    let (tv, pc) = (format!("{LEASES}/lease=tv"), format!("{LEASES}/lease=pc"));
    server.get(&tv).error(404, "invalid-value", "does not exist");
    let created = server.data(&format!("POST {LEASES}"), lease("tv"));
    assert_eq!(
        (created.status, created.header("location")),
        (201, &*format!("/restconf/data{tv}"))
    );
    server.data(&format!("POST {LEASES}"), lease("tv")).error(409, "data-exists", "");
    server.data(&format!("PUT {pc}"), lease("pc")).expect(201);
    server.data(&format!("PUT {pc}"), lease("pc")).expect(204);
    server.data(&format!("PUT {pc}"), lease("tv")).error(400, "invalid-value", "the path names");
    server.data(&format!("PUT {pc}/ip"), json!({ "leases:ip": "x" })).error(
        400,
        "invalid-value",
        "is no ip",
    );
    let xml = "<lease xmlns='urn:tollbar:leases'><name>tv</name><comment>é&lt;</comment><tag>a</tag><tag>b</tag></lease>";
    server.data(&format!("PATCH {tv}"), xml).expect(204);
    for gone in [&pc, &format!("{tv}/tag=a")] {
        server.data(&format!("DELETE {gone}"), "").expect(204);
        server.data(&format!("DELETE {gone}"), "").error(404, "invalid-value", "");
    }
    let entry = json!({ "name": "tv", "mac": "02:00:00:00:00:01", "comment": "é<", "tag": ["b"] });
    assert_eq!(server.get(&tv).expect(200), json!({ "leases:lease": [entry] }));
    assert_eq!(
        server.get(&format!("{LEASES}?content=nonconfig")).expect(200),
        json!({ "leases:leases": { "count": 1 } })
    );
    for (query, leases) in [("", json!({ "lease": [entry], "count": 1 })), ("?depth=2", json!({}))]
    {
        let all = server.get(query).expect(200)["ietf-restconf:data"].take();
        assert!(all["leases:leases"] == leases && all.get("router:routes").is_some(), "{all}");
    }
    let as_xml = server.with("accept", "application/yang-data+xml");
    assert_eq!(
        as_xml.get(&format!("{tv}/comment")).text(),
        "<comment xmlns=\"urn:tollbar:leases\">é&lt;</comment>\n"
    );
    assert!(within(&as_xml.get("").text(), "data").starts_with("<leases"));
    assert!(server.get("/ietf-yang-library:yang-library").text().contains("leases@2026-12-24.yin"));

    let listed = server.ask("GET /restconf/operations").expect(200);
    assert_eq!(
        listed["ietf-restconf:operations"],
        json!({ "a:run": [null], "leases:find-lease": [null] })
    );
    let invoke = |rpc: &str, body: Json| {
        let client = server.with("content-type", "application/yang-data+json");
        client.send(&format!("POST /restconf/operations/{rpc}"), body.to_string())
    };
    let found =
        invoke("leases:find-lease", json!({ "leases:input": { "mac": "02:00:00:00:00:01" } }));
    assert_eq!(found.expect(200), json!({ "leases:output": { "name": "tv" } }));
    invoke("leases:find-lease", json!({})).error(400, "missing-element", "needs a mac");
    invoke("leases:lose", json!({})).error(404, "invalid-value", "no rpc");
    invoke("nobody:run", json!({})).error(404, "invalid-value", "no plugin");
    server.ask("POST /restconf/operations/a:run").expect(204);
}

#[test]
fn an_upload_gets_only_what_the_settings_grant_its_name() {
    let server = Server::with_plugins();
    server.send("PUT b", server.bundle("b")).expect(201);
    let mut session = server.session();
    session.ok(&run("a", "note('x')"));
    session.refused(&run("b", "note('x')"), "operation-failed", "--allow-write");
    session.refused(&run("b", "stage('x')"), "operation-failed", "--uci-dir");
    server.send("PUT c", server.bundle("a")).problem(409, "served already");
    server.folder.write("b/tollbar.toml", "plugin = true\n[grants]\nallow-read = ['/']");
    server.folder.run("policy push b --data data").expect(2, &["unknown field `grants`"]);
    server.ask("POST a/call/commit").problem(409, "is a plugin");
    let stranger = server.client_with(&json!({ "role": "admin", "policies": ["b"] }));
    stranger.get(LEASES).error(403, "access-denied", "");
    stranger.ask("POST /restconf/operations/a:run").error(403, "access-denied", "");
    assert!(!stranger.get("").text().contains("leases"));

    let eager = server.folder.read("a/a.lua") + "note('loaded')";
    server.folder.write("a/a.lua", eager);
    server.send("PUT a/shadow", server.bundle("a")).problem(422, "denied");
    assert_eq!(server.folder.read("trace"), "a:x ");
    for (settings, why) in [
        ("\n[grants.a]\nallow-all = true", "bad.toml:3: unknown field `allow-all`"),
        ("[grants.a]\nuci-dir = 'none'", "bad.toml:1: cannot read none"),
    ] {
        server.folder.write("bad.toml", settings);
        Ran::of(server.folder.serve("--config bad.toml"), "").expect(2, &[why]);
    }
}

#[test]
fn the_lock_keeps_out_every_other_writer_until_its_session_ends() {
    let mut server = Server::with_plugins();
    let (mut holder, mut other) = (server.session(), server.folder.netconf("--socket nc"));
    holder.ok(LOCK);
    let id = format!("<session-id>{}</session-id>", holder.id());
    other.refused(LOCK, "lock-denied", &id);
    other.refused(&edit_config("", ""), "in-use", "");
    server.folder.netconf("--plugin a --uci-dir etc").refused(LOCK, "lock-denied", &id);
    server.put_route("8.8.8.8", 1).error(409, "in-use", "locked");
    server.data(&format!("POST {LEASES}"), lease("tv")).error(409, "in-use", "locked");
    server.send("PUT /v1/configs/router?path=/active", "false").problem(409, "locked");
    holder.ok(&edit_config("", &code("a", "")));

    other.ok(&format!("<kill-session>{id}</kill-session>"));
    assert_eq!(holder.try_ask(UNLOCK), None);
    server.put_route("8.8.8.8", 1).expect(201);
    server.process.signal("TERM");
    assert!(server.process.wait().success() && !server.folder.path("nc").exists());
}

#[test]
#[ignore = "needs ncclient: set NCCLIENT_PYTHON to a Python that has it"]
fn ncclient_works_unmodified_in_both_framings() {
    for version in ["1.0", "1.1"] {
        let server = Server::with_plugins();
        let mut client = Command::new(env::var_os("NCCLIENT_PYTHON").unwrap_or("python3".into()));
        client.arg(project("tests/scripts/netconf_client.py")).arg(server.folder.path("nc"));
        let ran = client.arg(version).arg(server.folder.path("etc/dhcp")).output().unwrap();
        assert!(ran.status.success(), "{version}: {}", String::from_utf8_lossy(&ran.stderr));
    }
}
