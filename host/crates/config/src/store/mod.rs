//! Where data lies: an image in the compiled form, and an overlay of the edits since.
//!
//! A record keeps its address for as long as the image lasts. So an edit replaces one record or
//! patches one table, and no pointer to it has to change.

mod builder;
mod header;
mod image;
mod packed;
mod patch;
mod record;
mod table;

use std::sync::Arc;

pub use builder::Builder;
pub use header::{Header, Stamp, is_compiled, is_foreign};
pub use image::{About, Bytes, Image};
use patch::Patch;
pub use record::{Record, address_in, address_key, push_field, push_scalar};
use rpds::{HashTrieMapSync, VectorSync};
pub use table::Table;

use crate::{
    error::{Error, Result, bail},
    limits,
};

/// An offset into the image, or past its end into the overlay.
pub type Address = u32;
/// No record starts here.
pub const NOWHERE: Address = 0;
/// The secret key of the hash tables.
pub type Seed = [u8; 16];

/// The unit in which the overlay hands out addresses.
const PAGE: usize = 64;
/// About what one change costs in the persistent maps.
const BYTES_PER_CHANGE: usize = 256;

/// A clone shares everything, and is unaffected by later edits.
#[derive(Clone)]
pub struct Store {
    pub image: Arc<Image>,
    /// New subtrees, each with its first address, and listed once for each page that it spans.
    pages: VectorSync<(Address, Arc<[u8]>)>,
    rewritten: HashTrieMapSync<Address, Arc<[u8]>>,
    patches: HashTrieMapSync<Address, Patch>,
    pub overlay_bytes: usize,
}

impl Store {
    pub fn new(image: Image) -> Self {
        let (pages, rewritten, patches, overlay_bytes) = Default::default();
        Self { image: Arc::new(image), pages, rewritten, patches, overlay_bytes }
    }

    /// Where the next subtree will start.
    pub fn end(&self) -> usize {
        self.image.len() + self.pages.len() * PAGE
    }

    #[inline(always)]
    fn bytes(&self, start: usize, length: usize) -> Result<&[u8]> {
        match self.image.checked_from(start).get(..length) {
            Some(bytes) => Ok(bytes),
            None => self.bytes_slowly(start, length),
        }
    }

    #[inline(never)]
    fn bytes_slowly(&self, start: usize, length: usize) -> Result<&[u8]> {
        let Some(beyond) = start.checked_sub(self.image.len()) else {
            return self.image.read(start, length);
        };
        let page = self.pages.get(beyond / PAGE);
        let bytes =
            page.and_then(|(first, bytes)| bytes.get(start - *first as usize..)?.get(..length));
        bytes.ok_or_else(|| Error::damaged("an address is out of bounds"))
    }

    #[inline(always)]
    pub fn record(&self, address: Address) -> Result<Record<'_>> {
        match Record::parse(self.image.checked_from(address as usize)) {
            Some(record) if self.rewritten.is_empty() => Ok(record),
            _ => self.record_slowly(address),
        }
    }

    #[inline(never)]
    fn record_slowly(&self, address: Address) -> Result<Record<'_>> {
        let bytes = match self.rewritten.get(&address) {
            Some(bytes) => bytes,
            None => {
                let length = word(self.bytes(address as usize, Record::HEAD)?, 2) as usize;
                self.bytes(address as usize, Record::HEAD + length)?
            }
        };
        Record::parse(bytes).ok_or_else(|| Error::damaged("a record is cut short"))
    }

    /// Adds what a [`Builder`] wrote for the addresses from [`end`](Self::end).
    pub fn append(&mut self, bytes: Vec<u8>) -> Result<()> {
        let start = self.end();
        check_size(start + bytes.len())?;
        self.overlay_bytes += bytes.len() + BYTES_PER_CHANGE;
        let bytes = Arc::<[u8]>::from(bytes);
        for _ in 0..bytes.len().div_ceil(PAGE) {
            self.pages.push_back_mut((start as Address, bytes.clone()));
        }
        Ok(())
    }

    /// Sets or removes one field of a record.
    pub fn set_field(&mut self, address: Address, slot: u32, value: Option<&[u8]>) -> Result<()> {
        let bytes = self.record(address)?.with_field(slot, value);
        self.overlay_bytes += bytes.len() + BYTES_PER_CHANGE;
        self.rewritten.insert_mut(address, bytes.into());
        Ok(())
    }

    pub fn set_patch(&mut self, table: Address, patch: Patch) {
        self.overlay_bytes += BYTES_PER_CHANGE;
        self.patches.insert_mut(table, patch);
    }
}

fn check_size(bytes: usize) -> Result<()> {
    if bytes > limits::DATA_BYTES {
        bail!(Limit, "the configuration takes more than {} bytes", limits::DATA_BYTES);
    }
    Ok(())
}

/// The `index`th little-endian word, of bytes that are known to hold it.
#[inline]
fn word(bytes: &[u8], index: usize) -> u32 {
    u32::from_le_bytes(bytes.as_chunks().0[index])
}
