//! Prefixes on the wire, and the address families that they come in.

use std::fmt;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use ipnet::IpNet;

use super::Malformed;
use super::cursor::{Cursor, IpVersion};
use crate::route::Prefixes;

/// An address family and subsequent address family (RFC 4760).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::input) struct Family {
    afi: u16,
    safi: u8,
}

impl Family {
    pub(super) fn parse(cursor: &mut Cursor) -> Result<Self, Malformed> {
        Ok(Self { afi: cursor.u16()?, safi: cursor.u8()? })
    }

    /// `Some` for the families whose NLRI are plain prefixes: unicast, multicast, and the
    /// withdrawn code for both at once.
    pub(super) fn ip_version(self) -> Option<IpVersion> {
        IpVersion::from_afi(self.afi).filter(|_| matches!(self.safi, 1..=3))
    }
}

impl fmt::Display for Family {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match (self.afi, self.safi) {
            (1, 4) => "labelled IPv4",
            (2, 4) => "labelled IPv6",
            (1, 128) => "VPNv4",
            (2, 128) => "VPNv6",
            (1, 133) => "IPv4 flowspec",
            (2, 133) => "IPv6 flowspec",
            (25, 70) => "EVPN",
            (16388, 71) => "BGP-LS",
            (afi, safi) => return write!(f, "AFI {afi} SAFI {safi}"),
        })
    }
}

/// A received prefix: the bits past its length mean nothing (RFC 4271, section 4.3).
pub(super) fn network(address: IpAddr, length: u8) -> Result<IpNet, Malformed> {
    match IpNet::new(address, length) {
        Ok(prefix) => Ok(prefix.trunc()),
        Err(_) => Err(Malformed::Invalid("prefix length", length.into())),
    }
}

/// Reads a length in bits, then as many bytes as hold them.
pub(super) fn prefix(cursor: &mut Cursor, version: IpVersion) -> Result<IpNet, Malformed> {
    let length = cursor.u8()?;
    let width = match version {
        IpVersion::V4 => 32,
        IpVersion::V6 => 128,
    };
    if length > width {
        return Err(Malformed::Invalid("prefix length", length.into()));
    }
    let bytes = cursor.take(length.div_ceil(8).into())?;
    let address = match version {
        IpVersion::V4 => Ipv4Addr::from(zero_padded(bytes)).into(),
        IpVersion::V6 => Ipv6Addr::from(zero_padded::<16>(bytes)).into(),
    };
    network(address, length)
}

fn zero_padded<const N: usize>(bytes: &[u8]) -> [u8; N] {
    std::array::from_fn(|index| bytes.get(index).copied().unwrap_or(0))
}

/// Reads a whole list of prefixes.
pub(super) fn prefixes(
    nlri: &[u8],
    version: IpVersion,
    add_path: bool,
) -> Result<Prefixes, Malformed> {
    // Dumps from before RFC 8050 have path ids under the plain subtypes. Read plainly, such a
    // list would open by naming the default route twice, which no speaker does.
    if !add_path
        && nlri.starts_with(&[0, 0])
        && let Ok(prefixes) = prefixes(nlri, version, true)
    {
        return Ok(prefixes);
    }
    let mut cursor = Cursor::new(nlri, "list of prefixes");
    let mut list = Prefixes::new();
    while !cursor.is_empty() {
        if add_path {
            let _path_id = cursor.u32()?;
        }
        list.push(prefix(&mut cursor, version)?);
    }
    Ok(list)
}
