//! `tollbar serve` and its clients.

mod access;
mod acl;
mod api_models;
mod api_socket;
mod bundles;
mod calls;
mod client;
mod console;
mod durability;
mod fleet;
mod folder;
mod frozen;
mod observing;
mod openapi;
mod overload;
mod plugins;
mod restconf;
mod rollout;
mod settings;
mod shadow;
mod workbench;

use std::{fs, ops::Deref, path::PathBuf, process::Command};

use serde_json::Value as Json;
use tollbar_tests::{
    project,
    server::{Client, Process},
};

use crate::{Folder, Ran};

/// The test policy in each language, with `answer` giving `n`, which is below 128.
fn twins(n: u32) -> [String; 2] {
    let read = |ending| {
        fs::read_to_string(project("tests/scripts/service").with_extension(ending)).unwrap()
    };
    [
        read("lua").replace("ANSWER = 1", &format!("ANSWER = {n}")),
        read("wat").replace("$ANSWER i32 (i32.const 1)", &format!("$ANSWER i32 (i32.const {n})")),
    ]
}

fn lua(n: u32) -> String {
    let [lua, _] = twins(n);
    lua
}

/// Runs a test on a new server for each language, with what makes that language's policy.
fn for_lua_and_wasm(flags: &str, test: impl Fn(&mut Server, &dyn Fn(u32) -> String)) {
    for language in 0..2 {
        test(&mut Server::start(flags), &|n| twins(n)[language].clone());
    }
}

/// A server with its data in `data`. It dereferences to a client with the admin token.
struct Server {
    process: Process,
    admin: Client,
    folder: Folder,
}

impl Folder {
    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn serve(&self, flags: &str) -> Command {
        let usual = "serve --listen 127.0.0.1:0 --data data".split(' ');
        let mut command = self.command(usual.chain(flags.split_whitespace()));
        command.args(self.database().iter().flat_map(|url| ["--store", url]));
        command
    }

    /// The store, or the replica of it.
    fn store(&self) -> &str {
        if self.database().is_some() { "data/replica.sqlite" } else { "data/store.sqlite" }
    }

    fn admin_token(&self) -> String {
        fs::read_to_string(self.path("data/admin-token")).unwrap().trim().into()
    }
}

impl Server {
    fn start(flags: &str) -> Self {
        Self::start_in(Folder::with(&[]), flags)
    }

    fn start_in(folder: Folder, flags: &str) -> Self {
        let process = Process::start(&mut folder.serve(flags));
        Self { admin: Client::new(&process.url).with_token(&folder.admin_token()), process, folder }
    }

    /// Kills it, and starts it again on the same data.
    fn restart(&mut self, flags: &str) {
        self.restart_as(self.folder.serve(flags));
    }

    fn restart_as(&mut self, mut command: Command) {
        self.process.kill();
        self.process = Process::start(&mut command);
        self.admin = Client::new(&self.process.url).with_token(&self.folder.admin_token());
    }

    /// Likewise, where no file can grow past half a MiB or so.
    fn restart_with_small_disk(&mut self) {
        let (mut limited, serve) = (Command::new("sh"), self.folder.serve(""));
        limited
            .args(["-c", r#"ulimit -f 1024 && exec "$@""#, "sh"])
            .arg(serve.get_program())
            .args(serve.get_args());
        limited.current_dir(&self.folder.0);
        self.restart_as(limited);
    }

    fn address(&self) -> &str {
        self.process.url.split_once("//").unwrap().1
    }

    /// The `n` that a function of the policy `p` returns.
    #[track_caller]
    fn n(&self, function: &str) -> Json {
        self.ask(&format!("POST p/call/{function}")).expect(200)["result"]["n"].take()
    }

    /// A client with a new token.
    fn client_with(&self, wanted: &Json) -> Client {
        let made = self.send("POST /v1/tokens", wanted.to_string()).expect(201);
        self.with_token(made["token"].as_str().unwrap())
    }

    /// Runs `tollbar policy push` in its folder.
    fn push(&self, args: &str) -> Ran {
        self.folder.run(&format!("policy push {args} --data data"))
    }

    fn metric(&self, series: &str) -> Option<f64> {
        let text = self.ask("GET /metrics").text();
        text.lines().find_map(|line| line.strip_prefix(series)?.strip_prefix(' ')?.parse().ok())
    }
}

impl Deref for Server {
    type Target = Client;

    fn deref(&self) -> &Client {
        &self.admin
    }
}

/// That key of each item of a list.
fn column(list: &Json, key: &str) -> Json {
    list.as_array().unwrap().iter().map(|item| item[key].clone()).collect()
}
