//! What others learn of a live call: metrics always, and events while anyone listens.

use std::time::Duration;

use serde::Serialize;
use tollbar_api::Emission;
use tollbar_engine::{Fault, Function, LogLine, Outcome};

use super::{
    Format,
    format::Args,
    sample::{self, Shown},
};
use crate::{
    events::{Events, Kind},
    policies::Deployed,
    time::Timestamp,
};

pub struct Observer<'a> {
    pub events: &'a Events,
    pub policy: &'a Deployed,
    pub function: &'a Function,
    pub format: Format,
}

#[derive(Serialize)]
struct CallEvent<'a> {
    at: Timestamp,
    policy: &'a str,
    version: u32,
    function: &'a str,
    #[serde(flatten)]
    what: What<'a>,
}

#[derive(Serialize)]
#[serde(untagged)]
enum What<'a> {
    Log(&'a LogLine),
    Event(&'a Emission),
    Fault { args: Shown, fault: &'a Fault, fuel_used: u64 },
    Decision { args: Shown, result: Shown, fuel_used: u64 },
}

impl Observer<'_> {
    #[inline]
    pub fn saw(&self, args: Args<'_>, outcome: &Outcome, time: Duration) {
        self.policy.station.meter.record(outcome, time);
        if !outcome.events.is_empty() {
            self.policy.station.subscriptions.deliver(&outcome.events);
        }
        if self.events.is_heard() {
            self.tell(args, outcome);
        }
    }

    fn tell(&self, args: Args<'_>, Outcome { result, fuel_used, logs, events, .. }: &Outcome) {
        for line in logs {
            self.publish(Kind::Log, || What::Log(line));
        }
        for event in events {
            self.publish(Kind::Event, || What::Event(event));
        }
        let (args, fuel_used) = (|| sample::args(args, self.function), *fuel_used);
        match result {
            Err(fault) => {
                self.publish(Kind::Fault, || What::Fault { args: args(), fault, fuel_used })
            }
            Ok(results) if self.policy.station.is_sample_due() => {
                // Results may be large, and publishing holds a lock that all policies share.
                let result = sample::results(results, self.format, self.function);
                self.publish(Kind::Decision, || What::Decision { args: args(), result, fuel_used });
            }
            Ok(_) => {}
        }
    }

    fn publish<'a>(&'a self, kind: Kind, what: impl FnOnce() -> What<'a>) {
        let (policy, version) = (self.policy.name(), self.policy.live.version.number);
        let function = self.function.name();
        self.events.publish(kind, policy, || CallEvent {
            at: Timestamp::now(),
            policy,
            version,
            function,
            what: what(),
        });
    }
}
