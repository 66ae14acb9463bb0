//! Answers the host calls of both kinds of guest.

use std::{
    sync::Arc,
    time::{Duration, Instant, SystemTime},
};

use serde::Serialize;
use tollbar_abi::{Clock, Fault, FaultKind, Host, HostCall, Level, Limits, Module};
use tollbar_config::within;
use tollbar_lua::Source;

use crate::{
    Counters, Grants, Language, LiveConfig, LogLine, PolicyFiles, Profile,
    api::{Api, CallEvents},
    config::ConfigReader,
    counters::CountError,
    library,
    log::CallLog,
    objects::Objects,
    system::{self, Outside},
};

const LOG_FUEL: u64 = 16;
const LOG_BYTES_PER_FUEL: usize = 8;
const CLOCK_FUEL: u64 = 16;
const COUNT_FUEL: u64 = 32;
const EMIT_FUEL: u64 = 500;
/// For the fields as given, and for the message that they make.
const EMIT_FUEL_PER_BYTE: usize = 8;
/// Looking for a file takes a few system calls.
const MODULE_FUEL: u64 = 2000;
/// A method also costs one for each byte of its arguments and its reply.
const METHOD_FUEL: u64 = 100;

/// Takes a policy's name and one line of its log.
pub(crate) type LogSink = dyn Fn(&str, &LogLine) + Send + Sync;

/// What all instances of one policy see alike.
pub(crate) struct World {
    pub files: PolicyFiles,
    pub api: Api,
    pub config: Option<LiveConfig>,
    pub grants: Grants,
    pub limits: Limits,
    pub objects: Objects,
    pub counters: Counters,
    pub log_sink: Option<Arc<LogSink>>,
    pub profile: Option<Profile>,
    pub loaded_at: Instant,
}

impl World {
    pub fn lua_source<'a>(&'a self, preludes: &'a [&'a str]) -> Source<'a> {
        let (main, is_plugin) = (&self.files.main, self.files.is_plugin());
        let is_traced = self.profile.is_some();
        Source { file: &main.name, text: &main.bytes, preludes, is_plugin, is_traced }
    }
}

/// One instance's view of the world.
pub(crate) struct Services {
    pub log: CallLog,
    /// Nothing is counted until then, or counts would depend on how many instances there are.
    pub has_loaded: bool,
    /// Present only during a call whose outcome carries events, so loading emits nothing.
    pub events: Option<CallEvents>,
    pub config: ConfigReader,
    /// Whether it only tries something out, and so must change nothing outside itself.
    pub is_trial: bool,
    /// Only a policy that is granted something to wait for has this, so others read no clock.
    pub outside: Option<Box<Outside>>,
    timeout: Duration,
    world: Arc<World>,
}

impl Services {
    pub fn new(world: &Arc<World>) -> Self {
        Self {
            log: CallLog::default(),
            has_loaded: false,
            events: None,
            config: ConfigReader::default(),
            is_trial: false,
            outside: world.grants.can_wait().then(|| Box::new(Outside::new(world))),
            timeout: world.limits.timeout,
            world: world.clone(),
        }
    }

    #[inline]
    pub fn begin_call(&mut self) {
        self.log.clear();
        if let Some(outside) = &mut self.outside {
            outside.begin_call();
        }
    }

    pub fn set_timeout(&mut self, timeout: Duration) {
        self.timeout = timeout;
        if let Some(outside) = &mut self.outside {
            outside.timeout = timeout;
        }
    }

    /// For work on YANG, which no watchdog can stop.
    fn patience(&self) -> Duration {
        if self.has_loaded { self.timeout } else { self.world.limits.for_loading().timeout }
    }

    pub fn profile(&self) -> Option<&Profile> {
        self.world.profile.as_ref()
    }

    /// Hands the log to the embedder's sink, if there is one.
    #[inline]
    pub fn deliver_log(&mut self) {
        if !self.log.lines.is_empty()
            && let Some(sink) = &self.world.log_sink
        {
            self.log.lines.drain(..).for_each(|line| sink(&self.world.files.main.name, &line));
        }
    }

    /// What is left of the log once the sink has had its turn.
    pub fn take_log(&mut self) -> Vec<LogLine> {
        self.deliver_log();
        std::mem::take(&mut self.log.lines)
    }

    fn count(&mut self, name: &str, amount: u64) -> Result<u64, Fault> {
        let amount = if self.has_loaded && !self.is_trial { amount } else { 0 };
        match self.world.counters.add(name, amount) {
            Ok(total) => Ok(total),
            // That depends on other calls, and on earlier versions, so this call goes on.
            Err(error @ CountError::TooMany) => {
                self.log.add(Level::Warn, &format!("{name}: {error}"));
                Ok(0)
            }
            Err(error) => Err(Fault::new(FaultKind::Error, error.to_string())),
        }
    }

    fn clock(&self) -> Clock {
        let unix_micros = match SystemTime::UNIX_EPOCH.elapsed() {
            Ok(since) => since.as_micros() as i64,
            Err(before) => -(before.duration().as_micros() as i64),
        };
        Clock { unix_micros, uptime_micros: self.world.loaded_at.elapsed().as_micros() as u64 }
    }
}

impl Host for Services {
    fn answer(&mut self, call: HostCall<'_>, reply: &mut Vec<u8>) -> Result<u64, Fault> {
        let World { files, config, grants, objects, .. } = &*self.world;
        match call {
            HostCall::Log { level, message } => {
                self.log.add(level, message);
                Ok(LOG_FUEL + (message.len() / LOG_BYTES_PER_FUEL) as u64)
            }
            HostCall::Clock => write(reply, &self.clock()).map(|()| CLOCK_FUEL),
            HostCall::Module { name } => {
                let found = files
                    .module(name)
                    .map_err(|error| Fault::new(FaultKind::Error, error.to_string()))?;
                let module =
                    found.as_deref().map(|file| Module { file: &file.name, source: &file.bytes });
                write(reply, &module).map(|()| MODULE_FUEL)
            }
            HostCall::Objects => write(reply, &objects.names()).map(|()| reply.len() as u64),
            HostCall::Method { object, method, args } => {
                objects.call(object, method, args, reply);
                Ok(METHOD_FUEL + (args.len() + reply.len()) as u64)
            }
            HostCall::Count { name, amount } => {
                write(reply, &self.count(name, amount)?).map(|()| COUNT_FUEL)
            }
            HostCall::Emit { name, fields } => {
                let emission = self.world.api.emit(name, fields)?;
                let bytes = fields.len() + emission.size();
                self.events.as_mut().map_or(Ok(()), |events| events.add(emission))?;
                Ok(EMIT_FUEL + (bytes * EMIT_FUEL_PER_BYTE) as u64)
            }
            HostCall::Config { path, query } => Ok(within(self.patience(), || {
                self.config.answer(config.as_ref(), self.has_loaded, (path, query), reply)
            })),
            HostCall::Library { function, args } if files.language == Language::Lua => {
                let grants = if self.is_trial { &grants.without_effects() } else { grants };
                let (result, fuel) =
                    within(self.patience(), || library::call(function, args, files, grants));
                write(reply, &result).map(|()| fuel + (args.len() + reply.len()) as u64)
            }
            HostCall::System { function, args } => {
                let grants = if self.is_trial { &grants.without_effects() } else { grants };
                let outside = self.outside.as_deref();
                let (answer, fuel) =
                    system::call(function, args, &self.world, grants, outside, &mut self.log)?;
                write(reply, &answer).map(|()| fuel + system::fuel_for(args.len() + reply.len()))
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
