//! Headless Chromium, driven through WebDriver.

use std::{
    env,
    io::{BufRead, BufReader},
    os::unix::fs::MetadataExt,
    process::{Child, Command, Stdio},
    thread,
    time::{Duration, Instant},
};

use serde_json::{Value as Json, json};
use tempfile::TempDir;

use crate::server::{Client, PATIENCE};

/// Keys that have no character, as WebDriver writes them.
pub const TAB: &str = "\u{e004}";
/// See [`TAB`].
pub const ENTER: &str = "\u{e007}";
/// It stays down for the rest of the text.
pub const CONTROL: &str = "\u{e009}";

/// Text that would leave an element `injected`, or run a script, if a page took it for markup.
pub const MARKUP: &str = "<img id=injected src=x onerror=alert(1)>&lt;";

/// A browser that can reach loopback alone. It ends when this is dropped.
pub struct Browser {
    driver: Child,
    client: Client,
    session: String,
    _profile: TempDir,
}

impl Browser {
    /// Starts `chromedriver`, or the program in `CHROMEDRIVER`.
    pub fn start() -> Self {
        let mut driver = Command::new(env::var_os("CHROMEDRIVER").unwrap_or("chromedriver".into()));
        let mut driver = driver.arg("--port=0").stdout(Stdio::piped()).spawn().unwrap();
        let mut lines = BufReader::new(driver.stdout.take().unwrap()).lines().map_while(Result::ok);
        let port = lines.find_map(|line| {
            Some(line.split_once("successfully on port ")?.1.trim_end_matches('.').to_owned())
        });
        thread::spawn(move || lines.count());

        let profile = TempDir::new().unwrap();
        let mut args = vec![
            "--headless".to_owned(),
            "--disable-background-networking".into(),
            "--disable-component-update".into(),
            "--disable-dev-shm-usage".into(),
            "--disable-gpu".into(),
            "--disable-quic".into(),
            "--disable-sync".into(),
            "--no-first-run".into(),
            "--no-proxy-server".into(),
            "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1".into(),
            "--window-size=1280,900".into(),
            format!("--user-data-dir={}", profile.path().display()),
        ];
        // Chromium's sandbox refuses to run as root.
        args.extend((profile.path().metadata().unwrap().uid() == 0).then(|| "--no-sandbox".into()));
        let client = Client::new(&format!("http://127.0.0.1:{}", port.unwrap()));
        let mut browser = Self { driver, client, session: "/session".into(), _profile: profile };
        let wanted =
            json!({"goog:chromeOptions": {"args": args}, "goog:loggingPrefs": {"browser": "ALL"}});
        let made = browser.post("", &json!({"capabilities": {"alwaysMatch": wanted}}));
        browser.session = format!("/session/{}", made["sessionId"].as_str().unwrap());
        browser
    }

    #[track_caller]
    fn post(&self, path: &str, body: &Json) -> Json {
        let line = format!("POST {}{path}", self.session);
        self.client.send(&line, body.to_string()).expect(200)["value"].take()
    }

    /// Goes to a page.
    pub fn open(&self, url: &str) {
        self.post("/url", &json!({ "url": url }));
    }

    /// The value of an expression in JavaScript, in which `it` is `argument`.
    #[track_caller]
    pub fn evaluate(&self, expression: &str, argument: impl Into<Json>) -> Json {
        let script = format!("const [it] = arguments; return {expression};");
        self.post("/execute/sync", &json!({"script": script, "args": [argument.into()]}))
    }

    /// Waits until such an expression is neither false nor null, and gives its value.
    #[track_caller]
    pub fn until(&self, expression: &str, argument: impl Into<Json>) -> Json {
        let (argument, started) = (argument.into(), Instant::now());
        loop {
            let value = self.evaluate(expression, argument.clone());
            if !matches!(value, Json::Null | Json::Bool(false)) {
                return value;
            }
            let page = || self.evaluate("document.body.innerText", ());
            assert!(started.elapsed() < PATIENCE, "no {expression} of {argument} in {}", page());
            thread::sleep(Duration::from_millis(50));
        }
    }

