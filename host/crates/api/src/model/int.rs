//! The eight integer types.

use std::{fmt, ops::RangeInclusive};

/// An integer type. On the wire it is big-endian.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Int {
    pub size: usize,
    pub is_signed: bool,
}

impl Int {
    pub const U8: Self = Self { size: 1, is_signed: false };
    pub const U32: Self = Self { size: 4, is_signed: false };

    pub fn named(name: &str) -> Option<Self> {
        let size = match name.strip_prefix(['u', 'i'])? {
            "8" => 1,
            "16" => 2,
            "32" => 4,
            "64" => 8,
            _ => return None,
        };
        Some(Self { size, is_signed: name.starts_with('i') })
    }

    pub fn bits(self) -> usize {
        self.size * 8
    }

    pub fn range(self) -> RangeInclusive<i128> {
        let values = 1 << self.bits();
        if self.is_signed { -values / 2..=values / 2 - 1 } else { 0..=values - 1 }
    }

    /// The number at the start of `wire`, which is long enough.
    pub fn read(self, wire: &[u8]) -> i128 {
        let sign = if self.is_signed && wire[0] >= 0x80 { -1 } else { 0 };
        wire[..self.size].iter().fold(sign, |number, &byte| number << 8 | i128::from(byte))
    }

    /// Puts a number that is in range at the start of `wire`, which is long enough.
    pub fn write(self, number: i128, wire: &mut [u8]) {
        wire[..self.size].copy_from_slice(&number.to_be_bytes()[size_of::<i128>() - self.size..]);
    }
}

impl fmt::Display for Int {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", if self.is_signed { 'i' } else { 'u' }, self.bits())
    }
}
