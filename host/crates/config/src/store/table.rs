//! A table holds the entries of one list or leaf-list.
//!
//! It is four words (entries, key slots, prefix slots, the width of a [packed](super::packed) slot
//! or 0), each entry's address in order, and the key slots. Unless it is packed, a slot is a byte of
//! the key's hash and an address. Collisions probe linearly. With prefix slots there follow a bitmap
//! of the prefix lengths in use, those slots, and for each entry the address of the next one with
//! the same prefix.

use ipnet::IpNet;
use siphasher::sip::SipHasher13;

use super::{Address, NOWHERE, Patch, Record, Seed, Store, word};
use crate::{
    Scalar,
    error::{Error, Result},
    schema::Definition,
    types::Encoded,
};

pub(super) const HEAD: usize = 16;
const SLOT: usize = 5;

/// A bit for each prefix length: 33 for IPv4, then 129 for IPv6.
#[derive(Clone, Copy, Default)]
pub struct Lengths([u8; 21]);

impl Lengths {
    fn bit(prefix: IpNet) -> (usize, u8) {
        let index = usize::from(prefix.prefix_len()) + if prefix.addr().is_ipv4() { 0 } else { 33 };
        (index / 8, 1 << (index % 8))
    }

    pub fn insert(&mut self, prefix: IpNet) {
        let (byte, mask) = Self::bit(prefix);
        self.0[byte] |= mask;
    }

    pub fn contains(&self, prefix: IpNet) -> bool {
        let (byte, mask) = Self::bit(prefix);
        self.0[byte] & mask != 0
    }
}

/// The tag of a key, and the slots to try for it.
#[inline(always)]
pub(super) fn probe(
    seed: &Seed,
    key: &[u8],
    slots: usize,
) -> (u8, impl Iterator<Item = usize> + Clone + use<>) {
    let hash = SipHasher13::new_with_key(seed).hash(key);
    let first = (((hash >> 32) * slots as u64) >> 32) as usize;
    (
        hash as u8,
        (first..first + slots).map(move |slot| if slot < slots { slot } else { slot - slots }),
    )
}

fn prefix_key(prefix: IpNet) -> Encoded {
    let mut key = Encoded::new();
    Scalar::Prefix(prefix).encode(&mut key);
    key
}

/// The network of an entry's first key.
pub fn prefix_of(entry: Record) -> Option<IpNet> {
    match Scalar::decode(entry.field(0)?) {
        Ok(Scalar::Prefix(prefix)) => Some(prefix.trunc()),
        _ => None,
    }
}

/// Appends the table of `entries` to `out`, which holds them and starts at address `origin`.
/// Fails with the index of an entry whose key is not the first of its kind.
pub fn write(
    out: &mut Vec<u8>,
    origin: usize,
    seed: &Seed,
    list: &Definition,
    entries: impl ExactSizeIterator<Item = Address> + DoubleEndedIterator + Clone,
) -> Result<(), usize> {
    let (count, key_fields) = (entries.len(), list.key_fields());
    let [slots, prefix_slots] =
        [key_fields > 0, list.is_prefix_keyed].map(|has| usize::from(has) * 2 * count);
    let words = [count, slots, prefix_slots, 0].map(|number| number as u32).into_iter();
    out.extend(words.chain(entries.clone()).flat_map(u32::to_le_bytes));

    let start = out.len();
    let prefix_bytes =
        usize::from(prefix_slots > 0) * (size_of::<Lengths>() + prefix_slots * SLOT + 4 * count);
    out.resize(start + slots * SLOT + prefix_bytes, 0);
    let (records, indexes) = out.split_at_mut(start);
    let (by_key, prefix_index) = indexes.split_at_mut(slots * SLOT);
    let record = |address: Address| Record::at_start_of(&records[address as usize - origin..]);

    for (index, entry) in entries.clone().enumerate().filter(|_| slots > 0) {
        let key = record(entry).key(key_fields);
        if claim(by_key, seed, key, entry, |other| record(other).fields.starts_with(key)) != NOWHERE
        {
            return Err(index);
        }
    }
    if prefix_slots > 0 {
        let (bitmap, rest) = prefix_index.split_at_mut(size_of::<Lengths>());
        let (by_prefix, chains) = rest.split_at_mut(prefix_slots * SLOT);
        let mut lengths = Lengths::default();
        for (entry, link) in entries.zip(chains.as_chunks_mut::<4>().0).rev() {
            let Some(prefix) = prefix_of(record(entry)) else { continue };
            let is_same = |other| prefix_of(record(other)) == Some(prefix);
            *link = claim(by_prefix, seed, &prefix_key(prefix), entry, is_same).to_le_bytes();
            lengths.insert(prefix);
        }
        bitmap.copy_from_slice(&lengths.0);
    }
    Ok(())
}

