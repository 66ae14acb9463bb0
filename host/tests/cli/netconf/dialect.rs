//! nuci's Lua environment. Most checks are scripts, in `tests/scripts/plugins`.

use super::*;

/// Loads one of those scripts, and gives its log.
fn check(script: &str, grants: &str) -> String {
    let folder = Folder::with(&[("etc/.keep", "")]);
    for name in [script, "check.lua", "shelf.yin"] {
        folder.write(name, fs::read(project("tests/scripts/plugins").join(name)).unwrap());
    }
    let line = format!("check --plugin {script} --timeout 60s --allow-read . {grants}");
    let mut command = folder.command(line.split_whitespace());
    command.env("GREETING", "hello").env("NUCI_TEST_CONFIG_DIR", "etc");
    Ran::of(command, "").expect(0, &[]).err
}

#[test]
fn edits_come_to_nucis_operations() {
    check("edit_ops.lua", "");
}

#[test]
fn applyops_calls_and_recurses_in_order() {
    check("applyops.lua", "");
}

#[test]
fn xmlwrap_reads_builds_and_prints() {
    check("xmlwrap.lua", "");
}

#[test]
fn cursors_read_and_write_uci_files() {
    check("uci.lua", "--allow-write .");
}

#[test]
fn the_other_globals_and_the_habits_of_lua_5_1_are_there() {
    let log =
        check("globals.lua", "--allow-write . --allow-run sh --allow-run cat --allow-env GREETING");
    let expected = "[warn] joined17\n[info] no level\n[info] to stderr\n[trace] {dumped = true}\n\
                    [trace] \"v is nil\"\n[trace] \"v has the length 2\"\n";
    let denial = log.strip_prefix(expected).expect(&log);
    assert!(denial.starts_with("[notice]") && denial.contains("PATH is denied"), "{denial}");
}

