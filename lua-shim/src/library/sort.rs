//! `table.sort`, paying for each comparison.
//!
//! The sort is not stable, so scripts can see which algorithm it is. This is Lua's: quicksort on
//! the median of three, with the same comparisons in the same order. Where Lua escapes a lopsided
//! split by choosing pivots from the clock, we choose from a fixed sequence, so that order and fuel
//! repeat.

use super::{metered::string_len, table::editable_len};
use crate::vm::{Index, Lua, Returned};

const LIST: Index = 1;
const ORDER: Index = 2;
/// Ranges shorter than this always pivot on their middle.
const SHORT_RANGE: i64 = 100;

pub(super) fn sort(lua: Lua<'_>) -> Returned {
    let len = editable_len(lua);
    if len > 1 {
        lua.require_arg(len < i32::MAX.into(), 1, c"array too big");
        let has_order = !lua.is_nil_or_absent(ORDER);
        if has_order {
            lua.arg_function(ORDER);
        }
        lua.set_top(2);
        Sorter { lua, has_order }.sort(1, len, None);
    }
    0
}

#[derive(Clone, Copy)]
struct Sorter<'v> {
    lua: Lua<'v>,
    has_order: bool,
}

/// An item of the list, fetched onto the stack.
#[derive(Clone, Copy)]
struct Item {
    index: i64,
    slot: Index,
}

impl Sorter<'_> {
    fn fetch(self, index: i64) -> Item {
        self.lua.get_item(LIST, index);
        Item { index, slot: self.lua.top() }
    }

    fn precedes(self, left: Item, right: Item) -> bool {
        let lua = self.lua;
        lua.vm().charge(4);
        if !self.has_order {
            lua.vm().charge_bytes(string_len(lua, left.slot).min(string_len(lua, right.slot)));
            return lua.is_less(left.slot, right.slot);
        }
        [ORDER, left.slot, right.slot].into_iter().for_each(|slot| lua.push_copy(slot));
        lua.call(2, 1);
        let precedes = lua.is_truthy(-1);
        lua.pop(1);
        precedes
    }

    fn swap(self, first: Item, second: Item) {
        for (index, slot) in [(first.index, second.slot), (second.index, first.slot)] {
            self.lua.push_copy(slot);
            self.lua.set_item(LIST, index);
        }
    }

    fn sort(self, mut low: i64, mut high: i64, mut scatter: Option<u32>) {
        while low < high {
            let span = high - low;
            let middle = match scatter {
                Some(scatter) if span >= SHORT_RANGE => {
                    low + span / 4 + i64::from(scatter) % (span / 4 * 2)
                }
                _ => (low + high) / 2,
            };
            self.order_three(low, middle, high);
            if span <= 2 {
                return;
            }
            // Recursing into the shorter side alone keeps the depth logarithmic.
            let split = self.partition(low, middle, high);
            let shorter = (split - low).min(high - split);
            if split - low < high - split {
                self.sort(low, split - 1, scatter);
                low = split + 1;
            } else {
                self.sort(split + 1, high, scatter);
                high = split - 1;
            }
            if (high - low) / 128 > shorter {
                scatter = Some(scatter.unwrap_or(1).wrapping_mul(2_654_435_761).rotate_left(15));
            }
        }
    }

    fn order_three(self, low: i64, middle: i64, high: i64) {
        let (first, last) = (self.fetch(low), self.fetch(high));
        if self.precedes(last, first) {
            self.swap(first, last);
        }
        if high - low > 1 {
            let (centre, first) = (self.fetch(middle), self.fetch(low));
            if self.precedes(centre, first) {
                self.swap(centre, first);
            } else {
                let last = self.fetch(high);
                if self.precedes(last, centre) {
                    self.swap(centre, last);
                }
            }
        }
        self.lua.set_top(ORDER);
    }

    /// Splits the range around the item at `middle`, and returns where that ends up.
    fn partition(self, low: i64, middle: i64, high: i64) -> i64 {
        let pivot = self.fetch(middle);
        self.swap(pivot, self.fetch(high - 1));
        let pivot = Item { index: high - 1, ..pivot };
        let (mut left, mut right) = (low, high - 1);
        loop {
            self.lua.set_top(pivot.slot);
            let large =
                self.scan(left, 1, |item| self.precedes(item, pivot), |index| index == high - 1);
            let small = self.scan(
                right,
                -1,
                |item| self.precedes(pivot, item),
                |index| index < large.index,
            );
            (left, right) = (large.index, small.index);
            if right < left {
                self.swap(pivot, large);
                self.lua.set_top(ORDER);
                return left;
            }
            self.swap(large, small);
        }
    }

    /// Steps from `index` to the first item that does not `belong`. A consistent order always finds
    /// one before it is `too_far`.
    fn scan(
        self,
        mut index: i64,
        step: i64,
        belongs: impl Fn(Item) -> bool,
        too_far: impl Fn(i64) -> bool,
    ) -> Item {
        loop {
            index += step;
            let item = self.fetch(index);
            if !belongs(item) {
                return item;
            }
            if too_far(index) {
                self.lua.fail("invalid order function for sorting");
            }
            self.lua.pop(1);
        }
    }
}
