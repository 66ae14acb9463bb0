//! The account of one input, given when reading ends.

use std::fmt;

/// What an input turned out to be, and what in it gave no routes.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct InputReport {
    /// `None` if there was no content to tell by.
    pub format: Option<Format>,
    /// `None` for plain input.
    pub compression: Option<Compression>,
    /// How many [`Damage`](super::Damage) events there were: one for each damaged record.
    pub damaged: u64,
    /// Whether the last damage ended the reading: the input is truncated, or cannot be followed
    /// beyond that point.
    pub cut_short: bool,
    /// Sound records that were passed over, by kind, in order of first appearance.
    pub skipped: Vec<Skipped>,
}

/// Records of one kind that were passed over.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Skipped {
    /// Such as `KEEPALIVE`, `VPNv4 NLRI` or `BGP4MP_ENTRY (16/2)`.
    pub name: String,
    /// How many records.
    pub count: u64,
    /// True if they hold, or may hold, routes that were not read. False if they have none by
    /// nature, as OPEN messages and state changes.
    pub holds_routes: bool,
}

/// A format of route files.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// MRT (RFC 6396).
    Mrt,
    /// The output of `bgpdump -m`.
    Bgpdump,
    /// JSON objects, one for each route.
    Json,
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Mrt => "MRT",
            Self::Bgpdump => "bgpdump text",
            Self::Json => "JSON",
        })
    }
}

/// A compression of route files.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Compression {
    /// gzip, of one member or several.
    Gzip,
    /// bzip2, of one stream or several.
    Bzip2,
}

impl fmt::Display for Compression {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Gzip => "gzip",
            Self::Bzip2 => "bzip2",
        })
    }
}
