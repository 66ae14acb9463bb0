//! Postcard laid out by a [`Type`], for sides that learn the type at run time.
//!
//! There is one walk each way. [`decode`] feeds a [`Sink`] and [`encode`] reads a [`Source`];
//! [`Value`] and Lua's stack are both. Each walk enforces the limits below, and trusts nothing.

mod decode;
mod encode;
mod mismatch;
mod tree;
mod wire;

pub use decode::{Sink, decode, decode_each, split_first, validate, validate_each};
pub use encode::{Layout, Source, View, encode};
pub use mismatch::Mismatch;
pub use tree::to_value;
pub use wire::{Reader, Writer};

#[cfg(doc)]
use crate::{Type, Value};

/// The most bytes that a call's arguments, or its results, may take.
pub const MAX_BYTES: usize = 16 << 20;
/// The most values in them, counting keys and containers.
pub const MAX_VALUES: usize = 500_000;
/// How deeply they may nest.
pub const MAX_DEPTH: usize = 64;

/// A value with no parts.
#[derive(Clone, Copy, Debug, PartialEq)]
#[expect(missing_docs, reason = "as in `Value`")]
pub enum Scalar<'a> {
    Null,
    Bool(bool),
    Int(i64),
    UInt(u64),
    Float(f64),
    String(&'a str),
    Bytes(&'a [u8]),
}

/// The tags of `any`, which are the variant indices of [`Value`].
mod tag {
    pub const NULL: u8 = 0;
    pub const BOOL: u8 = 1;
    pub const INT: u8 = 2;
    pub const UINT: u8 = 3;
    pub const FLOAT: u8 = 4;
    pub const STRING: u8 = 5;
    pub const BYTES: u8 = 6;
    pub const LIST: u8 = 7;
    pub const MAP: u8 = 8;
}

/// What one walk may still spend.
struct Budget {
    values: usize,
    depth: usize,
}

impl Budget {
    const FULL: Self = Self { values: MAX_VALUES, depth: MAX_DEPTH };

    /// Pays for a container's parts before any is touched, so a false count costs nothing.
    #[inline]
    fn enter(&mut self, parts: usize) -> Result<(), Mismatch> {
        self.depth = self.depth.checked_sub(1).ok_or_else(Mismatch::too_deep)?;
        self.values = self.values.checked_sub(parts).ok_or_else(Mismatch::too_many)?;
        Ok(())
    }

    #[inline]
    fn leave(&mut self) {
        self.depth += 1;
    }
}
