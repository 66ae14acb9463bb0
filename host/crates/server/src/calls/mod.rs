//! Answers calls. A request waits in its policy's `lane`, borrows an instance from the `pool`, is
//! read and answered in its `format`, and then goes on to the `shadow`. Requests from the API
//! socket go the same way, as `messages`.

mod format;
mod lane;
pub mod messages;
mod observe;
mod pool;
mod sample;
mod shadow;

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use tokio::{
    sync::oneshot,
    time::{sleep, timeout},
};
use tollbar_engine::{Fault, FaultKind, Instance, Outcome};

use self::{format::Args, observe::Observer, shadow::LiveAnswers};
pub use self::{
    format::Format,
    lane::{Capacity, Lane, Rank},
    pool::{Memory, Pool},
    shadow::{Agreement, Comparison, Disagreement},
};
use crate::{error::Refusal, http::Payload, policies::Deployed, service::Service};

/// Once a batch's answer is this large, its further calls are not run.
const MAX_ANSWER_BYTES: usize = 64 << 20;

/// Clients that retry at once would otherwise keep every thread that serves connections busy.
const PAUSE_BEFORE_REFUSING: Duration = Duration::from_millis(100);

pub struct Request {
    pub function: String,
    pub format: Format,
    pub is_batch: bool,
    pub body: Payload,
}

pub struct Answer {
    pub body: Vec<u8>,
    pub fuel_used: u64,
}

/// All of a request goes to the one version that `policy` is.
pub async fn call(
    service: Arc<Service>,
    policy: &Arc<Deployed>,
    request: Request,
) -> Result<Answer, Refusal> {
    let (patience, bytes) = (service.options.queue_timeout, request.body.len());
    let deployed = policy.clone();
    in_lane(policy, patience, bytes, move |caller| answer(&service, &deployed, request, caller))
        .await
}

/// Runs `work`, which holds about `bytes`, on one of the policy's threads, and waits for its answer.
async fn in_lane<T: Send + 'static>(
    policy: &Deployed,
    patience: Duration,
    bytes: usize,
    work: impl FnOnce(Caller<T>) + Send + 'static,
) -> Result<T, Refusal> {
    let (limits, station) = (policy.loaded()?.limits, &policy.station);
    let capacity = Capacity { concurrency: limits.concurrency, queue: limits.queue, patience };
    let busy = || {
        station.meter.record_refusal();
        Refusal::Busy(format!("{} has more calls than it can start in time", policy.name()))
    };
    wait_in(&station.lane, capacity, bytes, busy, work).await
}

/// Likewise in any lane. If that cannot start it in time, the answer is `busy`.
pub async fn wait_in<T: Send + 'static>(
    lane: &Lane,
    capacity: Capacity,
    bytes: usize,
    busy: impl FnOnce() -> Refusal,
    work: impl FnOnce(Caller<T>) + Send + 'static,
) -> Result<T, Refusal> {
    let (sender, mut receiver) = oneshot::channel();
    let Some(ticket) = lane.submit(capacity, bytes, move || work(sender)) else {
        sleep(PAUSE_BEFORE_REFUSING).await;
        return Err(busy());
    };
    let answer = match timeout(capacity.patience, &mut receiver).await {
        Ok(answer) => answer,
        Err(_) if lane.withdraw(ticket) => return Err(busy()),
        Err(_) => receiver.await,
    };
    answer.unwrap_or(Err(Refusal::Panicked))
}

type Caller<T = Answer> = oneshot::Sender<Result<T, Refusal>>;

/// Runs on one of the policy's threads.
fn answer(service: &Service, policy: &Arc<Deployed>, request: Request, caller: Caller) {
    if caller.is_closed() {
        return;
    }
    let mut for_shadow = policy.shadow.is_some().then(Vec::new);
    let answer = run(service, policy, &request, &caller, &mut for_shadow);
    let answer_bytes = answer.as_ref().map_or(0, |answer| answer.body.len());
    if let Err(Refusal::Unavailable(_)) = answer {
        policy.station.meter.record_refusal();
    }
    _ = caller.send(answer);
    if let Some(answers) = for_shadow {
        shadow::follow(policy, request, answers, answer_bytes, service.options.max_timeout);
    }
}

