//! A configuration, and the views through which it is read.

mod config;
mod copy;
mod handle;
mod list;
mod message;
mod node;
mod presence;
mod state;
mod value;

pub use config::Config;
pub(crate) use config::Snapshot;
pub use handle::Handle;
pub use list::List;
pub use message::{Direction, Message};
pub use node::Node;
pub(crate) use node::Place;
