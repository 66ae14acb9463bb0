//! A record holds the root, a container, a list entry or a leaf-list item.
//!
//! It is three words (parent, position in its list, length of the fields) and then its fields by
//! ascending slot. A field is its slot and its length, both as LEB128, and that many bytes: an
//! encoded value, or the address of a record or table. Keys have the lowest slots, so an entry's
//! key is a prefix of its fields.

use super::{Address, word};
use crate::{
    Scalar, ScalarKind,
    error::{Error, Result},
    types::Encoded,
};

#[derive(Clone, Copy)]
pub struct Record<'a> {
    pub parent: Address,
    pub position: u32,
    pub fields: &'a [u8],
}

impl<'a> Record<'a> {
    pub const HEAD: usize = 12;

    /// The record that starts `bytes`, if they hold all of it.
    #[inline(always)]
    pub fn parse(bytes: &'a [u8]) -> Option<Self> {
        let (head, rest) = bytes.split_at_checked(Self::HEAD)?;
        Some(Self {
            parent: word(head, 0),
            position: word(head, 1),
            fields: rest.get(..word(head, 2) as usize)?,
        })
    }

    /// The record that starts `bytes`, which this process has just written.
    pub fn at_start_of(bytes: &'a [u8]) -> Self {
        Self::parse(bytes).expect("a builder writes whole records")
    }

    pub fn write(self, out: &mut Vec<u8>) {
        for word in [self.parent, self.position, self.fields.len() as u32] {
            out.extend_from_slice(&word.to_le_bytes());
        }
        out.extend_from_slice(self.fields);
    }

    /// The slots and their bytes.
    #[inline]
    pub fn iter(self) -> impl Iterator<Item = (u32, &'a [u8])> {
        let mut rest = self.fields;
        std::iter::from_fn(move || take_field(&mut rest))
    }

    #[inline]
    pub fn field(self, slot: u32) -> Option<&'a [u8]> {
        let mut rest = self.fields;
        loop {
            let (found, bytes) = take_field(&mut rest)?;
            if found >= slot {
                return (found == slot).then_some(bytes);
            }
        }
    }

    /// The first `count` fields, as they are encoded.
    pub fn key(self, count: usize) -> &'a [u8] {
        let mut rest = self.fields;
        for _ in 0..count {
            take_field(&mut rest);
        }
        &self.fields[..self.fields.len() - rest.len()]
    }

    pub fn with_field(self, slot: u32, value: Option<&[u8]>) -> Vec<u8> {
        let (before, after) =
            (self.iter().filter(|f| f.0 < slot), self.iter().filter(|f| f.0 > slot));
        let (mut fields, mut bytes) = (Vec::new(), Vec::new());
        for (slot, value) in before.chain(value.map(|value| (slot, value))).chain(after) {
            push_field(&mut fields, slot, value);
        }
        Record { fields: &fields, ..self }.write(&mut bytes);
        bytes
    }
}

#[inline]
pub fn push_field(out: &mut impl Extend<u8>, slot: u32, value: &[u8]) {
    for mut number in [slot, value.len() as u32] {
        while number >= 0x80 {
            out.extend([number as u8 | 0x80]);
            number >>= 7;
        }
        out.extend([number as u8]);
    }
    out.extend(value.iter().copied());
}

/// Like [`push_field`], but encodes a short value in place.
#[inline(always)]
pub fn push_scalar(out: &mut Encoded, slot: u32, value: &Scalar) {
    let start = out.len();
    out.push(slot as u8);
    out.push(0);
    value.encode(out);
    let length = out.len() - start - 2;
    out[start + 1] = length as u8;
    if length.max(slot as usize) >= 0x80 {
        let encoded = out[start + 2..].to_vec();
        out.truncate(start);
        push_field(out, slot, &encoded);
    }
}

/// What [`push_scalar`] makes of an IP address in slot 0, which is three bytes more than it.
#[inline(always)]
pub fn address_key<const BYTES: usize>(octets: &[u8]) -> [u8; BYTES] {
    let mut key = [0; BYTES];
    (key[1], key[2]) = (BYTES as u8 - 2, ScalarKind::Ip as u8);
    key[3..].copy_from_slice(octets);
    key
}

#[inline(always)]
fn take_field<'a>(rest: &mut &'a [u8]) -> Option<(u32, &'a [u8])> {
    let (slot, length) = match **rest {
        [slot @ ..0x80, length @ ..0x80, ref after @ ..] => {
            *rest = after;
            (slot.into(), length.into())
        }
        _ => (take_number(rest)?, take_number(rest)?),
    };
    Some((slot, rest.split_off(..length as usize)?))
}

#[cold]
fn take_number(rest: &mut &[u8]) -> Option<u32> {
    let mut number = 0;
    for shift in [0, 7, 14, 21, 28] {
        let byte = *rest.split_off_first()?;
        number |= u32::from(byte & 0x7f) << shift;
        if byte < 0x80 {
            return Some(number);
        }
    }
    None
}

pub fn address_in(field: &[u8]) -> Result<Address> {
    field.try_into().map(Address::from_le_bytes).map_err(|_| Error::damaged("an address is cut"))
}
