//! Makes a Lua 5.3 script a Tollbar guest.
//!
//! Like a wasm guest, a script takes postcard arguments, gives postcard results or a fault, and
//! reaches the outside only through a [`Host`](tollbar_abi::Host). Load a [`Script`], choose a
//! [`Binding`] for each of its [`Definition`]s, and call the [`Instance`].
//!
//! | Module | Job |
//! |---|---|
//! | `vm` | The state, its heap, the meter and the watchdog: how limits hold |
//! | `library` | The standard library, sandboxed and metered |
//! | `pattern` | A pattern matcher that pays for its steps |
//! | `bridge` | Values between postcard and Lua's stack |
//! | `usage` | Which argument fields a function can see |
//! | `trace` | Which lines run, and what each costs |
//! | `report` | Errors into faults |

mod bridge;
mod instance;
mod library;
mod pattern;
mod report;
#[cfg(test)]
mod tests;
mod trace;
mod usage;
mod vm;

pub use instance::{Binding, Definition, Instance, Script, Source};
pub use trace::Traced;
pub use usage::{Stranger, Usage};
