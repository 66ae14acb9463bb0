//! A judging thread of a replay.

use std::{
    mem,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
        mpsc::{Receiver, SyncSender},
    },
};

use super::{Judgement, dealer::Batch};
use crate::{Changes, Judge, Update};

/// Results are passed on early once they hold this many bytes...
const PART_BYTES: usize = 256 << 10;
/// ...or took this much fuel, so that a slow policy shows progress and can be stopped.
const PART_FUEL: u64 = 5_000_000;

/// The next judgements on a batch. Every batch has at least one part, and only a batch with no
/// routes has an empty one.
pub(super) struct Part {
    pub batch: Arc<Batch>,
    pub judgements: Vec<Judgement>,
}

pub(super) fn run(
    mut judge: Judge,
    batches: &Receiver<Batch>,
    parts: &SyncSender<Part>,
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
            let result = judge.judge(&route);
            let judgement = Judgement {
                result,
                fuel_used: judge.fuel_used(),
                logs: judge.take_logs().collect(),
            };
            bytes += heap_size(&judgement);
            fuel = fuel.saturating_add(judgement.fuel_used);
            let hit_limit = judgement.result.as_ref().is_err_and(|fault| fault.kind().is_limit());
            judgements.push(judgement);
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

#[inline]
fn heap_size(judgement: &Judgement) -> usize {
    let logs = judgement.logs.iter().map(|line| size_of_val(line) + line.message.len());
    logs.sum::<usize>()
        + match &judgement.result {
            Ok(verdict) => verdict.changes().map_or(0, Changes::heap_size),
            Err(fault) => {
                fault.backtrace().iter().map(String::len).sum::<usize>() + fault.message().len()
            }
        }
}
