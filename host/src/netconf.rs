//! `tollbar netconf`.

use std::{
    env,
    io::{self, Read, Write},
    net::Shutdown,
    os::unix::net::UnixStream,
    path::{Path, PathBuf},
    process,
    sync::Arc,
    thread,
    time::Duration,
};

use tollbar_datastore::{
    Datastores, Plugin,
    netconf::{Backend, SessionError, Sessions},
};
use tollbar_engine::{Escaped, Level, Loader, PolicyFiles};

use crate::{
    grants::GrantArgs,
    policy::LimitArgs,
    status::{Error, Status},
    terminal,
};

pub const HELP: &str = "\
For OpenSSH, put this in sshd_config:
  Subsystem netconf /usr/bin/tollbar netconf --plugin /etc/tollbar/plugins --uci-dir /etc/config

Exit status:
  0  the session ended
  1  another session killed it
  2  could not start: bad usage, an unreadable file, or a plugin that does not load
  3  the hello or the framing was wrong, or the input ended inside a message";

/// One call handles a whole configuration, where a route policy's handles one route.
const DEFAULT_FUEL: u64 = 100_000_000;
/// Making a key or restarting a service takes seconds, and no fuel.
const TIME_WITH_PROGRAMS: Duration = Duration::from_secs(60);

#[derive(clap::Args)]
#[command(mut_arg("fuel", |flag| flag.help("Fuel for each call [default: 100M]")))]
#[command(mut_arg("timeout", |flag| flag.help("Time for each call [default: 1s, or 60s with --allow-run, and 1s for each 128 KiB that it is passed]")))]
pub struct Args {
    /// A .lua or .wasm file, a plugin's folder or bundle, or a folder of .lua plugins
    #[arg(long, value_name = "FILE", num_args = 1.., required_unless_present = "socket")]
    plugin: Vec<PathBuf>,

    /// Run no plugin, and pass the session on to the --netconf-socket of a server
    #[arg(long, value_name = "PATH", conflicts_with = "plugin")]
    socket: Option<PathBuf>,

    /// Also show what plugins log at the levels debug and trace
    #[arg(long, short)]
    verbose: bool,

    #[command(flatten)]
    limits: LimitArgs,

    #[command(flatten)]
    grants: GrantArgs,
}

struct Plugins(Datastores, Vec<Arc<Plugin>>);

impl Backend for Plugins {
    fn datastores(&self) -> &Datastores {
        &self.0
    }

    fn plugins(&self) -> Vec<Arc<Plugin>> {
        self.1.clone()
    }
}

pub fn run(args: Args) -> Result<Status, Error> {
    if let Some(path) = &args.socket {
        return relay(path);
    }
    tracing_subscriber::fmt().with_writer(io::stderr).with_target(false).without_time().init();
    let (grants, least) =
        (args.grants.resolve()?, if args.verbose { Level::Trace } else { Level::Info });
    let mut backend = Plugins(Datastores::open(grants.uci_folder())?, Vec::new());
    let loader = Loader::new().grants(grants).log_sink(move |name, line| {
        if line.level >= least {
            terminal::show(format_args!("{}: {line}", Escaped(name)));
        }
    });
    for path in &args.plugin {
        for path in plugins_at(path)? {
            backend.1.push(load(&path, loader.clone(), &args)?.into());
        }
    }
    let streams = (io::stdin().lock(), io::stdout().lock());
    Ok(match Sessions::default().serve(&backend, process::id(), streams, || ()) {
        Ok(()) => Status::Done,
        Err(SessionError::Io(error)) => return Err(error.into()),
        Err(error) => {
            terminal::show_error(format_args!("the session has ended: {error}"), None);
            if matches!(error, SessionError::Killed) { Status::Faulted } else { Status::Damaged }
        }
    })
}

/// A folder with no `tollbar.toml` is as nuci's: each script in it is a plugin.
fn plugins_at(path: &Path) -> Result<Vec<PathBuf>, Error> {
    if !path.is_dir() || path.join("tollbar.toml").exists() {
        return Ok(vec![path.into()]);
    }
    let entries = path.read_dir().map_err(Error::unreadable(path))?.flatten().map(|it| it.path());
    let mut scripts =
        Vec::from_iter(entries.filter(|it| it.extension().is_some_and(|it| it == "lua")));
    scripts.sort();
    if let Ok(list) = env::var("NUCI_TEST_PLUGIN_LIST") {
        let names = list.split([' ', '\t', ',', ';', ':']).filter(|name| !name.is_empty());
        scripts = names.map(|name| path.join(format!("{name}.lua"))).collect();
    }
    if scripts.is_empty() { Err(Error::NoPlugin(path.display().to_string())) } else { Ok(scripts) }
}

fn load(path: &Path, loader: Loader, args: &Args) -> Result<Plugin, Error> {
    let files = PolicyFiles::open(path)?.as_plugin();
    let mut settings = args.limits.settings().or(files.settings());
    settings.fuel.get_or_insert(DEFAULT_FUEL);
    let is_time_given = settings.timeout.is_some();
    if !args.grants.allow_run.is_empty() {
        settings.timeout.get_or_insert(TIME_WITH_PROGRAMS);
    }
    let policy = loader.settings(settings).load(files)?;
    let plugin = Plugin::new(policy.name(), &policy, |_, _| ())
        .map_err(|source| Error::Plugin { name: policy.name().into(), source })?;
    Ok(if is_time_given { plugin } else { plugin.with_growing_time(policy.limits()) })
}

fn relay(path: &Path) -> Result<Status, Error> {
    let connected = UnixStream::connect(path).and_then(|it| Ok((it.try_clone()?, it)));
    let (requests, replies) = connected.map_err(Error::unreadable(path))?;
    thread::spawn(move || {
        _ = pass_on(io::stdin(), &requests);
        requests.shutdown(Shutdown::Write)
    });
    pass_on(replies, io::stdout())?;
    Ok(Status::Done)
}

/// `io::copy` would splice, which keeps a pipe's reader waiting while the socket is silent.
fn pass_on(mut from: impl Read, mut to: impl Write) -> io::Result<()> {
    let mut buffer = vec![0; 64 << 10];
    loop {
        match from.read(&mut buffer) {
            Ok(0) => return Ok(()),
            Ok(len) => to.write_all(&buffer[..len]).and_then(|()| to.flush())?,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
}
