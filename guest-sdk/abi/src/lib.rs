//! What Tollbar's host and its guests agree on.
//!
//! A [`Signature`] lays out a call's arguments and results as plain postcard. A call ends in
//! results or a [`Fault`], and reaches the outside world through [`HostCall`]s alone.
//! `docs/abi.md` specifies the bytes.
//!
//! The order of variants in this crate's enums is their encoding: append, never reorder.

#![no_std]

extern crate alloc;

pub mod codec;
pub mod config;
mod fault;
mod host_call;
mod limits;
mod rpc_error;
pub mod system;
mod text;
mod types;
mod value;
pub mod wasm;

pub use fault::{Fault, FaultKind};
pub use host_call::{Clock, Host, HostCall, Level, Module, Objects};
pub use limits::{Limits, State};
pub use rpc_error::{RpcError, RpcErrorFields};
pub use text::normalise_text;
pub use types::{Field, Signature, Type, Variant};
pub use value::Value;
