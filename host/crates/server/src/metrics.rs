//! What is counted of each policy, and its text for Prometheus.

use std::{
    collections::BTreeMap,
    fmt,
    sync::{Arc, Mutex},
    time::Duration,
};

use prometheus_client::{
    collector::Collector,
    encoding::{DescriptorEncoder, MetricEncoder, NoLabelSet, prometheus_text},
    metrics::MetricType,
    registry::Registry,
};
use tollbar_engine::{FaultKind, Outcome};

use crate::{calls::Agreement, lock, policies::Deployed};

const NANOSECONDS: [u64; 15] = [
    1_000,
    2_500,
    5_000,
    10_000,
    25_000,
    100_000,
    250_000,
    1_000_000,
    2_500_000,
    10_000_000,
    25_000_000,
    100_000_000,
    250_000_000,
    1_000_000_000,
    10_000_000_000,
];
const FUEL: [u64; 9] = [
    100,
    1_000,
    10_000,
    100_000,
    1_000_000,
    10_000_000,
    100_000_000,
    1_000_000_000,
    10_000_000_000,
];

/// So that a rate of faults has a series before the first one.
const KINDS: [FaultKind; 9] = {
    use FaultKind::*;
    [Fuel, Memory, Timeout, Stack, Error, BadArguments, BadResult, NoFunction, Denied]
};

/// The counts of one policy, across its versions.
#[derive(Default)]
pub struct Meter(Mutex<Counts>);

#[derive(Clone, Default)]
struct Counts {
    calls: u64,
    faults: BTreeMap<FaultKind, u64>,
    refused: u64,
    time: Histogram,
    fuel: Histogram,
}

/// The sums of a policy's counts.
#[derive(Default)]
pub struct Totals {
    pub calls: u64,
    pub faults: BTreeMap<FaultKind, u64>,
    pub refused: u64,
    /// The calls that got to run, and the time and fuel that they took.
    pub ran: u64,
    pub nanoseconds: u128,
    pub fuel: u128,
}

/// Plain numbers, since a call takes the meter's lock once for all of them.
#[derive(Clone, Default)]
struct Histogram {
    buckets: [u64; NANOSECONDS.len() + 1],
    sum: u128,
}

impl Histogram {
    #[inline]
    fn add(&mut self, bounds: &[u64], value: u64) {
        self.buckets[bounds.iter().take_while(|&&bound| bound < value).count()] += 1;
        self.sum += u128::from(value);
    }

    fn encode(&self, bounds: &[u64], per_unit: f64, out: &mut MetricEncoder<'_>) -> fmt::Result {
        let bounds = bounds.iter().map(|&bound| bound as f64 / per_unit).chain([f64::INFINITY]);
        let buckets: Vec<_> = bounds.zip(self.buckets).collect();
        out.encode_histogram::<NoLabelSet>(
            self.sum as f64 / per_unit,
            self.buckets.iter().sum(),
            &buckets,
            None,
        )
    }
}

impl Meter {
    #[inline]
    pub fn record(&self, outcome: &Outcome, time: Duration) {
        let mut counts = lock(&self.0);
        counts.calls += 1;
        if let Err(fault) = &outcome.result {
            *counts.faults.entry(fault.kind()).or_default() += 1;
        }
        if outcome.fuel_used > 0 {
            counts.time.add(&NANOSECONDS, time.as_nanos() as u64);
            counts.fuel.add(&FUEL, outcome.fuel_used);
        }
    }

    pub fn totals(&self) -> Totals {
        let Counts { calls, faults, refused, time, fuel } = lock(&self.0).clone();
        let ran = time.buckets.iter().sum();
        Totals { calls, faults, refused, ran, nanoseconds: time.sum, fuel: fuel.sum }
    }

    pub fn record_refusal(&self) {
        lock(&self.0).refused += 1;
    }
}

/// What a scrape shows.
pub struct Scrape {
    policies: Vec<(Arc<Deployed>, Counts)>,
    /// Gauges of the whole server: name, help and value.
    server: Vec<(&'static str, &'static str, usize)>,
}

impl Scrape {
    pub fn new(
        policies: Vec<Arc<Deployed>>,
        server: Vec<(&'static str, &'static str, usize)>,
    ) -> Self {
        let with_counts = |policy: Arc<Deployed>| {
            let counts = lock(&policy.station.meter.0).clone();
            (policy, counts)
        };
        Self { policies: policies.into_iter().map(with_counts).collect(), server }
    }

    pub fn into_text(self) -> String {
        let (mut registry, mut text) = (Registry::default(), String::new());
        registry.register_collector(Box::new(self));
        prometheus_text::encode(&mut text, &registry).expect("a string takes any text");
        text
    }

