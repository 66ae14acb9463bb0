//! A script's life cycle.

use std::{
    ffi::{c_char, c_void},
    ptr,
};

use ::tollbar_engine::{Script, Value};

use crate::{
    error::{Error, call_back, guard, status_of},
    exclusive::{Exclusive, Taken},
    pointer,
    route::Router,
    tollbar_arg, tollbar_engine, tollbar_field, tollbar_status, tollbar_value,
};

const MAX_ARGUMENTS: usize = 255;

/// A handle on a named script, in Lua or WebAssembly. It makes one call at a time, so give each
/// thread a clone. Any thread may load or clone it at any time, but for a callback of its own load.
pub struct tollbar_script {
    /// Loads and clones go through this, and so need no lock.
    origin: Script,
    caller: Exclusive<Caller>,
}

/// What belongs to the call in progress, or to the last one.
pub(crate) struct Caller {
    pub script: Script,
    pub router: Option<Box<Router>>,
    pub was_route: bool,
    pub fuel_used: u64,
}

impl tollbar_script {
    fn on(script: &Script) -> Self {
        let caller =
            Caller { script: script.clone(), router: None, was_route: false, fuel_used: 0 };
        Self { origin: script.clone(), caller: Exclusive::new(caller) }
    }

    /// Refuses, rather than waits for, another thread or a callback of this handle's own call.
    #[inline]
    pub(crate) unsafe fn caller<'a>(handle: *const Self) -> Result<Taken<'a, Caller>, Error> {
        // SAFETY: as the caller promises.
        let caller = unsafe { pointer::shared(handle, "script") }?.caller.take();
        caller.ok_or_else(|| Error::misuse("the script is in a call; use a clone of it"))
    }
}

/// Sees a script before it goes live, may call it, and refuses it by returning false. `script` is
/// borrowed until it returns, and a clone of it never follows later loads.
pub type tollbar_load_callback =
    Option<unsafe extern "C" fn(script: *mut tollbar_script, data: *mut c_void) -> bool>;

/// Names a script, and reads nothing yet. It is the first that the engine's folder has of NAME.lua,
/// NAME.wasm, NAME.wat and the policy folder NAME. You own the handle: see tollbar_script_free().
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tollbar_script_new(
    engine: *const tollbar_engine,
    name: *const c_char,
) -> *mut tollbar_script {
    let script = guard(|| {
        // SAFETY: the header's contract.
        let (engine, name) =
            unsafe { (pointer::shared(engine, "engine")?, pointer::text(name, "name")?) };
        Ok(Box::new(tollbar_script::on(&Script::new(&engine.loader, &engine.folder, name))))
    });
    script.map_or(ptr::null_mut(), Box::into_raw)
}

/// Another handle, which you own. What any clone loads, all call from then on.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tollbar_script_clone(
    script: *const tollbar_script,
) -> *mut tollbar_script {
    // SAFETY: the header's contract.
    let origin = || unsafe { pointer::shared(script, "script") }.map(|script| &script.origin);
    guard(|| Ok(Box::new(tollbar_script::on(origin()?)))).map_or(ptr::null_mut(), Box::into_raw)
}

/// Frees a handle that is not in a call, and with the last clone the script. NULL is allowed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tollbar_script_free(script: *mut tollbar_script) {
    // SAFETY: it came from `Box::into_raw`, and the caller gives it up.
    _ = guard(|| Ok((!script.is_null()).then(|| drop(unsafe { Box::from_raw(script) }))));
}

/// Reads the script, and makes `function` ready to be called. `callback` and `data` may be NULL.
///
/// Load again to pick up a change: calls in progress finish on the old script. If that fails, or
/// the new script lacks a function loaded earlier, the old one stays in use.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tollbar_script_load(
    script: *const tollbar_script,
    function: *const c_char,
    callback: tollbar_load_callback,
    data: *mut c_void,
) -> tollbar_status {
    status_of(|| {
        // SAFETY: the header's contract.
        let (script, function) =
            unsafe { (pointer::shared(script, "script")?, pointer::text(function, "function")?) };
        let check = |trial: &mut Script| {
            let Some(callback) = callback else { return Ok(()) };
            let mut trial = tollbar_script::on(trial);
            // SAFETY: the host gave this function with this data.
            call_back(&Value::Null, || unsafe { callback(&raw mut trial, data) })
        };
        Ok(script.origin.load_with(function, check)?)
    })
}

/// Calls a loaded function with `count` arguments, and forgets the results of the call before.
/// `args` may be NULL if there are none.
///
/// Each argument that has a decoder is then updated if a result has its name, provided that all
/// such results decode.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tollbar_script_call(
    script: *mut tollbar_script,
    function: *const c_char,
    args: *const tollbar_arg,
    count: usize,
) -> tollbar_status {
    status_of(|| {
        // SAFETY: the header's contract.
        let mut caller = unsafe { tollbar_script::caller(script) }?;
        // SAFETY: likewise.
        let prepared = unsafe {
            pointer::text(function, "function").and_then(|function| {
                let args = pointer::items((args, count), "args", MAX_ARGUMENTS)?;
                let mut encoded = Vec::with_capacity(args.len());
                for arg in args {
                    encoded.push(arg.encode()?);
                }
                Ok((function, encoded))
            })
        };
        (caller.was_route, caller.fuel_used) = (false, 0);
        caller.router.iter_mut().for_each(|router| router.judge.release());
        let (function, args) = prepared.inspect_err(|_| caller.script = caller.script.clone())?;
        let called = caller.script.call(function, args);
        caller.fuel_used = caller.script.fuel_used();
        Ok(called?)
    })
}

/// The table of this handle's last results, or NULL if its last call failed or was for a route.
/// It lasts until the handle's next call, or until that is freed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tollbar_script_results(
    script: *const tollbar_script,
) -> *const tollbar_value {
    let results = guard(|| {
        // SAFETY: the header's contract.
        let caller = unsafe { tollbar_script::caller(script) }?;
        match caller.script.results() {
            results @ Value::Map(_) if !caller.was_route => Ok(tollbar_value::lend(results)),
            _ => Err(Error::misuse("the last call left no results")),
        }
    });
    results.unwrap_or(ptr::null())
}

/// One of those results, or NULL if there is none of that name.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tollbar_script_result(
    script: *const tollbar_script,
    name: *const c_char,
) -> *const tollbar_value {
    // SAFETY: the header's contract.
    unsafe { tollbar_field(tollbar_script_results(script), name) }
}

/// What this handle's last call cost, or 0 if the script did not run.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tollbar_script_fuel_used(script: *const tollbar_script) -> u64 {
    // SAFETY: the header's contract.
    guard(|| Ok(unsafe { tollbar_script::caller(script) }?.fuel_used)).unwrap_or(0)
}
