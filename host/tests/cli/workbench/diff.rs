//! `tollbar diff`.

use std::collections::BTreeMap;

use serde_json::{Value as Json, json};
use tollbar_tests::{project, shared};

use super::*;

/// Each policy does with a route what one digit of its MED says.
fn policy(digit: &str) -> String {
    format!(
        "function route_match(prefix, attributes)
           local what = {digit}
           if what == 4 then return {{ action = 3, attributes = {{ localpref = 4 }} }} end
           if what == 5 then return {{ action = 3, attributes = {{ localpref = 5 }} }} end
           if what == 6 then error('six in ' .. prefix.network) end
           while what == 7 do end
           return {{ action = what }}
         end"
    )
}

fn with_routes(meds: &[u32]) -> Folder {
    let route = |(index, med): (usize, &u32)| {
        let (prefix, peer) = (format!("10.{index}.0.0/{}", 16 + index % 2), 1 + index % 3);
        let aspath = if index == 0 { "1 {8,9}".into() } else { format!("{peer} {}", 7 + med % 2) };
        json!({"prefix": prefix, "peer_as": peer, "aspath": aspath, "metric": med}).to_string()
    };
    Folder::with(&[
        ("old.lua", &policy("attributes.metric // 10")),
        ("new.lua", &policy("attributes.metric % 10")),
        ("routes", &Vec::from_iter(meds.iter().enumerate().map(route)).join("\n")),
    ])
}

#[test]
fn a_gate_stays_shut_with_no_routes_or_with_a_stale_module() {
    let ran = with_routes(&[]).run("diff old.lua new.lua routes --max-changed 9").expect(1, &[]);
    assert!(ran.out.contains("failed: there were no routes to compare"), "{ran:?}");

    let folder = with_routes(&[11]);
    let module = folder.0.path().join("p/policy.wasm");
    folder.write("p/Cargo.toml", "");
    folder.write("p/src/lib.rs", "");
    std::fs::copy(project("tests/frozen/0.1/ingress.wasm"), &module).unwrap();
    folder.run("diff p p routes").expect(0, &[]);
    std::fs::File::open(module).unwrap().set_modified(std::time::UNIX_EPOCH).unwrap();
    let ran = folder.run("diff p p routes --format html").expect(1, &[]);
    assert!(ran.out.contains("p has changed since it was built"));
}

/// Checks a diff against what two runs print, and gives its summary.
fn assert_agrees_with_runs(folder: &Folder, [old, new]: [&str; 2], rest: &str) -> Json {
    let [before, after] =
        [old, new].map(|it| folder.run(&format!("run {it} {rest} --format jsonl -q")));
    let brief = |it: &Json| json!([it["action"], it["changes"], it["fault"]["kind"]]);
    let accepts = |it: &Json| it["action"].as_str().unwrap().starts_with("match");
    let (mut expected, mut routes) = (Vec::new(), 0);
    for (old, new) in before.out.lines().zip(after.out.lines()).inspect(|_| routes += 1) {
        if old == new {
            continue;
        }
        let [old, new]: [Json; 2] = [old, new].map(|line| serde_json::from_str(line).unwrap());
        let change = match (accepts(&old), accepts(&new)) {
            _ if brief(&old) == brief(&new) => continue,
            (false, true) => "newly_accepted",
            (true, false) => "newly_rejected",
            _ if old["changes"] != new["changes"] => "attributes_changed",
            _ => "otherwise_changed",
        };
        expected.push(json!([change, old["prefix"], old["peer_as"], brief(&old), brief(&new)]));
    }
    let listed = folder.run(&format!("diff {old} {new} {rest} --format jsonl"));
    let lines = listed.out.lines().map(|line| serde_json::from_str::<Json>(line).unwrap());
    let lines = lines.map(|it| {
        json!([it["change"], it["prefix"], it["peer_as"], brief(&it["old"]), brief(&it["new"])])
    });
    assert!(lines.eq(expected.iter().cloned()), "{rest}");

    let summary = folder.run(&format!("diff {old} {new} {rest} --format json")).json();
    assert_eq!((&summary["routes"], &summary["changed"]), (&routes.into(), &expected.len().into()));
    let mut kinds = BTreeMap::<_, u64>::new();
    expected.iter().for_each(|it| *kinds.entry(it[0].as_str().unwrap()).or_default() += 1);
    for (kind, count) in kinds {
        assert_eq!(summary[kind], count);
        for breakdown in ["by_peer", "by_origin", "by_length"] {
            let groups = summary[breakdown].as_array().unwrap().iter();
            assert_eq!(groups.map(|it| it[kind].as_u64().unwrap()).sum::<u64>(), count);
        }
    }
    summary
}