    /// A counter or a gauge, with a series for each policy and each value of `label`.
    fn family<L: AsRef<str>, I: IntoIterator<Item = (L, u64)>>(
        &self,
        out: &mut DescriptorEncoder<'_>,
        (name, kind, help): (&str, MetricType, &str),
        label: Option<&str>,
        series: impl Fn(&Deployed, &Counts) -> I,
    ) -> fmt::Result {
        let mut out = out.encode_descriptor(name, help, None, kind)?;
        for (policy, counts) in &self.policies {
            for (label_value, value) in series(policy, counts) {
                let mut labels = vec![("policy", policy.name())];
                labels.extend(label.map(|label| (label, label_value.as_ref())));
                let mut out = out.encode_family(&labels)?;
                match kind {
                    MetricType::Counter => {
                        out.encode_counter::<NoLabelSet, _, u64>(&value, None)?
                    }
                    _ => out.encode_gauge(&value)?,
                }
            }
        }
        Ok(())
    }
}

impl fmt::Debug for Scrape {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Scrape").finish_non_exhaustive()
    }
}

impl Collector for Scrape {
    fn encode(&self, mut out: DescriptorEncoder<'_>) -> fmt::Result {
        use MetricType::{Counter, Gauge};
        type Read = fn(&Deployed, &Counts) -> u64;
        let plain: [(_, Read); _] = [
            (
                ("tollbar_calls", Counter, "Calls, each of a batch's and those that faulted too."),
                |_, counts| counts.calls,
            ),
            (
                ("tollbar_refused_requests", Counter, "Requests refused for overload."),
                |_, counts| counts.refused,
            ),
            (
                ("tollbar_queued_requests", Gauge, "Requests that wait for the policy."),
                |policy, _| policy.station.lane.queued() as u64,
            ),
            (
                ("tollbar_memory_bytes", Gauge, "What the live version's instances hold."),
                |policy, _| {
                    policy.live.loaded.as_ref().map_or(0, |loaded| loaded.pool.memory_used() as u64)
                },
            ),
            (("tollbar_live_version", Gauge, "The number of the live version."), |policy, _| {
                policy.live.version.number.into()
            }),
            (
                ("tollbar_loaded", Gauge, "1 unless the live version failed to load."),
                |policy, _| policy.live.loaded.is_ok().into(),
            ),
        ];
        for (family, read) in plain {
            self.family(&mut out, family, None, |policy, counts| [("", read(policy, counts))])?;
        }
        self.family(
            &mut out,
            ("tollbar_faults", Counter, "Calls that faulted."),
            Some("kind"),
            |_, counts| {
                let mut faults = BTreeMap::from(KINDS.map(|kind| (kind, 0)));
                faults.extend(&counts.faults);
                faults.into_iter().map(|(kind, count)| (kind.as_str(), count))
            },
        )?;
        let counters = ("tollbar_policy_counter", Counter, "Counters that policies define.");
        self.family(&mut out, counters, Some("name"), |policy, _| {
            policy.station.counters.totals()
        })?;
        let shadow = ("tollbar_shadow_calls", Counter, "Live calls, by how the shadow answered.");
        self.family(&mut out, shadow, Some("outcome"), |policy, _| {
            let agreement = policy.shadow.as_ref().map(|_| policy.comparison.agreement());
            agreement.into_iter().flat_map(|Agreement { agreed, disagreed, skipped, .. }| {
                [("agreed", agreed), ("disagreed", disagreed), ("skipped", skipped)]
            })
        })?;

        type Pick = fn(&Counts) -> &Histogram;
        let histograms: [(_, _, &[u64], _, Pick); _] = [
            (
                "tollbar_call_duration_seconds",
                "Time that calls ran for.",
                &NANOSECONDS,
                1e9,
                |counts| &counts.time,
            ),
            ("tollbar_call_fuel", "Fuel that calls used.", &FUEL, 1.0, |counts| &counts.fuel),
        ];
        for (name, help, bounds, per_unit, pick) in histograms {
            let mut out = out.encode_descriptor(name, help, None, MetricType::Histogram)?;
            for (policy, counts) in &self.policies {
                pick(counts).encode(
                    bounds,
                    per_unit,
                    &mut out.encode_family(&[("policy", policy.name())])?,
                )?;
            }
        }
        self.server.iter().try_for_each(|&(name, help, value)| {
            out.encode_descriptor(name, help, None, Gauge)?.encode_gauge(&(value as u64))
        })
    }
}
