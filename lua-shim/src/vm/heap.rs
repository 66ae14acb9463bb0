//! The arena that holds a whole Lua state.
//!
//! Its size is the memory limit, so the limit covers overhead and fragmentation too. Because the
//! state lives nowhere else, copying the arena back is an exact reset, and unmapping it closes
//! the state without running any of its code.
//!
//! Lua names a block's size when it frees it, so blocks have no headers. Free blocks wait in lists
//! by size, and neighbours are merged only when free space has piled up.

use std::{io, ptr, slice};

use super::region::Region;

/// Blocks are whole numbers of granules, and are addressed by granule.
const GRANULE: usize = 16;
/// Blocks below this many granules have a list for each size; the rest, one for each power of two.
const SMALL: u32 = 64;
/// Ends a list. Granule 0 is never handed out.
const NONE: u32 = 0;
/// Free space below this many granules is not worth merging.
const MERGE_FLOOR: u32 = 16 << 10;
/// An image leaves out free blocks of at least this many granules.
const SHORTEST_GAP: usize = 16;
const MAX_CAPACITY: usize = 1 << 30;

/// Lua hashes tables and functions by the low 32 bits of their address. This alignment makes those
/// bits, and so the order of `pairs`, the same in every instance.
const ALIGNMENT: usize = if usize::BITS == 64 { 1 << (usize::BITS / 2) } else { 1 };

pub(super) struct Heap {
    /// The arena, then one scratch bit for each of its granules.
    region: Region,
    capacity: u32,
    ledger: Ledger,
    /// The highest that `top` was before it last came down. Those pages stay in memory.
    peak: u32,
}

/// All of the allocator's state that is outside the arena.
#[derive(Clone, Copy)]
struct Ledger {
    /// Everything from here up is free, and in no list.
    top: u32,
    used: u32,
    /// Merge before growing once this much below `top` is free.
    merge_at: u32,
    /// Which of `large` are not empty.
    large_mask: u32,
    small: [u32; SMALL as usize],
    large: [u32; u32::BITS as usize],
}

/// The start of a free block.
#[derive(Clone, Copy)]
struct Free {
    next: u32,
    size: u32,
}

/// A heap as it once was.
pub(super) struct Image {
    /// Each stretch that is not free space, with its offset.
    pieces: Vec<(usize, Box<[u8]>)>,
    ledger: Ledger,
}

impl Image {
    pub fn size(&self) -> usize {
        self.pieces.iter().map(|(_, bytes)| bytes.len()).sum()
    }
}

impl Ledger {
    const EMPTY: Self = Self {
        top: 1,
        used: 1,
        merge_at: MERGE_FLOOR,
        large_mask: 0,
        small: [NONE; _],
        large: [NONE; _],
    };
}

#[inline]
fn granules(bytes: usize) -> u32 {
    u32::try_from(bytes.div_ceil(GRANULE)).unwrap_or(u32::MAX)
}

impl Heap {
    pub fn new(limit: usize) -> io::Result<Self> {
        let capacity = (limit / GRANULE).clamp(1, MAX_CAPACITY);
        let region = Region::reserve(capacity * GRANULE + capacity / 8 + 8, ALIGNMENT)?;
        Ok(Self { region, capacity: capacity as u32, ledger: Ledger::EMPTY, peak: 0 })
    }

    /// The bytes in use.
    pub fn used(&self) -> usize {
        self.ledger.used as usize * GRANULE
    }

    /// The bytes that have been touched, and not given back to the system.
    pub fn resident(&self) -> usize {
        self.peak.max(self.ledger.top) as usize * GRANULE
    }

    #[inline]
    fn note_peak(&mut self) {
        self.peak = self.peak.max(self.ledger.top);
    }

    /// Where `address` lies in the arena, if it does.
    pub fn offset_of(&self, address: usize) -> Option<usize> {
        address.checked_sub(self.region.base().addr()).filter(|&offset| offset < self.region.len())
    }

