//! Tollbar as its users meet it. One binary, since each links wasmtime.

mod abi;
mod gallery;
mod sdk;
