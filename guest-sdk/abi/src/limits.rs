//! What a guest may use, and what it keeps between calls.

use alloc::format;
use core::time::Duration;

use serde::{Deserialize, Serialize};

use crate::{Fault, FaultKind};

/// The bounds on one instance and on each call to it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Limits {
    /// Units of work for one call.
    pub fuel: u64,
    /// Bytes for one instance.
    pub memory: usize,
    /// Wall-clock time for one call: the backstop for work that fuel cannot see.
    pub timeout: Duration,
}

impl Default for Limits {
    fn default() -> Self {
        Self { fuel: 10_000_000, memory: 64 << 20, timeout: Duration::from_secs(1) }
    }
}

impl Limits {
    /// The budget for loading: ten calls' fuel and one call's time, and never less than the
    /// defaults give, so that a tight limit on calls does not stop a policy from loading.
    #[must_use]
    pub fn for_loading(self) -> Self {
        let default = Self::default();
        Self {
            fuel: self.fuel.max(default.fuel).saturating_mul(10),
            timeout: self.timeout.max(default.timeout),
            ..self
        }
    }

    /// The fault for passing the limit of that kind, worded alike for every guest.
    #[cold]
    pub fn exceeded(&self, kind: FaultKind) -> Fault {
        let message = match kind {
            FaultKind::Fuel => format!("used all of its {} fuel", self.fuel),
            FaultKind::Memory if self.memory.is_multiple_of(1 << 20) => {
                format!("needs more than its {} MiB of memory", self.memory >> 20)
            }
            FaultKind::Memory => format!("needs more than its {} bytes of memory", self.memory),
            FaultKind::Timeout => format!("ran past its time limit of {:?}", self.timeout),
            _ => "stack overflow".into(),
        };
        Fault::new(kind, message)
    }
}

/// What a call sees of the calls before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum State {
    /// Nothing: the policy is as it was just after loading.
    Fresh,
    /// Its instance's globals, until a limit fault or a trap replaces the instance.
    Keep,
}
