//! Reads routes from MRT dumps, `bgpdump -m` text and JSON, compressed or not.
//!
//! ```
//! use std::ops::ControlFlow;
//! use tollbar_routes::input::{Event, RouteReader};
//!
//! let file = r#"{"prefix": "192.0.2.0/24", "aspath": "64500 64501"}"#;
//! let mut updates = Vec::new();
//! let report = RouteReader::new().read(file.as_bytes(), |event| {
//!     match event {
//!         Event::Update(update) => updates.push(update),
//!         Event::Damage(damage) => eprintln!("warning: {damage}"),
//!         _ => {}
//!     }
//!     ControlFlow::Continue(())
//! })?;
//! assert_eq!(report.damaged, 0);
//! assert_eq!(updates[0].attributes.aspath.asns(), [64500, 64501]);
//! # Ok::<(), tollbar_routes::input::InputError>(())
//! ```

mod damage;
mod mrt;
mod peers;
mod report;
mod sink;
mod stream;
#[cfg(test)]
mod tests;
mod text;

use std::io::{self, Read};
use std::ops::ControlFlow;

pub use damage::{Damage, Position};
pub use report::{Compression, Format, InputReport, Skipped};
pub(crate) use text::parse_route;

use crate::route::Update;
use peers::Peers;
use sink::Sink;
use stream::{Stream, StreamFault};

/// More than a bzip2 block of routes decompresses to.
const COMPRESSED_BLOCK_LEN: usize = 4 << 20;

/// Something found in the input.
#[derive(Debug)]
#[non_exhaustive]
pub enum Event {
    /// Routes that were announced or withdrawn.
    Update(Update),
    /// A record that could not be read.
    Damage(Damage),
}

/// Why reading could not start. Faults further on are [`Damage`].
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum InputError {
    /// The source failed before its format was known.
    #[error(transparent)]
    Io(#[from] io::Error),
    /// The content is in none of the formats.
    #[error(
        "{}not MRT, `bgpdump -m` text or JSON routes (plain, gzip or bzip2)",
        looks_like.map(|name| format!("it looks like {name}, ")).unwrap_or_default()
    )]
    Unrecognised {
        /// What it seems to be instead.
        looks_like: Option<&'static str>,
    },
}

/// Reads the route files of one run, and counts each peer's messages across them.
#[derive(Debug, Default)]
pub struct RouteReader {
    peers: Peers,
}

impl RouteReader {
    /// A reader that has seen no peers.
    pub fn new() -> Self {
        Self::default()
    }

    /// Passes all that `source` holds to `emit`, in order, until it ends or `emit` breaks.
    ///
    /// Compression and format are told by content. `source` needs no buffering.
    pub fn read(
        &mut self,
        source: impl Read,
        mut emit: impl FnMut(Event) -> ControlFlow<()>,
    ) -> Result<InputReport, InputError> {
        let (mut stream, compression) = Stream::new(source).decompressed();
        let mut sink = Sink::new(&mut emit, compression);
        if mrt::starts(&mut stream) {
            sink.found(Format::Mrt);
            let _ = mrt::read(stream, &mut self.peers, &mut sink);
            return Ok(sink.into_report());
        }

        let looks_like = stream.foreign_format();
        let mut text = text::Reader::new(stream);
        if looks_like.is_none()
            && let Some(format) = text.detect_format()
        {
            sink.found(format);
            let _ = text.read(format, &mut self.peers, &mut sink);
            return Ok(sink.into_report());
        }

        // A corrupt block decompresses to noise, and its checksum fails only at its end.
        if compression.is_some() {
            text.look_ahead(COMPRESSED_BLOCK_LEN);
        }
        match text.take_fault() {
            Some(StreamFault::Io(error)) => return Err(error.into()),
            Some(fault) => _ = sink.cut_short(sink.position_at(0), fault),
            None if text.is_exhausted() => {}
            None => return Err(InputError::Unrecognised { looks_like }),
        }
        Ok(sink.into_report())
    }
}
