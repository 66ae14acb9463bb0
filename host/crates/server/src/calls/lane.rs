//! One policy's queue and threads. No policy's code runs on a thread that serves connections, and
//! no policy waits behind another.

use std::{
    collections::VecDeque,
    panic::{AssertUnwindSafe, catch_unwind},
    sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError},
    thread,
    time::{Duration, Instant},
};

use crate::lock;

/// A thread that has had nothing to do for this long ends.
const LINGER: Duration = Duration::from_secs(30);
/// Room for wasm's stack, so that no call has to switch to another.
const STACK_BYTES: usize = 4 << 20;
/// A request takes one more place in the queue for each so many bytes.
const BYTES_PER_PLACE: usize = 256 << 10;

/// How much a lane takes on.
#[derive(Clone, Copy)]
pub struct Capacity {
    pub concurrency: usize,
    pub queue: usize,
    /// Work that would not start within this is refused.
    pub patience: Duration,
}

/// How a lane's threads rank for the processors. Both rank below those that serve connections.
#[derive(Clone, Copy)]
pub enum Rank {
    Live,
    Shadow,
}

/// Names work in the queue.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Ticket(u64);

pub struct Lane(Arc<Shared>);

struct Shared {
    state: Mutex<State>,
    work_came: Condvar,
    rank: Rank,
}

#[derive(Default)]
struct State {
    queue: VecDeque<Job>,
    places_taken: usize,
    tickets: u64,
    concurrency: usize,
    threads: usize,
    running: usize,
    /// Threads that wait for work, and have not been called to any.
    asleep: usize,
    /// Calls to wake that no thread has answered yet.
    summons: usize,
    /// A moving mean of the time that a job takes.
    usual_time: Duration,
    is_closed: bool,
}

struct Job {
    ticket: Ticket,
    places: usize,
    work: Box<dyn FnOnce() + Send>,
}

impl Lane {
    pub fn new(rank: Rank) -> Self {
        Self(Arc::new(Shared { state: Mutex::default(), work_came: Condvar::new(), rank }))
    }

    /// Queues `work`, which holds about `bytes`, unless the lane has enough to do.
    pub fn submit(
        &self,
        capacity: Capacity,
        bytes: usize,
        work: impl FnOnce() + Send + 'static,
    ) -> Option<Ticket> {
        let (places, work) = (1 + bytes / BYTES_PER_PLACE, Box::new(work));
        let mut state = lock(&self.0.state);
        state.concurrency = capacity.concurrency;
        if !state.admits(capacity, places) {
            return None;
        }
        state.tickets += 1;
        let ticket = Ticket(state.tickets);
        state.queue.push_back(Job { ticket, places, work });
        state.places_taken += places;
        self.0.find_thread(state);
        Some(ticket)
    }

    /// Takes work out of the queue, and tells whether it was still there.
    pub fn withdraw(&self, ticket: Ticket) -> bool {
        let mut state = lock(&self.0.state);
        let position = state.queue.iter().position(|job| job.ticket == ticket);
        let job = position.and_then(|position| state.take(position));
        drop(state);
        job.is_some()
    }

    pub fn queued(&self) -> usize {
        lock(&self.0.state).queue.len()
    }
}

impl Drop for Lane {
    fn drop(&mut self) {
        lock(&self.0.state).is_closed = true;
        self.0.work_came.notify_all();
    }
}

impl State {
    fn admits(&self, Capacity { concurrency, queue, patience }: Capacity, places: usize) -> bool {
        let Some(ahead) = (self.running + self.queue.len()).checked_sub(concurrency) else {
            return true;
        };
        let has_place = self.places_taken + places <= queue || ahead == 0 && queue > 0;
        has_place && self.usual_time.saturating_mul((ahead / concurrency) as u32) <= patience
    }

    fn take(&mut self, position: usize) -> Option<Job> {
        self.queue.remove(position).inspect(|job| self.places_taken -= job.places)
    }

