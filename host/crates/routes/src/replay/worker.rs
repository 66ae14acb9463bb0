//! A judging thread of a replay.

use std::{
    array, mem,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
        mpsc::{Receiver, SyncSender},
    },
};

use super::{Judgement, dealer::Batch};
use crate::{Judge, Update};

/// Results are passed on early once they hold this many bytes...
const PART_BYTES: usize = 256 << 10;
/// ...or took this much fuel, so that a slow policy shows progress and can be stopped.
const PART_FUEL: u64 = 5_000_000;

/// The next judgements on a batch. Every batch has at least one part, and only a batch with no
/// routes has an empty one.
pub(super) struct Part<const N: usize> {
    pub batch: Arc<Batch>,
    pub judgements: Vec<[Judgement; N]>,
}

/// There are `N` judges.
pub(super) fn run<const N: usize>(
    mut judges: Vec<Judge>,
    batches: &Receiver<Batch>,
    parts: &SyncSender<Part<N>>,
    abandoned: &AtomicBool,
) {
    for batch in batches {
        let batch = Arc::new(batch);
        let send = |judgements| parts.send(Part { batch: batch.clone(), judgements }).is_ok();
        let routes = batch.updates.iter().map(|update| update.announced.len()).sum();
        let mut judgements = Vec::with_capacity(routes);
        let (mut bytes, mut fuel) = (0, 0_u64);
        for route in batch.updates.iter().flat_map(Update::routes) {
            if abandoned.load(Ordering::Relaxed) {
                return;
            }
            let mut hit_limit = false;
            judgements.push(array::from_fn(|index| {
                let judge = &mut judges[index];
                let judgement = Judgement {
                    result: judge.judge(&route),
                    fuel_used: judge.fuel_used(),
                    logs: judge.take_logs().collect(),
                };
                bytes += judgement.heap_size();
                fuel = fuel.saturating_add(judgement.fuel_used);
                hit_limit |= judgement.hit_limit();
                judgement
            }));
            if hit_limit || bytes >= PART_BYTES || fuel >= PART_FUEL {
                (bytes, fuel) = (0, 0);
                if !send(mem::take(&mut judgements)) {
                    return;
                }
            }
        }
        if (routes == 0 || !judgements.is_empty()) && !send(judgements) {
            return;
        }
    }
}
