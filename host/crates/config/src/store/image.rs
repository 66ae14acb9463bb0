//! The bytes of the compiled form.
//!
//! A file is a header, a body, and a CRC-32 for each block of the body. A block is checked when it
//! is first read, so that opening costs the same at any size and damage is never taken for data.

use std::{
    io::Write,
    ops::Deref,
    sync::atomic::{AtomicU64, Ordering::Relaxed},
};

use memmap2::Mmap;

use super::{Address, Header, Seed, Stamp, word};
use crate::{
    Schema,
    error::{Error, Result},
    limits,
};

const BLOCK: usize = 4096;

pub enum Bytes {
    Owned(Vec<u8>),
    Mapped(Mmap),
}

impl Deref for Bytes {
    type Target = [u8];

    #[inline]
    fn deref(&self) -> &[u8] {
        match self {
            Self::Owned(bytes) => bytes,
            Self::Mapped(map) => map,
        }
    }
}

pub struct Image {
    bytes: Bytes,
    /// Where in `bytes` the body starts.
    start: usize,
    data_bytes: usize,
    body_bytes: usize,
    /// A bit for each block that is known to be sound. Empty for an image built in this process.
    checked: Box<[AtomicU64]>,
    pub root: Address,
    pub seed: Seed,
}

/// The parts of a file that describe its schema.
#[derive(Clone, Copy)]
pub enum About {
    Name,
    Revision,
    Recipe,
}

impl Image {
    pub fn built(data: Vec<u8>, root: Address, seed: Seed) -> Self {
        let (data_bytes, bytes, checked) = (data.len(), Bytes::Owned(data), Box::default());
        Self { bytes, start: 0, data_bytes, body_bytes: data_bytes, checked, root, seed }
    }

    pub fn open(bytes: Bytes) -> Result<(Header, Self)> {
        let header = Header::read(&bytes)?;
        let Header { root, seed, .. } = header;
        let data_bytes = header.data_bytes as usize;
        let body_bytes = data_bytes + header.about_bytes.iter().map(|&n| n as usize).sum::<usize>();
        let blocks = body_bytes.div_ceil(BLOCK);
        if bytes.len() != Header::BYTES + body_bytes + 4 * blocks || data_bytes > limits::DATA_BYTES
        {
            return Err(Error::damaged("its length is not what its header says"));
        }
        let checked = (0..blocks.div_ceil(64)).map(|_| AtomicU64::new(0)).collect();
        Ok((
            header,
            Self { bytes, start: Header::BYTES, data_bytes, body_bytes, checked, root, seed },
        ))
    }

    /// The bytes of records and tables.
    #[inline]
    pub fn len(&self) -> usize {
        self.data_bytes
    }

    /// The data from `start` to the end of its block, or nothing if that has yet to be checked.
    #[inline(always)]
    pub fn checked_from(&self, start: usize) -> &[u8] {
        let block = start / BLOCK;
        let end = self.data_bytes.min((block + 1) * BLOCK);
        let bytes = self.bytes.get(self.start + start..self.start + end);
        bytes.filter(|_| self.is_checked(block)).unwrap_or_default()
    }

    pub fn read(&self, start: usize, length: usize) -> Result<&[u8]> {
        let end = start + length;
        if end > self.body_bytes {
            return Err(Error::damaged("an address is out of bounds"));
        }
        self.check(start, end)?;
        Ok(&self.bytes[self.start + start..self.start + end])
    }

    #[inline]
    fn is_checked(&self, block: usize) -> bool {
        self.checked.get(block / 64).is_none_or(|bits| bits.load(Relaxed) & 1 << (block % 64) != 0)
    }

    fn check(&self, start: usize, end: usize) -> Result<()> {
        let (body, checksums) = self.bytes[self.start..].split_at(self.body_bytes);
        for block in (start / BLOCK..end.div_ceil(BLOCK)).filter(|&block| !self.is_checked(block)) {
            let bytes = &body[block * BLOCK..body.len().min((block + 1) * BLOCK)];
            if crc32fast::hash(bytes) != word(checksums, block) {
                return Err(Error::damaged(&format!("block {block} does not match its checksum")));
            }
            self.checked[block / 64].fetch_or(1 << (block % 64), Relaxed);
        }
        Ok(())
    }

    pub fn verify(&self) -> Result<()> {
        self.check(0, self.body_bytes)
    }

    pub fn about(&self, header: &Header, part: About) -> Result<&str> {
        let lengths = header.about_bytes.map(|length| length as usize);
        let start = self.data_bytes + lengths[..part as usize].iter().sum::<usize>();
        let bytes = self.read(start, lengths[part as usize])?;
        str::from_utf8(bytes).map_err(|_| Error::damaged("its schema is not text"))
    }

    pub fn write(
        &self,
        out: &mut dyn Write,
        schema: &Schema,
        has_state: bool,
        source: Stamp,
    ) -> Result<()> {
        let revision = schema.revision().unwrap_or_default();
        let about = [schema.name().as_bytes(), revision.as_bytes(), &schema.0.recipe];
        let header = Header {
            data_bytes: self.data_bytes as u32,
            about_bytes: about.map(|part| part.len() as u32),
            root: self.root,
            has_state,
            layout: schema.0.layout,
            digest: schema.digest(),
            seed: self.seed,
            source,
        };
        let data = self.read(0, self.data_bytes)?;
        let (whole_blocks, remainder) = data.split_at(data.len() / BLOCK * BLOCK);
        let tail = [remainder, &about.concat()].concat();
        let blocks = whole_blocks.chunks(BLOCK).chain(tail.chunks(BLOCK));
        let checksums = Vec::from_iter(blocks.map(crc32fast::hash).flat_map(u32::to_le_bytes));
        for part in [&header.to_bytes(), whole_blocks, &tail, &checksums] {
            out.write_all(part)?;
        }
        Ok(out.flush()?)
    }
}
