//! The `tollbar` binary, as its users meet it.

#![expect(clippy::unwrap_used, reason = "the helpers of tests may panic too")]

mod api;
mod api_policies;
mod call;
mod check;
mod config;
mod exabgp;
mod frr;
mod grants;
mod netconf;
mod real_data;
mod release;
mod rpki;
mod run;
mod serve;
mod workbench;

use std::{
    ffi::OsStr,
    fs,
    io::Write,
    process::{Command, Stdio},
    sync::mpsc::{self, RecvTimeoutError},
    thread,
    time::Duration,
};

use serde_json::Value as Json;
use tempfile::TempDir;

/// A folder in which commands run.
struct Folder(TempDir);

/// How a command ended.
#[derive(Debug)]
struct Ran {
    status: i32,
    out: String,
    err: String,
}

impl Folder {
    fn with(files: &[(&str, &str)]) -> Self {
        let folder = Self(TempDir::new().unwrap());
        files.iter().for_each(|(name, content)| folder.write(name, content));
        folder
    }

    fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        let path = self.0.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, content).unwrap();
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.0.path().join(name)).unwrap()
    }

    fn command(&self, args: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_tollbar"));
        command.args(args).current_dir(&self.0);
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    /// Runs a command line whose arguments have no spaces.
    fn run(&self, line: &str) -> Ran {
        self.pipe("", line)
    }

    fn pipe(&self, input: &str, line: &str) -> Ran {
        Ran::of(self.command(line.split(' ')), input)
    }
}

impl Ran {
    fn of(mut command: Command, input: &str) -> Self {
        let mut child = command.spawn().unwrap();
        let mut stdin = child.stdin.take().unwrap();
        let output = thread::scope(|scope| {
            // A command may end before it has read all.
            scope.spawn(move || stdin.write_all(input.as_bytes()));
            // A server that should have refused to start would run for ever.
            let (pid, (_running, ended)) = (child.id(), mpsc::channel::<()>());
            scope.spawn(move || {
                if ended.recv_timeout(Duration::from_secs(300)) == Err(RecvTimeoutError::Timeout) {
                    tollbar_tests::server::signal(pid, "KILL");
                }
            });
            child.wait_with_output().unwrap()
        });
        let [out, err] =
            [output.stdout, output.stderr].map(|text| String::from_utf8(text).unwrap());
        Self { status: output.status.code().expect("it ends by itself"), out, err }
    }

    fn lines(&self) -> Vec<Json> {
        self.out.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    fn json(&self) -> Json {
        serde_json::from_str(&self.out).unwrap_or_else(|error| panic!("{error}: {self:?}"))
    }

    /// Checks the exit status, and that stderr has each of `parts`.
    #[track_caller]
    fn expect(self, status: i32, parts: &[&str]) -> Self {
        assert!(
            self.status == status && parts.iter().all(|part| self.err.contains(part)),
            "{self:?}"
        );
        self
    }
}
