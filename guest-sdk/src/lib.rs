//! Write a Tollbar policy in Rust: plain serde types, and one attribute.
//!
//! ```
//! use serde::Deserialize;
//! use tollbar_guest::route::Verdict;
//!
//! // Declare only the fields that you read.
//! #[derive(Deserialize)]
//! struct Prefix {
//!     length: u8,
//! }
//!
//! #[tollbar_guest::policy]
//! fn route_match(prefix: Prefix) -> Verdict {
//!     if prefix.length > 24 { Verdict::reject() } else { Verdict::accept() }
//! }
//!
//! // It is still an ordinary function.
//! assert_eq!(route_match(Prefix { length: 25 }), Verdict::reject());
//! ```
//!
//! Build the crate as a `cdylib` for `wasm32-unknown-unknown`. The macros of the [`log`] crate
//! write to the call's log, and a panic reaches the caller with its message and line. For `no_std`,
//! turn off the default feature `std`. `docs/rust-policies.md` is the manual.

#![no_std]

extern crate alloc;
// A native build always has `std`, so that a `no_std` guest links and can be tested.
#[cfg(any(feature = "std", not(target_arch = "wasm32")))]
extern crate std;
// The attribute's code names this crate.
#[cfg(test)]
extern crate self as tollbar_guest;

#[cfg(any(target_arch = "wasm32", test))]
mod arena;
mod call;
pub mod config;
pub mod datastore;
mod describe;
mod encode;
pub mod host;
mod layout;
pub mod route;
pub mod system;
#[cfg(test)]
mod tests;
mod trace;
pub mod uci;
#[cfg(target_arch = "wasm32")]
mod wasm;
pub mod xml;

pub use log;
pub use tollbar_abi::Value;
pub use tollbar_guest_macros::policy;

/// What [`policy`] expands to. It may change in any release.
#[doc(hidden)]
pub mod __private {
    #[cfg(target_arch = "wasm32")]
    pub use crate::wasm::exports;
    pub use crate::{
        call::{AlwaysOk, Call, Function, Outcome, Returned},
        describe::{Describer, Description},
    };
}

/// Gives a function its two exports. A native build has none.
#[doc(hidden)]
#[macro_export]
macro_rules! __export {
    ($name:literal, $function:ident) => {
        #[cfg(target_arch = "wasm32")]
        const _: () = {
            #[unsafe(export_name = concat!("tollbar_describe:", $name))]
            extern "C" fn describe() -> u64 {
                $crate::__private::exports::describe(&$function)
            }

            #[unsafe(export_name = concat!("tollbar_call:", $name))]
            extern "C" fn call(_address: usize, len: usize) -> u64 {
                $crate::__private::exports::call(&$function, len)
            }
        };
    };
}
