//! A number of bytes that many holders share.

use std::sync::{
    Arc,
    atomic::{AtomicUsize, Ordering::Relaxed},
};

#[derive(Default)]
pub struct Budget {
    used: AtomicUsize,
}

/// One holder's part, which it gives back when it is dropped.
pub struct Charge {
    budget: Arc<Budget>,
    bytes: usize,
}

impl Budget {
    pub fn used(&self) -> usize {
        self.used.load(Relaxed)
    }

    /// A charge of nothing yet.
    pub fn open(self: &Arc<Self>) -> Charge {
        Charge { budget: self.clone(), bytes: 0 }
    }
}

impl Charge {
    pub fn bytes(&self) -> usize {
        self.bytes
    }

    /// Takes `more`, unless all charges would then pass `limit`.
    #[must_use]
    pub fn try_add(&mut self, more: usize, limit: usize) -> bool {
        let within_limit = |used: usize| used.checked_add(more).filter(|&total| total <= limit);
        let is_taken = self.budget.used.fetch_update(Relaxed, Relaxed, within_limit).is_ok();
        self.bytes += if is_taken { more } else { 0 };
        is_taken
    }

    /// Records what is really held.
    pub fn settle(&mut self, bytes: usize) {
        if bytes != self.bytes {
            self.budget.used.fetch_add(bytes.wrapping_sub(self.bytes), Relaxed);
            self.bytes = bytes;
        }
    }
}

impl Drop for Charge {
    fn drop(&mut self) {
        self.settle(0);
    }
}
