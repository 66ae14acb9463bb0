//! A guest's memory: its cap, and spans into it.

use std::ops::Range;

use tollbar_abi::{Fault, FaultKind};
use wasmtime::{Error, ResourceLimiter, Result};

/// Wasmtime keeps a pointer for each.
const TABLE_ELEMENT_BYTES: usize = 8;

/// One cap over linear memory and tables, from their initial sizes on.
pub(super) struct MemoryCap {
    pub left: usize,
    /// Why growth was last refused in this run. A trap that follows is put down to that.
    pub refused: Option<Refusal>,
}

/// What stood in the way of growth.
#[derive(Clone, Copy)]
pub(super) enum Refusal {
    Limit,
    OwnMaximum,
}

impl MemoryCap {
    pub(super) fn new(bytes: usize) -> Self {
        Self { left: bytes, refused: None }
    }

    fn grow(
        &mut self,
        current: usize,
        desired: usize,
        maximum: Option<usize>,
        unit: usize,
    ) -> bool {
        let bytes = desired.saturating_sub(current).saturating_mul(unit);
        let refusal = if bytes > self.left {
            Refusal::Limit
        } else if maximum.is_some_and(|maximum| desired > maximum) {
            Refusal::OwnMaximum
        } else {
            self.left -= bytes;
            return true;
        };
        self.refused = Some(refusal);
        false
    }
}

impl ResourceLimiter for MemoryCap {
    fn memory_growing(
        &mut self,
        current: usize,
        desired: usize,
        max: Option<usize>,
    ) -> Result<bool> {
        Ok(self.grow(current, desired, max, 1))
    }

    fn table_growing(
        &mut self,
        current: usize,
        desired: usize,
        max: Option<usize>,
    ) -> Result<bool> {
        Ok(self.grow(current, desired, max, TABLE_ELEMENT_BYTES))
    }

    // Nothing is refunded: wasmtime also reports failures for which it never asked leave.
    fn memory_grow_failed(&mut self, _: Error) -> Result<()> {
        self.refused = Some(Refusal::Limit);
        Ok(())
    }

    fn table_grow_failed(&mut self, _: Error) -> Result<()> {
        self.refused = Some(Refusal::Limit);
        Ok(())
    }
}

/// The range of `memory` that a guest claims holds `what`. It stays valid, as memory never shrinks.
#[inline]
pub(super) fn locate(
    memory: &[u8],
    what: &str,
    (address, len): (u32, u32),
) -> Result<Range<usize>, Fault> {
    let start = address as usize;
    match start.checked_add(len as usize) {
        Some(end) if end <= memory.len() => Ok(start..end),
        _ => Err(lie(format_args!(
            "{what} is outside the guest's memory: {len} bytes at {address:#x}"
        ))),
    }
}

/// The fault for a guest that breaks the ABI.
#[cold]
pub(super) fn lie(problem: std::fmt::Arguments<'_>) -> Fault {
    Fault::new(FaultKind::BadResult, problem.to_string())
}