    /// A block of `bytes`, which is not 0, or null.
    #[inline]
    pub fn allocate(&mut self, bytes: usize) -> *mut u8 {
        let size = granules(bytes);
        match self.take_listed(size).or_else(|| self.take_new(size)) {
            Some(at) => {
                self.ledger.used += size;
                self.address(at)
            }
            None => ptr::null_mut(),
        }
    }

    /// # Safety
    /// `block` is a live block of `bytes` from this heap, and is not used again.
    #[inline]
    pub unsafe fn free(&mut self, block: *mut u8, bytes: usize) {
        self.ledger.used -= granules(bytes);
        self.list(self.granule_of(block), granules(bytes));
    }

    /// The block at its new size, which is not 0. Shrinking cannot fail; on null, `block` stays.
    ///
    /// # Safety
    /// `block` is a live block of `old_bytes` from this heap.
    pub unsafe fn resize(&mut self, block: *mut u8, old_bytes: usize, new_bytes: usize) -> *mut u8 {
        let (at, old, new) = (self.granule_of(block), granules(old_bytes), granules(new_bytes));
        if at + old == self.ledger.top && new <= self.capacity - at {
            self.note_peak();
            self.ledger.top = at + new;
        } else if new < old {
            self.list(at + new, old - new);
        } else if new > old {
            let moved = self.allocate(new_bytes);
            if !moved.is_null() {
                // SAFETY: two live blocks cannot overlap, and the new one is the larger.
                unsafe {
                    ptr::copy_nonoverlapping(block, moved, old_bytes);
                    self.free(block, old_bytes);
                }
            }
            return moved;
        }
        self.ledger.used = self.ledger.used - old + new;
        block
    }

    /// Whether a block of `bytes` could be had now.
    pub fn has_room(&mut self, bytes: usize) -> bool {
        let size = granules(bytes);
        size <= self.capacity - self.ledger.top || {
            let found = self.take_new(size);
            found.inspect(|&at| self.list(at, size)).is_some()
        }
    }

    /// Copies the heap.
    pub fn save(&mut self) -> Image {
        self.merge();
        // Of a free block only the header matters, but a short one is not worth a break in the copy.
        let (mut gaps, ledger) = (vec![(self.ledger.top, 0)], self.ledger);
        for mut at in ledger.small[SHORTEST_GAP..].iter().copied().chain(ledger.large) {
            while at != NONE {
                let Free { next, size } = *self.header(at);
                gaps.push((at + 1, at + size));
                at = next;
            }
        }
        gaps.sort_unstable();
        let starts = [0].into_iter().chain(gaps.iter().map(|&(_, end)| end as usize * GRANULE));
        // SAFETY: everything below `top` is mapped, and mapped memory is initialised.
        let bytes =
            unsafe { slice::from_raw_parts(self.region.base(), ledger.top as usize * GRANULE) };
        let piece = |(start, &(end, _))| (start, bytes[start..end as usize * GRANULE].into());
        Image { pieces: starts.zip(&gaps).map(piece).collect(), ledger }
    }

    /// # Safety
    /// `image` was saved from this heap, and no block allocated since is used again.
    #[inline]
    pub unsafe fn restore(&mut self, image: &Image) {
        for (start, bytes) in &image.pieces {
            // SAFETY: the image came from this arena, so it fits.
            unsafe {
                ptr::copy_nonoverlapping(
                    bytes.as_ptr(),
                    self.region.base().add(*start),
                    bytes.len(),
                )
            };
        }
        self.note_peak();
        self.ledger = image.ledger;
    }

    /// Gives unused pages back to the system.
    pub fn trim(&mut self) {
        self.region.release_from(self.ledger.top as usize * GRANULE);
        self.peak = 0;
    }

    #[inline]
    fn address(&self, at: u32) -> *mut u8 {
        self.region.base().wrapping_add(at as usize * GRANULE)
    }

    #[inline]
    fn granule_of(&self, block: *mut u8) -> u32 {
        ((block.addr() - self.region.base().addr()) / GRANULE) as u32
    }

