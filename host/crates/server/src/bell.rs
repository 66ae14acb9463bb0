//! Wakes one thread that waits for work.

use std::{
    sync::{Condvar, Mutex, PoisonError},
    time::Duration,
};

use crate::lock;

/// A ring that nobody waits for ends the next wait.
#[derive(Default)]
pub struct Bell {
    has_rung: Mutex<bool>,
    rung: Condvar,
}

impl Bell {
    pub fn ring(&self) {
        *lock(&self.has_rung) = true;
        self.rung.notify_one();
    }

    pub fn wait(&self, longest: Duration) {
        let waited = self.rung.wait_timeout_while(lock(&self.has_rung), longest, |rung| !*rung);
        *waited.unwrap_or_else(PoisonError::into_inner).0 = false;
    }
}
