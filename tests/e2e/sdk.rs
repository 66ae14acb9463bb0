//! Guests written with the Rust SDK.
