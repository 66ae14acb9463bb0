//! Datastore plugins, transactions across them, and NETCONF. This Rust API is not stable.
//!
//! | Module | Job |
//! |---|---|
//! | `plugin` | One plugin's instance and models, and the calls to its hooks |
//! | `transaction` | Reads, edits and RPCs across plugins, and the order of their steps |
//! | `lock` | NETCONF's lock, which holds across processes |
//! | `merge`, `filter` | What a read does to the plugins' XML |
//! | `modelled` | An `edit-config` as edits of a YANG-modelled configuration |
//! | `resource`, `json` | A plugin's XML as RESTCONF's resources |
//! | `netconf` | Framing, sessions and operations |

mod error;
mod filter;
pub mod json;
mod lock;
mod merge;
mod modelled;
pub mod netconf;
mod plugin;
mod resource;
mod transaction;

use std::sync::{Mutex, MutexGuard, PoisonError};

pub use self::{
    error::{from_config_error, tag_of, type_of},
    plugin::{Model, Plugin, PluginError},
    resource::Resource,
    transaction::{Datastores, Edit, OnError},
};

type Result<T = (), E = tollbar_engine::RpcError> = std::result::Result<T, E>;

/// No mutex here guards anything that a panic could leave half changed.
fn guard<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
