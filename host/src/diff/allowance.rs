//! `--max-changed`.

use std::{fmt, str::FromStr};

use tollbar_routes::diff::Counts;

/// A percentage has up to six decimals, and is compared without rounding.
const PARTS_IN_A_PERCENT: f64 = 1e6;

/// How many routes may change.
#[derive(Clone, Copy)]
pub enum Allowance {
    Routes(u64),
    Percent(f64),
}

impl Allowance {
    pub fn admits(self, counts: &Counts) -> bool {
        match self {
            Self::Routes(most) => counts.changed() <= most,
            Self::Percent(most) => {
                let parts = |percent: f64| (percent * PARTS_IN_A_PERCENT).round() as u128;
                u128::from(counts.changed()) * parts(100.0)
                    <= u128::from(counts.routes()) * parts(most)
            }
        }
    }
}

impl Default for Allowance {
    fn default() -> Self {
        Self::Routes(0)
    }
}

impl FromStr for Allowance {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let allowance = match text.trim().strip_suffix('%') {
            Some(number) => {
                let percent = number.trim_end().parse().ok();
                percent.filter(|it| (0.0..=100.0).contains(it)).map(Self::Percent)
            }
            None => text.trim().parse().ok().map(Self::Routes),
        };
        allowance
            .ok_or("expected a number of routes such as 100, or a share up to 100% such as 0.5%")
    }
}

impl fmt::Display for Allowance {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Routes(most) => write!(f, "--max-changed {most}"),
            Self::Percent(most) => write!(f, "--max-changed {most}%"),
        }
    }
}
