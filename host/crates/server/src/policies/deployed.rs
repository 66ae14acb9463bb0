//! A policy as calls find it. A change makes a new [`Deployed`], and never alters one in use.

use std::sync::{
    Arc,
    atomic::{AtomicU64, Ordering::Relaxed},
};

use tollbar_datastore::Plugin;
use tollbar_engine::{Counters, Fault, Function, Instance, Settings};

use super::{Limits, Overrides};
use crate::{
    activity::Activity,
    api_socket::Subscriptions,
    calls::{Comparison, Lane, Pool, Rank},
    configs::Binding,
    error::Refusal,
    metrics::Meter,
    store::{PolicyRecord, Unconfirmed, Version},
    time::Timestamp,
};

/// The least time between two of a policy's decisions on the event stream.
const SAMPLE_EVERY_MILLIS: u64 = 100;

#[derive(Clone)]
pub struct Deployed {
    pub station: Arc<Station>,
    pub live: Slot,
    pub shadow: Option<Slot>,
    /// What goes on answering while a version that another node made live does not load here.
    pub stand_in: Option<Arc<Self>>,
    /// Of the live version and the shadow.
    pub comparison: Arc<Comparison>,
    pub overrides: Overrides,
    pub unconfirmed: Option<Unconfirmed>,
    pub folder_digest: Option<String>,
    pub revision: u64,
}

/// What a policy keeps from version to version.
pub struct Station {
    pub name: String,
    pub lane: Lane,
    pub shadow_lane: Lane,
    pub meter: Meter,
    pub activity: Activity,
    pub counters: Counters,
    pub subscriptions: Subscriptions,
    last_sample: AtomicU64,
}

/// A version, and its instances or why it has none.
#[derive(Clone)]
pub struct Slot {
    pub version: Version,
    pub loaded: Result<Loaded, String>,
}

#[derive(Clone)]
pub struct Loaded {
    pub pool: Arc<Pool>,
    pub limits: Limits,
    /// What its `tollbar.toml` asks for.
    pub bundle: Settings,
    /// Its configuration, if it has a model.
    pub binding: Option<Arc<Binding>>,
    /// If it is a datastore plugin.
    pub plugin: Option<Arc<Plugin>>,
}

impl Deployed {
    pub fn new(station: Arc<Station>, live: Slot) -> Self {
        let (comparison, overrides) = Default::default();
        Self {
            station,
            live,
            shadow: None,
            stand_in: None,
            comparison,
            overrides,
            unconfirmed: None,
            folder_digest: None,
            revision: 0,
        }
    }

    pub fn name(&self) -> &str {
        &self.station.name
    }

    /// What calls go to.
    pub fn serving(self: Arc<Self>) -> Arc<Self> {
        self.stand_in.clone().unwrap_or(self)
    }

    /// Lets go of the stand-in, if the live version has loaded.
    pub fn settled(mut self) -> Self {
        self.stand_in.take_if(|_| self.live.loaded.is_ok());
        self
    }

    pub fn loaded(&self) -> Result<&Loaded, Refusal> {
        self.live.loaded.as_ref().map_err(|problem| {
            let (name, number) = (self.name(), self.live.version.number);
            Refusal::Unavailable(format!("version {number} of {name} did not load: {problem}"))
        })
    }

    /// Differs after every change to the policy, and is never used again.
    pub fn entity_tag(&self) -> String {
        format!("\"{}-{}\"", self.live.version.number, self.revision)
    }

    /// The numbers of the live version and the shadow.
    pub fn numbers(&self) -> (u32, Option<u32>) {
        (self.live.version.number, self.shadow.as_ref().map(|shadow| shadow.version.number))
    }

    pub fn record(&self) -> PolicyRecord {
        let &Self { overrides, unconfirmed, revision, .. } = self;
        let ((live, shadow), folder_digest) = (self.numbers(), self.folder_digest.clone());
        PolicyRecord {
            name: self.name().into(),
            revision,
            live,
            shadow,
            overrides,
            unconfirmed,
            folder_digest,
        }
    }
}

impl Station {
    pub fn new(name: &str) -> Arc<Self> {
        let (lane, shadow_lane) = (Lane::new(Rank::Live), Lane::new(Rank::Shadow));
        let (meter, counters, subscriptions, last_sample) = Default::default();
        Arc::new(Self {
            name: name.into(),
            lane,
            shadow_lane,
            meter,
            activity: Activity::default(),
            counters,
            subscriptions,
            last_sample,
        })
    }

    /// Says yes to one caller in each interval.
    pub fn is_sample_due(&self) -> bool {
        let now = Timestamp::now().0;
        let claim = |last: u64| (now.abs_diff(last) >= SAMPLE_EVERY_MILLIS).then_some(now);
        self.last_sample.fetch_update(Relaxed, Relaxed, claim).is_ok()
    }
}

impl Loaded {
    /// Lends an instance under the limits as they are now. See [`Pool::lend`].
    pub fn lend<R>(
        &self,
        function: &Function,
        work: impl FnOnce(&mut Instance) -> R,
    ) -> Result<Result<R, Fault>, Refusal> {
        self.pool.lend(function, |instance| {
            instance.set_allowance(self.limits.fuel, self.limits.timeout.0);
            work(instance)
        })
    }
}