    /// Waits for an element that is shown, fits `selector` and has `text` in it.
    #[track_caller]
    pub fn see(&self, selector: &str, text: &str) -> Json {
        let search = "[...document.querySelectorAll(it[0])]
            .find((each) => (each.closest('select') ?? each).checkVisibility()
                && each.textContent.includes(it[1]))";
        self.until(search, json!([selector, text]))
    }

    /// Likewise, and clicks it.
    #[track_caller]
    pub fn click(&self, selector: &str, text: &str) {
        let element = self.see(selector, text);
        let id = element.as_object().unwrap().values().next().unwrap().as_str().unwrap();
        self.post(&format!("/element/{id}/click"), &json!({}));
    }

    /// Presses keys, wherever the focus is.
    pub fn press(&self, keys: &str) {
        let act = |what, key: char| json!({"type": what, "value": key.to_string()});
        let releases = |key: char| (!CONTROL.contains(key)).then(|| act("keyUp", key));
        let strokes = keys.chars().flat_map(|key| [Some(act("keyDown", key)), releases(key)]);
        let last = keys.contains(CONTROL).then(|| json!({"type": "keyUp", "value": CONTROL}));
        let actions = Vec::from_iter(strokes.flatten().chain(last));
        self.post(
            "/actions",
            &json!({"actions": [{"type": "key", "id": "k", "actions": actions}]}),
        );
    }

    /// Presses Tab until the focus is on an element that fits `selector` and has `text` in it.
    #[track_caller]
    pub fn tab_to(&self, selector: &str, text: &str) {
        let target = self.see(selector, text);
        let is_there = || self.evaluate("document.activeElement === it", target.clone()) == true;
        for _ in 0..50 {
            if is_there() {
                return;
            }
            self.press(TAB);
        }
        panic!("Tab never reaches {selector} {text}");
    }

    /// Replaces the text of the field that has the focus, as pasting does.
    pub fn replace_text(&self, text: &str) {
        self.press(&format!("{CONTROL}a"));
        self.devtools("Input.insertText", &json!({ "text": text }));
    }

    /// Makes it a phone that prefers the dark.
    pub fn become_dark_phone(&self) {
        let screen = json!({"width": 360, "height": 740, "deviceScaleFactor": 1, "mobile": false});
        self.devtools("Emulation.setDeviceMetricsOverride", &screen);
        let features = json!({"features": [{"name": "prefers-color-scheme", "value": "dark"}]});
        self.devtools("Emulation.setEmulatedMedia", &features);
    }

    fn devtools(&self, command: &str, params: &Json) {
        self.post("/goog/cdp/execute", &json!({"cmd": command, "params": params}));
    }

    /// Whether the page is dark.
    pub fn is_dark(&self) -> bool {
        self.evaluate(r"getComputedStyle(document.body).backgroundColor.match(/\d+/)[0] < 64", ())
            == true
    }

    /// Checks that no [`MARKUP`] became an element, that the page fits its window and has asked
    /// for nothing from elsewhere, and that no script has failed or broken its security policy.
    #[track_caller]
    pub fn assert_sound(&self) {
        let state = "({
            injected: document.querySelectorAll('#injected').length,
            overflow: document.documentElement.scrollWidth > innerWidth,
            foreign: performance.getEntriesByType('resource')
                .filter((entry) => !entry.name.startsWith(location.origin + '/')).length })";
        assert_eq!(
            self.evaluate(state, ()),
            json!({"injected": 0, "overflow": false, "foreign": 0})
        );
        let mut log = self.post("/se/log", &json!({"type": "browser"}));
        let log = log.as_array_mut().unwrap();
        // The browser also logs each request that the server refuses.
        log.retain(|entry| entry["level"] == "SEVERE" && entry["source"] != "network");
        assert!(log.is_empty(), "{log:?}");
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        _ = self.client.try_send(&format!("DELETE {}", self.session), &[]);
        _ = self.driver.kill();
        _ = self.driver.wait();
    }
}
