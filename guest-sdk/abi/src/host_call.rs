//! A guest's only way to reach the outside world.

use alloc::vec::Vec;
use core::fmt;

use serde::{Deserialize, Serialize};

use crate::{Fault, config::Query};

/// A request from a guest to its host.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum HostCall<'a> {
    /// Adds a line to the call's log. The reply is empty.
    Log {
        /// How much it matters.
        level: Level,
        /// The line.
        message: &'a str,
    },
    /// Ends the call with an `error` fault, and discards the instance. There is no reply.
    Panic {
        /// What went wrong.
        message: &'a str,
        /// The source file, or empty.
        file: &'a str,
        /// The line in it, or 0.
        line: u32,
    },
    /// Asks for the time. The reply is a [`Clock`].
    Clock,
    /// Asks for a Lua module in the policy's own folder. The reply is an optional [`Module`].
    Module {
        /// The name as `require` takes it, with dots between folders.
        name: &'a str,
    },
    /// Asks what methods the embedder has registered. The reply is [`Objects`].
    Objects,
    /// Calls one of them. The reply is a `Result<Value, String>`.
    Method {
        /// The object's name.
        object: &'a str,
        /// The method's name.
        method: &'a str,
        /// A `list<any>`.
        args: &'a [u8],
    },
    /// Adds to a counter that all instances of the policy share. The reply is its total, a `u64`.
    Count {
        /// The counter's name.
        name: &'a str,
        /// What to add. With 0, this only reads.
        amount: u64,
    },
    /// Sends an event of the policy's API model, if the call succeeds. The reply is empty.
    Emit {
        /// The event's name.
        name: &'a str,
        /// An `any`: a map of its fields.
        fields: &'a [u8],
    },
    /// Reads the policy's [configuration](crate::config).
    Config {
        /// The keys that lead to a node.
        path: &'a [u8],
        /// What to tell of it.
        query: Query<'a>,
    },
    /// Does the host's part of one of Lua's built-in libraries. The reply is as for `Method`. These
    /// functions are not for other guests, and may change.
    Library {
        /// The function's name.
        function: &'a str,
        /// A `list<any>`.
        args: &'a [u8],
    },
    /// Uses files, programs, the environment, UCI or XML. The reply is an
    /// [`Answer`](crate::system::Answer).
    System {
        /// The function's name, such as `file.read`.
        function: &'a str,
        /// A `list<any>`.
        args: &'a [u8],
    },
}

/// The reply to [`HostCall::Objects`]: a list of pairs, each an object's name and a method's.
#[derive(Clone, Debug)]
pub struct Objects<'a>(&'a [u8]);

impl<'a> Objects<'a> {
    /// Reads a reply in place. It allocates nothing, and ends at anything malformed.
    pub fn read(reply: &'a [u8]) -> Self {
        Self(postcard::take_from_bytes::<usize>(reply).map_or(&[], |(_count, pairs)| pairs))
    }
}

impl<'a> Iterator for Objects<'a> {
    type Item = (&'a str, &'a str);

    fn next(&mut self) -> Option<Self::Item> {
        let (pair, rest) = postcard::take_from_bytes(self.0).ok()?;
        self.0 = rest;
        Some(pair)
    }
}

/// The reply to [`HostCall::Clock`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Clock {
    /// Microseconds since the Unix epoch.
    pub unix_micros: i64,
    /// Microseconds since the policy was loaded. This never goes back.
    pub uptime_micros: u64,
}

/// The reply to [`HostCall::Module`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Module<'a> {
    /// Its path within the policy, for messages.
    pub file: &'a str,
    /// Its text.
    pub source: &'a [u8],
}

/// How much a log line matters, least first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[expect(missing_docs, reason = "syslog's levels")]
pub enum Level {
    Trace,
    Debug,
    Info,
    Notice,
    Warn,
    Error,
}

impl fmt::Display for Level {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Trace => "trace",
            Self::Debug => "debug",
            Self::Info => "info",
            Self::Notice => "notice",
            Self::Warn => "warn",
            Self::Error => "error",
        })
    }
}

/// The side that answers host calls.
pub trait Host {
    /// Appends the postcard reply to `reply`, and returns what the work cost in fuel.
    ///
    /// # Errors
    /// A fault ends the guest's call.
    fn answer(&mut self, call: HostCall<'_>, reply: &mut Vec<u8>) -> Result<u64, Fault>;
}
