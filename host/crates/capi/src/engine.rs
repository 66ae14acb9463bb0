//! What a host sets up once: the script folder, limits, its log and its methods.

use std::{
    ffi::{OsStr, c_char, c_int, c_void},
    mem,
    os::unix::ffi::OsStrExt,
    path::PathBuf,
    ptr,
};

use ::tollbar_engine::{Level, Loader, LogLine, Settings, Value};
use tollbar_routes::{DplaneResults, RouteMatch};

use crate::{
    error::{Error, c_text, call_back, guard, status_of},
    pointer, tollbar_slot, tollbar_status, tollbar_value,
};

/// A folder of scripts, and what they run under. Set it up on one thread, before it names scripts:
/// each script takes a copy.
pub struct tollbar_engine {
    pub(crate) folder: PathBuf,
    pub(crate) loader: Loader,
    settings: Settings,
}

impl tollbar_engine {
    fn change(&mut self, change: impl FnOnce(Loader) -> Loader) {
        self.loader = change(mem::take(&mut self.loader));
    }
}

/// Takes one line of a script's log. `priority` is syslog's, from LOG_ERR to LOG_DEBUG. `message`
/// has no newline or terminal escape. Both strings are borrowed until it returns.
pub type tollbar_log_sink = Option<
    unsafe extern "C" fn(
        priority: c_int,
        script: *const c_char,
        message: *const c_char,
        data: *mut c_void,
    ),
>;

/// A function that scripts can call. `args` is a list, and `result` is nil unless you set it. Both
/// are borrowed until it returns. Return false for an error that the script may catch.
pub type tollbar_method = Option<
    unsafe extern "C" fn(
        args: *const tollbar_value,
        result: *mut tollbar_slot,
        data: *mut c_void,
    ) -> bool,
>;

/// The host's pointer, which is only ever handed back to it.
#[derive(Clone, Copy)]
struct Data(*mut c_void);

// SAFETY: the header says that callbacks run on any thread that calls a script.
unsafe impl Send for Data {}
// SAFETY: likewise.
unsafe impl Sync for Data {}

impl Data {
    fn get(self) -> *mut c_void {
        self.0
    }
}

/// The library's version, such as "0.1.0". It lasts for ever.
#[unsafe(no_mangle)]
pub extern "C" fn tollbar_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}

/// An engine for the scripts in `folder`, with the hooks route_match and
/// on_rib_process_dplane_results. You own it: see tollbar_engine_free().
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tollbar_engine_new(folder: *const c_char) -> *mut tollbar_engine {
    let engine = guard(|| {
        // SAFETY: the header's contract.
        let folder = OsStr::from_bytes(unsafe { pointer::c_string(folder, "folder") }?.to_bytes());
        // A daemon changes its directory as it starts.
        let folder = std::path::absolute(folder).unwrap_or_else(|_| folder.into());
        let loader = Loader::new().hook(RouteMatch).hook(DplaneResults);
        Ok(Box::new(tollbar_engine { folder, loader, settings: Settings::default() }))
    });
    engine.map_or(ptr::null_mut(), Box::into_raw)
}

/// Frees an engine. Its scripts live on. NULL is allowed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tollbar_engine_free(engine: *mut tollbar_engine) {
    // SAFETY: it came from `Box::into_raw`, and the caller gives it up.
    _ = guard(|| Ok((!engine.is_null()).then(|| drop(unsafe { Box::from_raw(engine) }))));
}

/// Sets "fuel", "memory", "timeout" or "state", to a value such as "50k", "16MiB", "100ms" or "keep".
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tollbar_engine_set(
    engine: *mut tollbar_engine,
    name: *const c_char,
    value: *const c_char,
) -> tollbar_status {
    status_of(|| {
        // SAFETY: the header's contract.
        let (engine, name, value) = unsafe {
            let engine = pointer::exclusive(engine, "engine")?;
            (engine, pointer::text(name, "name")?, pointer::text(value, "value")?)
        };
        let mut settings = engine.settings;
        let set = match name {
            "fuel" => Settings::parse_fuel(value).map(|new| settings.fuel = Some(new)),
            "memory" => Settings::parse_memory(value).map(|new| settings.memory = Some(new)),
            "timeout" => Settings::parse_timeout(value).map(|new| settings.timeout = Some(new)),
            "state" => Settings::parse_state(value).map(|new| settings.state = Some(new)),
            _ => {
                return Err(Error::misuse(format!("{name} is not fuel, memory, timeout or state")));
            }
        };
        set.map_err(|error| Error::misuse(format_args!("{name}: {error}")))?;
        engine.settings = settings;
        engine.change(|loader| loader.settings(settings));
        Ok(())
    })
}

/// Sends what scripts log to `sink`, on the calling thread, as each load or call ends. Without a
/// sink it is dropped. `data` may be NULL. It stays yours, and must outlive the engine's scripts.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tollbar_engine_set_log(
    engine: *mut tollbar_engine,
    sink: tollbar_log_sink,
    data: *mut c_void,
) -> tollbar_status {
    status_of(|| {
        // SAFETY: the header's contract.
        let engine = unsafe { pointer::exclusive(engine, "engine") }?;
        let (sink, data) = (sink.ok_or_else(|| pointer::null("sink"))?, Data(data));
        let deliver = move |script: &str, line: &LogLine| {
            let (script, message) = (c_text(script), c_text(&line.message));
            // SAFETY: the host gave this function with this data.
            unsafe { sink(priority(line.level), script.as_ptr(), message.as_ptr(), data.get()) };
        };
        engine.change(|loader| loader.log_sink(deliver));
        Ok(())
    })
}

fn priority(level: Level) -> c_int {
    match level {
        Level::Error => 3,
        Level::Warn => 4,
        Level::Notice => 5,
        Level::Info => 6,
        Level::Debug | Level::Trace => 7,
    }
}

/// Lets scripts call `object.name(...)`. `method` runs on the calling thread, and is not
/// interrupted. `data` is as for tollbar_engine_set_log().
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tollbar_engine_add_method(
    engine: *mut tollbar_engine,
    object: *const c_char,
    name: *const c_char,
    method: tollbar_method,
    data: *mut c_void,
) -> tollbar_status {
    status_of(|| {
        // SAFETY: the header's contract.
        let (engine, object, name) = unsafe {
            let engine = pointer::exclusive(engine, "engine")?;
            (engine, pointer::text(object, "object")?, pointer::text(name, "name")?)
        };
        let (method, data) = (method.ok_or_else(|| pointer::null("method"))?, Data(data));
        let call = move |args: Vec<Value>| {
            let (args, result) = (Value::List(args), tollbar_slot::root());
            // SAFETY: the host gave this function with this data.
            let run = || unsafe { method(tollbar_value::lend(&args), result.lend(), data.get()) };
            call_back(&args, run).map(|()| result.take())
        };
        engine.change(|loader| loader.method(object, name, call));
        Ok(())
    })
}
