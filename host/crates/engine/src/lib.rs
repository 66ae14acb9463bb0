//! The policy engine.

mod wasm;
