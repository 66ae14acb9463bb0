//! Runs a policy over files of routes, on several threads, with results in input order.
//!
//! One thread reads, and deals batches of routes to the workers in turn. The caller collects from
//! the workers in the same turn, which restores the order. Every queue is short, so memory stays
//! flat however long the input is.

mod dealer;
mod tally;
mod worker;

use std::{
    io::{self, Read},
    num::NonZeroUsize,
    ops::ControlFlow,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
        mpsc::{self, Receiver},
    },
    thread,
};

use tollbar_engine::{Fault, LogLine, Policy};

pub use self::tally::{FaultGroup, Tally};
use self::{dealer::Batch, worker::Part};
use crate::{
    Action, Judge, Route, Verdict,
    input::{Damage, InputError, InputReport},
};

/// How many batches, or parts of results, may wait for each worker.
const QUEUE_LEN: usize = 4;

/// One input, or why it cannot be opened.
pub type Source = io::Result<Box<dyn Read>>;

/// All that came of one route.
#[derive(Debug)]
#[non_exhaustive]
pub struct Judgement {
    /// The verdict, or the fault.
    pub result: Result<Verdict, Fault>,
    /// What the call cost.
    pub fuel_used: u64,
    /// What the policy logged.
    pub logs: Vec<LogLine>,
}

impl Judgement {
    /// What becomes of the route. A fault is a failure.
    #[inline]
    pub fn action(&self) -> Action {
        self.result.as_ref().map_or(Action::Failure, Verdict::action)
    }
}

/// The next thing that a replay has to tell.
#[derive(Debug)]
#[non_exhaustive]
pub enum Step<'a> {
    /// An announced route was judged.
    Route(Route<'a>, &'a Judgement),
    /// This many prefixes were withdrawn. No policy sees those.
    Withdrawn(u32),
    /// A part of the current input could not be read.
    Damage(&'a Damage),
    /// The current input has ended, or could not be read at all.
    InputEnded(&'a Result<InputReport, InputError>),
    /// Nothing more is ready just now, so this is the time to flush output.
    Waiting,
}

/// Why a replay could not start.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ReplayError {
    /// The policy has no `route_match`, or faulted as it started.
    #[error("{}", .0.message())]
    Policy(#[from] Fault),
    /// The system refused a thread.
    #[error("cannot start a thread: {0}")]
    Thread(#[from] io::Error),
}

/// Judges every route in `sources`, and tells `observe` each step in order, until it breaks.
///
/// # Errors
/// If the policy cannot judge routes. Faults of single routes and inputs are steps.
pub fn replay<B>(
    policy: &Policy,
    threads: NonZeroUsize,
    sources: impl Iterator<Item = Source> + Send + 'static,
    mut observe: impl FnMut(Step<'_>) -> ControlFlow<B>,
) -> Result<ControlFlow<B>, ReplayError> {
    let judges = (0..threads.get()).map(|_| Judge::new(policy)).collect::<Result<Vec<_>, _>>()?;
    let abandoned = StopOnDrop(Arc::default());
    let (mut inboxes, mut outboxes, mut handles) = (Vec::new(), Vec::new(), Vec::new());
    for judge in judges {
        let (inbox, batches) = mpsc::sync_channel(QUEUE_LEN);
        let (parts, outbox) = mpsc::sync_channel(QUEUE_LEN);
        let abandoned = abandoned.0.clone();
        handles.push(spawn("tollbar-judge", move || {
            worker::run(judge, &batches, &parts, &abandoned)
        })?);
        inboxes.push(inbox);
        outboxes.push(outbox);
    }
    handles.push(spawn("tollbar-reader", move || dealer::run(sources, inboxes))?);

    // After a break the threads are left to notice, since the reader may be waiting on a terminal.
    for outbox in outboxes.iter().cycle() {
        match collect_batch(outbox, &mut observe) {
            ControlFlow::Continue(()) => {}
            ControlFlow::Break(Some(reason)) => return Ok(ControlFlow::Break(reason)),
            ControlFlow::Break(None) => break,
        }
    }
    // A thread that panicked looks just like the end of the input, and must not pass for it.
    drop(outboxes);
    for handle in handles {
        handle.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
    }
    Ok(ControlFlow::Continue(()))
}

fn spawn(name: &str, run: impl FnOnce() + Send + 'static) -> io::Result<thread::JoinHandle<()>> {
    thread::Builder::new().name(name.into()).spawn(run)
}

struct StopOnDrop(Arc<AtomicBool>);

impl Drop for StopOnDrop {
    fn drop(&mut self) {
        self.0.store(true, Ordering::Relaxed);
    }
}

/// Tells the steps of a worker's next batch. It breaks with `None` if there are no more.
fn collect_batch<B>(
    outbox: &Receiver<Part>,
    observe: &mut impl FnMut(Step<'_>) -> ControlFlow<B>,
) -> ControlFlow<Option<B>> {
    let mut tell = |step: Step<'_>| observe(step).map_break(Some);
    let Part { batch, judgements } = receive(outbox, &mut tell)?;
    let Batch { updates, notice } = &*batch;
    let (mut judgements, mut told) = (judgements, 0);
    for update in updates {
        if update.withdrawn > 0 {
            tell(Step::Withdrawn(update.withdrawn))?;
        }
        for route in update.routes() {
            if told == judgements.len() {
                (judgements, told) = (receive(outbox, &mut tell)?.judgements, 0);
            }
            tell(Step::Route(route, &judgements[told]))?;
            told += 1;
        }
    }
    notice.as_ref().map_or(ControlFlow::Continue(()), |notice| tell(notice.as_step()))
}

fn receive<B>(
    outbox: &Receiver<Part>,
    tell: &mut impl FnMut(Step<'_>) -> ControlFlow<Option<B>>,
) -> ControlFlow<Option<B>, Part> {
    if let Ok(part) = outbox.try_recv() {
        return ControlFlow::Continue(part);
    }
    tell(Step::Waiting)?;
    outbox.recv().map_or(ControlFlow::Break(None), ControlFlow::Continue)
}
