//! The console, in a real browser.

use serde_json::json;
use tollbar_tests::browser::{Browser, CONTROL, ENTER, MARKUP};

use super::*;

impl Server {
    /// A browser that has signed in, by keyboard.
    pub(super) fn browse(&self, token: &str, page: &str) -> Browser {
        let browser = Browser::start();
        browser.open(&format!("{}/#/{page}", self.process.url));
        browser.see("#token:focus", "");
        browser.press(&format!("{token}{ENTER}"));
        browser.see("button", "Sign out");
        browser
    }

    fn token(&self, wanted: &Json) -> Json {
        self.send("POST /v1/tokens", wanted.to_string()).expect(201)
    }
}

#[test]
fn each_file_is_served_under_a_strict_policy() {
    let server = Server::start("");
    let anonymous = Client::new(&server.process.url);
    for entry in fs::read_dir(project("host/crates/server/console")).unwrap().map(Result::unwrap) {
        let path = format!("/console/{}", entry.file_name().display());
        let answer = anonymous.ask(&format!("GET {}", path.replace("console/index.html", "")));
        assert_eq!(answer.body, fs::read(entry.path()).unwrap(), "{path}");
        let policy = answer.header("content-security-policy");
        assert!(policy.starts_with("default-src 'none';") && !policy.contains("unsafe"));
    }
    anonymous.ask("GET /console/..%2fCargo.toml").problem(404, "no such file");
}

#[test]
#[ignore = "needs Chromium and chromedriver"]
fn a_token_signs_in_and_shows_only_what_it_reaches_until_it_is_revoked() {
    let server = Server::start("");
    for (name, n) in [("mine", 1), ("mine", 2), ("theirs", 1)] {
        server.send(&format!("PUT {name}"), lua(n));
    }
    let reader = server.token(&json!({"role": "read", "policies": ["mine"]}));
    let browser = server.browse(reader["token"].as_str().unwrap(), "policies");
    browser.see(".policies", "mine");
    assert_eq!(browser.evaluate("document.body.textContent.includes('theirs')", ()), false);
    browser.click("a", "mine");
    browser.click(".tabs a", "Versions");
    browser.see("button:disabled", "Roll back");
    server.ask(&format!("DELETE /v1/tokens/{}", reader["id"].as_str().unwrap())).expect(204);

    browser.see("#token:focus", "");
    browser.press(&format!("tb_wrong{ENTER}"));
    browser.see("[role=alert]", "unknown or revoked");
    browser.press(&format!("{}{ENTER}", server.folder.admin_token()));
    browser.see("button:enabled", "Roll back");
    browser.click("button", "Sign out");
    browser.see("#token", "");
    assert_eq!(browser.evaluate("sessionStorage.length + localStorage.length", ()), 0);
    // As when a token is revoked while its tab is asleep.
    browser.evaluate("sessionStorage.setItem('tollbar.token', it), location.reload()", "tb_old");
    browser.until("!sessionStorage.length && document.querySelector('#token')", ());
    browser.assert_sound();
}

#[test]
#[ignore = "needs Chromium and chromedriver"]
fn an_operator_watches_promotes_and_rolls_back_by_keyboard() {
    let server = Server::start("");
    let browser = server.browse(&server.folder.admin_token(), "");
    let choose = |selector, text| {
        browser.tab_to(selector, text);
        browser.press(ENTER);
    };
    browser.see(".empty", "No policies yet");
    server.send("PUT p", lua(1)).expect(201);
    choose(".policies a", "p");

    browser.until("document.querySelector('.feed[data-listening]')", ());
    server.send("POST p/batch/answer", json!(vec![json!({}); 40]).to_string()).expect(200);
    server.ask("POST p/call/fail").expect(422);
    browser.see(".feed li", "error fault");
    browser.see(".facts div", "Calls41");
    for plot in ["calls", "faults", "latency", "fuel"] {
        browser.see(&format!(".plot.{plot}:not(.quiet)"), "peak");
    }

    choose(".tabs a", "Shadow");
    browser.see(".empty", "No shadow");
    server.send("PUT p/shadow", lua(2)).expect(200);
    for function in ["answer", "echo", "echo", "echo"] {
        server.ask(&format!("POST p/call/{function}")).expect(200);
    }
    browser.see(".score", "75% of calls agree");
    browser.see(".sample", "liven 1shadown 2");
    browser.see("ins", "ANSWER = 2");
    choose("main button", "Promote");
    choose("dialog button", "Promote");
    browser.see(".empty", "No shadow");
    assert_eq!(server.n("answer"), 2);

    choose(".tabs a", "Versions");
    browser.see("del", "ANSWER = 1");
    choose("main button", "Roll back to version 1");
    choose("dialog button", "Cancel");
    choose("main button", "Roll back to version 1");
    assert_eq!(server.n("answer"), 2);
    choose("dialog button", "Roll back");
    browser.see(".history a", "Version 1live");
    assert_eq!(server.n("answer"), 1);

    // What was asked about one version is not done to another.
    choose(".history a", "Version 2");
    choose("main button", "Make version 2 live");
    server.send("PUT p?confirm=600", lua(3)).expect(200);
    choose("dialog button", "Make version 2 live");
    browser.see("dialog [role=alert]", "is at version 3");
    choose("dialog button", "Cancel");
    choose(".banner button", "Confirm");
    choose("dialog button", "Confirm");
    browser.see(".toast", "Version 3 is confirmed");
    assert_eq!(
        (server.n("answer"), &server.ask("GET p").expect(200)["unconfirmed"]),
        (3.into(), &Json::Null)
    );
    browser.assert_sound();
}

