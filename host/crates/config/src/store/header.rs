//! The start of a compiled file. Its numbers are little-endian, and come in the order declared.

use super::{Address, Seed, word};
use crate::error::{Error, Result, bail};

const MAGIC: &[u8; 8] = b"yangconf";
const VERSION: u32 = 1;

/// Text can start with the magic too, but never holds the zero that ends the version.
pub fn is_compiled(bytes: &[u8]) -> bool {
    bytes.starts_with(MAGIC) && bytes.get(11) == Some(&0)
}

/// Whether a file that starts so was never a compiled one, not even one that a crash has spoilt.
pub fn is_foreign(start: &[u8]) -> bool {
    start.iter().zip(MAGIC).any(|(byte, expected)| byte != expected && *byte != 0)
}

/// What follows the magic, the version and the header's own CRC-32.
#[derive(Clone, Default)]
pub struct Header {
    /// The bytes of records and tables that follow the header.
    pub data_bytes: u32,
    /// The bytes of the schema's name, revision and recipe, which follow those.
    pub about_bytes: [u32; 3],
    pub root: Address,
    pub has_state: bool,
    pub layout: u32,
    pub digest: [u8; 32],
    pub seed: Seed,
    pub source: Stamp,
}

/// The source file as it was when it was compiled.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Stamp {
    /// Seconds and nanoseconds.
    pub modified: [i64; 2],
    pub changed: [i64; 2],
    /// Size, device and inode.
    pub identity: [u64; 3],
    /// The file was old enough that any later write would change its times.
    pub is_settled: bool,
    pub digest: [u8; 32],
}

impl Header {
    pub const BYTES: usize = 256;

    pub fn to_bytes(&self) -> Vec<u8> {
        let (source, [name, revision, recipe]) = (&self.source, self.about_bytes);
        let state = self.has_state.into();
        let words =
            [VERSION, 0, self.data_bytes, name, revision, recipe, self.root, state, self.layout];
        let mut bytes = MAGIC.to_vec();
        bytes.extend(words.into_iter().flat_map(u32::to_le_bytes));
        bytes.extend(self.digest.iter().chain(&self.seed));
        bytes.extend(source.modified.into_iter().chain(source.changed).flat_map(i64::to_le_bytes));
        bytes.extend(source.identity.into_iter().flat_map(u64::to_le_bytes));
        bytes.push(source.is_settled.into());
        bytes.extend(source.digest);
        bytes.resize(Self::BYTES, 0);
        let checksum = crc32fast::hash(&bytes[16..]);
        bytes[12..16].copy_from_slice(&checksum.to_le_bytes());
        bytes
    }

    pub fn read(file: &[u8]) -> Result<Self> {
        if !file.starts_with(MAGIC) {
            bail!(Damaged, "this is not a compiled configuration");
        }
        let bytes = file.get(..Self::BYTES).ok_or_else(|| Error::damaged("it is cut short"))?;
        let (version, checksum, rest) = (word(bytes, 2), word(bytes, 3), &mut &bytes[16..]);
        if version != VERSION {
            bail!(
                Incompatible,
                "it is in format {version}, and only {VERSION} is known; compile it again"
            );
        } else if checksum != crc32fast::hash(rest) {
            return Err(Error::damaged("its header does not match its checksum"));
        }
        let [data_bytes, name, revision, recipe, root, state, layout] =
            [(); 7].map(|()| u32::from_le_bytes(take(rest)));
        let (digest, seed) = (take(rest), take(rest));
        let source = Stamp {
            modified: [take(rest), take(rest)].map(i64::from_le_bytes),
            changed: [take(rest), take(rest)].map(i64::from_le_bytes),
            identity: [take(rest), take(rest), take(rest)].map(u64::from_le_bytes),
            is_settled: take(rest) != [0],
            digest: take(rest),
        };
        let (about_bytes, has_state) = ([name, revision, recipe], state != 0);
        Ok(Self { data_bytes, about_bytes, root, has_state, layout, digest, seed, source })
    }
}

fn take<const N: usize>(rest: &mut &[u8]) -> [u8; N] {
    std::array::from_fn(|_| rest.split_off_first().copied().unwrap_or_default())
}
