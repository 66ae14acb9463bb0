//! Answers [`HostCall::System`](tollbar_abi::HostCall::System), for both kinds of guest.

mod edit;
mod files;
mod process;
mod uci;
mod xml;

use std::{
    env,
    ffi::OsStr,
    io,
    os::unix::ffi::{OsStrExt, OsStringExt},
    path::Path,
    sync::atomic::{AtomicU64, Ordering::Relaxed},
    time::{Duration, Instant},
};

use tollbar_abi::{Fault, FaultKind, Type, Value, codec, system::Answer};

use crate::{Grants, UciSession, grants::GrantError, log::CallLog, services::World};

const CALL_FUEL: u64 = 32;
/// A few system calls.
const FILE_FUEL: u64 = 2000;
/// The most that a guest is given of a file, or of a program's output.
const MAX_CONTENT_BYTES: usize = 15 << 20;

/// What copying or parsing so many bytes costs.
pub(crate) fn fuel_for(bytes: usize) -> u64 {
    bytes as u64 / 4
}

/// What an instance has for host calls that may wait.
pub(crate) struct Outside {
    pub timeout: Duration,
    /// When the call began, and the time that it has.
    call: (Instant, Duration),
    /// Tells its UCI changes from those of other instances.
    identity: u64,
    uci: Option<UciSession>,
    /// Whether someone else says when the session's requests end. If not, each call is one.
    has_joined: bool,
}

impl Outside {
    pub fn new(World { grants, limits, .. }: &World) -> Self {
        static INSTANCES: AtomicU64 = AtomicU64::new(0);
        Self {
            timeout: limits.timeout,
            call: (Instant::now(), limits.for_loading().timeout),
            identity: INSTANCES.fetch_add(1, Relaxed),
            uci: grants.uci_folder().map(UciSession::new),
            has_joined: false,
        }
    }

    pub fn begin_call(&mut self) {
        self.call = (Instant::now(), self.timeout);
        self.uci.as_ref().filter(|_| !self.has_joined).inspect(|uci| uci.discard());
    }

    pub fn join(&mut self, session: &UciSession) {
        if self.uci.as_ref().is_some_and(|own| own.folder() == session.folder()) {
            (self.uci, self.has_joined) = (Some(session.clone()), true);
        }
    }
}

/// Why a function gives no result.
enum Problem {
    Answer(Answer),
    Fault(Fault),
}

type Result<T = Value> = std::result::Result<T, Problem>;

fn refused(message: impl ToString) -> Problem {
    Problem::Answer(Answer::Refused(message.to_string()))
}

fn failed(message: impl ToString, errno: i32) -> Problem {
    Problem::Answer(Answer::Failed { message: message.to_string(), errno })
}

/// As C's `strerror` words it, which is what Lua's own functions give.
fn failed_at(path: &Path, error: &io::Error) -> Problem {
    let reason = error.to_string();
    let reason = reason.split(" (os error").next().unwrap_or_default();
    failed(format_args!("{}: {reason}", path.display()), error.raw_os_error().unwrap_or(0))
}

impl From<GrantError> for Problem {
    fn from(error: GrantError) -> Self {
        match error {
            GrantError::Denied { .. } | GrantError::OnlyTried(_) => refused(error),
            GrantError::Failed { path, source } => failed_at(&path, &source),
        }
    }
}

/// One function in progress.
struct Call<'a> {
    args: &'a [Value],
    world: &'a World,
    grants: &'a Grants,
    outside: Option<&'a Outside>,
    log: &'a mut CallLog,
    fuel: u64,
}

/// Runs `function`, and gives its answer and what its work cost.
pub(crate) fn call(
    function: &str,
    args: &[u8],
    world: &World,
    grants: &Grants,
    outside: Option<&Outside>,
    log: &mut CallLog,
) -> std::result::Result<(Answer, u64), Fault> {
    let Ok(Value::List(args)) = codec::to_value(&Type::list(Type::Any), args) else {
        return Ok((Answer::Refused("the arguments are malformed".into()), CALL_FUEL));
    };
    let mut call = Call { args: &args, world, grants, outside, log, fuel: CALL_FUEL };
    let result = match function.split_once('.') {
        Some(("env", "get")) => call.variable(),
        Some(("file", function)) => call.file(function),
        Some(("process", "run")) => call.run(),
        Some(("uci", function)) => call.uci(function),
        Some(("xml", "edit")) => call.edit(),
        Some(("xml", "parse")) => call.parse(),
        _ => Err(no_such_function()),
    };
    match result {
        Ok(value) => Ok((Answer::Done(value), call.fuel)),
        Err(Problem::Answer(answer)) => Ok((answer, call.fuel)),
        Err(Problem::Fault(fault)) => Err(fault),
    }
}

fn no_such_function() -> Problem {
    refused("the host has no such function")
}

fn as_bytes(value: &Value) -> Option<&[u8]> {
    match value {
        Value::String(text) => Some(text.as_bytes()),
        Value::Bytes(bytes) => Some(bytes),
        _ => None,
    }
}

/// A string if it is UTF-8.
fn text_or_bytes(bytes: impl Into<Vec<u8>>) -> Value {
    String::from_utf8(bytes.into()).map_or_else(|it| Value::Bytes(it.into_bytes()), Value::String)
}

impl<'a> Call<'a> {
    fn arg(&self, index: usize) -> &'a Value {
        self.args.get(index).unwrap_or(&Value::Null)
    }

    fn bytes(&self, index: usize) -> Result<&'a [u8]> {
        as_bytes(self.arg(index))
            .ok_or_else(|| refused(format_args!("argument {} must be a string", index + 1)))
    }

    fn path(&self, index: usize) -> Result<&'a Path> {
        self.bytes(index).map(|bytes| Path::new(OsStr::from_bytes(bytes)))
    }

    /// How much of the call's time is left.
    fn time_left(&self) -> Duration {
        self.outside.map_or(Duration::ZERO, |it| it.call.1.saturating_sub(it.call.0.elapsed()))
    }

    fn exceeded(&self, kind: FaultKind) -> Problem {
        let mut limits = self.world.limits;
        limits.timeout = self.outside.map_or(limits.timeout, |outside| outside.call.1);
        Problem::Fault(limits.exceeded(kind))
    }

    fn variable(&self) -> Result {
        let wanted = self.bytes(0)?;
        match self.grants.variables().find(|name| name.as_bytes() == wanted) {
            Some(name) => {
                Ok(env::var_os(name).map_or(Value::Null, |it| text_or_bytes(it.into_vec())))
            }
            None if wanted == b"NUCI_TEST_CONFIG_DIR"
                && let Some(folder) = self.grants.uci_folder() =>
            {
                Ok(text_or_bytes(folder.as_os_str().as_encoded_bytes()))
            }
            None => Err(refused(format_args!(
                "reading the variable {} is denied: it needs the grant --allow-env NAME",
                wanted.escape_ascii()
            ))),
        }
    }
}
