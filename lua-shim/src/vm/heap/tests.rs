use super::*;

fn contents<'a>(block: *mut u8, len: usize) -> &'a mut [u8] {
    // SAFETY: the tests pass live blocks, one at a time.
    unsafe { slice::from_raw_parts_mut(block, len) }
}

#[test]
fn blocks_never_overlap_and_all_space_comes_back() {
    const LIMIT: usize = 2 << 20;
    let mut heap = Heap::new(LIMIT).unwrap();
    let mut rng = fastrand::Rng::with_seed(1);
    let mut live: Vec<(*mut u8, usize, u8)> = Vec::new();
    let mut refusals = 0;
    for _ in 0..30_000 {
        let bits = rng.u32(4..17);
        let (len, fill) = (rng.usize(1..1 << bits), rng.u8(..));
        let mut block = if live.is_empty() || rng.f32() < 0.5 {
            heap.allocate(len)
        } else {
            let (block, old_len, old_fill) = live.swap_remove(rng.usize(..live.len()));
            assert!(contents(block, old_len) == vec![old_fill; old_len]);
            if rng.f32() < 0.8 {
                // SAFETY: the block was live, and has left the list.
                unsafe { heap.free(block, old_len) };
                continue;
            }
            // SAFETY: the block is live.
            let moved = unsafe { heap.resize(block, old_len, len) };
            if moved.is_null() {
                assert!(len > old_len);
                live.push((block, old_len, old_fill));
            } else {
                assert!(contents(moved, len.min(old_len)) == vec![old_fill; len.min(old_len)]);
            }
            moved
        };
        if block.is_null() {
            refusals += 1;
            block = heap.allocate(1);
            live.extend((!block.is_null()).then(|| (block, 1, contents(block, 1)[0])));
            continue;
        }
        assert!(heap.offset_of(block.addr()).unwrap() + len <= LIMIT);
        contents(block, len).fill(fill);
        live.push((block, len, fill));
    }
    assert!(refusals > 0, "the test must reach the limit");

    for (block, len, _) in live {
        // SAFETY: each live block is freed once.
        unsafe { heap.free(block, len) };
    }
    assert!(!heap.has_room(LIMIT));
    assert!(!heap.allocate(LIMIT - GRANULE).is_null());
}

#[test]
fn restoring_repeats_contents_and_addresses() {
    let mut heap = Heap::new(1 << 20).unwrap();
    let kept = heap.allocate(100);
    contents(kept, 100).fill(7);
    let (gap, after) = (heap.allocate(5000), heap.allocate(100));
    contents(after, 100).fill(8);
    // SAFETY: it is not used again.
    unsafe { heap.free(gap, 5000) };
    let image = heap.save();
    assert!(image.size() < 300);
    let next = heap.allocate(40);
    contents(next, 40).fill(9);
    contents(after, 100).fill(9);
    contents(kept, 100).fill(9);
    // SAFETY: `next` is only compared from here on.
    unsafe { heap.restore(&image) };
    assert_eq!(contents(kept, 100), [7; 100]);
    assert_eq!(contents(after, 100), [8; 100]);
    assert_eq!(heap.allocate(40), next);
}
