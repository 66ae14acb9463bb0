//! The Tollbar ABI.