#[test]
#[ignore = "needs Chromium and chromedriver"]
fn the_playground_shows_results_logs_fuel_and_the_faulting_line() {
    let server = Server::start("--fuel 5k");
    let browser = server.browse(&server.folder.admin_token(), "playground");
    let write = |field, text| {
        browser.tab_to(field, "");
        browser.replace_text(text);
    };
    let run = || browser.press(&format!("{CONTROL}{ENTER}"));
    let faulty_line = |line: u32| {
        let marked = "[...document.querySelectorAll('.editor .listing > div')].findIndex((line) => line.matches('.faulty'))";
        browser.until(&format!("{marked} + 1 === it"), line);
    };
    browser.click("#run", "");
    for part in
        ["match_and_change", r#""localpref": 200"#, "preferring 192.0.2.0/24", "of 5,000 fuel"]
    {
        browser.see("#output", part);
    }

    write("#source", "function add(a, b)\n  while a < 0 do end\n  return { sum = a + b }\nend");
    browser.see("#function", "add");
    let args = browser.evaluate("JSON.parse(document.querySelector('#args').value)", ());
    assert_eq!(args, json!({"a": 0, "b": 0}));
    write("#args", r#"{"a": 9007199254740993, "b": 2}"#);
    run();
    browser.see("#output", "9007199254740995");
    write("#args", r#"{"a": 1.0, "b": 2}"#);
    run();
    browser.see("#output", r#""sum": 3.0"#);
    write("#args", r#"{"a": -1}"#);
    run();
    browser.see("#output", "fuel fault");
    faulty_line(2);
    browser.click("#output button", "Go to line 2");
    assert_eq!(browser.evaluate("document.activeElement.selectionStart", ()), 19);
    write("#args", "{");
    run();
    browser.see("#output", "not JSON");

    write("#source", "\n\nfunction (");
    browser.see(".fault", "playground.lua:3:");
    faulty_line(3);
    browser.evaluate("location.reload()", ());
    browser.see("#output", "does not load");
    browser.click("button", "Discard edits");
    browser.see("#function", "route_match");
    assert_eq!(server.ask("GET /v1/policies").expect(200)["policies"], json!([]));
    browser.assert_sound();
}

#[test]
#[ignore = "needs Chromium and chromedriver"]
fn markup_stays_text_in_every_view_and_each_fits_a_dark_phone() {
    let script = |version| {
        format!(
            "-- {MARKUP} {version} \u{202e}
             local text = '{MARKUP}'
             _G[text] = function() end
             function echo(fail)
               log.info(text) tollbar.count(text)
               return {{ [text] = text .. {version}, ok = assert(fail ~= true, text) }}
             end"
        )
    };
    let (server, name) = (Server::start(""), "w".repeat(64));
    let model = "module m { namespace urn:m; prefix m; leaf note { type string; } }";
    server.folder.write("p/m.yang", model);
    server.folder.write("p/m.conf", format!("note \"{MARKUP}\";"));
    server.folder.write("p/tollbar.toml", "[config]\nschema = 'm.yang'\ndata = 'm.conf'");
    for (version, flag) in [(1, ""), (2, ""), (3, " --shadow")] {
        server.folder.write(&format!("p/{MARKUP}.lua"), script(version));
        server.push(&format!("{name} p{flag}")).expect(0, &[]);
    }
    server.send("PUT %3Cimg%3E", lua(1)).problem(400, "a policy's name");
    let token = server.token(&json!({"role": "admin", "name": MARKUP}));
    let browser = server.browse(token["token"].as_str().unwrap(), "policies");
    assert!(!browser.is_dark());
    browser.become_dark_phone();
    assert!(browser.is_dark());
    let shows_markup = |places: &[&str]| {
        places.iter().for_each(|place| _ = browser.see(place, MARKUP));
        browser.assert_sound();
    };
    browser.see(".policies", &name);
    shows_markup(&[".account"]);

    browser.click("a", &name);
    browser.until("document.querySelector('.feed[data-listening]')", ());
    for args in [json!({"fail": MARKUP}), json!({"fail": true})] {
        server.send(&format!("POST {name}/call/echo"), args.to_string());
    }
    shows_markup(&[".feed li:has(.bad)", ".feed li:not(:has(.bad))", "dt", ".badges code"]);
    browser.click(".tabs a", "Versions");
    browser.see("ins", r"\u{202e}");
    shows_markup(&[".file h3", "ins", "del"]);
    browser.click("#against option", "All its source");
    shows_markup(&[".listing"]);
    browser.click(".tabs a", "Shadow");
    shows_markup(&[".sample > :first-child", ".sample > :last-child", "ins"]);
    browser.click(".tabs a", "Configuration");
    shows_markup(&["#data"]);
    browser.click("#format option", "XML");
    browser.see("#data", "<note");
    browser.click("a", "Open in playground");
    browser.click("#function option", "echo");
    browser.click("#run", "");
    shows_markup(&[".editor", "#function", "#output .feed", "#output pre"]);
    browser.evaluate("location.hash = '#/playground/' + encodeURIComponent(it)", MARKUP);
    shows_markup(&["[role=alert]"]);
}