/// Puts `entry` in the slot for `key`, and returns the entry that had it.
fn claim(
    slots: &mut [u8],
    seed: &Seed,
    key: &[u8],
    entry: Address,
    has_key: impl Fn(Address) -> bool,
) -> Address {
    let slots = slots.as_chunks_mut::<SLOT>().0;
    let (tag, candidates) = probe(seed, key, slots.len());
    for index in candidates {
        let [held_tag, held @ ..] = &mut slots[index];
        let other = Address::from_le_bytes(*held);
        if other == NOWHERE || (*held_tag == tag && has_key(other)) {
            (*held_tag, *held) = (tag, entry.to_le_bytes());
            return other;
        }
    }
    unreachable!("there are twice as many slots as entries")
}

/// A table as it reads now, with its patch.
#[derive(Clone, Copy)]
pub struct Table<'a> {
    pub(super) store: &'a Store,
    pub address: Address,
    /// The record that it belongs to.
    owner: Address,
    pub(super) count: usize,
    slots: usize,
    prefix_slots: usize,
    packed_width: usize,
    pub(super) patch: Option<&'a Patch>,
}

impl<'a> Table<'a> {
    pub fn open(store: &'a Store, address: Address, owner: Address) -> Result<Self> {
        let head = store.bytes(address as usize, HEAD)?;
        let [count, slots, prefix_slots, packed_width] =
            [0, 1, 2, 3].map(|index| word(head, index) as usize);
        if count > store.end() {
            return Err(Error::damaged("a list is longer than the file"));
        }
        let patch = (!store.patches.is_empty()).then(|| store.patches.get(&address)).flatten();
        Ok(Self { store, address, owner, count, slots, prefix_slots, packed_width, patch })
    }

    pub fn len(&self) -> usize {
        self.patch.map_or(self.count, |patch| patch.len)
    }

    fn slots_start(&self) -> usize {
        self.address as usize + HEAD + 4 * self.count
    }

