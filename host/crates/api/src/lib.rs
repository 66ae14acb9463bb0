//! The VPP API language: its compiler, generators, wire format and socket transport.
//!
//! ```
//! use tollbar_abi::Value;
//! use tollbar_api::{Model, Source};
//!
//! let text = "autoreply define set_mtu { u32 client_index; u32 context; u16 mtu [default=1500]; };";
//! let model = Model::compile(Source::new("link.api", text), &())?;
//!
//! let wire = model.codec("set_mtu")?.encode(&Value::record([("context", 7.into())]))?;
//! assert_eq!(wire, [0, 0, 0, 0, 0, 0, 0, 0, 0, 7, 0x05, 0xdc]);
//!
//! let hook = model.services()?[0].signature().to_string();
//! assert_eq!(hook, "set_mtu(mtu: u16) -> {retval: option<i32>}");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! | To | Start at |
//! |---|---|
//! | Compile | [`Model::compile`], with some [`Imports`] |
//! | Generate | [`Model::to_json`], [`Model::to_c`], [`Model::to_rust`], [`schema`] |
//! | Compare two versions | [`Diff`] |
//! | Read and write messages | [`Model::codec`] |
//! | Answer requests with a policy | [`Model::services`], then [`Service::bind`] |
//! | Speak to VPP clients | [`transport`] |
//!
//! Only [`Model::compile_file`] and [`Folders`] do any I/O. `docs/api-language.md` is the manual.

mod compile;
mod diff;
mod error;
mod generate;
mod limits;
mod model;
pub mod schema;
mod service;
mod source;
mod syntax;
#[doc(hidden)]
pub mod transport;
mod wire;

pub use diff::{Change, Diff, MessageDiff};
pub use error::{Error, ErrorKind, Place, Warning};
pub use model::{Message, Model};
pub use service::{Binding, Emission, Event, Service, ServiceKind, Subscriber};
pub use source::{Folders, Imports, Source, WithAddressTypes};
pub use wire::Codec;
