//! What `run` and `diff` share: reading route files, and saying how that went.

mod inputs;
mod notices;

use std::{
    collections::BTreeMap,
    io::{self, Write},
    num::NonZeroUsize,
    ops::ControlFlow::{self, Break, Continue},
    path::{Path, PathBuf},
    thread,
    time::{Duration, Instant},
};

use serde::{Serialize, Serializer};
use tollbar_engine::{Escaped, Fault, Policy, State};
use tollbar_routes::{
    Changes, Route,
    input::{InputError, InputReport},
    replay::{FaultGroup, Judgement, Step, replay},
};

pub use self::inputs::Inputs;
use self::notices::Notices;
use crate::{
    status::{Error, Status},
    terminal::{SourceLine, counted, grouped},
};

/// A runaway policy can take a second a route, so a replay gives up after this many limit faults.
const MAX_LIMIT_FAULTS: u64 = 100;

#[derive(clap::Args)]
pub struct ReplayArgs {
    /// MRT dumps, `bgpdump -m` text or JSON lines, plain, gzip or bzip2; - is standard input
    #[arg(required = true)]
    routes: Vec<PathBuf>,

    /// How many routes to judge at once [default: one for each core, or 1 if the state is set to keep]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,

    /// Do not stop after 100 limit faults
    #[arg(long)]
    keep_going: bool,
}

/// What a command prints as it goes.
#[derive(Clone, Copy)]
pub struct Prints {
    /// Routes, and so no summary.
    pub routes: bool,
    /// What policies log about routes.
    pub logs: bool,
}

/// How the input was read.
#[derive(Default, Serialize)]
pub struct Reading {
    pub withdrawals: u64,
    /// Whether some input could not be followed to its end.
    pub truncated: bool,
    /// Records that could not be read.
    pub damaged: u64,
    /// Sound records that gave no routes, by kind.
    pub skipped: BTreeMap<String, u64>,
    /// Whether it gave up after too many limit faults.
    pub stopped: bool,
    /// Inputs that could not be read at all.
    #[serde(skip)]
    pub unreadable: usize,
    #[serde(skip)]
    pub elapsed: Duration,
}

impl ReplayArgs {
    pub fn paths(&self) -> impl ExactSizeIterator<Item = &Path> + Clone {
        self.routes.iter().map(PathBuf::as_path)
    }

    pub fn inputs(&self) -> Result<Inputs, Error> {
        Inputs::check(&self.routes)
    }

    /// Whether there is anything to sum up.
    pub fn has_read_any(&self, reading: &Reading) -> bool {
        reading.unreadable < self.routes.len()
    }

    /// Gives `each` every route with each policy's judgement, and `out` to print to.
    pub fn replay<const N: usize, W: Write>(
        &self,
        inputs: Inputs,
        policies: [&Policy; N],
        prints: Prints,
        out: &mut W,
        mut each: impl FnMut(&Route<'_>, &[Judgement; N], &mut W) -> io::Result<()>,
    ) -> Result<Reading, Error> {
        let progress = inputs.progress_bar(prints.routes);
        let mut watcher = Watcher {
            reading: Reading::default(),
            notices: Notices::new(inputs.names(), progress.clone()),
            prints,
            keep_going: self.keep_going,
            routes: 0,
            limit_faults: 0,
        };
        let (threads, started) = (self.thread_count(&policies), Instant::now());
        let ended = replay(policies, threads, inputs.open(progress), |step| {
            let printed = match &step {
                Step::Route(route, judgements) => each(route, judgements, out),
                Step::Waiting => watcher.notices.flush(watcher.routes).and_then(|()| out.flush()),
                _ => Ok(()),
            };
            match printed.and_then(|()| watcher.observe(step)) {
                Ok(flow) => flow.map_break(Ok),
                Err(error) => Break(Err(error)),
            }
        });
        watcher.notices.finish();
        ended?.break_value().transpose()?;
        Ok(Reading { elapsed: started.elapsed(), ..watcher.reading })
    }

    fn thread_count(&self, policies: &[&Policy]) -> NonZeroUsize {
        match self.threads {
            Some(threads) => NonZeroUsize::new(threads.into()),
            // Whoever asks for `keep` wants each route to see all those before it.
            None if policies.iter().any(|it| it.settings().state == Some(State::Keep)) => None,
            None => thread::available_parallelism().ok(),
        }
        .unwrap_or(NonZeroUsize::MIN)
    }
}

struct Watcher {
    reading: Reading,
    notices: Notices,
    prints: Prints,
    keep_going: bool,
    routes: u64,
    limit_faults: u64,
}

impl Watcher {
    #[inline]
    fn observe<const N: usize>(&mut self, step: Step<'_, N>) -> io::Result<ControlFlow<()>> {
        match step {
            Step::Route(route, judgements) => return self.route(&route, judgements),
            Step::Withdrawn(count) => self.reading.withdrawals += u64::from(count),
            Step::Damage(damage) => {
                self.reading.damaged += 1;
                self.notices.damage(damage);
            }
            Step::InputEnded(outcome) => self.input_ended(outcome),
            _ => {}
        }
        Ok(Continue(()))
    }

