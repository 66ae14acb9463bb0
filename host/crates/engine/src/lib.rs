//! Loads Lua and WebAssembly policies, and calls them under fuel, memory and time limits.
//!
//! ```
//! use tollbar_engine::{Loader, PolicyFiles, Value};
//!
//! let script = "function double(n) return { n = n * 2 } end";
//! let policy = Loader::new().load(PolicyFiles::from_bytes("double.lua", script)?)?;
//! let outcome = policy.call("double", &Value::record([("n", 21.into())]));
//! assert_eq!(outcome.result?.get("n"), Some(&42.into()));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! A daemon that keeps scripts in a folder, and replaces them while it runs, wants a [`Script`].
//! `docs/embedding.md` is the manual.
//!
//! [`Policy::call`] takes and gives [`Value`]s. An edge with a format of its own goes faster by
//! writing postcard to a [`Function`]'s signature and calling an [`Instance`].

mod api;
mod config;
mod counters;
mod error;
mod files;
mod function;
mod grants;
mod hook;
mod instance;
mod json;
mod library;
mod loader;
mod log;
mod objects;
mod plugin;
mod policy;
mod profile;
mod projection;
mod script;
mod services;
mod settings;
mod system;
mod uci;
mod wasm;
mod yang;

pub use config::{LiveConfig, Veto};
pub use counters::Counters;
pub use error::{Excerpt, LoadError};
pub use files::{Language, PolicyFiles, PolicyVersion};
pub use function::Function;
#[doc(hidden)]
pub use function::refuse_unknown_fields;
pub use grants::Grants;
pub use hook::{Codec, Hook, LuaRules, ResultReader};
pub use instance::Instance;
pub use loader::Loader;
pub use log::{Escaped, LogLine};
pub use policy::{Outcome, Policy};
#[doc(hidden)]
pub use profile::{Profile, Spot};
#[doc(hidden)]
pub use script::Target;
pub use script::{Arg, Script, ScriptError};
pub use settings::{SettingError, Settings};
#[doc(hidden)]
pub use tollbar_abi::system::NETCONF_NAMESPACE;
pub use tollbar_abi::{
    Fault, FaultKind, Field, Level, Limits, RpcError, Signature, State, Type, Value, codec,
    normalise_text,
};
#[doc(hidden)]
pub use uci::{PreparedUci, UciError, UciSession, reprint_uci};