#[test]
fn every_pair_of_outcomes_agrees_with_two_runs() {
    let meds = Vec::from_iter((0..8).flat_map(|old| (0..8).map(move |new| old * 10 + new)));
    let folder = with_routes(&meds);
    let summary = assert_agrees_with_runs(&folder, ["old.lua", "new.lua"], "routes --fuel 2k");
    let keys = ["newly_accepted", "newly_rejected", "attributes_changed", "otherwise_changed"];
    assert_eq!(json!(keys.map(|key| &summary[key])), json!([16, 16, 10, 14]));
    assert_eq!((&summary["new_faults"], &summary["fixed_faults"]), (&14.into(), &12.into()));
    assert_eq!(summary["examples"]["newly_accepted"].as_array().unwrap().len(), 5);
    let run = folder.run("run new.lua routes --fuel 2k --format json").json();
    for key in ["match", "failure", "faults", "fuel_used"] {
        assert_eq!(summary["new"][key], run[key]);
    }
}

#[test]
fn changes_are_told_by_peer_origin_and_length() {
    let folder = with_routes(&[12, 21, 22, 45, 26, 22]);
    let summary = folder.run("diff old.lua new.lua routes --format json").expect(1, &[]).json();
    let pick = |list: &str, keys: [&str; 2]| {
        json!(Vec::from_iter(
            summary[list].as_array().unwrap().iter().map(|it| keys.map(|k| &it[k]))
        ))
    };
    assert_eq!(pick("by_peer", ["peer_as", "changed"]), json!([[1, 2], [2, 2]]));
    assert_eq!(pick("by_origin", ["origin_as", "changed"]), json!([[8, 2], [null, 1], [7, 1]]));
    assert_eq!(pick("by_length", ["length", "routes"]), json!([[16, 3], [17, 3]]));

    folder.run("diff old.lua new.lua routes --top 1 --examples 1").expect(1, &[]).prints(&[
        "old.lua → new.lua: 6 routes, 4 changed (66.7%)",
        "Newly rejected, the first 1 of 2:\n  10.1.0.0/17  AS2  [2 8]  match → nomatch\n\n",
        "match_and_change localpref=4 → match_and_change localpref=5",
        "(2 others)",
        "1 new error fault, first on 10.4.0.0/16 from AS2:\n  new.lua:5: six in 10.4.0.0/16\n",
        "Faults:  0 → 1: 1 new, 0 fixed\nFuel: ",
    ]);
}

