//! `tollbar run`.

mod inputs;
mod json;
mod notices;
mod text;

use std::{
    collections::BTreeMap,
    io::{self, BufWriter, Write},
    num::NonZeroUsize,
    ops::ControlFlow::{self, Break, Continue},
    path::PathBuf,
    thread,
    time::Instant,
};

use tollbar_engine::{Fault, FaultKind, LoadError, Policy, State};
use tollbar_routes::{
    BgpdRouteMatch, Route,
    input::{InputError, InputReport},
    replay::{FaultGroup, Judgement, Step, Tally, replay},
};

use self::{inputs::Inputs, notices::Notices, text::Listing};
use crate::{
    policy::PolicyArgs,
    status::{Error, Status},
    terminal,
};

/// A runaway policy can take a second a route, so a run gives up after this many limit faults.
const MAX_LIMIT_FAULTS: u64 = 100;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    policy: PolicyArgs,

    /// MRT dumps, `bgpdump -m` text or JSON lines, plain, gzip or bzip2; - is standard input
    #[arg(required = true)]
    routes: Vec<PathBuf>,

    /// What to print
    #[arg(long, value_enum, default_value_t)]
    format: Format,

    /// How many routes to judge at once [default: one for each core, or 1 if the state is set to keep]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,

    /// Show what a Lua script would do in FRR's bgpd, and what in it would crash the daemon
    #[arg(long)]
    frr: bool,

    /// Do not stop after 100 limit faults
    #[arg(long)]
    keep_going: bool,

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
    withdrawals: u64,
    limit_faults: u64,
    /// Records that could not be read.
    damaged: u64,
    /// Whether some input could not be followed to its end.
    truncated: bool,
    /// Sound records that gave no routes, by kind.
    skipped: BTreeMap<String, u64>,
    /// Inputs that could not be read at all.
    unreadable: usize,
    /// Whether the run gave up after too many limit faults.
    stopped: bool,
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

    fn status(&self) -> Status {
        let earned = [
            (!self.tally.faults().is_empty(), Status::Faulted),
            (self.damaged > 0, Status::Damaged),
            (self.unreadable > 0, Status::CouldNotStart),
        ];
        let statuses = earned.into_iter().filter_map(|(applies, status)| applies.then_some(status));
        statuses.max().unwrap_or(Status::Done)
    }
}

pub fn run(args: Args) -> Result<Status, Error> {
    let inputs = Inputs::check(&args.routes)?;
    let paths = args.routes.iter().map(PathBuf::as_path);
    let policy = match args.frr.then(|| args.policy.load_as_bgpd(paths.clone())) {
        None => args.policy.load(paths)?,
        Some(Ok(policy)) => policy,
        Some(Err(error)) => return Ok(report_as_bgpd(error)),
    };
    let progress = inputs.progress_bar(args.format == Format::Jsonl);
    let mut run = Run {
        args: &args,
        totals: Totals { frr: args.frr, ..Totals::default() },
        listing: Listing::default(),
        notices: Notices::new(inputs.names(), progress.clone()),
        out: BufWriter::with_capacity(64 << 10, io::stdout().lock()),
    };
    let (threads, started) = (thread_count(&args, &policy), Instant::now());
    let ended = replay(&policy, threads, inputs.open(progress), |step| match run.observe(step) {
        Ok(flow) => flow.map_break(Ok),
        Err(error) => Break(Err(error)),
    });
    let Run { totals, listing, notices, mut out, .. } = run;
    notices.finish();
    ended?.break_value().transpose()?;

    match args.format {
        _ if totals.unreadable == args.routes.len() => {}
        Format::Text => {
            text::write_summary(&policy, &totals, &listing, started.elapsed(), &mut out)?
        }
        Format::Json => json::write_summary(&totals, &mut out)?,
        Format::Jsonl => {}
    }
    out.flush()?;
    Ok(totals.status())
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

fn thread_count(args: &Args, policy: &Policy) -> NonZeroUsize {
    match args.threads {
        Some(threads) => NonZeroUsize::new(threads.into()),
        // Whoever asks for `keep` wants each route to see all those before it.
        None if policy.settings().state == Some(State::Keep) => None,
        None => thread::available_parallelism().ok(),
    }
    .unwrap_or(NonZeroUsize::MIN)
}

struct Run<'a, W> {
    args: &'a Args,
    totals: Totals,
    listing: Listing,
    notices: Notices,
    out: W,
}

impl<W: Write> Run<'_, W> {
    #[inline]
    fn observe(&mut self, step: Step<'_>) -> io::Result<ControlFlow<()>> {
        match step {
            Step::Route(route, judgement) => return self.route(&route, judgement),
            Step::Withdrawn(count) => self.totals.withdrawals += u64::from(count),
            Step::Damage(damage) => {
                self.totals.damaged += 1;
                self.notices.damage(damage);
            }
            Step::InputEnded(outcome) => self.input_ended(outcome),
            Step::Waiting => {
                self.notices.flush(self.totals.tally.routes())?;
                self.out.flush()?;
            }
            _ => {}
        }
        Ok(Continue(()))
    }

    #[inline]
    fn route(&mut self, route: &Route<'_>, judgement: &Judgement) -> io::Result<ControlFlow<()>> {
        self.totals.tally.add(route, judgement);
        if !judgement.logs.is_empty() && !self.args.quiet {
            self.notices.logs(route, &judgement.logs, self.totals.tally.routes())?;
        }
        match self.args.format {
            Format::Text => self.listing.add(route, judgement, &self.totals),
            Format::Json => {}
            Format::Jsonl => json::write_route(route, judgement, &mut self.out)?,
        }
        if judgement.result.as_ref().is_err_and(|fault| fault.kind().is_limit()) {
            self.totals.limit_faults += 1;
            if self.totals.limit_faults == MAX_LIMIT_FAULTS && !self.args.keep_going {
                self.totals.stopped = true;
                self.notices.warn(format_args!(
                    "stopped after {MAX_LIMIT_FAULTS} limit faults; --keep-going judges the rest"
                ));
                return Ok(Break(()));
            }
        }
        Ok(Continue(()))
    }

    fn input_ended(&mut self, outcome: &Result<InputReport, InputError>) {
        self.notices.input_ended(outcome, self.args.format == Format::Jsonl);
        let Ok(report) = outcome else {
            self.totals.unreadable += 1;
            return;
        };
        self.totals.truncated |= report.cut_short;
        for kind in &report.skipped {
            *self.totals.skipped.entry(kind.name.clone()).or_default() += kind.count;
        }
    }
}
