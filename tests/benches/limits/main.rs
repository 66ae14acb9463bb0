//! Shows that limits hold in time and in memory. It reads `/proc`, so it needs Linux.
//!
//! `cargo bench --bench limits -- stress` or `-- soak` runs one half.

#![expect(clippy::unwrap_used, reason = "a benchmark that cannot run has failed")]

mod resident;
mod soak;
mod stress;

use std::process::ExitCode;

use tollbar_tests::report::Targets;

fn main() -> ExitCode {
    let only = std::env::args().skip(1).find(|arg| !arg.starts_with('-'));
    let is_wanted = |half| only.as_deref().is_none_or(|only| only == half);
    let mut targets = Targets::default();
    if is_wanted("stress") {
        stress::run(&mut targets);
    }
    if is_wanted("soak") {
        soak::run(&mut targets);
    }
    targets.exit_code()
}
