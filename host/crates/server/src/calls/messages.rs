//! Answers a run of one socket client's requests to one policy, in order, in one turn of its lane.

use std::{
    ops::Range,
    sync::Arc,
    time::{Duration, Instant},
};

use tollbar_api::{Binding, Emission, ServiceKind, transport};
use tollbar_engine::{Fault, FaultKind, Function, Instance, Outcome, Value};

use super::{Format, Request, format::Args, in_lane, observe::Observer, shadow};
use crate::{
    api_socket::{Outbox, Replies, Retval},
    error::Refusal,
    policies::{Catalog, Deployed},
    service::Service,
};

/// A turn ends once it has taken this long, so that other callers get theirs.
const TURN: Duration = Duration::from_millis(5);
/// Or once it has made this much to send, so that a client must read to get more.
const TURN_BYTES: usize = 256 << 10;

/// A request, and where its message lies among a batch's bytes.
pub type Call = (transport::Request, Range<usize>);

/// One or more requests, all to the same one of the catalog's policies.
pub struct Batch {
    pub catalog: Arc<Catalog>,
    pub calls: Vec<Call>,
    pub bytes: Vec<u8>,
    pub client: Arc<Outbox>,
}

/// Answers at least the first of the batch's requests.
pub async fn answer(service: Arc<Service>, batch: Batch) -> Replies {
    let (batch, patience) = (Arc::new(batch), service.options.queue_timeout);
    let queued = batch.clone();
    let replies = in_lane(batch.policy(), patience, batch.bytes.len(), move |caller| {
        _ = caller.send(Ok(Turn::new(&service, &queued).run()));
    });
    replies.await.unwrap_or_else(|refusal| {
        let mut replies = Replies::default();
        batch.refuse(&batch.calls, &refusal, &mut replies);
        replies
    })
}

impl Batch {
    fn policy(&self) -> &Arc<Deployed> {
        &self.catalog.policies[self.calls[0].0.model]
    }

    fn refuse(&self, calls: &[Call], refusal: &Refusal, replies: &mut Replies) {
        for (request, _) in calls {
            replies.refuse(self.catalog.menu.service(request), request, Retval::from(refusal));
        }
    }
}

struct Turn<'a> {
    service: &'a Service,
    batch: &'a Batch,
    replies: Replies,
    event_bytes: usize,
    ends_at: Instant,
    /// When the last call ended, and so when the next begins.
    clock: Instant,
    /// The last call's arguments, in postcard.
    args: Vec<u8>,
}

impl<'a> Turn<'a> {
    fn new(service: &'a Service, batch: &'a Batch) -> Self {
        let (replies, event_bytes, args) = Default::default();
        let clock = Instant::now();
        Self { service, batch, replies, event_bytes, ends_at: clock + TURN, clock, args }
    }

    fn run(mut self) -> Replies {
        for calls in self.batch.calls.chunk_by(|a, b| a.0.service == b.0.service) {
            if let Err(refusal) = self.call_all(calls) {
                if let Refusal::Unavailable(_) = refusal {
                    self.batch.policy().station.meter.record_refusal();
                }
                self.batch.refuse(calls, &refusal, &mut self.replies);
            }
            if self.is_over() {
                break;
            }
        }
        self.replies
    }

    fn is_over(&self) -> bool {
        self.clock > self.ends_at || self.replies.frames.len() + self.event_bytes > TURN_BYTES
    }

    /// Makes calls of one function until the turn is over. If it fails, it has made none.
    fn call_all(&mut self, calls: &[Call]) -> Result<(), Refusal> {
        let (batch, policy) = (self.batch, self.batch.policy());
        let (loaded, never_ran) = (policy.loaded()?, |fault: Fault| policy.never_ran(fault));
        let name = batch.catalog.menu.service(&calls[0].0).name();
        let function = loaded.pool.policy.function(name).map_err(never_ran)?;
        let binding = function.binding().expect("loading binds every request");
        let mut for_shadow = policy.shadow.is_some().then(Transcript::default);
        let lent = loaded.lend(function, |instance| {
            self.clock = Instant::now();
            for (request, place) in calls {
                let message = &batch.bytes[place.clone()];
                let outcome = self.call(instance, function, binding, request, message);
                if let Some(transcript) = &mut for_shadow {
                    transcript.add(binding, message, outcome);
                }
                if self.is_over() {
                    break;
                }
            }
        });
        lent?.map_err(never_ran)?;
        if let Some(Transcript { args, answers }) = for_shadow {
            let body = serde_json::to_vec(&args).unwrap_or_default().into();
            let request =
                Request { function: name.into(), format: Format::Json, is_batch: true, body };
            let time_limit = self.service.options.max_timeout;
            shadow::follow(policy, request, answers, self.replies.frames.len(), time_limit);
        }
        Ok(())
    }

    fn call(
        &mut self,
        instance: &mut Instance,
        function: &Function,
        binding: &Binding,
        request: &transport::Request,
        message: &[u8],
    ) -> Outcome {
        let (policy, service) = (self.batch.policy(), binding.service());
        self.args.clear();
        let outcome = match binding.arguments(message, &mut self.args) {
            Ok(()) => instance.call_encoded(function, &self.args, |results| {
                self.replies
                    .answer(binding, request, results)
                    .map(|()| Value::Bytes(results.into()))
            }),
            Err(mismatch) => mismatch.into_fault(FaultKind::BadArguments).into(),
        };
        match &outcome.result {
            Err(fault) => self.replies.refuse(service, request, fault.kind().into()),
            // This comes before the call's own events, which may tell a subscriber how things stand.
            Ok(results)
                if service.kind() == ServiceKind::Events && is_granted(binding, results) =>
            {
                policy.station.subscriptions.change(&self.batch.client, service, message);
            }
            Ok(_) => {}
        }
        self.event_bytes += outcome.events.iter().map(Emission::size).sum::<usize>();
        let started = std::mem::replace(&mut self.clock, Instant::now());
        let (events, format) = (&*self.service.events, Format::Postcard);
        let observer = Observer { events, policy, function, format };
        observer.saw(Args::Postcard(&self.args), &outcome, self.clock - started);
        outcome
    }
}

/// A policy turns a subscription down with its `retval`.
fn is_granted(binding: &Binding, results: &Value) -> bool {
    by_name(binding, results).get("retval").is_none_or(|retval| retval.as_integer() == Some(0_i64))
}

/// Results in postcard that have been found sound.
fn by_name(binding: &Binding, results: &Value) -> Value {
    let Value::Bytes(results) = results else { return Value::Null };
    binding.results_by_name(results).unwrap_or_default()
}

/// Calls by name, since a shadow may read other fields than the live version does.
#[derive(Default)]
struct Transcript {
    args: Vec<Value>,
    answers: shadow::LiveAnswers,
}

impl Transcript {
    fn add(&mut self, binding: &Binding, message: &[u8], outcome: Outcome) {
        if let Ok(args) = binding.service().arguments(message) {
            self.args.push(args);
            self.answers.push(Some(outcome.result.map(|results| by_name(binding, &results))));
        }
    }
}
