//! FRR's hooks, and the means to try a policy on a routing table.
//!
//! ```
//! use tollbar_engine::{Loader, PolicyFiles};
//! use tollbar_routes::{Action, Attributes, Judge, Peer, Route, RouteMatch};
//!
//! let script = "function route_match(prefix) return { action = prefix.length > 24 and 1 or 2 } end";
//! let policy = Loader::new().hook(RouteMatch).load(PolicyFiles::from_bytes("short.lua", script)?)?;
//! let (attributes, peer) = (&Attributes::default(), &Peer::default());
//! let route = Route::new("192.0.2.128/25".parse()?, attributes, peer);
//! assert_eq!(Judge::new(&policy)?.judge(&route)?.action(), Action::NoMatch);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#[doc(hidden)]
pub mod diff;
mod dplane;
#[doc(hidden)]
pub mod exabgp;
pub mod input;
#[doc(hidden)]
pub mod replay;
mod route;
mod route_match;

pub use dplane::DplaneResults;
pub use route::*;
#[doc(hidden)]
pub use route_match::Needs;
pub use route_match::{Action, BgpdRouteMatch, Changes, Judge, RouteMatch, Verdict};
