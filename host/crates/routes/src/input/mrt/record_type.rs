//! The types of MRT record: their names, and how the body of each is laid out.

use std::fmt;

use super::cursor::{AsnSize, IpVersion};
use super::message::Encoding;
use crate::input::sink::Skip;

const BGP: u16 = 5;
const TABLE_DUMP: u16 = 12;
const TABLE_DUMP_V2: u16 = 13;
const BGP4MP: u16 = 16;
const BGP4MP_ET: u16 = 17;

/// A type and a subtype.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::input) struct RecordType(pub u16, pub u16);

pub(super) enum Layout {
    TableDump(IpVersion),
    PeerIndexTable,
    Rib { version: IpVersion, add_path: bool },
    GenericRib { add_path: bool },
    Message { encoding: Encoding, outbound: bool },
    LegacyUpdate,
    Skipped(Skip),
}

impl RecordType {
    pub(super) fn is_assigned(kind: u16) -> bool {
        Self(kind, 0).name().is_some()
    }

    pub(super) fn has_microseconds(self) -> bool {
        self.0 == BGP4MP_ET
    }

    pub(super) fn layout(self) -> Layout {
        let routeless = |name| Layout::Skipped(Skip::Routeless(name));
        match (self.0, self.1) {
            (TABLE_DUMP, 1) => Layout::TableDump(IpVersion::V4),
            (TABLE_DUMP, 2) => Layout::TableDump(IpVersion::V6),
            (TABLE_DUMP_V2, 1) => Layout::PeerIndexTable,
            (TABLE_DUMP_V2, subtype @ (2 | 3 | 8 | 9)) => {
                Layout::Rib { version: IpVersion::V4, add_path: subtype >= 8 }
            }
            (TABLE_DUMP_V2, subtype @ (4 | 5 | 10 | 11)) => {
                Layout::Rib { version: IpVersion::V6, add_path: subtype >= 8 }
            }
            (TABLE_DUMP_V2, subtype @ (6 | 12)) => Layout::GenericRib { add_path: subtype >= 8 },
            (TABLE_DUMP_V2, 7) => routeless("GEO_PEER_TABLE"),
            (BGP4MP | BGP4MP_ET, subtype @ (1 | 4 | 6..=11)) => Layout::Message {
                encoding: Encoding {
                    asn_size: AsnSize::wide_if(matches!(subtype, 4 | 7 | 9 | 11)),
                    add_path: subtype >= 8,
                },
                outbound: matches!(subtype, 6 | 7 | 10 | 11),
            },
            (BGP4MP | BGP4MP_ET, 0 | 5) | (BGP, 3) => Layout::Skipped(Skip::STATE_CHANGE),
            (BGP, 1) => Layout::LegacyUpdate,
            (BGP, 5) => routeless("OPEN"),
            (BGP, 6) => routeless("NOTIFICATION"),
            (BGP, 7) => routeless("KEEPALIVE"),
            _ => Layout::Skipped(Skip::Record(self)),
        }
    }

    fn name(self) -> Option<&'static str> {
        Some(match (self.0, self.1) {
            (BGP, _) => "BGP",
            (6, _) => "RIP",
            (8, _) => "RIPNG",
            (9 | 10, _) => "BGP4PLUS",
            (11, _) => "OSPFv2",
            (TABLE_DUMP, _) => "TABLE_DUMP",
            (TABLE_DUMP_V2, 1) => "PEER_INDEX_TABLE",
            (TABLE_DUMP_V2, _) => "TABLE_DUMP_V2",
            (BGP4MP | BGP4MP_ET, 2) => "BGP4MP_ENTRY",
            (BGP4MP | BGP4MP_ET, 3) => "BGP4MP_SNAPSHOT",
            (BGP4MP, _) => "BGP4MP",
            (BGP4MP_ET, _) => "BGP4MP_ET",
            (32 | 33, _) => "ISIS",
            (48 | 49, _) => "OSPFv3",
            _ => return None,
        })
    }
}

impl fmt::Display for RecordType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = self.name().unwrap_or("unknown type");
        write!(f, "{name} ({}/{})", self.0, self.1)
    }
}
