//! What the console asks for beyond the state of things: a try of a script, and a version's files.
//!
//! Each has threads and a queue of its own, below those of live policies.

pub mod files;
mod sample;
pub mod trial;

use std::{sync::Arc, time::Duration};

use crate::{
    calls::{Capacity, Lane, Rank, wait_in},
    error::Refusal,
    service::Service,
};

const TRIALS: Capacity = Capacity { concurrency: 2, queue: 16, patience: Duration::from_secs(2) };
/// One at a time, since a bundle may unpack to 64 MiB.
const READINGS: Capacity =
    Capacity { concurrency: 1, queue: 32, patience: Duration::from_secs(10) };

pub struct Workbench {
    trials: Lane,
    readings: Lane,
}

impl Workbench {
    pub fn new() -> Self {
        Self { trials: Lane::new(Rank::Shadow), readings: Lane::new(Rank::Shadow) }
    }
}

impl Service {
    /// Runs `work`, which holds about `bytes` and runs a script that is not deployed.
    pub async fn in_playground<T: Send + 'static>(
        self: &Arc<Self>,
        bytes: usize,
        work: impl FnOnce(&Self) -> Result<T, Refusal> + Send + 'static,
    ) -> Result<T, Refusal> {
        self.in_background(&self.workbench.trials, TRIALS, bytes, work).await
    }

    /// Runs `work`, which unpacks stored versions.
    pub async fn reading_files<T: Send + 'static>(
        self: &Arc<Self>,
        work: impl FnOnce(&Self) -> Result<T, Refusal> + Send + 'static,
    ) -> Result<T, Refusal> {
        self.in_background(&self.workbench.readings, READINGS, 0, work).await
    }

    async fn in_background<T: Send + 'static>(
        self: &Arc<Self>,
        lane: &Lane,
        capacity: Capacity,
        bytes: usize,
        work: impl FnOnce(&Self) -> Result<T, Refusal> + Send + 'static,
    ) -> Result<T, Refusal> {
        let service = self.clone();
        let busy = || Refusal::Unavailable("too many such requests are waiting".into());
        wait_in(lane, capacity, bytes, busy, move |caller| {
            if !caller.is_closed() {
                _ = caller.send(work(&service));
            }
        })
        .await
    }
}
