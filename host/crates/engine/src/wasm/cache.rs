//! Machine code kept on disk, so that a module is compiled once.
//!
//! An entry is only ever what this process's compiler made of a module that passed every check.
//! Nothing that a policy's author supplies is taken for machine code.

#![expect(unsafe_code, reason = "wasmtime runs what it deserializes, unchecked")]

use std::{
    fs::{self, DirBuilder, File},
    hash::{DefaultHasher, Hash, Hasher},
    io::{self, Read, Write},
    os::unix::fs::{DirBuilderExt, MetadataExt},
    path::{Path, PathBuf},
    time::SystemTime,
};

use sha2::{Digest, Sha256};
use wasmtime::{Engine, Module};

/// Past this, the entries that have gone unused for longest are removed.
const MAX_TOTAL_BYTES: u64 = 512 << 20;

/// Compiles `binary`, unless `folder` has its code. A cache that fails only costs time.
pub(super) fn compile(engine: &Engine, binary: &[u8], folder: &Path) -> wasmtime::Result<Module> {
    let entry = Entry::of(engine, binary, folder);
    if let Some(module) = entry.read(engine) {
        return Ok(module);
    }
    let module = Module::from_binary(engine, binary)?;
    if let Ok(code) = module.serialize() {
        _ = entry.write(folder, &code).and_then(|()| make_room(folder));
    }
    Ok(module)
}

/// A file that holds a checksum, and then the code.
struct Entry {
    key: [u8; 32],
    path: PathBuf,
}

impl Entry {
    fn of(engine: &Engine, binary: &[u8], folder: &Path) -> Self {
        let mut compiler = DefaultHasher::new();
        engine.precompile_compatibility_hash().hash(&mut compiler);
        let key = Sha256::new_with_prefix(compiler.finish().to_le_bytes()).chain_update(binary);
        let key: [u8; 32] = key.finalize().into();
        Self { key, path: folder.join(hex::encode(key)) }
    }

    /// It covers the key, so that one entry cannot stand in for another.
    fn checksum(&self, code: &[u8]) -> [u8; 32] {
        Sha256::new_with_prefix(self.key).chain_update(code).finalize().into()
    }

    fn read(&self, engine: &Engine) -> Option<Module> {
        let mut file = File::open(&self.path).ok()?;
        let metadata = file.metadata().ok()?;
        // SAFETY: this call has no preconditions.
        let is_ours = metadata.uid() == unsafe { libc::geteuid() } && metadata.mode() & 0o022 == 0;
        if !is_ours {
            return None;
        }
        let mut bytes = Vec::new();
        file.read_to_end(&mut bytes).ok()?;
        let (_, code) =
            bytes.split_first_chunk().filter(|(sum, code)| **sum == self.checksum(code))?;
        _ = file.set_modified(SystemTime::now());
        // SAFETY: only this user can have written the file, and by its checksum it is whole: the
        // output of `Module::serialize` for this module.
        unsafe { Module::deserialize(engine, code) }.ok()
    }

    fn write(&self, folder: &Path, code: &[u8]) -> io::Result<()> {
        DirBuilder::new().recursive(true).mode(0o700).create(folder)?;
        let mut file = tempfile::NamedTempFile::new_in(folder)?;
        file.write_all(&self.checksum(code))?;
        file.write_all(code)?;
        file.persist(&self.path)?;
        Ok(())
    }
}

fn make_room(folder: &Path) -> io::Result<()> {
    let entries = fs::read_dir(folder)?.filter_map(|entry| {
        let entry = entry.ok()?;
        let metadata = entry.metadata().ok()?;
        Some((metadata.modified().ok()?, metadata.len(), entry.path()))
    });
    let mut entries: Vec<_> = entries.collect();
    entries.sort();
    let mut total = 0;
    for (_, len, path) in entries.into_iter().rev() {
        total += len;
        if total > MAX_TOTAL_BYTES {
            fs::remove_file(path)?;
        }
    }
    Ok(())
}
