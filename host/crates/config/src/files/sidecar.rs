//! Loads a configuration through the compiled file that is kept beside it.
//!
//! A side-car is trusted without reading the source only if the source's times, size and inode are
//! as recorded, and it had been at rest for a while by then. A younger file could be written again
//! within the same tick of the file system's clock, so its content is compared instead.

use std::{
    fs::{File, Metadata},
    io,
    os::unix::fs::{FileExt, MetadataExt},
    path::{Path, PathBuf},
    time::{SystemTime, UNIX_EPOCH},
};

use sha2::{Digest, Sha256};

use super::{Compiled, open, read, replace};
use crate::{
    Config, Schema,
    error::{Error, Result},
    limits,
    store::{Stamp, is_compiled, is_foreign},
};

/// Longer than the coarsest timestamps in use, which are FAT's two seconds.
const SECONDS_TO_SETTLE: i64 = 3;

/// A configuration, and how it was come by.
#[derive(Debug)]
#[non_exhaustive]
pub struct Loaded {
    /// The configuration.
    pub config: Config,
    /// Where it came from.
    pub origin: Origin,
    /// Why the side-car could not be written. That only costs time at the next load.
    pub warning: Option<Error>,
}

/// Where a loaded configuration came from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Origin {
    /// The named file was a compiled one.
    Compiled,
    /// The side-car was fresh.
    Sidecar,
    /// The source was parsed.
    Source,
}

/// Where the side-car of a source file goes: `a.conf` has `a.o`, and `b.json` has `b.json.o`.
pub fn sidecar_path(source: &Path) -> PathBuf {
    match source.extension() {
        Some(extension) if extension == "conf" => source.with_extension("o"),
        _ => source.with_added_extension("o"),
    }
}

impl Config {
    /// Loads a source or compiled file, using or rebuilding the side-car at [`sidecar_path`].
    pub fn load(schema: &Schema, path: impl AsRef<Path>) -> Result<Loaded> {
        Self::load_with(schema, path.as_ref(), Some(&sidecar_path(path.as_ref())))
    }

    /// Like [`load`](Self::load), with the side-car elsewhere or with none.
    pub fn load_with(schema: &Schema, path: &Path, sidecar: Option<&Path>) -> Result<Loaded> {
        let loaded = |config, origin| Loaded { config, origin, warning: None };
        let (file, mut magic) = (open(path)?, [0; 12]);
        if file.read_exact_at(&mut magic, 0).is_ok() && is_compiled(&magic) {
            return Ok(loaded(Compiled::map(&file, path)?.into_config(schema)?, Origin::Compiled));
        }
        let metadata = file.metadata().map_err(Error::io("read", path))?;
        let parse = |source: &[u8]| Self::parse(schema, &path.display().to_string(), source);
        let is_source = |other: &Path| {
            other.metadata().is_ok_and(|m| (m.dev(), m.ino()) == (metadata.dev(), metadata.ino()))
        };
        let Some(sidecar) = sidecar.filter(|sidecar| metadata.is_file() && !is_source(sidecar))
        else {
            return Ok(loaded(parse(&read(&file, path, limits::DATA_BYTES)?)?, Origin::Source));
        };

        let (mut stamp, cached) = (stamp_of(&metadata), open_sidecar(schema, sidecar));
        if let Some((config, recorded)) = &cached
            && recorded.is_settled
            && (Stamp { digest: recorded.digest, ..stamp }) == *recorded
        {
            return Ok(loaded(config.clone(), Origin::Sidecar));
        }
        let source = read(&file, path, limits::DATA_BYTES)?;
        stamp.digest = Sha256::digest(&source).into();
        let mut result = match cached.filter(|(_, recorded)| recorded.digest == stamp.digest) {
            Some((config, recorded)) if recorded == stamp => {
                return Ok(loaded(config, Origin::Sidecar));
            }
            Some((config, _)) => loaded(config, Origin::Sidecar),
            None => loaded(parse(&source)?, Origin::Source),
        };
        // It holds the same secrets as its source, so it takes the same permissions.
        let permissions = Some(metadata.permissions());
        let write = || replace(sidecar, permissions, |out| result.config.write_stamped(out, stamp));
        result.warning = spare_foreign(sidecar).and_then(|()| write()).err();
        Ok(result)
    }

    /// Like [`load`](Self::load), for a caller that reads and writes the files itself. It also
    /// gives a new side-car, if the old one would not do.
    pub fn load_bytes(
        schema: &Schema,
        file: &str,
        source: Vec<u8>,
        sidecar: Option<Vec<u8>>,
    ) -> Result<(Loaded, Option<Vec<u8>>)> {
        let loaded = |config, origin| Loaded { config, origin, warning: None };
        if is_compiled(&source) {
            let config = Compiled::from_bytes(source).and_then(|it| it.into_config(schema));
            return Ok((loaded(config.map_err(|it| it.in_file(file))?, Origin::Compiled), None));
        }
        let stamp = Stamp { digest: Sha256::digest(&source).into(), ..Stamp::default() };
        let is_in_the_way = sidecar.as_deref().is_some_and(is_foreign);
        let cached = sidecar.and_then(|bytes| verified(schema, Compiled::from_bytes(bytes).ok()?));
        if let Some((config, _)) = cached.filter(|(_, recorded)| recorded.digest == stamp.digest) {
            return Ok((loaded(config, Origin::Sidecar), None));
        }
        let (config, mut renewed) = (Self::parse(schema, file, source)?, Vec::new());
        config.write_stamped(&mut renewed, stamp)?;
        Ok((loaded(config, Origin::Source), (!is_in_the_way).then_some(renewed)))
    }
}

/// A compiler's output has the same ending.
fn spare_foreign(sidecar: &Path) -> Result<()> {
    let mut start = [0; 8];
    if sidecar.is_file() {
        _ = File::open(sidecar).and_then(|file| file.read_at(&mut start, 0));
    }
    match is_foreign(&start) {
        true => {
            Err(Error::io("write", sidecar)(io::Error::other("it is not a side-car, so it stays")))
        }
        false => Ok(()),
    }
}

fn open_sidecar(schema: &Schema, path: &Path) -> Option<(Config, Stamp)> {
    verified(schema, path.is_file().then(|| Compiled::open(path))?.ok()?)
}

/// It is verified whole, because damage that is found now can be healed from the source.
fn verified(schema: &Schema, compiled: Compiled) -> Option<(Config, Stamp)> {
    compiled.verify().ok()?;
    let stamp = compiled.header.source;
    Some((compiled.into_config(schema).ok()?, stamp))
}

fn stamp_of(metadata: &Metadata) -> Stamp {
    let now = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default().as_secs() as i64;
    Stamp {
        modified: [metadata.mtime(), metadata.mtime_nsec()],
        changed: [metadata.ctime(), metadata.ctime_nsec()],
        identity: [metadata.size(), metadata.dev(), metadata.ino()],
        is_settled: now.saturating_sub(metadata.ctime()) >= SECONDS_TO_SETTLE,
        digest: [0; 32],
    }
}