    fn has_work_to_start(&self) -> bool {
        !self.queue.is_empty() && self.running < self.concurrency
    }
}

impl Shared {
    /// Sees that some thread is on its way to the queue. That one will send for the next.
    fn find_thread(self: &Arc<Self>, mut state: MutexGuard<'_, State>) {
        let is_one_coming = state.threads > state.running + state.asleep;
        if is_one_coming || !state.has_work_to_start() {
            return;
        }
        if state.asleep > 0 {
            (state.asleep, state.summons) = (state.asleep - 1, state.summons + 1);
            drop(state);
            return self.work_came.notify_one();
        }
        let (shared, thread) = (self.clone(), thread::Builder::new().name("tollbar-policy".into()));
        match thread.stack_size(STACK_BYTES).spawn(move || shared.work()) {
            Ok(_) => state.threads += 1,
            // The work waits for a thread that there is, or is withdrawn.
            Err(error) => tracing::error!("cannot start a thread for a policy: {error}"),
        }
    }

    fn work(self: Arc<Self>) {
        self.rank.apply_to_this_thread();
        let mut state = lock(&self.state);
        loop {
            while state.has_work_to_start()
                && let Some(job) = state.take(0)
            {
                state.running += 1;
                self.find_thread(state);
                let started = Instant::now();
                // Whoever waits for the work learns of a panic when its channel closes.
                _ = catch_unwind(AssertUnwindSafe(job.work));
                let time = started.elapsed();
                state = lock(&self.state);
                state.running -= 1;
                state.usual_time = (state.usual_time * 3 + time) / 4;
            }
            state.asleep += 1;
            let waited = self
                .work_came
                .wait_timeout_while(state, LINGER, |state| state.summons == 0 && !state.is_closed);
            state = waited.unwrap_or_else(PoisonError::into_inner).0;
            if state.summons == 0 {
                (state.asleep, state.threads) = (state.asleep - 1, state.threads - 1);
                return;
            }
            state.summons -= 1;
        }
    }
}

impl Rank {
    /// Only Linux ranks threads apart from their process. Failing to is no reason to stop.
    fn apply_to_this_thread(self) {
        #[cfg(target_os = "linux")]
        {
            _ = rustix::process::nice(if let Self::Live = self { 5 } else { 19 });
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::mpsc;

    use super::*;

    const PATIENCE: Duration = Duration::from_secs(60);

    #[test]
    fn work_beyond_the_threads_and_the_queue_is_refused() {
        let (lane, capacity) =
            (Lane::new(Rank::Live), Capacity { concurrency: 2, queue: 2, patience: PATIENCE });
        let (gate, (report, reports)) = (Arc::new(Mutex::new(())), mpsc::channel());
        let closed = lock(&gate);
        let submit = |name: u8, bytes| {
            let (gate, report) = (gate.clone(), report.clone());
            lane.submit(capacity, bytes, move || {
                report.send(name).unwrap();
                drop(lock(&gate));
            })
        };
        for name in [0, 1] {
            submit(name, 0).unwrap();
            assert_eq!(reports.recv(), Ok(name));
        }
        let withdrawn = submit(2, 0).unwrap();
        assert!(submit(3, BYTES_PER_PLACE).is_none(), "a large request takes two places");
        let kept = submit(4, 0).unwrap();
        assert!(submit(5, 0).is_none());
        assert!(lane.withdraw(withdrawn));
        drop(closed);
        assert_eq!(reports.recv(), Ok(4));
        assert!(!lane.withdraw(kept));
    }

    #[test]
    fn a_panic_costs_one_job() {
        let (lane, capacity) =
            (Lane::new(Rank::Live), Capacity { concurrency: 1, queue: 8, patience: PATIENCE });
        let (report, reports) = mpsc::channel();
        lane.submit(capacity, 0, || panic!("on purpose")).unwrap();
        lane.submit(capacity, 0, move || report.send(()).unwrap()).unwrap();
        assert_eq!(reports.recv(), Ok(()));
    }
}
