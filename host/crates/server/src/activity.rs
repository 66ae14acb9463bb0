//! A policy's last few minutes, for those who watch it without Prometheus.

use std::{collections::VecDeque, sync::Mutex, time::Duration};

use serde::Serialize;
use utoipa::ToSchema;

use crate::{lock, metrics::Totals, time::Timestamp};

pub const INTERVAL: Duration = Duration::from_secs(2);
/// Five minutes.
pub const MAX_POINTS: usize = 150;

/// What a policy did in one interval.
#[derive(Clone, Copy, Serialize, ToSchema)]
pub struct Point {
    /// When it ended.
    at: Timestamp,
    calls: u64,
    faults: u64,
    /// The mean time that a call ran for, or null if none did.
    mean_seconds: Option<f64>,
    /// Likewise its mean fuel.
    mean_fuel: Option<f64>,
}

/// The totals when the last point was made, and the points.
#[derive(Default)]
pub struct Activity(Mutex<(Totals, VecDeque<Point>)>);

impl Activity {
    /// Ends an interval.
    pub fn record(&self, now: Totals) {
        let (before, points) = &mut *lock(&self.0);
        let mean =
            |sum: u128| (now.ran > before.ran).then(|| sum as f64 / (now.ran - before.ran) as f64);
        let faults = |totals: &Totals| totals.faults.values().sum::<u64>();
        if points.len() == MAX_POINTS {
            points.pop_front();
        }
        points.push_back(Point {
            at: Timestamp::now(),
            calls: now.calls - before.calls,
            faults: faults(&now) - faults(before),
            mean_seconds: mean(now.nanoseconds - before.nanoseconds).map(|mean| mean / 1e9),
            mean_fuel: mean(now.fuel - before.fuel),
        });
        *before = now;
    }

    /// Up to `count` of the latest, oldest first.
    pub fn latest(&self, count: usize) -> Vec<Point> {
        let points = &lock(&self.0).1;
        points.range(points.len().saturating_sub(count)..).copied().collect()
    }
}
