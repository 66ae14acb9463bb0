//! Limits and state as people set them, in flags and in `tollbar.toml`.

use std::time::Duration;

use tollbar_abi::{Limits, State};

/// What one party asks for. What it leaves open falls to the next, and at last to the defaults.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Settings {
    /// See [`Limits::fuel`].
    pub fuel: Option<u64>,
    /// See [`Limits::memory`].
    pub memory: Option<usize>,
    /// See [`Limits::timeout`].
    pub timeout: Option<Duration>,
    /// One state for all of a policy's functions.
    pub state: Option<State>,
}

/// Text that is not a setting's value.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("expected {0}")]
pub struct SettingError(&'static str);

impl Settings {
    /// These settings, with `weaker` for what they leave open.
    #[must_use]
    pub fn or(self, weaker: Self) -> Self {
        Self {
            fuel: self.fuel.or(weaker.fuel),
            memory: self.memory.or(weaker.memory),
            timeout: self.timeout.or(weaker.timeout),
            state: self.state.or(weaker.state),
        }
    }

    /// The limits that result.
    pub fn limits(self) -> Limits {
        let mut limits = Limits::default();
        limits.fuel = self.fuel.unwrap_or(limits.fuel);
        limits.memory = self.memory.unwrap_or(limits.memory);
        limits.timeout = self.timeout.unwrap_or(limits.timeout);
        limits
    }

    /// Reads `50000`, `50_000`, `50k` or `5e4`.
    ///
    /// # Errors
    /// If it is not such a number, or is 0.
    pub fn parse_fuel(text: &str) -> Result<u64, SettingError> {
        let fuel = parse_size::parse_size(text).ok().filter(|&fuel| fuel > 0);
        fuel.ok_or(SettingError("a positive amount of fuel, such as 50000 or 10M"))
    }

    /// Reads `64MiB`, or a number of bytes. `K`, `M` and `G` are powers of 1024, with or without
    /// `i` and `B`.
    ///
    /// # Errors
    /// If it is not such a size, or is 0 or over 16 GiB.
    pub fn parse_memory(text: &str) -> Result<usize, SettingError> {
        let bytes = parse_size::Config::new().with_binary().parse_size(text).ok();
        let bytes = bytes
            .filter(|bytes| (1..=16 << 30).contains(bytes))
            .and_then(|bytes| bytes.try_into().ok());
        bytes.ok_or(SettingError("a size up to 16GiB, such as 64MiB or 512KiB"))
    }

    /// Reads `250ms`, `1.5s`, `2m`, or a number of seconds.
    ///
    /// # Errors
    /// If it is not such a time, or is 0.
    pub fn parse_timeout(text: &str) -> Result<Duration, SettingError> {
        let timeout = match text.trim().parse() {
            Ok(seconds) => Duration::try_from_secs_f64(seconds).ok(),
            Err(_) => humantime::parse_duration(text).ok(),
        };
        timeout
            .filter(|timeout| !timeout.is_zero())
            .ok_or(SettingError("a positive time, such as 250ms or 2s"))
    }

    /// Reads `fresh` or `keep`.
    ///
    /// # Errors
    /// If it is neither.
    pub fn parse_state(text: &str) -> Result<State, SettingError> {
        match text {
            "fresh" => Ok(State::Fresh),
            "keep" => Ok(State::Keep),
            _ => Err(SettingError("fresh or keep")),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_read_as_people_write_them() {
        for text in ["50000", "50_000", "50k", "5e4"] {
            assert_eq!(Settings::parse_fuel(text), Ok(50_000), "{text}");
        }
        for text in ["16777216", "16MiB", "16M", "16mb", "16 MB", "16384k"] {
            assert_eq!(Settings::parse_memory(text), Ok(16 << 20), "{text}");
        }
        for text in ["1.5", "1.5s", "1500ms", "1s 500ms"] {
            assert_eq!(Settings::parse_timeout(text), Ok(Duration::from_millis(1500)), "{text}");
        }
    }

    #[test]
    fn nothing_and_nonsense_are_refused() {
        for text in ["0", "", "-1", "lots", "nan", "1e99"] {
            assert!(Settings::parse_fuel(text).is_err(), "{text}");
            assert!(Settings::parse_memory(text).is_err(), "{text}");
            assert!(Settings::parse_timeout(text).is_err(), "{text}");
        }
    }
}
