//! `tollbar api` on VPP's own files, and a pipelined client of `tollbar serve --api-socket`.

#![expect(clippy::unwrap_used, reason = "a benchmark that cannot run has failed")]

use std::{
    fs,
    io::{self, Read, Write},
    os::unix::net::UnixStream,
    path::{Path, PathBuf},
    process::{Command, ExitCode, Stdio},
    thread,
    time::Instant,
};

use tempfile::TempDir;
use tollbar_tests::{
    guests, median, project,
    report::Targets,
    server::Process,
    shared,
    vpp::{CONTEXT, Connection, words},
};

const ROUNDS: usize = 5;
const REQUESTS: usize = 500_000;
const RULES: u8 = 16;
const PERMIT: u8 = 1;

fn tollbar() -> Command {
    Command::new(env!("CARGO_BIN_EXE_tollbar"))
}

fn seconds(work: impl FnOnce()) -> f64 {
    let started = Instant::now();
    work();
    started.elapsed().as_secs_f64()
}

fn models_under(path: PathBuf) -> Vec<PathBuf> {
    match fs::read_dir(&path) {
        Ok(entries) => entries.flat_map(|entry| models_under(entry.unwrap().path())).collect(),
        Err(_) => Vec::from_iter(path.extension().is_some_and(|it| it == "api").then_some(path)),
    }
}

fn compiling(targets: &mut Targets) {
    let root = shared("corpus/vpp/api");
    let models = models_under(root.clone());
    assert_eq!(models.len(), 105);
    let each_alone = |args: &[&str]| {
        let compile = |model| {
            let mut command = tollbar();
            command.args(args).arg(model).arg("-I").arg(&root).stdout(Stdio::null());
            assert!(command.status().unwrap().success());
        };
        median((0..ROUNDS).map(|_| seconds(|| models.iter().for_each(compile))))
    };
    println!("{:56} {:7.2}", "seconds for 105 processes that do nothing", each_alone(&["-V"]));
    for output in ["json", "c", "rust"] {
        let what = format!("seconds for 105 processes of `api {output}`");
        targets.at_most(&what, each_alone(&["api", output]), 2.0);
    }
}

/// A server of the ACL policy whose code is `main`, and its client.
struct Served {
    client: Connection,
    _server: Process,
    _folder: TempDir,
}

/// `10.n.0.1` on the wire.
fn address(n: u8) -> Vec<u8> {
    [&[0, 10, n, 0, 1][..], &[0; 12]].concat()
}

impl Served {
    fn start(main: &Path) -> Self {
        let folder = TempDir::new().unwrap();
        let policy = folder.path().join("policies/acl");
        fs::create_dir_all(&policy).unwrap();
        for file in [&project("policies/acl/tollbar.toml"), &project("policies/acl/acl.api"), main]
        {
            fs::copy(file, policy.join(file.file_name().unwrap())).unwrap();
        }
        let flags = "serve --listen 127.0.0.1:0 --data data --policies policies --api-socket sock";
        let server = Process::start(tollbar().args(flags.split(' ')).current_dir(&folder));
        let mut client = Connection::open(&folder.path().join("sock")).unwrap();
        for n in 1..=RULES {
            let add = client.request("acl_rule_add", &[address(n), vec![16, PERMIT]].concat());
            client.stream().write_all(&add).unwrap();
            assert_eq!(client.expect("acl_rule_add_reply"), [CONTEXT, 0, n.into()]);
        }
        Self { client, _server: server, _folder: folder }
    }

    /// Thousands of replies a second, to checks that the rule `id` decides. With 0, each is denied
    /// and emits an event.
    fn rate(&mut self, id: u8) -> f64 {
        let request = self.client.request("acl_check", &address(id));
        let verdict = vec![if id == 0 { 0 } else { PERMIT }];
        let expected = [words(&[CONTEXT, 0]), verdict, words(&[id.into()])].concat();
        let (stream, mut reply) = (self.client.stream().try_clone().unwrap(), Vec::new());
        pipelined(&stream, &request, || {
            self.client.read(&mut reply).unwrap();
            assert_eq!(reply, expected);
        })
    }
}

/// Thousands of replies a second, where one thread writes requests while another reads.
fn pipelined(mut stream: &UnixStream, request: &[u8], mut read_reply: impl FnMut()) -> f64 {
    let requests = &request.repeat(REQUESTS);
    let round = |_| {
        seconds(|| {
            thread::scope(|scope| {
                scope.spawn(move || stream.write_all(requests).unwrap());
                (0..REQUESTS).for_each(|_| read_reply());
            });
        })
    };
    REQUESTS as f64 / median((0..ROUNDS).map(round)) / 1e3
}

/// The same client, against a thread that sends its bytes back.
fn bare_socket_rate(request: &[u8]) -> f64 {
    let (near, far) = UnixStream::pair().unwrap();
    thread::spawn(move || io::copy(&mut io::BufReader::new(&far), &mut &far));
    let (mut reader, mut reply) = (io::BufReader::new(&near), request.to_vec());
    pipelined(&near, request, || reader.read_exact(&mut reply).unwrap())
}

fn serving(targets: &mut Targets) {
    let mut wasm = Served::start(&guests::build("acl"));
    let mut lua = Served::start(&project("policies/acl/acl.lua"));
    let bare = bare_socket_rate(&wasm.client.request("acl_check", &address(0)));
    println!("{:56} {bare:7.0}", "thousands of echoes a second from a bare socket");
    println!("{:56} {:7.0}", "thousands of replies a second from Lua", lua.rate(RULES));
    targets.at_least("thousands of replies a second from wasm", wasm.rate(RULES), 100.0);
    targets.at_least("the same, where each call emits an event", wasm.rate(0), 100.0);
}

fn main() -> ExitCode {
    let mut targets = Targets::default();
    println!();
    match shared("").exists() {
        true => compiling(&mut targets),
        false => println!("compiling NOT MEASURED: it needs ../shared"),
    }
    match guests::can_build() {
        true => serving(&mut targets),
        false => println!("the API socket NOT MEASURED: it needs the wasm32 target"),
    }
    targets.exit_code()
}
