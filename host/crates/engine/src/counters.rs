//! Counts that all instances of a policy share.

use std::{
    collections::BTreeMap,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
};

/// The counters that a policy defines by adding to them. Clones share the counts.
#[derive(Clone, Debug, Default)]
pub struct Counters(Arc<Mutex<BTreeMap<String, u64>>>);

/// Why nothing was counted.
#[derive(Debug, thiserror::Error)]
pub(crate) enum CountError {
    #[error("a counter's name is 1 to {MAX_NAME_BYTES} bytes, with no control characters")]
    BadName,
    #[error("not counted: a policy may have {MAX_COUNTERS} counters")]
    TooMany,
}

const MAX_COUNTERS: usize = 256;
const MAX_NAME_BYTES: usize = 128;

impl Counters {
    /// Each counter's name and total, in order of name.
    pub fn totals(&self) -> BTreeMap<String, u64> {
        self.lock().clone()
    }

    /// The value of a config model's state leaf: the counter of its name, which may have `_` for `-`.
    pub fn state(&self, leaf: &str) -> Option<u64> {
        let totals = self.lock();
        totals.get(leaf).or_else(|| totals.get(&leaf.replace('-', "_"))).copied()
    }

    /// Gives the new total. Adding 0 makes no counter.
    pub(crate) fn add(&self, name: &str, amount: u64) -> Result<u64, CountError> {
        if name.is_empty() || name.len() > MAX_NAME_BYTES || name.contains(char::is_control) {
            return Err(CountError::BadName);
        }
        let mut totals = self.lock();
        if let Some(total) = totals.get_mut(name) {
            // Lua has no larger integer.
            *total = total.saturating_add(amount).min(i64::MAX.cast_unsigned());
            return Ok(*total);
        }
        match amount.min(i64::MAX.cast_unsigned()) {
            0 => Ok(0),
            _ if totals.len() >= MAX_COUNTERS => Err(CountError::TooMany),
            amount => Ok(*totals.entry(name.into()).or_insert(amount)),
        }
    }

    pub(crate) fn clear(&self) {
        self.lock().clear();
    }

    fn lock(&self) -> MutexGuard<'_, BTreeMap<String, u64>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