    #[inline(always)]
    fn entry(&self, address: Address) -> Result<Record<'a>> {
        let record = self.store.record(address)?;
        if record.parent != self.owner {
            return Err(Error::damaged("an entry is in another's list"));
        }
        Ok(record)
    }

    /// The entry at `position` as the table was written. That each entry confirms its place is
    /// what keeps a forged file from making a walk circle.
    pub(super) fn written_at(&self, position: usize) -> Result<Address> {
        if position >= self.count {
            return Ok(NOWHERE);
        }
        let address = word(self.store.bytes(self.address as usize + HEAD + 4 * position, 4)?, 0);
        if self.entry(address)?.position as usize != position {
            return Err(Error::damaged("an entry is out of place"));
        }
        Ok(address)
    }

    /// The entry with this encoded key.
    #[inline(always)]
    pub fn find(&self, key: &[u8]) -> Result<Option<Address>> {
        if let Some(&added) = self.patch.and_then(|patch| patch.by_key.get(key)) {
            return Ok(Some(added));
        }
        let found = match self.packed_width {
            0 => self.search(self.slots_start(), self.slots, key, |e| e.fields.starts_with(key))?,
            _ => self.search_packed(key)?,
        };
        Ok(Some(found).filter(|&entry| entry != NOWHERE && !self.is_removed(entry)))
    }

    #[inline(always)]
    fn search(
        &self,
        start: usize,
        slots: usize,
        key: &[u8],
        has_key: impl Fn(Record) -> bool,
    ) -> Result<Address> {
        let (tag, candidates) = probe(&self.store.image.seed, key, slots);
        for index in candidates {
            let slot = self.store.bytes(start + index * SLOT, SLOT)?;
            let address = word(&slot[1..], 0);
            if address == NOWHERE || (slot[0] == tag && has_key(self.entry(address)?)) {
                return Ok(address);
            }
        }
        Ok(NOWHERE)
    }

    #[inline(always)]
    fn search_packed(&self, key: &[u8]) -> Result<Address> {
        for index in probe(&self.store.image.seed, key, self.slots).1 {
            match self.packed_at(index)? {
                Some((address, fields)) if fields.starts_with(key) => return Ok(address),
                Some(_) => {}
                None => break,
            }
        }
        Ok(NOWHERE)
    }

    /// The entry in a packed slot, and its fields as they were written.
    #[inline(always)]
    fn packed_at(&self, index: usize) -> Result<Option<(Address, &'a [u8])>> {
        let address = self.slots_start() + index * self.packed_width;
        match Record::parse(self.store.bytes(address, self.packed_width)?) {
            Some(Record { fields: [], .. }) => Ok(None),
            Some(it) if it.parent == self.owner => Ok(Some((address as Address, it.fields))),
            _ => Err(Error::damaged("a slot holds no entry of its list")),
        }
    }

    /// The entries as they lie in memory, if that is not their order and there are no edits.
    pub fn scattered(self) -> Option<impl Iterator<Item = Result<Address>> + use<'a>> {
        let entry =
            move |index| Some(self.packed_at(index).transpose()?.map(|(address, _)| address));
        (self.packed_width > 0 && self.patch.is_none()).then(|| (0..self.slots).filter_map(entry))
    }

    #[inline]
    pub(super) fn is_removed(&self, entry: Address) -> bool {
        self.patch.is_some_and(|patch| patch.removed.contains(&entry))
    }

    /// The prefix lengths that its entries may have.
    pub fn lengths(&self) -> Result<Lengths> {
        let mut lengths = Lengths::default();
        if let Some(patch) = self.patch {
            return Ok(patch.lengths);
        } else if self.prefix_slots > 0 {
            let start = self.slots_start() + self.slots * SLOT;
            lengths.0.copy_from_slice(self.store.bytes(start, size_of::<Lengths>())?);
        }
        Ok(lengths)
    }

    /// The entries whose first key is this network, oldest first.
    pub fn with_prefix(&self, prefix: IpNet) -> Result<Vec<Address>> {
        let start = self.slots_start() + self.slots * SLOT + size_of::<Lengths>();
        let chains = start + self.prefix_slots * SLOT;
        let is_same = |entry: Record| prefix_of(entry) == Some(prefix);
        let mut next = self.search(start, self.prefix_slots, &prefix_key(prefix), is_same)?;
        let mut entries = Vec::new();
        while next != NOWHERE {
            if entries.last() >= Some(&next) {
                return Err(Error::damaged("a chain of prefixes runs backwards"));
            }
            entries.push(next);
            next = word(self.store.bytes(chains + 4 * self.entry(next)?.position as usize, 4)?, 0);
        }
        entries.retain(|&entry| !self.is_removed(entry));
        entries.extend(
            self.patch.and_then(|patch| patch.by_prefix.get(&prefix)).into_iter().flatten(),
        );
        Ok(entries)
    }
}
