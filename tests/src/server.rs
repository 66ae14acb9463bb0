//! A real `tollbar serve` on loopback, and requests to it.

use std::{
    io::{BufRead, BufReader},
    process::{Child, Command, ExitStatus, Stdio},
    sync::{Arc, Mutex, mpsc},
    thread,
    time::{Duration, Instant},
};

use serde_json::Value as Json;
use ureq::{
    Agent,
    http::{HeaderMap, Request},
};

/// How long anything may take before a test gives up on it.
pub const PATIENCE: Duration = Duration::from_secs(60);

/// Waits for `probe` to give something.
#[track_caller]
pub fn eventually<T>(what: &str, mut probe: impl FnMut() -> Option<T>) -> T {
    let started = Instant::now();
    loop {
        if let Some(found) = probe() {
            return found;
        }
        assert!(started.elapsed() < PATIENCE, "gave up waiting until {what}");
        thread::sleep(Duration::from_millis(20));
    }
}

/// Sends a process a signal, named as `kill` names it.
pub fn signal(process: u32, name: &str) {
    let mut kill = Command::new("sh");
    kill.args(["-c", r#"kill -s "$0" "$1""#, name, &process.to_string()]);
    assert!(kill.status().unwrap().success());
}

/// A server's process, which is killed when this is dropped.
pub struct Process {
    child: Child,
    log: Arc<Mutex<String>>,
    /// Where it listens.
    pub url: String,
}

impl Process {
    /// Runs `command`, and waits until it listens.
    pub fn start(command: &mut Command) -> Self {
        let mut child = command.stdin(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
        let (stderr, log) = (child.stderr.take().unwrap(), Arc::<Mutex<String>>::default());
        let ((announce, announced), kept) = (mpsc::channel(), log.clone());
        thread::spawn(move || {
            for line in BufReader::new(stderr).lines().map_while(Result::ok) {
                *kept.lock().unwrap() += &format!("{line}\n");
                line.split_once("listening on ")
                    .inspect(|(_, url)| _ = announce.send(url.to_string()));
            }
        });
        let mut process = Self { child, log, url: String::new() };
        process.url =
            announced.recv_timeout(PATIENCE).unwrap_or_else(|_| panic!("{}", process.log()));
        process
    }

    /// All that it has written to stderr.
    pub fn log(&self) -> String {
        self.log.lock().unwrap().clone()
    }

    /// Its process id.
    pub fn id(&self) -> u32 {
        self.child.id()
    }

    /// Sends it a signal, named as `kill` names it.
    pub fn signal(&self, name: &str) {
        signal(self.id(), name);
    }

    /// Waits for it to end by itself.
    pub fn wait(&mut self) -> ExitStatus {
        eventually("the server ends", || self.child.try_wait().unwrap())
    }

    /// Ends it with SIGKILL.
    pub fn kill(&mut self) {
        _ = self.child.kill();
        self.child.wait().unwrap();
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.kill();
    }
}

/// Makes requests with one token, on connections that it keeps.
#[derive(Clone)]
pub struct Client {
    agent: Agent,
    url: String,
    headers: Vec<(String, String)>,
}

/// A whole response.
pub struct Answer {
    /// Its status.
    pub status: u16,
    headers: HeaderMap,
    /// Its body.
    pub body: Vec<u8>,
}

impl Client {
    /// A client with no token.
    pub fn new(url: &str) -> Self {
        let config = Agent::config_builder()
            .proxy(None)
            .http_status_as_error(false)
            .timeout_global(Some(PATIENCE));
        // The server closes idle connections, and this must not pick one up just then.
        Self {
            agent: config.max_idle_age(Duration::from_millis(100)).build().into(),
            url: url.into(),
            headers: Vec::new(),
        }
    }

    /// This client, with that token.
    #[must_use]
    pub fn with_token(&self, token: &str) -> Self {
        self.with("authorization", &format!("Bearer {token}"))
    }

    /// This client, with that header.
    #[must_use]
    pub fn with(&self, name: &str, value: &str) -> Self {
        let mut client = self.clone();
        client.headers.retain(|(other, _)| other != name);
        client.headers.push((name.into(), value.into()));
        client
    }

    /// Makes a request such as `GET /healthz`. A path with no leading slash is under `/v1/policies/`.
    #[track_caller]
    pub fn send(&self, line: &str, body: impl AsRef<[u8]>) -> Answer {
        self.try_send(line, body.as_ref()).unwrap()
    }

    /// Likewise with no body.
    #[track_caller]
    pub fn ask(&self, line: &str) -> Answer {
        self.send(line, [])
    }

    /// Likewise, where the server may be gone.
    pub fn try_send(&self, line: &str, body: &[u8]) -> Result<Answer, ureq::Error> {
        let (parts, mut body) = self.open(line, body)?.into_parts();
        let body = body.with_config().limit(u64::MAX).read_to_vec()?;
        Ok(Answer { status: parts.status.as_u16(), headers: parts.headers, body })
    }

    /// The events of a stream, each as its kind and data. The stream is open when this returns.
    pub fn events(&self, query: &str) -> impl Iterator<Item = (String, Json)> + use<> {
        let response = self.open(&format!("GET /v1/events{query}"), &[]).unwrap();
        assert_eq!(response.headers()["content-type"], "text/event-stream");
        let mut lines =
            BufReader::new(response.into_body().into_reader()).lines().map(Result::unwrap);
        std::iter::from_fn(move || {
            let kind = lines.find_map(|line| line.strip_prefix("event: ").map(String::from))?;
            Some((kind, serde_json::from_str(lines.next()?.strip_prefix("data: ")?).unwrap()))
        })
    }

    fn open(
        &self,
        line: &str,
        body: &[u8],
    ) -> Result<ureq::http::Response<ureq::Body>, ureq::Error> {
        let (method, path) = line.split_once(' ').unwrap();
        let base = if path.starts_with('/') { "" } else { "/v1/policies/" };
        let request = Request::builder().method(method).uri(format!("{}{base}{path}", self.url));
        let request =
            self.headers.iter().fold(request, |request, (name, value)| request.header(name, value));
        self.agent.run(request.body(body)?)
    }
}

impl Answer {
    /// A header's value, or nothing.
    pub fn header(&self, name: &str) -> &str {
        self.headers.get(name).map_or("", |value| value.to_str().unwrap())
    }

    /// The body as text.
    pub fn text(&self) -> String {
        String::from_utf8_lossy(&self.body).into()
    }

    /// Checks the status, and gives the body as JSON, or null if there is none.
    #[track_caller]
    pub fn expect(&self, status: u16) -> Json {
        assert_eq!(self.status, status, "{}", self.text());
        if self.body.is_empty() { Json::Null } else { serde_json::from_slice(&self.body).unwrap() }
    }

    /// Checks that it is a problem document of that status, whose detail has `part` in it.
    #[track_caller]
    pub fn problem(&self, status: u16, part: &str) -> Json {
        let problem = self.expect(status);
        assert_eq!(self.header("content-type"), "application/problem+json");
        assert!(
            problem["status"] == status
                && problem["type"].is_string()
                && problem["title"].is_string(),
            "{problem}"
        );
        assert!(problem["detail"].as_str().unwrap().contains(part), "{problem}");
        problem
    }
}
