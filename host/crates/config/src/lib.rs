//! YANG schemas, configuration data, and a compiled form that is mapped rather than parsed.
//!
//! ```
//! use tollbar_config::{Config, Edit, Format, Scalar, Schema};
//!
//! let schema = Schema::parse("router.yang", "
//!     module router {
//!       namespace urn:router; prefix r;
//!       import ietf-inet-types { prefix inet; }
//!       list route {
//!         key prefix;
//!         leaf prefix { type inet:ip-prefix; }
//!         leaf port { type uint8 { range 0..11; } default 0; }
//!       }
//!     }")?;
//! let old = Config::parse(&schema, "router.conf", "route { prefix 10.0.0.0/8; port 1; }")?;
//! let new = old.apply(&[Edit::add("/route", "{ prefix 10.1.0.0/16; port 2; }")])?;
//!
//! let routes = new.get("/route")?.list()?.unwrap();
//! let best = routes.longest_match("10.1.2.3/32".parse()?)?.unwrap();
//! assert_eq!(best.leaf("port")?, Some(Scalar::Int(2)));
//! assert_eq!(old.get("/route[prefix=10.0.0.0/8]")?.to_text(Format::Text)?, "port 1;\n");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod data;
mod edit;
mod error;
mod files;
pub mod limits;
mod path;
mod patience;
mod print;
mod read;
mod schema;
mod store;
mod syntax;
mod types;
mod validate;
pub mod xml;
mod xpath;

pub use data::{Config, Direction, Handle, List, Message, Node};
pub use edit::{Edit, Insert, Operation};
pub use error::{Error, ErrorKind, Warning};
pub use files::{Compiled, Loaded, Origin, sidecar_path};
pub use path::Path;
pub use patience::within;
pub use print::{Content, Defaults, PrintOptions};
pub use read::Format;
pub use schema::{Module, ModuleName, NodeKind, Registry, Schema, SchemaNode, Source};
pub use types::{Scalar, ScalarKind};
