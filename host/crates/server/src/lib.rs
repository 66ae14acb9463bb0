//! The service behind `tollbar serve`. Its routes and settings are stable; this Rust API is not.
//!
//! | Module | Job |
//! |---|---|
//! | `listener` | Connections: TLS, slow clients, draining |
//! | `http` | Routes, tokens' roles, problem documents, RESTCONF and the OpenAPI document |
//! | `api_socket` | VPP's Unix socket: its clients, and the events that they subscribe to |
//! | `netconf` | NETCONF's Unix socket, and what its sessions serve |
//! | `policies` | What is deployed, and each change to it: load it, store it, then swap it in |
//! | `configs` | The YANG-modelled data that policies read: who shares it, and transactions on it |
//! | `calls` | Runs calls on each policy's own threads, within the server's memory |
//! | `store` | What must outlive the process, in SQLite or PostgreSQL. No call touches it |
//! | `upkeep` | Timed reverts, the watched folder, and following a fleet |
//! | `workbench` | For the console: tries a script, and reads and compares versions' files |
//! | `tokens`, `events`, `metrics`, `activity`, `nodes` | Who may do what, and what operators see |

mod activity;
mod api_socket;
mod bell;
mod budget;
mod calls;
mod configs;
mod data;
mod error;
mod events;
mod http;
mod listener;
mod metrics;
mod netconf;
mod nodes;
mod options;
mod pem;
mod policies;
mod service;
mod store;
mod time;
mod tokens;
mod upkeep;
mod workbench;

use std::sync::{Mutex, MutexGuard, PoisonError};

pub use self::{
    data::DataFolder,
    error::StartError,
    listener::crypto_provider,
    options::Options,
    policies::{check_policy_name, policy_name_of},
    service::serve,
    store::{Contents, StoreUrl, export, import},
    tokens::ADMIN_TOKEN_VARIABLE,
};

/// No lock here guards anything that a panic could leave half changed.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
