//! What the host offers: counters, events, and the methods that an embedder has registered.

use alloc::{
    format,
    string::{String, ToString},
    vec::Vec,
};

use serde::{Serialize, de::DeserializeOwned};
use tollbar_abi::{HostCall, Value};

/// Adds to a counter that all instances of the policy share, and gives its total. Adding 0 only
/// reads it. A native build has no host, and gives 0.
pub fn count(name: &str, amount: u64) -> u64 {
    let request = postcard::to_allocvec(&HostCall::Count { name, amount }).ok();
    let reply = request.and_then(|request| ask(&request).ok());
    reply.and_then(|reply| postcard::from_bytes(&reply).ok()).unwrap_or(0)
}

/// Sends an event of the policy's API model, if the call goes on to succeed. `event` is a variant of
/// the enum `Event` that `tollbar api rust` generates. A native build has no host, and drops it.
///
/// # Panics
/// If it is not an enum's variant that holds the event's fields.
#[track_caller]
pub fn emit(event: &impl Serialize) {
    let packed = Value::pack(event);
    let Ok(Value::Map(entries)) = &packed else { panic!("{NOT_AN_EVENT}") };
    let [(Value::String(name), fields)] = &entries[..] else { panic!("{NOT_AN_EVENT}") };
    let request = postcard::to_allocvec(fields)
        .and_then(|fields| postcard::to_allocvec(&HostCall::Emit { name, fields: &fields }));
    _ = ask(&request.expect("every value has a form in postcard"));
}

const NOT_AN_EVENT: &str = "an event must be an enum's variant that holds its fields";

/// Why a method gave no result.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct MethodError(String);

/// Calls `object.method` with a tuple of arguments: `()`, `(a,)`, `(a, b)`.
///
/// # Errors
/// If the host has no such method, the method fails, or its result is not a `T`. A native build has
/// no host.
pub fn call<T: DeserializeOwned>(
    object: &str,
    method: &str,
    args: impl Serialize,
) -> Result<T, MethodError> {
    let result = try_call(object, method, Value::pack(&args).map_err(text));
    let result = result.and_then(|value| value.unpack().map_err(text));
    result.map_err(|problem| MethodError(format!("{object}.{method}: {problem}")))
}

fn try_call(object: &str, method: &str, args: Result<Value, String>) -> Result<Value, String> {
    let args = match args? {
        Value::List(args) => args,
        Value::Null => Vec::new(),
        _ => return Err("its arguments must be a tuple".into()),
    };
    let args = &postcard::to_allocvec(&args).map_err(text)?;
    let request = postcard::to_allocvec(&HostCall::Method { object, method, args });
    postcard::from_bytes(&ask(&request.map_err(text)?)?).map_err(text)?
}

#[cfg(target_arch = "wasm32")]
pub(crate) fn ask(request: &[u8]) -> Result<Vec<u8>, String> {
    Ok(crate::wasm::host::ask(request))
}

#[cfg(not(target_arch = "wasm32"))]
pub(crate) fn ask(_request: &[u8]) -> Result<Vec<u8>, String> {
    Err("a native build has no host".into())
}

pub(crate) fn text(error: impl ToString) -> String {
    error.to_string()
}
