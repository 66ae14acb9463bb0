//! An allocator for the small values that live for one call.
//!
//! Most calls allocate a list or two and free them before they return. A general allocator spends
//! more fuel on that than a short policy spends on its decision. So small blocks are cut from an
//! arena, which starts over whenever they have all been freed. The rest go to the heap.

#![expect(unsafe_code, reason = "an allocator")]

use core::{
    alloc::{GlobalAlloc, Layout},
    cell::{Cell, UnsafeCell},
    mem::MaybeUninit,
    ptr,
};

const ARENA_BYTES: usize = 32 << 10;
const LARGEST_BLOCK: usize = 512;
const ALIGN: usize = align_of::<u64>();

/// A bump allocator in front of the heap `H`.
pub(crate) struct Arena<H> {
    heap: H,
    /// Blocks below this offset have outlived their call. Their room is never used again.
    floor: Cell<usize>,
    /// Where the next block starts.
    top: Cell<usize>,
    /// How many blocks above the floor are in use.
    live: Cell<usize>,
    words: UnsafeCell<MaybeUninit<[u64; ARENA_BYTES / ALIGN]>>,
}

// SAFETY: a guest has one thread.
#[cfg(target_arch = "wasm32")]
unsafe impl<H> Sync for Arena<H> {}

impl<H> Arena<H> {
    pub(crate) const fn new(heap: H) -> Self {
        let words = UnsafeCell::new(MaybeUninit::uninit());
        Self { heap, floor: Cell::new(0), top: Cell::new(0), live: Cell::new(0), words }
    }

    /// Leaves behind the blocks that are still in use, so that they do not stop the arena from
    /// starting over.
    #[inline(always)]
    pub(crate) fn begin_call(&self) {
        self.floor.set(self.top.get());
        self.live.set(0);
    }

    #[inline(always)]
    fn base(&self) -> *mut u8 {
        self.words.get().cast()
    }

    #[inline(always)]
    fn offset_of(&self, block: *mut u8) -> Option<usize> {
        Some(block.addr().wrapping_sub(self.base().addr())).filter(|&offset| offset < ARENA_BYTES)
    }
}

// SAFETY: a block is aligned because `base` and `top` are, and lies within `words` because `alloc`
// checks its end. `top` falls only to `floor`, and only when no block above that is in use. Blocks
// from the heap go back to the heap.
unsafe impl<H: GlobalAlloc> GlobalAlloc for Arena<H> {
    #[inline(always)]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        let start = self.top.get();
        let end = start + layout.size().next_multiple_of(ALIGN);
        if layout.size() > LARGEST_BLOCK || layout.align() > ALIGN || end > ARENA_BYTES {
            // SAFETY: the caller's promises are passed on.
            return unsafe { self.heap.alloc(layout) };
        }
        self.top.set(end);
        self.live.set(self.live.get() + 1);
        self.base().wrapping_add(start)
    }

    #[inline(always)]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        match self.offset_of(block) {
            // SAFETY: a block outside the arena came from the heap.
            None => unsafe { self.heap.dealloc(block, layout) },
            Some(offset) if offset < self.floor.get() => {}
            Some(_) => {
                self.live.set(self.live.get() - 1);
                if self.live.get() == 0 {
                    self.top.set(self.floor.get());
                }
            }
        }
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        if self.offset_of(block).is_none() {
            // SAFETY: a block outside the arena came from the heap.
            return unsafe { self.heap.realloc(block, layout, size) };
        }
        // SAFETY: the caller promises that `size` makes a valid layout and that `block` is in use,
        // so the new block is another one, and both hold the bytes that are copied.
        unsafe {
            let moved = self.alloc(Layout::from_size_align_unchecked(size, layout.align()));
            if !moved.is_null() {
                ptr::copy_nonoverlapping(block, moved, layout.size().min(size));
                self.dealloc(block, layout);
            }
            moved
        }
    }
}

#[cfg(test)]
mod tests {
    use std::{alloc::System, vec::Vec};

    use super::*;

    #[test]
    fn the_arena_starts_over_above_what_outlives_a_call() {
        let (arena, layout) = (Arena::new(System), Layout::new::<u32>());
        // SAFETY: each block is freed once, with its layout.
        unsafe {
            let kept = arena.alloc(layout);
            arena.begin_call();
            let first = arena.alloc(layout);
            arena.dealloc(kept, layout);
            arena.dealloc(first, layout);
            assert_eq!(arena.offset_of(first), Some(ALIGN));
            assert_eq!(arena.alloc(layout), first);
        }
    }

    #[test]
    fn blocks_in_use_keep_their_bytes() {
        let (arena, mut random) = (Arena::new(System), fastrand::Rng::with_seed(1));
        let mut blocks = Vec::<(*mut u8, Layout, u8)>::new();
        for step in 0..20_000 {
            if step % 500 == 0 {
                arena.begin_call();
            }
            let size = random.usize(1..2 * LARGEST_BLOCK);
            let layout = |align| Layout::from_size_align(size, align).unwrap();
            // SAFETY: `blocks` holds exactly the blocks in use, each filled with its mark.
            unsafe {
                let (block, layout) = if random.usize(..4) >= blocks.len() {
                    let layout = layout(1 << random.u32(..6));
                    (arena.alloc(layout), layout)
                } else {
                    let (block, old, mark) = blocks.swap_remove(random.usize(..blocks.len()));
                    let intact = |block, len| {
                        std::slice::from_raw_parts(block, len).iter().all(|byte: &u8| *byte == mark)
                    };
                    assert!(intact(block, old.size()));
                    if random.bool() {
                        arena.dealloc(block, old);
                        continue;
                    }
                    let moved = arena.realloc(block, old, size);
                    assert!(intact(moved, old.size().min(size)));
                    (moved, layout(old.align()))
                };
                assert!(block.addr().is_multiple_of(layout.align()));
                block.write_bytes(step as u8, size);
                blocks.push((block, layout, step as u8));
            }
        }
    }
}
