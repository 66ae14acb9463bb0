//! A long list of small entries keeps them in the slots of its table.
//!
//! Such a table is too large for the processor's caches, so a lookup mostly waits for memory. With
//! the entry in its slot it waits once, and not twice. An empty slot is all zeros.

use std::hint::black_box;

use super::{
    Address, Record, Seed,
    table::{HEAD, probe},
};
use crate::schema::{Definition, Model};

const LEAST_ENTRIES: usize = 4096;
/// With wider slots the empty ones waste too much.
const WIDEST: usize = 40;
/// The slots of so many entries are touched before any is filled, so that their waits overlap.
const BATCH: usize = 64;

/// The shape of such a table.
#[derive(Clone, Copy)]
pub struct Packing {
    slots: usize,
    width: usize,
    /// Where the entries start, if nothing else has been written since.
    reclaimed_from: Option<usize>,
}

impl Packing {
    /// For `entries` in `out`, if they are worth it, and nothing refers to where they are now.
    pub fn of(
        model: &Model,
        list: &Definition,
        out: &[u8],
        mut entries: impl ExactSizeIterator<Item = Address> + Clone,
    ) -> Option<Self> {
        let count = entries.len();
        let is_flat = list.children.iter().all(|&child| model.tree[child].kind.has_value())
            && !list.children.iter().any(|&child| model.tree[child].is_collection());
        if count < LEAST_ENTRIES || !is_flat || list.key_fields() == 0 || list.is_prefix_keyed {
            return None;
        }
        let sizes = entries.clone().map(|entry| bytes_of(out, entry).len());
        let (width, total) = sizes.fold((0, 0), |(most, sum), size| (size.max(most), sum + size));
        let reclaimed_from =
            Some(entries.next()? as usize).filter(|first| first + total == out.len());
        (width <= WIDEST).then_some(Self { slots: count + count / 3, width, reclaimed_from })
    }

    /// Appends the table, and gives its address. Fails as [`write`](super::table::write) does.
    pub fn write(
        self,
        out: &mut Vec<u8>,
        seed: &Seed,
        list: &Definition,
        entries: impl ExactSizeIterator<Item = Address>,
    ) -> Result<Address, usize> {
        let (Self { slots, width, .. }, count, end) = (self, entries.len(), out.len());
        let address = self.reclaimed_from.unwrap_or(end);
        out.extend(
            [count, slots, 0, width].into_iter().flat_map(|word| (word as u32).to_le_bytes()),
        );
        out.resize(end + HEAD + 4 * count + slots * width, 0);
        let (records, table) = out.split_at_mut(end + HEAD);
        let (order, places) = table.split_at_mut(4 * count);

        let (mut entries, mut batch) = (entries.enumerate().peekable(), Vec::new());
        while entries.peek().is_some() {
            batch.extend(entries.by_ref().take(BATCH).map(|(position, entry)| {
                let bytes = bytes_of(records, entry);
                let key = Record::at_start_of(bytes).key(list.key_fields());
                (position, bytes, key, probe(seed, key, slots).1)
            }));
            let first_slots = batch.iter().filter_map(|(.., candidates)| candidates.clone().next());
            black_box(first_slots.fold(0, |all, slot| all | places[slot * width + Record::HEAD]));

            for (position, bytes, key, mut candidates) in batch.drain(..) {
                let held = |slot: usize| Record::at_start_of(&places[slot * width..]).fields;
                let slot = candidates.find(|&it| held(it).is_empty() || held(it).starts_with(key));
                let slot = slot.filter(|&slot| held(slot).is_empty()).ok_or(position)?;
                let place = &mut places[slot * width..];
                place[..bytes.len()].copy_from_slice(bytes);
                place[4..8].copy_from_slice(&(position as u32).to_le_bytes());
                let moved_to = address + HEAD + 4 * count + slot * width;
                order[4 * position..][..4].copy_from_slice(&(moved_to as u32).to_le_bytes());
            }
        }
        out.drain(address..end);
        Ok(address as Address)
    }

    /// Fills in the parent of each entry of the table at `address`.
    pub fn adopt(self, out: &mut [u8], address: Address, count: usize, parent: Address) {
        let places = &mut out[address as usize + HEAD + 4 * count..][..self.slots * self.width];
        for place in places.chunks_exact_mut(self.width) {
            if !Record::at_start_of(place).fields.is_empty() {
                place[..4].copy_from_slice(&parent.to_le_bytes());
            }
        }
    }
}

fn bytes_of(out: &[u8], entry: Address) -> &[u8] {
    let bytes = &out[entry as usize..];
    &bytes[..Record::HEAD + Record::at_start_of(bytes).fields.len()]
}
