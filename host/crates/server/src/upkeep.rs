//! What the server does by itself, each on a thread of its own.

use std::{sync::Arc, thread, time::Duration};

use tollbar_engine::Escaped;

use crate::{
    StartError, activity,
    error::Refusal,
    policies::Folder,
    service::Service,
    store::{Fleet, StoreError},
};

impl Service {
    /// The first round is done here, so that the first call meets no version that is out of date.
    pub fn start_upkeep(self: &Arc<Self>) -> Result<(), StartError> {
        let revert = |service: &Self| match service.policies.revert_overdue() {
            // All nodes of a fleet try, and one succeeds.
            Ok(()) | Err(Refusal::Store(StoreError::Overtaken)) => Ok(()),
            Err(refusal) => Err(format!("cannot revert: {refusal}")),
        };
        _ = revert(self);
        self.repeat(Duration::from_millis(100), revert)?;
        self.repeat(Duration::from_secs(1), |service| {
            service.events.sweep(|_| false);
            Ok(())
        })?;
        self.repeat(activity::INTERVAL, |service| {
            for policy in service.policies.all() {
                policy.station.activity.record(policy.station.meter.totals());
            }
            Ok(())
        })?;
        self.repeat(Duration::from_secs(30), |service| {
            service.policies.reload_failed();
            Ok(())
        })?;
        self.repeat(Duration::from_secs(1), |service| {
            let compacted = service.policies.compact_configs(&service.store);
            compacted.map_err(|refusal| format!("cannot compact a configuration: {refusal}"))
        })?;
        if let Some(path) = &self.options.policies {
            let mut folder = Folder::open(path.clone(), &self.policies)
                .map_err(StartError::file("read", path))?;
            self.repeat(Duration::from_millis(250), move |service| {
                let is_cut_off = service.store.fleet().and_then(Fleet::problem).is_some();
                if is_cut_off { Ok(()) } else { folder.poll(&service.policies) }
            })?;
        }
        self.start_following()
    }

    /// These are apart so that a slow compilation delays no revocation, and no sign of life.
    fn start_following(self: &Arc<Self>) -> Result<(), StartError> {
        self.repeat_in_fleet(Duration::ZERO, |service, fleet| fleet.watch(|| service.pull()))?;
        self.repeat_in_fleet(Duration::ZERO, |service, fleet| {
            fleet.wait_for_news();
            service.policies.follow()
        })?;
        let mut report = Self::reporter();
        _ = self.store.fleet().filter(|it| it.problem().is_none()).map(|it| report(self, it));
        self.repeat_in_fleet(Duration::from_millis(100), move |service, fleet| {
            // An outage is logged once, by the thread that watches.
            report(service, fleet).or_else(|error| fleet.problem().map(drop).ok_or(error))
        })
    }

    fn repeat_in_fleet(
        self: &Arc<Self>,
        pause: Duration,
        mut chore: impl FnMut(&Self, &Fleet) -> Result<(), StoreError> + Send + 'static,
    ) -> Result<(), StartError> {
        if self.store.fleet().is_none() {
            return Ok(());
        }
        self.repeat(pause, move |service| {
            let done = service.store.fleet().map(|fleet| chore(service, fleet));
            done.unwrap_or(Ok(())).map_err(|error| error.to_string())
        })
    }

    /// While `chore` fails it runs less often, and says so once.
    fn repeat(
        self: &Arc<Self>,
        pause: Duration,
        mut chore: impl FnMut(&Self) -> Result<(), String> + Send + 'static,
    ) -> Result<(), StartError> {
        let (service, after_failure) = (self.clone(), pause.max(Duration::from_millis(500)));
        thread::Builder::new().name("tollbar-upkeep".into()).spawn(move || {
            let mut failure = None;
            loop {
                thread::sleep(if failure.is_some() { after_failure } else { pause });
                let earlier = std::mem::replace(&mut failure, chore(&service).err());
                if let Some(problem) = failure.as_ref().filter(|_| failure != earlier) {
                    tracing::error!("{}", Escaped(problem));
                }
            }
        })?;
        Ok(())
    }
}
