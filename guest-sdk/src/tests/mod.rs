//! The SDK's native half: all that a guest does short of being WebAssembly.

#![expect(dead_code, reason = "most types here are only traced")]

mod calls;
mod layouts;
