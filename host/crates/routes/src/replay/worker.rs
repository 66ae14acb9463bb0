//! A judging thread of a replay.

use std::{
    array,
    collections::VecDeque,
    mem,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
        mpsc::{Receiver, SyncSender},
    },
};

use super::{Judgement, dealer::Batch};
use crate::{Judge, Route, Update};

/// Results are passed on early once they hold this many bytes...
const PART_BYTES: usize = 256 << 10;
/// ...or took this much fuel, so that a slow policy shows progress and can be stopped.
const PART_FUEL: u64 = 5_000_000;
/// The most routes that one policy judges before the next has its turn.
const TURN_ROUTES: usize = 256;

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
        let mut judges = judges.iter_mut();
        let mut streams: [_; N] = array::from_fn(|_| {
            let judge = judges.next().expect("there is a judge for each policy");
            let routes = batch.updates.iter().flat_map(Update::routes);
            (routes.map(move |route| judge_one(judge, &route)), VecDeque::new())
        });
        for _ in 0..routes {
            if abandoned.load(Ordering::Relaxed) {
                return;
            }
            let mut hit_limit = false;
            judgements.push(streams.each_mut().map(|(stream, ahead)| {
                let judgement = if N == 1 { stream.next() } else { take_turn(stream, ahead) };
                let judgement = judgement.expect("each stream has every route of the batch");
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

#[inline]
fn judge_one(judge: &mut Judge, route: &Route<'_>) -> Judgement {
    let result = judge.judge(route);
    Judgement { result, fuel_used: judge.fuel_used(), logs: judge.take_logs().collect() }
}

/// The next of a policy's judgements. Policies that alternate route by route push each other out
/// of the processor's caches, so each runs `ahead` for a stretch, within the bounds of a part.
#[inline]
fn take_turn(
    stream: &mut impl Iterator<Item = Judgement>,
    ahead: &mut VecDeque<Judgement>,
) -> Option<Judgement> {
    if ahead.is_empty() {
        let (mut bytes, mut fuel) = (0, 0_u64);
        for judgement in stream.take(TURN_ROUTES) {
            (bytes, fuel) =
                (bytes + judgement.heap_size(), fuel.saturating_add(judgement.fuel_used));
            let is_enough = judgement.hit_limit() || bytes >= PART_BYTES || fuel >= PART_FUEL;
            ahead.push_back(judgement);
            if is_enough {
                break;
            }
        }
    }
    ahead.pop_front()
}
