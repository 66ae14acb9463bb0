//! Tollbar as its users meet it. One binary, since each links wasmtime.

#![expect(clippy::unwrap_used, reason = "the helpers of tests may panic too")]

mod abi;
mod capi;
mod config;
mod embedding;
mod gallery;
mod sdk;
mod yang_library;
