//! BGP messages: BGP4MP records, and the BGP records that came before them.

use std::net::Ipv4Addr;

use super::as4::AS_TRANS;
use super::attributes::{WireAttributes, nexthop};
use super::cursor::{AsnSize, Cursor, IpVersion};
use super::nlri::{Family, prefixes};
use super::{Decoder, Malformed};
use crate::input::sink::Skip;
use crate::route::Peer;

const MARKER: [u8; 16] = [0xff; 16];

const OPEN: u8 = 1;
const UPDATE: u8 = 2;
const NOTIFICATION: u8 = 3;
const KEEPALIVE: u8 = 4;
const ROUTE_REFRESH: u8 = 5;
const CAPABILITY: u8 = 6;
const CISCO_ROUTE_REFRESH: u8 = 128;

/// What the session agreed about the layout of its UPDATE messages.
#[derive(Clone, Copy)]
pub(super) struct Encoding {
    pub asn_size: AsnSize,
    pub add_path: bool,
}

impl Decoder<'_> {
    /// `outbound` messages are those that the dumping router sent.
    pub(super) fn message(
        &mut self,
        mut body: Cursor,
        encoding: Encoding,
        outbound: bool,
    ) -> Result<(), Malformed> {
        let mut peer = Peer {
            remote_as: body.asn(encoding.asn_size)?,
            local_as: body.asn(encoding.asn_size)?,
            ..Peer::default()
        };
        // Early Zebra left out the addresses if the session was not up yet.
        if !body.rest().starts_with(&MARKER) {
            let (_interface, afi) = (body.u16()?, body.u16()?);
            let version = IpVersion::from_afi(afi);
            let version = version.ok_or(Malformed::Invalid("address family", afi.into()))?;
            peer.remote_address = Some(body.address(version)?);
            peer.local_address = Some(body.address(version)?);
        }

        let actual_len = body.rest().len();
        let (_marker, claimed_len) = (body.take(MARKER.len())?, body.u16()?.into());
        if claimed_len != actual_len {
            return Err(Malformed::Invalid("length for its BGP message", claimed_len));
        }
        let name = match body.u8()? {
            UPDATE => return self.update(body, peer, encoding),
            OPEN => {
                self.open(body, peer, outbound)?;
                "OPEN"
            }
            NOTIFICATION => "NOTIFICATION",
            KEEPALIVE => "KEEPALIVE",
            ROUTE_REFRESH | CISCO_ROUTE_REFRESH => "ROUTE-REFRESH",
            CAPABILITY => "CAPABILITY",
            other => return Err(Malformed::Invalid("BGP message type", other.into())),
        };
        self.skipped.push(Skip::Routeless(name));
        Ok(())
    }

    pub(super) fn legacy_update(&mut self, mut body: Cursor) -> Result<(), Malformed> {
        let encoding = Encoding { asn_size: AsnSize::Two, add_path: false };
        let peer = Peer {
            remote_as: body.asn(AsnSize::Two)?,
            remote_address: Some(body.address(IpVersion::V4)?),
            local_as: body.asn(AsnSize::Two)?,
            local_address: Some(body.address(IpVersion::V4)?),
            ..Peer::default()
        };
        self.update(body, peer, encoding)
    }

    /// Notes the sender's router id, for the updates that follow.
    fn open(&mut self, mut body: Cursor, mut peer: Peer, outbound: bool) -> Result<(), Malformed> {
        let _version_as_and_hold_time = body.take(5)?;
        let router_id = Some(body.router_id()?);
        if outbound {
            self.peers.session(&peer).local_id = router_id;
            return Ok(());
        }
        self.peers.session(&peer).remote_id = router_id;
        // An OPEN is often dumped with 2-byte AS numbers, and the updates after it with 4.
        if peer.remote_as == u32::from(AS_TRANS)
            && let Ok(Some(asn)) = as4_capability(body)
        {
            peer.remote_as = asn;
            self.peers.session(&peer).remote_id = router_id;
        }
        Ok(())
    }

    fn update(
        &mut self,
        body: Cursor,
        mut peer: Peer,
        encoding: Encoding,
    ) -> Result<(), Malformed> {
        let session = self.peers.session(&peer);
        peer.remote_id = session.remote_id.unwrap_or(Ipv4Addr::UNSPECIFIED);
        peer.local_id = session.local_id.unwrap_or(Ipv4Addr::UNSPECIFIED);
        let mut update = session.next_update(&peer);

        let mut body = Cursor::new(body.rest(), "UPDATE");
        let list = |nlri, version| prefixes(nlri, version, encoding.add_path);
        update.withdrawn = list(body.part()?, IpVersion::V4)?.len() as u32;
        let wire = WireAttributes::parse(body.part()?, encoding.asn_size)?;
        update.attributes = wire.attributes;
        update.announced = list(body.rest(), IpVersion::V4)?;

        if let Some(mut unreach) = wire.mp_unreach
            && let Some(version) = self.readable_family(&mut unreach)?
        {
            update.withdrawn += list(unreach.rest(), version)?.len() as u32;
        }
        if let Some(mut reach) = wire.mp_reach
            && let Some(version) = self.readable_family(&mut reach)?
        {
            let nexthop = nexthop(reach.short_part()?)?;
            // Now a reserved zero, this counted link-layer addresses in RFC 2858.
            for _ in 0..reach.u8()? {
                let half_bytes = reach.u8()?;
                reach.take(half_bytes.div_ceil(2).into())?;
            }
            let announced = list(reach.rest(), version)?;
            if !update.announced.is_empty() {
                // The plain prefixes have another next hop, so they go in an update of their own.
                self.updates.push(update.clone());
                update.withdrawn = 0;
            }
            update.attributes.nexthop = nexthop;
            update.announced = announced;
        }
        self.updates.push(update);
        Ok(())
    }

    /// Reads the family of a multiprotocol attribute, and counts it if its routes must be skipped.
    fn readable_family(&mut self, attribute: &mut Cursor) -> Result<Option<IpVersion>, Malformed> {
        let family = Family::parse(attribute)?;
        let is_end_of_rib = attribute.is_empty();
        let skip = Skip::Family(family);
        if family.ip_version().is_none() && !is_end_of_rib && !self.skipped.contains(&skip) {
            self.skipped.push(skip);
        }
        Ok(family.ip_version())
    }
}

/// The sender's whole AS number, from the optional parameters of an OPEN.
fn as4_capability(mut open: Cursor) -> Result<Option<u32>, Malformed> {
    const CAPABILITIES: u8 = 2;
    const FOUR_BYTE_AS: u8 = 65;

    let mut parameters = Cursor::new(open.short_part()?, "OPEN");
    while !parameters.is_empty() {
        let kind = parameters.u8()?;
        let mut capabilities = Cursor::new(parameters.short_part()?, "OPEN");
        while kind == CAPABILITIES && !capabilities.is_empty() {
            if let (FOUR_BYTE_AS, value) = (capabilities.u8()?, capabilities.short_part()?) {
                return Cursor::new(value, "OPEN").u32().map(Some);
            }
        }
    }
    Ok(None)
}
