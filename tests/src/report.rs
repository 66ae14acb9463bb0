//! A benchmark's targets, and whether they were met.

use std::process::ExitCode;

/// The targets checked so far.
#[derive(Default)]
pub struct Targets {
    missed: usize,
}

impl Targets {
    /// Prints a figure that must not exceed `most`.
    pub fn at_most(&mut self, what: &str, figure: f64, most: f64) {
        self.record(what, figure, format!("at most {most}"), figure <= most);
    }

    /// Prints a figure that must reach `least`.
    pub fn at_least(&mut self, what: &str, figure: f64, least: f64) {
        self.record(what, figure, format!("at least {least}"), figure >= least);
    }

    fn record(&mut self, what: &str, figure: f64, target: String, is_met: bool) {
        println!("{what:56} {figure:7.2}  {target:13} {}", if is_met { "met" } else { "MISSED" });
        self.missed += usize::from(!is_met);
    }

    /// Failure, if any was missed.
    pub fn exit_code(self) -> ExitCode {
        if self.missed == 0 { ExitCode::SUCCESS } else { ExitCode::FAILURE }
    }
}
