//! A throw-away PostgreSQL on loopback.

use std::{
    env, fs,
    net::TcpListener,
    os::unix::{
        fs::{MetadataExt, PermissionsExt, chown},
        process::CommandExt,
    },
    path::{Path, PathBuf},
    process::{Child, Command, Stdio},
};

use tempfile::TempDir;

use crate::server::{eventually, signal};

/// That of the user `tollbar`, with characters that a URL must escape.
pub const PASSWORD: &str = "s3cr@t-of/the?database";
const ESCAPED_PASSWORD: &str = "s3cr%40t-of%2Fthe%3Fdatabase";
/// PostgreSQL does not run as root.
const NOBODY: u32 = 65534;

/// It is stopped and removed when this is dropped.
pub struct Postgres {
    folder: TempDir,
    port: u16,
    server: Option<Child>,
}

impl Postgres {
    /// Whether it is installed.
    pub fn is_installed() -> bool {
        Command::new(program("initdb")).arg("--version").output().is_ok()
    }

    /// Starts one without TLS.
    pub fn start() -> Self {
        Self::start_with(&[])
    }

    /// Starts one with further files in its data folder, such as a `postgresql.auto.conf`.
    pub fn start_with(files: &[(&str, &str)]) -> Self {
        let port = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
        let mut postgres = Self { folder: TempDir::new().unwrap(), port, server: None };
        chown(&postgres.folder, postgres.user(), None).unwrap();
        postgres.write("password", PASSWORD);
        let mut initdb = postgres.command("initdb");
        initdb.args("-D data -U tollbar -A scram-sha-256 --pwfile password -E UTF8 -N".split(' '));
        succeed(initdb.arg("--no-locale"));
        files.iter().for_each(|(name, content)| postgres.write(&format!("data/{name}"), content));
        postgres.resume();
        postgres
    }

    /// The URL of its first database.
    pub fn url(&self) -> String {
        format!("postgres://tollbar:{ESCAPED_PASSWORD}@127.0.0.1:{}/postgres", self.port)
    }

    /// Starts it again.
    pub fn resume(&mut self) {
        let mut server = self.command("postgres");
        server.args(["-D", "data", "-h", "127.0.0.1", "-k", "", "-p", &self.port.to_string()]);
        let server = self.server.insert(server.stderr(Stdio::null()).spawn().unwrap());
        let mut probe = Command::new(program("pg_isready"));
        probe.args(["-q", "-U", "tollbar", "-h", "127.0.0.1", "-p", &self.port.to_string()]);
        eventually("PostgreSQL is ready", || {
            assert!(server.try_wait().unwrap().is_none(), "PostgreSQL has ended");
            probe.status().unwrap().success().then_some(())
        });
    }

    /// Stops it at once, so that it has to recover as it would from a crash.
    pub fn crash(&mut self) {
        if let Some(mut server) = self.server.take() {
            signal(server.id(), "QUIT");
            server.wait().unwrap();
        }
    }

    fn user(&self) -> Option<u32> {
        let own = self.folder.path().metadata().unwrap().uid();
        [0, NOBODY].contains(&own).then_some(NOBODY)
    }

    fn write(&self, name: &str, content: &str) {
        let path = self.folder.path().join(name);
        fs::write(&path, content).unwrap();
        fs::set_permissions(&path, fs::Permissions::from_mode(0o600)).unwrap();
        chown(path, self.user(), None).unwrap();
    }

    fn command(&self, name: &str) -> Command {
        let mut command = Command::new(program(name));
        command.current_dir(&self.folder).stdin(Stdio::null());
        if let Some(user) = self.user() {
            command.uid(user).gid(user);
        }
        command
    }
}

impl Drop for Postgres {
    fn drop(&mut self) {
        self.crash();
    }
}

/// Runs SQL in the database at a URL, and gives what it prints.
pub fn sql(url: &str, statement: &str) -> String {
    succeed(Command::new(program("psql")).args(["-XAtq", "-c", statement, url]))
}

/// The URL of another database beside that one. It is made unless it is there.
pub fn database(first: &str, name: &str) -> String {
    if sql(first, &format!("SELECT 1 FROM pg_database WHERE datname = '{name}'")).is_empty() {
        sql(first, &format!("CREATE DATABASE \"{name}\""));
    }
    format!("{}/{name}", first.rsplit_once('/').unwrap().0)
}

fn succeed(command: &mut Command) -> String {
    let output = command.output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap().trim().into()
}

/// Debian keeps them off the `PATH`.
fn program(name: &str) -> PathBuf {
    let debians = fs::read_dir("/usr/lib/postgresql").into_iter().flatten().flatten();
    let newest = debians.map(|version| version.path().join("bin")).max();
    let folder = env::var_os("POSTGRES_BIN").map(PathBuf::from).or(newest);
    folder.as_deref().unwrap_or(Path::new("")).join(name)
}