    #[inline]
    fn header(&mut self, at: u32) -> &mut Free {
        // SAFETY: callers name free blocks only, which are aligned, in the arena and unshared.
        unsafe { &mut *self.address(at).cast() }
    }

    #[inline]
    fn list(&mut self, at: u32, size: u32) {
        let head = if size < SMALL {
            &mut self.ledger.small[size as usize]
        } else {
            self.ledger.large_mask |= 1 << size.ilog2();
            &mut self.ledger.large[size.ilog2() as usize]
        };
        let next = std::mem::replace(head, at);
        *self.header(at) = Free { next, size };
    }

    /// A block from the head of a list.
    #[inline]
    fn take_listed(&mut self, size: u32) -> Option<u32> {
        if let Some(&at) = self.ledger.small.get(size as usize).filter(|&&at| at != NONE) {
            self.ledger.small[size as usize] = self.header(at).next;
            return Some(at);
        }
        self.take_large(size, 1)
    }

    /// Splits the first block that fits, trying at most `tries` from each large list.
    #[inline]
    fn take_large(&mut self, size: u32, tries: usize) -> Option<u32> {
        let mut classes = self.ledger.large_mask & (u32::MAX << size.ilog2());
        while classes != 0 {
            let class = classes.trailing_zeros() as usize;
            classes &= classes - 1;
            let (mut previous, mut at) = (NONE, self.ledger.large[class]);
            for _ in 0..tries {
                let block = *self.header(at);
                if block.size >= size {
                    self.unlink(class, previous, block.next);
                    if block.size > size {
                        self.list(at + size, block.size - size);
                    }
                    return Some(at);
                }
                (previous, at) = (at, block.next);
                if at == NONE {
                    break;
                }
            }
        }
        None
    }

    fn unlink(&mut self, class: usize, previous: u32, next: u32) {
        if previous != NONE {
            self.header(previous).next = next;
            return;
        }
        self.ledger.large[class] = next;
        if next == NONE {
            self.ledger.large_mask &= !(1 << class);
        }
    }

    /// A block from above `top`, unless merging is due and finds one below.
    #[inline]
    fn take_new(&mut self, size: u32) -> Option<u32> {
        let Ledger { top, used, merge_at, .. } = self.ledger;
        if size > self.capacity - top || top - used >= merge_at {
            self.merge();
            let found = self.take_listed(size).or_else(|| self.take_large(size, usize::MAX));
            if found.is_some() || size > self.capacity - self.ledger.top {
                return found;
            }
        }
        self.ledger.top += size;
        Some(self.ledger.top - size)
    }

    /// Joins neighbouring free blocks, by marking their edges in the scratch bits: an edge that
    /// two blocks share is marked twice, and so vanishes.
    #[cold]
    fn merge(&mut self) {
        self.note_peak();
        let old = self.ledger;
        // SAFETY: `new` reserved a bit for each granule and one more, past the arena, so they are
        // aligned and no block overlaps them.
        let edges = unsafe {
            slice::from_raw_parts_mut(
                self.address(self.capacity).cast::<u64>(),
                old.top as usize / 64 + 1,
            )
        };
        edges.fill(0);
        for mut at in old.small.into_iter().chain(old.large) {
            while at != NONE {
                let Free { next, size } = *self.header(at);
                for edge in [at, at + size] {
                    edges[edge as usize / 64] ^= 1 << (edge % 64);
                }
                at = next;
            }
        }

        self.ledger = Ledger { top: old.top, used: old.used, ..Ledger::EMPTY };
        let mut start = None;
        for (index, mut word) in (0..).zip(edges.iter().copied()) {
            while word != 0 {
                let edge = index * 64 + word.trailing_zeros();
                word &= word - 1;
                match start.take() {
                    None => start = Some(edge),
                    Some(at) if edge == old.top => self.ledger.top = at,
                    Some(at) => self.list(at, edge - at),
                }
            }
        }
        let Ledger { top, used, .. } = self.ledger;
        self.ledger.merge_at = (top - used) + (top / 4).max(MERGE_FLOOR);
    }
}

#[cfg(test)]
mod tests;
