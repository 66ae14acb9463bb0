//! The embedder's own objects, whose methods a policy calls as it calls those of `log`.

use std::{
    collections::BTreeMap,
    fmt::Display,
    panic::{AssertUnwindSafe, catch_unwind},
    sync::Arc,
};

use serde::{Serialize, de::DeserializeOwned};
use tollbar_abi::{
    Type, Value,
    codec::{self, Mismatch},
    wasm::{TAG_ERROR, TAG_OK},
};

use crate::projection::unknown_name;

type Method = dyn Fn(Vec<Value>) -> Result<Value, String> + Send + Sync;

/// Methods, by their object's name and then their own.
#[derive(Clone, Default)]
pub(crate) struct Objects(BTreeMap<String, BTreeMap<String, Arc<Method>>>);

impl Objects {
    pub fn add<A: DeserializeOwned, R: Serialize, E: Display>(
        &mut self,
        object: &str,
        name: &str,
        method: impl Fn(A) -> Result<R, E> + Send + Sync + 'static,
    ) {
        let erased = move |args| {
            let args = unpack_arguments(args).map_err(about_arguments)?;
            let result = method(args).map_err(|error| error.to_string())?;
            Value::pack(&result).map_err(|mismatch| format!("its result: {mismatch}"))
        };
        self.0.entry(object.into()).or_default().insert(name.into(), Arc::new(erased));
    }

    /// Each method, after its object.
    pub fn names(&self) -> Vec<(&str, &str)> {
        let names = self.0.iter().flat_map(|(object, methods)| {
            methods.keys().map(move |method| (object.as_str(), method.as_str()))
        });
        names.collect()
    }

    /// Runs a method on untrusted arguments, and appends its result or its error.
    pub fn call(&self, object: &str, method: &str, args: &[u8], reply: &mut Vec<u8>) {
        let start = reply.len();
        let encoded = self.run(object, method, args).and_then(|result| {
            reply.push(TAG_OK);
            codec::encode(&Type::Any, &result, reply).map_err(|bad| format!("its result: {bad}"))
        });
        if let Err(problem) = encoded {
            reply.truncate(start);
            reply.push(TAG_ERROR);
            codec::Writer::put_bytes(reply, problem.as_bytes());
        }
    }

    fn run(&self, object: &str, method: &str, args: &[u8]) -> Result<Value, String> {
        let methods = self.0.get(object).ok_or("the host has no such object")?;
        let method = methods
            .get(method)
            .ok_or_else(|| unknown_name(method, methods.keys().map(String::as_str)))?;
        let args = match codec::to_value(&Type::list(Type::Any), args) {
            Ok(Value::List(args)) => args,
            Ok(_) => unreachable!("a list decodes to a list"),
            Err(mismatch) => return Err(about_arguments(mismatch)),
        };
        // The guest's frames are no place to unwind through.
        catch_unwind(AssertUnwindSafe(|| method(args)))
            .unwrap_or_else(|_| Err("the host's method panicked".into()))
    }
}

fn about_arguments(mismatch: Mismatch) -> String {
    mismatch.within("arguments").to_string()
}

/// As in Lua, arguments left off the end are nil. A tuple has at most 16 items.
fn unpack_arguments<A: DeserializeOwned>(args: Vec<Value>) -> Result<A, Mismatch> {
    let count = args.len();
    let mut list = Value::List(args);
    let mismatch = match list.unpack() {
        Ok(args) => return Ok(args),
        Err(mismatch) => mismatch,
    };
    let none = (count == 0).then(|| Value::Null.unpack().ok()).flatten();
    let padded = || {
        (count..16).find_map(|_| {
            let Value::List(args) = &mut list else { return None };
            args.push(Value::Null);
            list.unpack().ok()
        })
    };
    none.or_else(padded).ok_or(mismatch)
}
