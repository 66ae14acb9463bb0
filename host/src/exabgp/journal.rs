//! What the route server says on stderr.

use std::{
    fmt::Display,
    mem,
    time::{Duration, Instant},
};

use tollbar_engine::Escaped;
use tollbar_routes::exabgp::{Notice, PolicyError};

use crate::terminal::{self, counted};

/// Of each kind, this many lines are shown in each period.
const LINES: u32 = 100;
const PERIOD: Duration = Duration::from_secs(10);

/// Each kind has its own ration, so that a chatty policy cannot hide a fault or a warning.
pub struct Journal {
    logs: Ration,
    faults: Ration,
    warnings: Ration,
}

impl Journal {
    pub fn new() -> Self {
        let [logs, faults, warnings] = ["log line", "fault", "warning"].map(Ration::new);
        Self { logs, faults, warnings }
    }

    pub fn show(&mut self, notice: Notice<'_>) {
        match notice {
            Notice::Loaded(policy) => terminal::show_logs(policy.load_logs()),
            Notice::Reloaded(policy) => {
                // What the new policy says is what the operator is waiting for.
                self.finish();
                terminal::show_logs(policy.load_logs());
                terminal::show(format_args!("note: reloaded {}", Escaped(policy.name())));
            }
            Notice::NotReloaded(error) => {
                let excerpt = match error {
                    PolicyError::Load(error) => error.excerpt(),
                    _ => None,
                };
                terminal::show_error(
                    format_args!("the old policy keeps running: {error}"),
                    excerpt,
                );
            }
            Notice::Log { prefix, line, .. } => self.logs.show(format_args!("{prefix} {line}")),
            Notice::Fault { prefix, neighbor, fault, .. } => {
                self.faults
                    .show(format_args!("fault: {prefix} from {neighbor}: {}", Escaped(fault)));
            }
            Notice::Warning(warning) => {
                self.warnings.show(format_args!("warning: {}", Escaped(warning)));
            }
            _ => {}
        }
    }

    /// Ends the period of each kind.
    pub fn finish(&mut self) {
        [&mut self.logs, &mut self.faults, &mut self.warnings].into_iter().for_each(Ration::renew);
    }
}

struct Ration {
    noun: &'static str,
    renewed_at: Instant,
    shown: u32,
    withheld: u64,
}

impl Ration {
    fn new(noun: &'static str) -> Self {
        Self { noun, renewed_at: Instant::now(), shown: 0, withheld: 0 }
    }

    fn show(&mut self, line: impl Display) {
        if self.renewed_at.elapsed() >= PERIOD {
            self.renew();
        }
        if self.shown < LINES {
            self.shown += 1;
            return terminal::show(line);
        }
        if self.withheld == 0 {
            let (noun, seconds) = (self.noun, PERIOD.as_secs());
            terminal::show(format_args!("note: only {LINES} {noun}s are shown in {seconds} s"));
        }
        self.withheld += 1;
    }

    fn renew(&mut self) {
        let Self { noun, withheld, .. } = mem::replace(self, Self::new(self.noun));
        if withheld > 0 {
            terminal::show(format_args!("note: {} not shown", counted(withheld, noun)));
        }
    }
}
