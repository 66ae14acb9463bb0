//! Tells an author what a large top level costs each route.

use std::time::Duration;

use indicatif::HumanBytes;
use tollbar_engine::Policy;

use crate::terminal;

/// Copying less than this takes about as long as a small policy's own work.
const NOTEWORTHY_BYTES: usize = 256 << 10;

/// What it takes to put a script back as it was loaded.
pub struct Reset {
    bytes: usize,
    time: Duration,
}

impl Reset {
    /// If the policy's `route_match` needs it before each route, and it is worth a note.
    pub fn of(policy: &Policy) -> Option<Self> {
        let mut instance = policy.instance(policy.function("route_match").ok()?).ok()?;
        let cost = instance.time_reset();
        policy.put_back(instance);
        let (bytes, time) = cost?;
        (bytes >= NOTEWORTHY_BYTES).then_some(Self { bytes, time })
    }

    pub fn show(&self, routes: u64) {
        terminal::show(format_args!(
            "note: each route starts from a fresh copy of the {} that the script's top level built, \
             which takes {:.0?}.\n      If route_match changes none of it, --state keep gives the \
             same verdicts, and would save {:.1?} of processor time here.",
            HumanBytes(self.bytes as u64),
            self.time,
            self.time.mul_f64(routes as f64),
        ));
    }
}
