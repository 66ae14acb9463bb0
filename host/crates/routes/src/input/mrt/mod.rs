//! MRT (RFC 6396, RFC 8050): splits the stream into records, and hands each to its decoder.
//!
//! The decoders are strict about all that a policy can see. A length that does not add up is
//! damage, never a shorter list of routes or a route without its last attributes.

mod as4;
mod attributes;
mod cursor;
mod message;
mod nlri;
mod record_type;
mod rib;

use std::ops::ControlFlow::{self, Continue};

pub(super) use nlri::Family;
pub(super) use record_type::RecordType;

use super::damage::Cause;
use super::peers::Peers;
use super::sink::{Sink, Skip};
use super::stream::Stream;
use crate::route::{Peer, Update};
use cursor::Cursor;
use record_type::Layout;

const HEADER_LEN: usize = 12;

/// Room for a RIB record with 4,096 paths of BGP's usual maximum size.
const MAX_BODY_LEN: usize = 16 << 20;

#[derive(Debug, thiserror::Error)]
pub(super) enum MrtFault {
    #[error("the input is truncated: it ends {0} bytes into a record")]
    Truncated(usize),
    #[error("a record claims {0} bytes, over the limit of {MAX_BODY_LEN}; the rest is unreadable")]
    Oversized(usize),
    #[error("zeros in place of a record header; the rest is unreadable")]
    ZeroHeader,
    #[error("damaged {0} record: {1}")]
    Record(RecordType, Malformed),
}

/// What is wrong inside a record.
#[derive(Clone, Copy, Debug, thiserror::Error)]
pub(super) enum Malformed {
    #[error("the {0} ends too soon")]
    Short(&'static str),
    #[error("the {0} is longer than its contents")]
    Long(&'static str),
    #[error("{1} is not a valid {0}")]
    Invalid(&'static str, usize),
    #[error("attribute {0} appears twice")]
    Repeated(u8),
    #[error("no peer index table comes before it")]
    NoPeerTable,
    #[error("peer {0} is not in the peer index table")]
    UnknownPeer(u16),
}

struct Header {
    record_type: RecordType,
    body_len: usize,
}

impl Header {
    fn parse(bytes: &[u8]) -> Option<Self> {
        let [_, _, _, _, t0, t1, s0, s1, length @ ..] = *bytes.first_chunk::<HEADER_LEN>()?;
        Some(Self {
            record_type: RecordType(u16::from_be_bytes([t0, t1]), u16::from_be_bytes([s0, s1])),
            body_len: u32::from_be_bytes(length) as usize,
        })
    }
}

/// MRT has no magic number: go by the type of the first record or, failing that, the second.
pub(super) fn starts(stream: &mut Stream) -> bool {
    let has_known_type = |bytes: &[u8]| match *bytes {
        [_, _, _, _, 0, kind] | [_, _, _, _, 0, kind, 0] | [_, _, _, _, 0, kind, 0, 0..32, ..] => {
            RecordType::is_assigned(kind.into())
        }
        _ => false,
    };
    let head = stream.peek(HEADER_LEN);
    if has_known_type(head) {
        return true;
    }
    // No text has a length this small: it takes two zero bytes in a row.
    let Some(first) = Header::parse(head).filter(|first| first.body_len <= 0xffff) else {
        return false;
    };
    let second = HEADER_LEN + first.body_len;
    let rest = stream.peek(second + HEADER_LEN).get(second..);
    rest.is_some_and(has_known_type)
}

pub(super) fn read(mut stream: Stream, peers: &mut Peers, sink: &mut Sink) -> ControlFlow<()> {
    let mut decoder = Decoder { peers, peer_table: None, updates: Vec::new(), skipped: Vec::new() };
    let mut offset = 0;
    loop {
        let position = sink.position_at(offset);
        let header = match next_record(&mut stream) {
            Ok(Some(header)) => header,
            Ok(None) => return Continue(()),
            Err(cause) => return sink.cut_short(position, cause),
        };
        let record_len = HEADER_LEN + header.body_len;
        let body = &stream.peek(record_len)[HEADER_LEN..record_len];
        let outcome = decoder.record(header.record_type, Cursor::new(body, "record"));

        decoder.skipped.drain(..).for_each(|kind| sink.skip(kind));
        for update in decoder.updates.drain(..) {
            sink.update(update)?;
        }
        if let Err(malformed) = outcome {
            sink.damage(position, MrtFault::Record(header.record_type, malformed))?;
        }
        stream.consume(record_len);
        offset += record_len as u64;
    }
}

/// Brings the whole of the next record into view, and gives its header.
fn next_record(stream: &mut Stream) -> Result<Option<Header>, Cause> {
    let head = stream.peek(HEADER_LEN);
    if head.starts_with(&[0; HEADER_LEN]) {
        return Err(MrtFault::ZeroHeader.into());
    }
    if let Some(header) = Header::parse(head) {
        if header.body_len > MAX_BODY_LEN {
            return Err(MrtFault::Oversized(header.body_len).into());
        }
        let record_len = HEADER_LEN + header.body_len;
        if stream.peek(record_len).len() >= record_len {
            return Ok(Some(header));
        }
    }
    match (stream.take_fault(), stream.peek(0).len()) {
        (Some(fault), _) => Err(fault.into()),
        (None, 0) => Ok(None),
        (None, partial) => Err(MrtFault::Truncated(partial).into()),
    }
}

/// Turns record bodies into updates.
struct Decoder<'a> {
    peers: &'a mut Peers,
    /// The latest PEER_INDEX_TABLE of this input.
    peer_table: Option<Vec<Peer>>,
    /// What the current record has yielded. It stands even if a later part is damaged.
    updates: Vec<Update>,
    skipped: Vec<Skip>,
}

impl Decoder<'_> {
    fn record(&mut self, record_type: RecordType, mut body: Cursor) -> Result<(), Malformed> {
        if record_type.has_microseconds() {
            body.u32()?;
        }
        match record_type.layout() {
            Layout::TableDump(version) => self.table_dump(body, version),
            Layout::PeerIndexTable => self.peer_index_table(body),
            Layout::Rib { version, add_path } => self.rib(body, version, add_path),
            Layout::GenericRib { add_path } => self.generic_rib(body, add_path),
            Layout::Message { encoding, outbound } => self.message(body, encoding, outbound),
            Layout::LegacyUpdate => self.legacy_update(body),
            Layout::Skipped(kind) => {
                self.skipped.push(kind);
                Ok(())
            }
        }
    }
}
