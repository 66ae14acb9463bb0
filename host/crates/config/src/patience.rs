//! A time limit for work on schemas and data that a stranger wrote.
//!
//! The [limits](crate::limits) bound each size, but not their products: a long list under a slow
//! pattern is within all of them.

use std::{
    cell::Cell,
    time::{Duration, Instant},
};

use crate::error::{Result, bail};

/// About a millisecond of work. Short jobs never read the clock.
const STEPS_BETWEEN_LOOKS: usize = 4096;
/// The most that a step takes which cannot be interrupted.
const STEP: Duration = Duration::from_nanos(60);

#[derive(Clone, Copy)]
struct Patience {
    limit: Duration,
    started: Option<Instant>,
    steps_left: usize,
    has_run_out: bool,
}

thread_local! {
    static PATIENCE: Cell<Option<Patience>> = const { Cell::new(None) };
}

/// Runs `work`. What it asks of this crate fails with [`ErrorKind::Limit`](crate::ErrorKind::Limit)
/// once about that much time has passed, or if one match of a pattern could take all that is left.
pub fn within<T>(limit: Duration, work: impl FnOnce() -> T) -> T {
    struct Restore(Option<Patience>);
    impl Drop for Restore {
        fn drop(&mut self) {
            PATIENCE.set(self.0);
        }
    }
    let new =
        Patience { limit, started: None, steps_left: STEPS_BETWEEN_LOOKS, has_run_out: false };
    let _outer = Restore(PATIENCE.replace(Some(new)));
    work()
}

/// Asks leave for work of up to that many steps.
#[inline]
pub(crate) fn spend(steps: usize) -> Result<()> {
    let Some(mut patience) = PATIENCE.get() else { return Ok(()) };
    patience.steps_left = patience.steps_left.saturating_sub(steps);
    if patience.steps_left == 0 && !patience.has_run_out {
        let spent = patience.started.get_or_insert_with(Instant::now).elapsed();
        let at_worst = STEP.saturating_mul(steps.try_into().unwrap_or(u32::MAX));
        patience.has_run_out = spent + at_worst > patience.limit;
        patience.steps_left = STEPS_BETWEEN_LOOKS;
    }
    PATIENCE.set(Some(patience));
    if patience.has_run_out {
        bail!(Limit, "this takes more than the {:?} that are allowed for it", patience.limit);
    }
    Ok(())
}
