//! Postcard's primitives, one at a time.

use alloc::vec::Vec;

use super::Mismatch;

/// Reads primitives from untrusted bytes. Every method fails rather than read past the end.
#[derive(Clone, Debug)]
pub struct Reader<'a> {
    rest: &'a [u8],
}

impl<'a> Reader<'a> {
    /// A reader at the start of `bytes`.
    #[inline]
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { rest: bytes }
    }

    /// A `u8`.
    #[inline]
    pub fn byte(&mut self) -> Result<u8, Mismatch> {
        self.rest.split_off_first().copied().ok_or_else(ends_early)
    }

    /// A `bool`, or the tag of an option.
    #[inline]
    pub fn flag(&mut self) -> Result<bool, Mismatch> {
        match self.byte()? {
            0 => Ok(false),
            1 => Ok(true),
            other => Err(Mismatch::new(format_args!("byte {other} is neither 0 nor 1"))),
        }
    }

    /// A `u16`, `u32`, `u64`, length or variant index.
    #[inline]
    pub fn unsigned(&mut self) -> Result<u64, Mismatch> {
        let mut value = 0;
        for shift in (0..u64::BITS).step_by(7) {
            let byte = self.byte()?;
            if shift == 63 && byte > 1 {
                break;
            }
            value |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return Ok(value);
            }
        }
        Err(Mismatch::new("an integer is wider than 64 bits"))
    }

    /// An `i16`, `i32` or `i64`.
    #[inline]
    pub fn signed(&mut self) -> Result<i64, Mismatch> {
        let zigzag = self.unsigned()?;
        Ok((zigzag >> 1).cast_signed() ^ -(zigzag & 1).cast_signed())
    }

    /// An `f64`.
    pub fn float(&mut self) -> Result<f64, Mismatch> {
        let (bytes, rest) = self.rest.split_first_chunk().ok_or_else(ends_early)?;
        self.rest = rest;
        Ok(f64::from_le_bytes(*bytes))
    }

    /// The count that leads a list, map, string or bytes. It may be a lie.
    #[inline]
    pub fn count(&mut self) -> Result<usize, Mismatch> {
        Ok(usize::try_from(self.unsigned()?).unwrap_or(usize::MAX))
    }

    /// `bytes`.
    #[inline]
    pub fn bytes(&mut self) -> Result<&'a [u8], Mismatch> {
        let len = self.count()?;
        self.rest.split_off(..len).ok_or_else(ends_early)
    }

    /// A `string`.
    #[inline]
    pub fn text(&mut self) -> Result<&'a str, Mismatch> {
        str::from_utf8(self.bytes()?).map_err(|_| Mismatch::new("the string is not UTF-8"))
    }

    /// How many bytes are left.
    pub(super) fn left(&self) -> usize {
        self.rest.len()
    }

    /// Checks that nothing is left.
    #[inline]
    pub fn finish(&self) -> Result<(), Mismatch> {
        match self.rest.len() {
            0 => Ok(()),
            left => Err(Mismatch::new(format_args!("{left} bytes follow the last value"))),
        }
    }
}

#[cold]
fn ends_early() -> Mismatch {
    Mismatch::new("the data ends early")
}

/// Appends primitives to a buffer. A `u8` or `bool` is just pushed.
pub trait Writer {
    /// A `u16`, `u32`, `u64`, length or variant index.
    fn put_unsigned(&mut self, value: u64);
    /// An `i16`, `i32` or `i64`.
    fn put_signed(&mut self, value: i64);
    /// A `string` or `bytes`.
    fn put_bytes(&mut self, bytes: &[u8]);
}

impl Writer for Vec<u8> {
    #[inline]
    fn put_unsigned(&mut self, mut value: u64) {
        while value >= 0x80 {
            self.push(value as u8 | 0x80);
            value >>= 7;
        }
        self.push(value as u8);
    }

    #[inline]
    fn put_signed(&mut self, value: i64) {
        self.put_unsigned(((value << 1) ^ (value >> 63)).cast_unsigned());
    }

    #[inline]
    fn put_bytes(&mut self, bytes: &[u8]) {
        self.put_unsigned(bytes.len() as u64);
        self.extend_from_slice(bytes);
    }
}
