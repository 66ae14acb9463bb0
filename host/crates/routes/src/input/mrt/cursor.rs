//! Checked reading of big-endian fields.

use std::net::{IpAddr, Ipv4Addr};

use super::Malformed;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum IpVersion {
    V4,
    V6,
}

impl IpVersion {
    pub fn from_afi(afi: u16) -> Option<Self> {
        match afi {
            1 => Some(Self::V4),
            2 => Some(Self::V6),
            _ => None,
        }
    }
}

/// The bytes in an AS number.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum AsnSize {
    Two = 2,
    Four = 4,
}

impl AsnSize {
    pub fn wide_if(wide: bool) -> Self {
        if wide { Self::Four } else { Self::Two }
    }
}

/// The unread bytes of one part of a record, and that part's name for error messages.
#[derive(Clone, Copy)]
pub(super) struct Cursor<'a> {
    bytes: &'a [u8],
    name: &'static str,
}

impl<'a> Cursor<'a> {
    pub fn new(bytes: &'a [u8], name: &'static str) -> Self {
        Self { bytes, name }
    }

    pub fn rest(self) -> &'a [u8] {
        self.bytes
    }

    pub fn is_empty(self) -> bool {
        self.bytes.is_empty()
    }

    /// Checks that all has been read.
    pub fn finish(self) -> Result<(), Malformed> {
        self.is_empty().then_some(()).ok_or(Malformed::Long(self.name))
    }

    pub fn take(&mut self, len: usize) -> Result<&'a [u8], Malformed> {
        self.bytes.split_off(..len).ok_or(Malformed::Short(self.name))
    }

    /// A part that is preceded by its length in one byte.
    pub fn short_part(&mut self) -> Result<&'a [u8], Malformed> {
        let len = self.u8()?;
        self.take(len.into())
    }

    /// A part that is preceded by its length in two bytes.
    pub fn part(&mut self) -> Result<&'a [u8], Malformed> {
        let len = self.u16()?;
        self.take(len.into())
    }

    pub fn array<const N: usize>(&mut self) -> Result<[u8; N], Malformed> {
        let split = self.bytes.split_first_chunk();
        let (array, rest) = split.ok_or(Malformed::Short(self.name))?;
        self.bytes = rest;
        Ok(*array)
    }

    pub fn u8(&mut self) -> Result<u8, Malformed> {
        self.array().map(u8::from_be_bytes)
    }

    pub fn u16(&mut self) -> Result<u16, Malformed> {
        self.array().map(u16::from_be_bytes)
    }

    pub fn u32(&mut self) -> Result<u32, Malformed> {
        self.array().map(u32::from_be_bytes)
    }

    pub fn asn(&mut self, size: AsnSize) -> Result<u32, Malformed> {
        match size {
            AsnSize::Two => self.u16().map(u32::from),
            AsnSize::Four => self.u32(),
        }
    }

    pub fn router_id(&mut self) -> Result<Ipv4Addr, Malformed> {
        self.array().map(Ipv4Addr::from)
    }

    pub fn address(&mut self, version: IpVersion) -> Result<IpAddr, Malformed> {
        match version {
            IpVersion::V4 => self.array::<4>().map(IpAddr::from),
            IpVersion::V6 => self.array::<16>().map(IpAddr::from),
        }
    }
}
