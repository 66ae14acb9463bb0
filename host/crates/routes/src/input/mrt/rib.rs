//! Routing tables: TABLE_DUMP and TABLE_DUMP_V2 records.

use ipnet::IpNet;

use super::attributes::{WireAttributes, nexthop};
use super::cursor::{AsnSize, Cursor, IpVersion};
use super::nlri::{self, Family};
use super::{Decoder, Malformed};
use crate::input::sink::Skip;
use crate::route::{Peer, Update};

const PEER_IS_IPV6: u8 = 1;
const PEER_HAS_AS4: u8 = 2;

impl Decoder<'_> {
    pub(super) fn table_dump(
        &mut self,
        mut body: Cursor,
        version: IpVersion,
    ) -> Result<(), Malformed> {
        let _view_and_sequence = body.u32()?;
        let prefix = nlri::network(body.address(version)?, body.u8()?)?;
        let _status_and_time = body.take(5)?;
        let update = self.peers.next_update(&Peer {
            remote_address: Some(body.address(version)?),
            remote_as: body.asn(AsnSize::Two)?,
            ..Peer::default()
        });
        let attributes = body.part()?;
        body.finish()?;
        self.entry(update, prefix, attributes, AsnSize::Two)
    }

    pub(super) fn peer_index_table(&mut self, mut body: Cursor) -> Result<(), Malformed> {
        // If this table is damaged, the one before must not lend its peers to what follows.
        self.peer_table = None;
        let local_id = body.router_id()?;
        let _view_name = body.part()?;
        let table = (0..body.u16()?).map(|_| {
            let flags = body.u8()?;
            let version = match flags & PEER_IS_IPV6 {
                0 => IpVersion::V4,
                _ => IpVersion::V6,
            };
            Ok(Peer {
                remote_id: body.router_id()?,
                remote_address: Some(body.address(version)?),
                remote_as: body.asn(AsnSize::wide_if(flags & PEER_HAS_AS4 != 0))?,
                local_id,
                ..Peer::default()
            })
        });
        self.peer_table = Some(table.collect::<Result<_, _>>()?);
        body.finish()
    }

    pub(super) fn rib(
        &mut self,
        mut body: Cursor,
        version: IpVersion,
        add_path: bool,
    ) -> Result<(), Malformed> {
        let _sequence = body.u32()?;
        let prefix = nlri::prefix(&mut body, version)?;
        self.entries(body, prefix, add_path)
    }

    pub(super) fn generic_rib(
        &mut self,
        mut body: Cursor,
        add_path: bool,
    ) -> Result<(), Malformed> {
        let _sequence = body.u32()?;
        let family = Family::parse(&mut body)?;
        let Some(version) = family.ip_version() else {
            self.skipped.push(Skip::Family(family));
            return Ok(());
        };
        // Here the path id is part of the NLRI, not of each entry (RFC 8050, section 4.2).
        if add_path {
            let _path_id = body.u32()?;
        }
        let prefix = nlri::prefix(&mut body, version)?;
        self.entries(body, prefix, false)
    }

    /// Each entry has its own length, so one that is damaged inside does not cost the others.
    fn entries(
        &mut self,
        mut body: Cursor,
        prefix: IpNet,
        add_path: bool,
    ) -> Result<(), Malformed> {
        let mut outcome = Ok(());
        for _ in 0..body.u16()? {
            let peer_index = body.u16()?;
            let _time_and_path_id = body.take(if add_path { 8 } else { 4 })?;
            let attributes = body.part()?;
            let entry = self
                .next_update_of(peer_index)
                .and_then(|update| self.entry(update, prefix, attributes, AsnSize::Four));
            outcome = outcome.and(entry);
        }
        outcome.and(body.finish())
    }

    fn next_update_of(&mut self, peer_index: u16) -> Result<Update, Malformed> {
        let table = self.peer_table.as_ref().ok_or(Malformed::NoPeerTable)?;
        let peer = table.get(usize::from(peer_index));
        let peer = peer.ok_or(Malformed::UnknownPeer(peer_index))?;
        Ok(self.peers.next_update(peer))
    }

    fn entry(
        &mut self,
        mut update: Update,
        prefix: IpNet,
        attributes: &[u8],
        asn_size: AsnSize,
    ) -> Result<(), Malformed> {
        let wire = WireAttributes::parse(attributes, asn_size)?;
        update.attributes = wire.attributes;
        if let Some(mut reach) = wire.mp_reach
            && (prefix.addr().is_ipv6() || update.attributes.nexthop.is_none())
        {
            // RFC 6396 keeps only the next hop, but many daemons write the whole attribute,
            // which opens with the zero high byte of its AFI.
            if let [0, _, ..] = reach.rest() {
                Family::parse(&mut reach)?;
            }
            update.attributes.nexthop = nexthop(reach.short_part()?)?;
        }
        update.announced.push(prefix);
        self.updates.push(update);
        Ok(())
    }
}