#[test]
fn a_list_shows_what_it_gains_and_loses_and_else_its_new_order() {
    let setting = |list| {
        format!(
            "function route_match() return {{ action = 3, attributes = {{ community = '{list}' }} }} end"
        )
    };
    let folder = Folder::with(&[("a.lua", &setting("1:1 3:3")), ("b.lua", &setting("2:2 1:1"))]);
    let ran = folder.pipe(r#"{"prefix": "::/0", "community": "1:1 2:2"}"#, "diff a.lua b.lua -");
    ran.prints(&[r#"community+="3:3" community-="2:2" → match_and_change community="2:2 1:1""#]);
}

#[test]
fn the_gate_admits_just_so_many_changes_and_no_new_fault() {
    let folder = with_routes(&[21, 22, 22, 22, 22, 22, 22, 66]);
    let diff = |flags| folder.run(&format!("diff old.lua new.lua routes{flags}"));
    for (allowance, status) in [("0", 1), ("1", 0), ("12.4%", 1), ("12.5%", 0), ("100%", 0)] {
        let verdict = if status == 0 { "Gate:    passed" } else { "Gate:    failed" };
        let flags = format!(" --max-changed {allowance}");
        diff(flags.clone()).expect(status, &[]).prints(&[verdict]);
        diff(flags + " --format json").expect(status, &[verdict]).json();
    }
    for nonsense in ["=-1", "=101%", "=nan%", "=1.5", "=%"] {
        diff(format!(" --max-changed{nonsense}")).expect(2, &["such as 0.5%"]);
    }
    folder.run("diff old.lua old.lua routes").expect(0, &[]).prints(&["none changed", "1 → 1"]);

    let gate = "diff old.lua new.lua routes --max-changed 100% --fuel 1k";
    with_routes(&[16]).run(gate).expect(1, &[]).prints(&["failed: 1 new fault"]);
    with_routes(&[77; 101]).run(gate).expect(1, &["stopped"]).prints(&["not all routes"]);
    folder.write("routes", "{\"prefix\": \"::/0\"}\n{\"prefix\": 5}");
    folder.run(gate).expect(3, &["line 2"]).prints(&["Damaged: 1 record", "Gate:    failed"]);
}

#[test]
fn a_closed_pipe_does_not_open_the_gate() {
    let folder = with_routes(&[21]);
    for format in ["text", "jsonl", "html"] {
        let mut command =
            folder.command(["diff", "old.lua", "new.lua", "routes", "--format", format]);
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        assert_eq!(command.stdout(writer).status().unwrap().code(), Some(1), "{format}");
    }
}

#[test]
fn it_reads_a_pipe_and_says_which_policy_does_not_load() {
    let folder = with_routes(&[]);
    let route = r#"{"prefix": "::/0", "metric": 14, "peer_as": 7, "peer_ip": "2001:db8::1", "aspath": "7 {8,9}"}"#;
    let line = json!({
        "prefix": "::/0", "peer_as": 7, "peer_ip": "2001:db8::1", "aspath": "7 {8,9}",
        "change": "newly_accepted", "old": {"action": "nomatch", "changes": {}},
        "new": {"action": "match_and_change", "changes": {"localpref": 4}},
    });
    assert_eq!(folder.pipe(route, "diff old.lua new.lua - --format jsonl").json(), line);
    let summary = folder.pipe(route, "diff old.lua new.lua - --format json").json();
    assert_eq!(summary["examples"]["newly_accepted"], json!([line]));
    folder.run("diff - new.lua -").expect(2, &["only once"]);
    folder.write("new.lua", "function other() end");
    folder.run("diff old.lua new.lua routes").expect(2, &["the new policy", "no function"]);
    folder.run("diff gone.lua new.lua routes").expect(2, &["the old policy", "cannot read"]);
}

#[test]
fn a_change_of_configuration_is_a_diff_too() {
    let folder = Folder::with(&[("lax.conf", "rpki { drop-invalid false; }")]);
    folder.copy("policies/rpki", "rpki");
    let route = r#"{"prefix": "192.0.2.0/24", "aspath": "64511"}"#;
    let ran = folder.pipe(route, "diff rpki rpki - --new-config lax.conf --format json");
    assert_eq!(ran.expect(1, &[]).json()["newly_accepted"], 1);
}

#[test]
#[ignore = "needs ../shared and the wasm32 target"]
fn on_the_corpus_it_agrees_with_two_runs_and_proves_a_port() {
    let folder = Folder::with(&[]);
    folder.write("ours.lua", fs::read(project("policies/ingress.lua")).unwrap());
    folder.write("ours.wasm", fs::read(guests::build("ingress")).unwrap());
    folder.write("other.wasm", fs::read(guests::build("guest-reference")).unwrap());
    let mut files = String::new();
    for entry in fs::read_dir(shared("corpus/mrt")).unwrap().map(Result::unwrap) {
        // The four large tables would take a debug build many minutes.
        if entry.file_name() != "README.md" && entry.metadata().unwrap().len() < 1_000_000 {
            let name = entry.file_name().into_string().unwrap();
            folder.write(&name, fs::read(entry.path()).unwrap());
            files += &format!("{name} ");
        }
    }
    let summary =
        assert_agrees_with_runs(&folder, ["ours.wasm", "other.wasm"], &(files + "--timeout 60s"));
    assert!(summary["changed"].as_u64() > Some(1000), "{}", summary["changed"]);
    folder.write("routes", fs::read(shared("corpus/mrt/updates.20160811.1600.gz")).unwrap());
    let ported = folder.run("diff ours.lua ours.wasm routes --timeout 60s").expect(0, &[]);
    ported.prints(&["39,256 routes, none changed"]);
}
