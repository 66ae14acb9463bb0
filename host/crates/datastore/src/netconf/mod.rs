//! NETCONF (RFC 6241) over any stream of bytes. `docs/netconf.md` is its manual.

mod editing;
mod framing;
mod monitoring;
mod operations;
mod reply;
mod session;

use std::sync::Arc;

use tollbar_config::{Config, Edit, Schema};

pub use self::{
    framing::{Frames, Framing, Incoming, MAX_MESSAGE_BYTES},
    session::{SessionError, Sessions},
};
use crate::{Datastores, Plugin, Result};

/// What sessions serve. By default there are only plugins.
pub trait Backend {
    /// What runs the plugins.
    fn datastores(&self) -> &Datastores;

    /// The plugins as they are now.
    fn plugins(&self) -> Vec<Arc<Plugin>>;

    /// The YANG-modelled configurations.
    fn configs(&self) -> Vec<Config> {
        Vec::new()
    }

    /// One of them with its state.
    fn with_state(&self, config: &Config) -> Result<Config> {
        Ok(config.clone())
    }

    /// Waits until nothing else is changing them, and keeps it so while the result lives.
    fn begin(&self, _session: u32) -> Result<Option<Box<dyn Change + '_>>> {
        Ok(None)
    }
}

/// Edits of YANG-modelled configurations. Dropping it drops them.
pub trait Change {
    /// Checks all the edits of one configuration.
    fn prepare(&mut self, schema: &Schema, edits: Vec<Edit>) -> Result;

    /// Makes them last, and records that the plugins with these namespaces were edited too.
    fn commit(self: Box<Self>, namespaces: &[&str]) -> Result;
}
