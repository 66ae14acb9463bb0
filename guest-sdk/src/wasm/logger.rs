//! Sends the `log` crate's records to the call's log.

use alloc::string::ToString;

use log::{LevelFilter, Log, Metadata, Record};
use tollbar_abi::{HostCall, Level};

struct HostLog;

pub(super) fn install() {
    if log::set_logger(&HostLog).is_ok() {
        log::set_max_level(LevelFilter::Trace);
    }
}

impl Log for HostLog {
    fn enabled(&self, _: &Metadata<'_>) -> bool {
        true
    }

    fn log(&self, record: &Record<'_>) {
        let level = match record.level() {
            log::Level::Trace => Level::Trace,
            log::Level::Debug => Level::Debug,
            log::Level::Info => Level::Info,
            log::Level::Warn => Level::Warn,
            log::Level::Error => Level::Error,
        };
        let message = &record.args().to_string();
        if let Ok(request) = postcard::to_allocvec(&HostCall::Log { level, message }) {
            super::host::send(&request);
        }
    }

    fn flush(&self) {}
}
