//! `libtollbar`. The comments on public items become `include/tollbar.h`, so they speak to C
//! programmers, and `docs/embedding.md` is the manual.
//!
//! Every function is unsafe in the same way: its pointers must be null or as the header says.

#![allow(unsafe_code, reason = "this crate is the boundary with C")]
#![allow(non_camel_case_types, reason = "names are as C sees them")]
#![allow(clippy::missing_safety_doc, reason = "the header's preamble covers every function")]

mod argument;
mod codecs;
mod engine;
mod error;
mod exclusive;
mod pointer;
mod route;
mod script;
mod slot;
mod value;

pub use self::{
    argument::*, codecs::*, engine::*, error::*, route::*, script::*, slot::*, value::*,
};
