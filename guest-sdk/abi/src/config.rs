//! How a guest reads its configuration.
//!
//! A request names a node by its path from the root, so the host keeps nothing for the guest, and a
//! path that outlives a call leads into the next call's version. A path is a run of `any` keys: a
//! name in a container or entry, a key in a list, or a position from 1 in a leaf-list.

use serde::{Deserialize, Serialize};

/// What [`HostCall::Config`](crate::HostCall::Config) asks of a node. Each reply is a `Result` whose
/// error is a string.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Query<'a> {
    /// What it is: a [`Found`].
    Look,
    /// The part after one: an optional [`Part`].
    Next {
        /// The key of that one, or null for the first.
        after: &'a [u8],
    },
    /// How many entries or items it has: a `u64`.
    Len,
    /// Whether a leaf-list has an item: a `bool`.
    Has {
        /// An `any`.
        item: &'a [u8],
    },
    /// Its content, laid out by a type.
    Read {
        /// The type, as a description has it.
        ty: &'a [u8],
    },
    /// The entries whose first key contains a prefix, the longest first: a list of [`Part`]s, or of
    /// their content.
    Covering {
        /// An `any`: an address or prefix, as text or as its bytes and then its length.
        prefix: &'a [u8],
        /// The most entries to give.
        most: u32,
        /// The type of one entry, to be given content.
        ty: Option<&'a [u8]>,
    },
}

/// What a path leads to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Found<'a> {
    /// Nothing in this version.
    Absent,
    /// A leaf or an item, as an `any`.
    Value(&'a [u8]),
    /// The root, a container or a list's entry.
    Record,
    /// A list in which any word could be a key.
    NamedList,
    /// Any other list.
    List,
    /// A leaf-list.
    LeafList,
}

/// A child, an entry or an item.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Part<'a> {
    /// The `any` that leads to it from its parent. It is null for an item that covers a prefix.
    pub key: &'a [u8],
    /// What it is.
    pub found: Found<'a>,
}

/// One step of reading or writing an `any`, with no allocation. It has the variants of
/// [`Value`](crate::Value), but a collection holds only its count, and its parts follow.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[expect(missing_docs, reason = "as in `Value`")]
pub enum Token<'a> {
    Null,
    Bool(bool),
    Int(i64),
    UInt(u64),
    Float(f64),
    String(&'a str),
    Bytes(&'a [u8]),
    List(usize),
    Map(usize),
}
