//! Bounds the work of one walk, which unions and fixed arrays can make far more than its input.

use tollbar_abi::codec::{MAX_VALUES, Mismatch};

/// What a walk may still spend, in values.
pub(super) struct Budget(usize);

impl Budget {
    pub const FULL: Self = Self(MAX_VALUES);
    /// This many bytes cost as much as a value.
    const BYTES: usize = 128;

    /// Pays for a value that takes `bytes`.
    pub fn spend(&mut self, bytes: usize) -> Result<(), Mismatch> {
        self.0 = self.0.saturating_sub(1 + bytes / Self::BYTES);
        if self.is_spent() {
            return Err(Mismatch::new(format_args!("more than {MAX_VALUES} values in all")));
        }
        Ok(())
    }

    pub fn is_spent(&self) -> bool {
        self.0 == 0
    }
}