fn run(
    service: &Service,
    policy: &Deployed,
    request: &Request,
    caller: &Caller,
    for_shadow: &mut Option<LiveAnswers>,
) -> Result<Answer, Refusal> {
    let (loaded, format) = (policy.loaded()?, request.format);
    if loaded.plugin.is_some() {
        // A call would pass by the transaction, the lock, and the role that an edit needs.
        let name = policy.name();
        return Err(Refusal::Conflict(format!("{name} is a plugin; use RESTCONF or NETCONF")));
    }
    let function =
        loaded.pool.policy.function(&request.function).map_err(|fault| policy.never_ran(fault))?;
    let calls = format
        .split(&request.body, function, request.is_batch)
        .map_err(|fault| policy.never_ran(fault))?;
    let observer = Observer { events: &service.events, policy, function, format };
    let mut run = Run { observer, for_shadow, clock: Instant::now() };
    let answer = loaded.lend(function, |instance| match request.is_batch {
        true => Ok(run.batch(instance, &calls, service.options.max_timeout, caller)),
        false => run.single(instance, calls[0]),
    });
    answer?.map_err(|fault| policy.never_ran(fault))?
}

impl Deployed {
    /// Counts a request that faulted before any of its calls ran.
    pub fn never_ran(&self, fault: Fault) -> Refusal {
        let outcome = fault.into();
        self.station.meter.record(&outcome, Duration::ZERO);
        Refusal::Faulted(outcome)
    }
}

/// The calls of one request.
struct Run<'a> {
    observer: Observer<'a>,
    for_shadow: &'a mut Option<LiveAnswers>,
    /// When the last call ended, and so when the next begins.
    clock: Instant,
}

impl Run<'_> {
    #[inline]
    fn call(&mut self, instance: &mut Instance, args: Args<'_>) -> Outcome {
        let outcome = args.call(instance, self.observer.function);
        let started = std::mem::replace(&mut self.clock, Instant::now());
        self.observer.saw(args, &outcome, self.clock - started);
        if let Some(answers) = self.for_shadow {
            answers.push((outcome.fuel_used > 0).then(|| outcome.result.clone()));
        }
        outcome
    }

    fn single(&mut self, instance: &mut Instance, args: Args<'_>) -> Result<Answer, Refusal> {
        self.clock = Instant::now();
        let (outcome, mut body) = (self.call(instance, args), Vec::with_capacity(128));
        if outcome.result.is_err() {
            return Err(Refusal::Faulted(outcome));
        }
        self.observer.format.write_answer(&outcome, &mut body);
        Ok(Answer { body, fuel_used: outcome.fuel_used })
    }

    fn batch(
        &mut self,
        instance: &mut Instance,
        calls: &[Args<'_>],
        time_limit: Duration,
        caller: &Caller,
    ) -> Answer {
        self.clock = Instant::now();
        let (format, deadline) = (self.observer.format, self.clock + time_limit);
        let mut answer = Answer { body: Vec::with_capacity(64 * calls.len()), fuel_used: 0 };
        format.open_batch(calls.len(), &mut answer.body);
        for &args in calls.iter().take_while(|_| !caller.is_closed()) {
            let outcome = if self.clock > deadline {
                Fault::new(
                    FaultKind::Timeout,
                    format!("not run: the batch has taken its {time_limit:?}"),
                )
                .into()
            } else if answer.body.len() > MAX_ANSWER_BYTES {
                let problem =
                    format!("not run: the batch's answer is over {} MiB", MAX_ANSWER_BYTES >> 20);
                Fault::new(FaultKind::Memory, problem).into()
            } else {
                self.call(instance, args)
            };
            answer.fuel_used = answer.fuel_used.saturating_add(outcome.fuel_used);
            format.write_item(&outcome, &mut answer.body);
        }
        format.close_batch(&mut answer.body);
        answer
    }
}
