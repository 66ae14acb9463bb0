//! Answers the host calls of both kinds of guest.

use std::{
    sync::Arc,
    time::{Instant, SystemTime},
};

use serde::Serialize;
use tollbar_abi::{Clock, Fault, FaultKind, Host, HostCall, Module};

use crate::{PolicyFiles, log::CallLog};

const LOG_FUEL: u64 = 16;
const LOG_BYTES_PER_FUEL: usize = 8;
const CLOCK_FUEL: u64 = 16;
/// Looking for a file takes a few system calls.
const MODULE_FUEL: u64 = 2000;

/// One instance's view of the world.
pub(crate) struct Services {
    pub log: CallLog,
    files: Arc<PolicyFiles>,
    loaded_at: Instant,
}

impl Services {
    pub fn new(files: Arc<PolicyFiles>, loaded_at: Instant) -> Self {
        Self { log: CallLog::default(), files, loaded_at }
    }

    fn clock(&self) -> Clock {
        let unix_micros = match SystemTime::UNIX_EPOCH.elapsed() {
            Ok(since) => since.as_micros() as i64,
            Err(before) => -(before.duration().as_micros() as i64),
        };
        Clock { unix_micros, uptime_micros: self.loaded_at.elapsed().as_micros() as u64 }
    }
}

impl Host for Services {
    fn answer(&mut self, call: HostCall<'_>, reply: &mut Vec<u8>) -> Result<u64, Fault> {
        match call {
            HostCall::Log { level, message } => {
                self.log.add(level, message);
                Ok(LOG_FUEL + (message.len() / LOG_BYTES_PER_FUEL) as u64)
            }
            HostCall::Clock => write(reply, &self.clock()).map(|()| CLOCK_FUEL),
            HostCall::Module { name } => {
                let found = self
                    .files
                    .module(name)
                    .map_err(|error| Fault::new(FaultKind::Error, error.to_string()))?;
                let module =
                    found.as_deref().map(|file| Module { file: &file.name, source: &file.bytes });
                write(reply, &module).map(|()| MODULE_FUEL)
            }
            _ => Err(Fault::new(FaultKind::Denied, "this host does not answer that host call")),
        }
    }
}

fn write(reply: &mut Vec<u8>, value: &impl Serialize) -> Result<(), Fault> {
    *reply = postcard::to_extend(value, std::mem::take(reply))
        .map_err(|error| Fault::new(FaultKind::Error, error.to_string()))?;
    Ok(())
}
