//! `tollbar run`.

mod fresh;
mod json;
mod profile;
mod text;

use std::io::{self, BufWriter, Write};

use tollbar_engine::{Fault, FaultKind, LoadError, Profile};
use tollbar_routes::{
    BgpdRouteMatch,
    replay::{FaultGroup, Tally},
};

use self::text::Listing;
use crate::{
    policy::PolicyArgs,
    replay::{Prints, Reading, ReplayArgs},
    status::{Error, Status},
    terminal,
};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    policy: PolicyArgs,

    #[command(flatten)]
    replay: ReplayArgs,

    /// What to print
    #[arg(long, value_enum, default_value_t)]
    format: Format,

    /// Show where the fuel goes, by Lua line or wasm function, and suggest a limit
    #[arg(long)]
    profile: bool,

    /// Show what a Lua script would do in FRR's bgpd, and what in it would crash the daemon
    #[arg(long)]
    frr: bool,

    /// Do not print what the policy logs about routes
    #[arg(long, short)]
    quiet: bool,
}

#[derive(Clone, Copy, Default, PartialEq, clap::ValueEnum)]
enum Format {
    /// A summary for people
    #[default]
    Text,
    /// The summary as one JSON object
    Json,
    /// A JSON object for each announced route
    Jsonl,
}

/// All that a run has counted.
#[derive(Default)]
struct Totals {
    tally: Tally,
    reading: Reading,
    /// Whether the run imitates bgpd.
    frr: bool,
}

impl Totals {
    /// Outside `--frr`, a fault that says so is only a script's own text.
    fn would_end_bgpd(&self, fault: &Fault) -> bool {
        self.frr && BgpdRouteMatch::is_fatal(fault)
    }

    /// The faults that would have ended bgpd, and the others. Each has the commonest first.
    fn fatal_and_other_faults(&self) -> (Vec<&FaultGroup>, Vec<&FaultGroup>) {
        self.tally.fault_groups().into_iter().partition(|group| self.would_end_bgpd(&group.fault))
    }
}

pub fn run(mut args: Args) -> Result<Status, Error> {
    let (inputs, paths) = (args.replay.inputs()?, args.replay.paths());
    let profile = args.profile.then(Profile::default);
    args.policy.options.profile = profile.clone();
    let policy = match args.frr.then(|| args.policy.load_as_bgpd(paths.clone())) {
        None => args.policy.load(paths)?,
        Some(Ok(policy)) => policy,
        Some(Err(error)) => return Ok(report_as_bgpd(error)),
    };
    let mut totals = Totals { frr: args.frr, ..Totals::default() };
    let (mut listing, reset) = (Listing::default(), fresh::Reset::of(&policy));
    let prints = Prints { routes: args.format == Format::Jsonl, logs: !args.quiet };
    let out = &mut BufWriter::with_capacity(64 << 10, io::stdout().lock());
    totals.reading =
        args.replay.replay(inputs, [&policy], prints, out, |route, [judged], out| {
            totals.tally.add(route, judged);
            match args.format {
                Format::Text => listing.add(route, judged, &totals),
                Format::Json => {}
                Format::Jsonl => json::write_route(route, judged, out)?,
            }
            Ok(())
        })?;

    let profile = profile.map(|profile| profile::Report::new(&profile, &totals.tally));
    match args.format {
        _ if !args.replay.has_read_any(&totals.reading) => {}
        Format::Text => {
            text::write_summary(&policy, &totals, &listing, out)?;
            profile.map_or(Ok(()), |profile| profile.write(&policy, out))?;
        }
        Format::Json => json::write_summary(&totals, profile, &mut *out)?,
        Format::Jsonl => {
            out.flush()?;
            profile.map_or(Ok(()), |profile| profile.write(&policy, &mut io::stderr()))?;
        }
    }
    out.flush()?;
    reset.filter(|_| !args.frr).inspect(|reset| reset.show(totals.tally.routes()));
    Ok(totals.reading.status(!totals.tally.faults().is_empty()))
}

/// Says why a script does not load, and what bgpd would make of that.
fn report_as_bgpd(error: Error) -> Status {
    let bgpd_carries_on = match &error {
        // bgpd has no limits and no sandbox, so it would not have met these.
        Error::Load(LoadError::Faulted { fault, .. }) => {
            fault.kind() == FaultKind::Error && !BgpdRouteMatch::is_fatal(fault)
        }
        other => matches!(other, Error::Load(_) | Error::Replay(_)),
    };
    let status = error.report();
    if bgpd_carries_on {
        terminal::show("bgpd would log an error for each route, and match none");
    }
    status
}
