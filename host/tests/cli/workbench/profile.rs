//! `tollbar run --profile`.

use serde_json::{Value as Json, json};
use tollbar_tests::project;

use super::*;

const SCRIPT: &str = "local slow = require('slow')
function route_match(prefix)
  if prefix.length == 24 then slow() end
  local text = ('x'):rep(3200)
  coroutine.wrap(function()
    load('for _ = 1, 50 do end')()
  end)()
  if prefix.length == 0 then while true do end end
  return { action = #text > 0 and 2 }
end";

fn with_script() -> Folder {
    let slow = "return function()\n  for _ = 1, 5000 do end\nend";
    let routes = r#"{"prefix": "192.0.2.0/24"} {"prefix": "10.0.0.0/8"} {"prefix": "1.0.0.0/24"}"#;
    Folder::with(&[("p.lua", SCRIPT), ("slow.lua", slow), ("routes", routes)])
}

/// The profile, once it is seen to account for all fuel and to change nothing else.
fn profile_of(folder: &Folder, args: &str) -> Json {
    let line = format!("run {args} --format json --threads 2");
    let mut profiled = folder.run(&format!("{line} --profile")).json();
    let profile = profiled.as_object_mut().unwrap().remove("profile").unwrap();
    assert_eq!(profiled, folder.run(&line).json());
    let places = profile["places"].as_array().unwrap().iter();
    assert_eq!(places.map(|it| it["fuel"].as_u64().unwrap()).sum::<u64>(), profiled["fuel_used"]);
    profile
}

#[test]
fn each_line_pays_for_itself_and_its_library_calls() {
    let folder = with_script();
    let profile = profile_of(&folder, "p.lua routes");
    // Three constants, the start of the loop, and a test for each of its turns and for its end.
    let costliest = json!({"name": "slow.lua", "line": 2, "fuel": 2 * 5005, "routes": 2});
    assert_eq!(profile["places"][0], costliest);
    let fuel_of = |line: u32| {
        let mut places = profile["places"].as_array().unwrap().iter();
        let place = places.find(|it| it["name"] == "p.lua" && it["line"] == line);
        place.map_or(0, |place| place["fuel"].as_u64().unwrap())
    };
    assert!(fuel_of(4) > 3 * 100 && fuel_of(6) > 3 * 50 && fuel_of(1) == 0, "{profile}");

    assert_eq!(profile["suggested_fuel"], 20_000);
    folder.run("run p.lua routes --fuel 20000").expect(0, &[]);
    let row = "slow.lua:2  for _ = 1, 5000 do end";
    folder.run("run p.lua routes --profile").expect(0, &[]).prints(&[row, "--fuel 20000"]);
    let listed = folder.run("run p.lua routes --profile --format jsonl").expect(0, &[row]);
    assert_eq!(listed.lines().len(), 3);
}

#[test]
fn a_runaway_shows_where_it_ran_and_earns_no_suggestion() {
    let folder = with_script();
    folder.write("routes", r#"{"prefix": "0.0.0.0/0"} {"prefix": "10.0.0.0/8"}"#);
    let profile = profile_of(&folder, "p.lua routes --fuel 50k");
    assert_eq!(
        (&profile["places"][0]["line"], &profile["suggested_fuel"]),
        (&8.into(), &Json::Null)
    );
}

#[test]
#[ignore = "needs the wasm32 target"]
fn each_function_of_a_guest_pays_for_itself() {
    let folder = Folder::with(&[]);
    folder.write("p.wasm", fs::read(guests::build("ingress")).unwrap());
    folder.write("routes", fs::read(project("policies/sample-routes.jsonl")).unwrap());
    for flags in ["", " --state fresh", " --fuel 600"] {
        let places = profile_of(&folder, &format!("p.wasm routes{flags}"))["places"].take();
        let mut places = places.as_array().unwrap().iter();
        assert!(places.len() > 2);
        assert_eq!(
            places.find(|it| it["name"] == "tollbar_call:route_match").unwrap()["routes"],
            21
        );
    }
}
