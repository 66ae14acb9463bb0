//! Files, programs and environment variables, as far as the operator has granted them.
//!
//! A native build has no host, so there each of these is an error.

use alloc::{string::String, vec::Vec};

use serde::de::DeserializeOwned;
use tollbar_abi::{HostCall, RpcError, Value, system::Answer};

use crate::host::{ask, text};

/// Why the host did not do something: a grant is missing, or the system said no.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    message: String,
    errno: i32,
}

impl Error {
    /// Whether what was named does not exist.
    pub fn is_not_found(&self) -> bool {
        self.errno == 2
    }
}

impl From<Error> for RpcError {
    fn from(error: Error) -> Self {
        Self::failed(error.message)
    }
}

/// How a program ended.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Output {
    /// As `waitpid` gives it: 0 is success, and 256 is the exit status 1.
    pub status: i32,
    /// What it wrote.
    pub stdout: Vec<u8>,
    /// Likewise.
    pub stderr: Vec<u8>,
}

/// The content of a file.
pub fn read(path: &str) -> Result<Vec<u8>, Error> {
    call("file.read", &[path.into()]).map(into_bytes)
}

/// Writes a file so that readers see all of the old or all of the new. Its folder must be granted.
pub fn replace(path: &str, content: &[u8]) -> Result<(), Error> {
    call("file.replace", &[path.into(), Value::Bytes(content.into())]).map(drop)
}

/// An environment variable.
pub fn variable(name: &str) -> Result<Option<String>, Error> {
    unpack(&call("env.get", &[name.into()])?)
}

/// Runs a program to its end, with no shell.
pub fn run(program: &str, args: &[&str], input: &[u8]) -> Result<Output, Error> {
    let words = [program].into_iter().chain(args.iter().copied()).map(Value::from);
    let args = Vec::from_iter([Value::Bytes(input.into())].into_iter().chain(words));
    let mut ran = call("process.run", &args)?;
    let mut take = |name| ran.get_mut(name).map(core::mem::take).unwrap_or_default();
    let (stdout, stderr) = (into_bytes(take("stdout")), into_bytes(take("stderr")));
    Ok(Output { status: unpack(&take("status"))?, stdout, stderr })
}

fn refusal(message: String) -> Error {
    Error { message, errno: 0 }
}

pub(crate) fn call(function: &str, args: &[Value]) -> Result<Value, Error> {
    let request = postcard::to_allocvec(args)
        .and_then(|args| postcard::to_allocvec(&HostCall::System { function, args: &args }));
    let reply = request.map_err(text).and_then(|request| ask(&request)).map_err(refusal)?;
    match postcard::from_bytes(&reply).map_err(|error| refusal(text(error)))? {
        Answer::Done(value) => Ok(value),
        Answer::Refused(message) => Err(refusal(message)),
        Answer::Failed { message, errno } => Err(Error { message, errno }),
    }
}

pub(crate) fn unpack<T: DeserializeOwned>(value: &Value) -> Result<T, Error> {
    value.unpack().map_err(|mismatch| refusal(text(mismatch)))
}

pub(crate) fn into_bytes(value: Value) -> Vec<u8> {
    match value {
        Value::Bytes(bytes) => bytes,
        Value::String(text) => text.into(),
        _ => Vec::new(),
    }
}
