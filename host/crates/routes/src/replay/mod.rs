//! Runs policies over files of routes, on several threads, with results in input order.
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
    Action, Changes, Judge, Route, Verdict,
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

    /// What changes, if anything does.
    #[inline]
    pub fn changes(&self) -> Option<&Changes> {
        self.result.as_ref().ok()?.changes()
    }

    /// Whether a limit ended the call.
    #[inline]
    pub fn hit_limit(&self) -> bool {
        self.result.as_ref().is_err_and(|fault| fault.kind().is_limit())
    }

    /// Roughly what it holds on the heap.
    #[inline]
    pub(crate) fn heap_size(&self) -> usize {
        let logs = self.logs.iter().map(|line| size_of_val(line) + line.message.len());
        logs.sum::<usize>()
            + match &self.result {
                Ok(verdict) => verdict.changes().map_or(0, Changes::heap_size),
                Err(fault) => {
                    fault.backtrace().iter().map(String::len).sum::<usize>() + fault.message().len()
                }
            }
    }
}

/// The next thing that a replay has to tell.
#[derive(Debug)]
#[non_exhaustive]
pub enum Step<'a, const N: usize = 1> {
    /// An announced route was judged, by each policy.
    Route(Route<'a>, &'a [Judgement; N]),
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

/// Judges every route in `sources` by each of `policies`, and tells `observe` each step in order,
/// until it breaks.
///
/// # Errors
/// If a policy cannot judge routes. Faults of single routes and inputs are steps.
pub fn replay<B, const N: usize>(
    policies: [&Policy; N],
    threads: NonZeroUsize,
    sources: impl Iterator<Item = Source> + Send + 'static,
    mut observe: impl FnMut(Step<'_, N>) -> ControlFlow<B>,
) -> Result<ControlFlow<B>, ReplayError> {
    let panels = (0..threads.get()).map(|_| policies.into_iter().map(Judge::new).collect());
    let panels = panels.collect::<Result<Vec<Vec<_>>, _>>()?;
    let abandoned = StopOnDrop(Arc::default());
    let (mut inboxes, mut outboxes, mut handles) = (Vec::new(), Vec::new(), Vec::new());
    for judges in panels {
        let (inbox, batches) = mpsc::sync_channel(QUEUE_LEN);
        let (parts, outbox) = mpsc::sync_channel(QUEUE_LEN);
        let abandoned = abandoned.0.clone();
        handles.push(spawn("tollbar-judge", move || {
            worker::run(judges, &batches, &parts, &abandoned)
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
fn collect_batch<B, const N: usize>(
    outbox: &Receiver<Part<N>>,
    observe: &mut impl FnMut(Step<'_, N>) -> ControlFlow<B>,
) -> ControlFlow<Option<B>> {
    let mut tell = |step: Step<'_, N>| observe(step).map_break(Some);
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

fn receive<B, const N: usize>(
    outbox: &Receiver<Part<N>>,
    tell: &mut impl FnMut(Step<'_, N>) -> ControlFlow<Option<B>>,
) -> ControlFlow<Option<B>, Part<N>> {
    if let Ok(part) = outbox.try_recv() {
        return ControlFlow::Continue(part);
    }
    tell(Step::Waiting)?;
    outbox.recv().map_or(ControlFlow::Break(None), ControlFlow::Continue)
}