    #[inline]
    fn route(&mut self, route: &Route<'_>, judged: &[Judgement]) -> io::Result<ControlFlow<()>> {
        self.routes += 1;
        for judgement in judged.iter().filter(|it| self.prints.logs && !it.logs.is_empty()) {
            self.notices.logs(route, &judgement.logs, self.routes)?;
        }
        if judged.iter().any(Judgement::hit_limit) {
            self.limit_faults += 1;
            if self.limit_faults == MAX_LIMIT_FAULTS && !self.keep_going {
                self.reading.stopped = true;
                self.notices.warn(format_args!(
                    "stopped after {MAX_LIMIT_FAULTS} limit faults; --keep-going judges the rest"
                ));
                return Ok(Break(()));
            }
        }
        Ok(Continue(()))
    }

    fn input_ended(&mut self, outcome: &Result<InputReport, InputError>) {
        self.notices.input_ended(outcome, self.prints.routes);
        let Ok(report) = outcome else {
            self.reading.unreadable += 1;
            return;
        };
        self.reading.truncated |= report.cut_short;
        for kind in &report.skipped {
            *self.reading.skipped.entry(kind.name.clone()).or_default() += kind.count;
        }
    }
}

impl Reading {
    /// How a command ends, given whether its own check failed.
    pub fn status(&self, has_failed: bool) -> Status {
        let earned = [
            (has_failed, Status::Faulted),
            (self.damaged > 0, Status::Damaged),
            (self.unreadable > 0, Status::CouldNotStart),
        ];
        let statuses = earned.into_iter().filter_map(|(applies, status)| applies.then_some(status));
        statuses.max().unwrap_or(Status::Done)
    }

    /// Each way in which some of the input went unjudged: a heading, and the facts.
    pub fn gaps(&self) -> Vec<(&'static str, String)> {
        let cut = if self.truncated { "; the input is cut short" } else { "" };
        let kinds =
            self.skipped.iter().map(|(kind, &count)| format!("{} × {kind}", grouped(count)));
        let all = [
            (self.stopped, "Stopped", format!("early, after {MAX_LIMIT_FAULTS} limit faults")),
            (self.unreadable > 0, "Unread", counted(self.unreadable as u64, "input")),
            (self.damaged > 0, "Damaged", format!("{}{cut}", counted(self.damaged, "record"))),
            (!self.skipped.is_empty(), "Skipped", Vec::from_iter(kinds).join(", ")),
        ];
        all.into_iter()
            .filter_map(|(applies, what, text)| applies.then_some((what, text)))
            .collect()
    }

    pub fn write_gaps(&self, out: &mut impl Write) -> io::Result<()> {
        let mut gaps = self.gaps().into_iter();
        gaps.try_for_each(|(what, text)| writeln!(out, "{:8} {text}", format!("{what}:")))
    }

    pub fn write_time(&self, routes: u64, out: &mut impl Write) -> io::Result<()> {
        let rate = grouped((routes as f64 / self.elapsed.as_secs_f64()) as u64);
        writeln!(out, "Time:    {:.1?}, {rate} routes a second", self.elapsed)
    }
}

/// What became of one route, as JSON has it.
#[derive(Serialize)]
pub struct Judged<'a> {
    action: &'static str,
    #[serde(serialize_with = "serialize_changes")]
    changes: Option<&'a Changes>,
    #[serde(skip_serializing_if = "Option::is_none")]
    fault: Option<&'a Fault>,
}

impl<'a> From<&'a Judgement> for Judged<'a> {
    fn from(judgement: &'a Judgement) -> Self {
        let (action, fault) = (judgement.action().as_str(), judgement.result.as_ref().err());
        Self { action, changes: judgement.changes(), fault }
    }
}

fn serialize_changes<S: Serializer>(changes: &Option<&Changes>, to: S) -> Result<S::Ok, S::Error> {
    to.collect_map(changes.iter().flat_map(|changes| changes.entries()))
}

/// What there is to say beside a route's action.
pub fn detail(judgement: &Judgement) -> String {
    if let Err(fault) = &judgement.result {
        return format!("{} fault", fault.kind());
    }
    let entries = judgement.changes().into_iter().flat_map(Changes::entries);
    Vec::from_iter(entries.map(|(name, value)| format!("{name}={}", serde_json::json!(value))))
        .join(" ")
}

/// Tells of faults with one cause. `lead` goes before their kind.
pub fn write_fault_group(
    policy: &Policy,
    group: &FaultGroup,
    lead: &str,
    out: &mut impl Write,
) -> io::Result<()> {
    let faults = counted(group.count, &format!("{lead}{} fault", group.fault.kind()));
    writeln!(out, "\n{faults}, first on {} from AS{}:", group.prefix, group.peer_as)?;
    writeln!(out, "  {}", Escaped(group.fault.message()))?;
    match (policy.excerpt(&group.fault), group.fault.backtrace().first()) {
        (Some(excerpt), _) => writeln!(out, "{}", SourceLine::from(&excerpt)),
        (None, Some(frame)) if group.fault.place().is_none() => {
            writeln!(out, "  from {}", Escaped(frame))
        }
        _ => Ok(()),
    }
}
