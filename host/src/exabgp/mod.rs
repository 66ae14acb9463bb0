//! `tollbar exabgp`.

mod journal;

use std::{
    io,
    net::IpAddr,
    sync::{Arc, atomic::AtomicBool},
};

use signal_hook::{
    consts::{SIGINT, SIGTERM},
    flag,
};
use tollbar_routes::exabgp::{PolicyError, RouteServer, ServeError};

use self::journal::Journal;
use crate::{
    policy::{PolicyArgs, is_stdin},
    status::{Error, Status},
};

pub const HELP: &str = "\
Exit status:
  0  the input ended, or ExaBGP shut down
  2  could not start: bad usage, an unreadable file, or a policy that does not load";

#[derive(clap::Args)]
#[command(mut_arg("policy", |policy| policy.help("A .lua, .wasm or .wat file, or a policy's folder")))]
pub struct Args {
    #[command(flatten)]
    policy: PolicyArgs,

    /// Take routes from this neighbour; may be repeated [default: all whose updates ExaBGP passes on]
    #[arg(long, value_name = "ADDRESS", value_delimiter = ',')]
    from: Vec<IpAddr>,

    /// Announce routes to this neighbour; may be repeated [default: all but a route's own]
    #[arg(long, value_name = "ADDRESS", value_delimiter = ',')]
    to: Vec<IpAddr>,
}

pub fn run(args: Args) -> Result<Status, Error> {
    if is_stdin(args.policy.path()) {
        return Err(Error::PolicyOnStdin);
    }
    // A signal is how ExaBGP ends its processes, and there is nothing to save.
    for signal in [SIGTERM, SIGINT] {
        // If this fails, the signal ends the process all the same.
        _ = flag::register_conditional_shutdown(signal, 0, Arc::new(AtomicBool::new(true)));
    }
    let server = RouteServer::new(args.policy.path(), args.policy.options.loader()?)
        .config(args.policy.options.config());
    let mut journal = Journal::new();
    let served = server.sources(args.from).targets(args.to).serve(
        io::stdin(),
        io::stdout().lock(),
        |notice| journal.show(notice),
    );
    journal.finish();
    served.map(|()| Status::Done).map_err(|error| match error {
        ServeError::Policy(PolicyError::Load(error)) => Error::Load(error),
        ServeError::Write(error) => Error::Output(error),
        error => Error::Serve(error),
    })
}
