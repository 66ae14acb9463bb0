//! Snabb's `lib.yang.yang` and `lib.protocol`, as a script meets them.

use std::{fs, os::unix::fs::symlink, path::Path};

use serde_json::{Value as Json, json};
use tollbar_engine::{Fault, FaultKind, Grants, Loader, PolicyFiles, Value};

use crate::config::folder_with;

const PRELUDE: &str = r#"
    local yang = require("lib.yang.yang")
    local ipv4, ipv6 = require("lib.protocol.ipv4"), require("lib.protocol.ipv6")
    local ethernet = require("lib.protocol.ethernet")
    local ROUTER = [[module simple-router {
      namespace urn:simple-router; prefix r;
      import ietf-inet-types { prefix inet; }
      revision 2026-02-03;
      leaf active { type boolean; default true; }
      container routes {
        list route { key addr; leaf addr { type inet:ipv4-address; } leaf port { type uint8 { range 0..11; } } }
      }
    }]]
    local ROUTES = "routes { route { addr 1.2.3.4; port 1; } route { addr 200.3.4.5; port 10; } }"
    local function printed(schema, data)
      local file = { write = function(self, text) self[#self + 1] = text end }
      function file:flush() self.text = table.concat(self):gsub("%s+", " ") end
      yang.print_config_for_schema(schema, data, file)
      return file.text
    end
"#;

/// Runs `body` as a function, in which `dir` names `scratch`.
fn run(grants: Grants, scratch: &Path, body: &str) -> Result<Json, Fault> {
    let folder = folder_with("p.lua", format!("{PRELUDE} function f(dir) {body} end"));
    let policy = Loader::new().grants(grants).load(PolicyFiles::open(folder.path()).unwrap());
    let args = Value::record([("dir", scratch.to_str().unwrap().into())]);
    policy.unwrap().call("f", &args).result.map(|results| json!(results))
}

#[track_caller]
fn passes(body: &str) {
    run(Grants::default(), Path::new("."), &format!("{body} return {{}}")).unwrap();
}

fn granting(folder: &Path) -> Grants {
    let mut grants = Grants::default();
    grants.allow_read(folder).and_then(|()| grants.allow_write(folder)).unwrap();
    grants
}

#[test]
fn a_route_is_looked_up_by_its_raw_address() {
    passes(
        "local schema = yang.load_schema(ROUTER)
         local data = yang.load_config_for_schema(schema, ROUTES)
         local routes = data.routes.route
         assert(data.active == true and schema.id == 'simple-router')
         assert(routes:lookup_ptr(ipv4:pton('1.2.3.4')).value.port == 1)
         assert(ipv4:ntop(routes:lookup_ptr({ addr = ipv4:pton('200.3.4.5') }).key.addr) == '200.3.4.5')
         assert(routes:lookup_ptr(ipv4:pton('9.9.9.9')) == nil and #routes == 2)

         routes:add(ipv4:pton('9.9.9.9'), { port = 9 })
         assert(not pcall(routes.add, routes, ipv4:pton('9.9.9.9'), {}))
         routes:remove(ipv4:pton('1.2.3.4'))
         routes[ipv4:pton('1.2.3.4')] = { port = 2 }
         data.active = false
         local text = printed(schema, data)
         assert(text == 'active false; routes { route { addr 200.3.4.5; port 10; } '
           .. 'route { addr 9.9.9.9; port 9; } route { addr 1.2.3.4; port 2; } } ', text)",
    );
}

#[test]
fn every_kind_of_data_survives_the_tables() {
    let source =
        fs::read_to_string(tollbar_tests::project("tests/scripts/lookups/lab.conf")).unwrap();
    passes(&format!(
        "local data = yang.load_config_for_schema_by_name('lab', [[{source}]])
         assert(data.huge == -1 and data.ratio == 1.25 and data.secret == '\\0\\1\\255')
         assert(data.limits.max_paths == 8 and data.tracing == nil)
         assert(ethernet:ntop(data.peer.zeta.mac) == '00:00:5e:00:53:01')
         assert(data.peer.zeta.mac == ethernet:pton('0:0:5E:0:53:1') and data.peer.lookup_ptr == nil)
         assert(data.bogon[2] == ipv4:pton('10.1.0.0/16') and ipv4:ntop(data.bogon[1]) == '10.0.0.0/8')
         assert(data.session[{{ address = ipv6:pton('2001:db8::2'), remote_port = 179 }}].weight == -1)
         local schema = yang.load_schema_by_name('lab', '2026-01-01')
         local text = printed(schema, data)
         assert(text:find('address 49.58.58.50;', 1, true) and text:find('huge 18446744073709551615;'), text)
         assert(text:find('zeta.*covering') and text == printed(schema, tollbar.config), text)"
    ));
}

#[test]
fn schemas_are_found_by_name_once_added() {
    passes(
        "assert(not pcall(yang.load_schema_by_name, 'simple-router'))
         assert(yang.add_schema(ROUTER, 'router.yang') == 'simple-router')
         assert(yang.load_schema_by_name('simple-router').last_revision == '2026-02-03')
         local _, problem = pcall(yang.load_schema_by_name, 'simple-router', '2000-01-01')
         assert(problem:find('only 2026%-02%-03'), problem)
         yang.load_schema('module m { namespace m; prefix m; import simple-router { prefix r; } }')
         assert(yang.load_schema_by_name('ietf-inet-types').id == 'ietf-inet-types')
         for _, text in ipairs({ '1.2.3', '1.2.3.4/33', '::1' }) do assert(ipv4:pton(text) == false) end
         assert(ethernet:pton('0:1:2:3:4:5:6') == false and ipv6:ntop(ipv6:pton('::0:1')) == '::1')",
    );
}

#[test]
fn bad_data_is_an_error_with_its_place() {
    let body = "local schema = yang.load_schema(ROUTER)
        yang.load_config_for_schema(schema, 'routes {\\n route { addr 1.2.3.4; port 12; } }', 'my.conf')";
    let fault = run(Grants::default(), Path::new("."), body).unwrap_err();
    assert!(fault.message().contains("my.conf:2: /routes/route[addr=1.2.3.4]/port: "), "{fault}");
    passes(
        "local schema, cyclic = yang.load_schema(ROUTER), {}
         cyclic.routes = cyclic
         assert(select(2, pcall(printed, schema, { activ = true })):find('did you mean `active`'))
         assert(select(2, pcall(printed, schema, cyclic)):find('contains itself'))
         assert(not pcall(yang.load_config_for_schema, 'no schema', ''))
         assert(select(2, pcall(yang.load_schema, (' '):rep(3 << 20))):find('up to 2 MiB'))",
    );
}

#[test]
fn files_are_read_compiled_and_never_stale() {
    let scratch = tempfile::tempdir().unwrap();
    let write = |name: &str, text: &str| fs::write(scratch.path().join(name), text).unwrap();
    write("port.yang", "module port { namespace p; prefix p; typedef port { type uint8; } }");
    write(
        "box.yang",
        "module box { namespace b; prefix b; import port { prefix p; } leaf n { type p:port; } }",
    );
    let body = "local schema = yang.load_schema_file(dir .. '/box.yang')
        yang.compile_config_for_schema(schema, { n = 7 }, dir .. '/seven.bin', { secs = 5, nsecs = 6 })
        yang.add_schema_file(dir .. '/port.yang')
        local options = { schema_name = yang.add_schema_file(dir .. '/box.yang') }
        yang.compile_config_for_schema_by_name('box', { n = 8 }, dir .. '/eight.bin')
        return {
          seven = yang.load_compiled_data_file(dir .. '/seven.bin'),
          eight = yang.load_configuration(dir .. '/eight.bin', options).n,
          text = yang.load_configuration(dir .. '/box.conf', options).n,
          sidecar = yang.load_compiled_data_file(dir .. '/box.o').data.n,
        }";
    let mtime = json!({"secs": 5, "nsecs": 6});
    let seven =
        json!({"schema_name": "box", "revision_date": "", "source_mtime": mtime, "data": {"n": 7}});
    for n in [1, 1, 2] {
        write("box.conf", &format!("n {n};"));
        let results = run(granting(scratch.path()), scratch.path(), body).unwrap();
        assert_eq!(results, json!({"seven": seven, "eight": 8, "text": n, "sidecar": n}));
    }
}

#[test]
fn files_need_a_grant_that_cannot_be_left() {
    let scratch = tempfile::tempdir().unwrap();
    let inside = scratch.path().join("inside");
    fs::create_dir(&inside).unwrap();
    for name in ["outside.yang", "inside.yang", "inside/m.yang"] {
        fs::write(scratch.path().join(name), "module m { namespace m; prefix m; }").unwrap();
    }
    symlink("../outside.yang", inside.join("link.yang")).unwrap();
    symlink(scratch.path(), inside.join("up")).unwrap();
    let kind = |grants, body: &str| run(grants, &inside, body).err().map(|fault| fault.kind());
    let read = |path| format!("return {{ id = yang.load_schema_file(dir .. '{path}').id }}");
    let write = |path| {
        format!("yang.compile_config_for_schema_by_name('lab', {{}}, dir .. '{path}') return {{}}")
    };
    assert_eq!(kind(granting(&inside), &read("/./m.yang")), None);
    assert_eq!(kind(granting(&inside.join("m.yang")), &read("/m.yang")), None);
    assert_eq!(kind(granting(&inside), &read("/absent.yang")), Some(FaultKind::Error));
    assert_eq!(kind(Grants::default(), &read("/m.yang")), Some(FaultKind::Denied));
    assert_eq!(kind(granting(&inside.join("m.yang")), &write("/new.o")), Some(FaultKind::Denied));
    assert_eq!(
        kind(granting(&inside).without_effects(), &write("/new.o")),
        Some(FaultKind::Denied)
    );
    for path in ["/../outside.yang", "/up/outside.yang", ".yang"] {
        assert_eq!(kind(granting(&inside), &read(path)), Some(FaultKind::Denied), "{path}");
        assert_eq!(kind(granting(&inside), &write(path)), Some(FaultKind::Denied), "{path}");
    }
    assert_eq!(kind(granting(&inside), &read("/link.yang")), Some(FaultKind::Denied));
    assert_eq!(fs::read_dir(scratch.path()).unwrap().count(), 3);
}