#[test]
fn a_route_policy_has_none_of_it() {
    let script = "function f() return { has = datastore or xmlwrap or unpack or false } end";
    let folder = Folder::with(&[("p.lua", script), ("old.lua", r#"return "\/""#)]);
    assert_eq!(folder.run("call p.lua f").json()["result"]["has"], false);
    folder.run("check old.lua").expect(2, &["invalid escape"]);
    folder.run("check old.lua --plugin").expect(0, &[]);
}

#[test]
fn each_way_to_report_an_error_makes_a_valid_one() {
    let folder = Folder::with_probes();
    let mut session = folder.probe("");
    let plain = |tag: &str, message: &str| {
        format!(
            "<error-type>application</error-type><error-tag>{tag}</error-tag>\
             <error-severity>error</error-severity><error-message>{message}</error-message>"
        )
    };
    let failed = |message| plain("operation-failed", message);
    let (odd, silent) =
        ("the plugin's error is not text or a table", "the datastore gave no reason");
    let whole = "return { msg = 'm', type = 'Protocol', tag = 'IN-USE', severity = 'warning', \
                 app_tag = 'x', path = '/a:top', info_badattr = 'at', info_badelem = 'el', \
                 info_badns = 'ns', info_sid = 4.0, bad_elemname = 'ignored' }";
    let spelt_out = "<error-type>protocol</error-type><error-tag>in-use</error-tag>\
        <error-severity>warning</error-severity><error-app-tag>x</error-app-tag>\
        <error-path xmlns:a=\"urn:a\">/a:top</error-path><error-message>m</error-message>\
        <error-info><bad-attribute>at</bad-attribute><bad-element>el</bad-element>\
        <bad-namespace>ns</bad-namespace><session-id>4</session-id></error-info>";
    let by_app_tag = plain("data-missing", "m")
        .replace("<error-message", "<error-app-tag>data-missing</error-app-tag><error-message");
    for (lua, expected) in [
        ("return 'a < b\\0\\xe9'", failed("a &lt; b&#65533;&#233;")),
        ("return 42", failed("42")),
        ("return nil, 'second'", failed("second")),
        ("error('raised')", failed("code:1: raised")),
        ("error({ tag = 'access-denied', msg = 'm' })", plain("access-denied", "m")),
        ("return true", failed(odd)),
        ("error()", failed(odd)),
        ("return {}", failed(silent)),
        ("return { msg = {}, tag = true, type = 'odd', path = false }", failed(silent)),
        ("return { msg = 'm', tag = 'empty' }", failed("m")),
        ("return { msg = 'm', tag = 'partial-operation' }", failed("m")),
        ("return { msg = 'm', app_tag = 'data-missing' }", by_app_tag),
        (whole, spelt_out.into()),
    ] {
        let reply = session.ask(&edit_config("", &code("a", lua)));
        assert_eq!(within(&reply, "rpc-error"), expected, "{lua}");
    }
}

#[test]
fn a_datastore_has_its_members_and_its_defaults() {
    let folder = Folder::with_probes();
    let mut session = folder.probe("");
    let members = "return '<m>' .. table.concat({ self.model_file, self.model_name, self.model_ns, \
                   self.model:root():name(), self.model_path }, ' ') .. '</m>'";
    let path = folder.0.path().canonicalize().unwrap().join("a/a.yin");
    assert_eq!(
        session.ask(&run("a", members)),
        format!("<m>a.yin a urn:a module {}</m>", path.display())
    );

    let options =
        "<default-operation>none</default-operation><error-option>continue-on-error</error-option>";
    for (parameters, told) in [("", "notset|notset"), (options, "none|cont")] {
        session
            .ok(&edit_config(parameters, &[code("a", " "), code("b", ""), code("a", "")].concat()));
        let told = format!(
            "<code xmlns=\"urn:a\" xmlns:nc=\"{BASE}\"> </code><code xmlns=\"urn:a\" xmlns:nc=\"{BASE}\"/>|{told}"
        );
        session.ok(&run("a", &format!("assert(self.arguments == '{told}', self.arguments)")));
    }
    session.ok(&edit_config("", ""));
    session.ok(&run("b", "assert(self.arguments == '|notset|notset')"));

    // The guide's way to take an RPC, which may be named like one of NETCONF's.
    let guide =
        "self.user_rpc = nil function self:call(rpc) return '<?xml version=\"1.0\"?>' .. rpc end";
    session.ok(&run("a", guide));
    assert_eq!(
        session.ask("<get xmlns='urn:a'>1</get>"),
        format!("<get xmlns=\"urn:a\" xmlns:nc=\"{BASE}\">1</get>")
    );
    session.ok(&run("b", "self.user_rpc, self.set_config = nil"));
    session.refused(&run("b", ""), "operation-failed", "has no RPCs");
    session.ok(&edit_config("", &code("b", "error()")));
    assert_eq!(session.ask("<get/>"), "<data/>");
}

#[test]
fn a_script_gets_the_names_of_operations_that_it_compares_with() {
    let (folder, edit) = (Folder::with_probes(), edit_config("", &code("a", "")));
    for (verdict, expected) in [
        ("first.op == 'create' and 'the guide'", "the guide"),
        ("(function(op) return \"create\" ~= op or op end)(first.op)", "create"),
        ("({ create = 'by a table' })[first.op]", "by a table"),
        ("first.op ~= 'remove-tree' and first.op ~= 'create' and first.op", "add-tree"),
        ("applyops({}, { create = print }) or first.op", "add-tree"),
    ] {
        let script = format!(
            "local it = datastore('a.yin') function it:set_config(config) \
             local first = self:edit_config_ops(config)[1] return {verdict} end \
             register_datastore_provider(it)"
        );
        folder.write("a/guide.lua", script);
        folder.netconf("--plugin a/guide.lua").refused(&edit, "operation-failed", expected);
    }
}

#[test]
fn a_folder_of_scripts_loads_as_in_nuci() {
    let folder = Folder::with_probes();
    for file in ["a/a.lua", "a/a.yin", "b/b.lua", "b/b.yin"] {
        folder.write(&format!("all/{}", &file[2..]), folder.read(file));
    }
    let hello = folder.netconf("--plugin all").hello.clone();
    assert!(hello.contains("urn:a?module=a&amp;revision=2026-01-01") && hello.contains("urn:b?"));
    folder.write("all/c.lua", "register_datastore_provider(datastore('../a/a.yin'))");
    folder.run("netconf --plugin all").expect(2, &["c.lua:1: ../a/a.yin: lies outside"]);
    let listed = Session::start(
        folder.command(["netconf", "--plugin", "all"]).env("NUCI_TEST_PLUGIN_LIST", " b,;"),
    );
    assert!(listed.hello.contains("urn:b?") && !listed.hello.contains("urn:a?"));
    folder.write("all/c.lua", "");
    folder.run("netconf --plugin all").expect(2, &["c.lua is not a plugin", "register_datastore"]);
}

#[test]
#[ignore = "needs ../shared"]
fn each_of_nucis_models_is_served_in_both_formats() {
    let (folder, mut script) = (Folder::with(&[]), String::new());
    let models = fs::read_dir(tollbar_tests::shared("corpus/yang/nuci")).unwrap().flatten();
    for model in models.filter(|it| it.path().extension().is_some_and(|it| it == "yin")) {
        let name = model.file_name().into_string().unwrap();
        folder.write(&name, fs::read(model.path()).unwrap());
        script += &format!("register_datastore_provider(datastore('{name}'))");
    }
    folder.write("all.lua", script);
    let mut session = folder.netconf("--plugin all.lua --timeout 60s");
    let schemas =
        session.ask("<get><filter><netconf-state><schemas/></netconf-state></filter></get>");
    assert_eq!(
        ["yin", "yang"].map(|it| schemas.matches(&format!("<format>{it}<")).count()),
        [18, 18]
    );
}
