//! A bundle: the tar of a policy's folder, with or without gzip. It is never unpacked to disk.

use std::{
    collections::BTreeMap,
    fs,
    io::{self, Read},
    iter,
    path::{Component, Path},
};

use flate2::read::MultiGzDecoder;
use tar::{Archive, Builder, EntryType, Header};

use super::{Language, MAX_FILE_BYTES, PolicyFiles, SourceFile, WASM_MAGIC, folder::Folder};
use crate::LoadError;

const MAX_ENTRIES: usize = 4096;
const MAX_UNPACKED_BYTES: u64 = 64 << 20;
const MAX_PATH_BYTES: usize = 1024;
const GZIP_MAGIC: &[u8] = b"\x1f\x8b";

/// Why a bundle is refused.
#[derive(Debug, thiserror::Error)]
pub(super) enum BundleError {
    #[error("not a whole tar archive: {0}")]
    Damaged(#[from] io::Error),
    #[error("a bundle may unpack to at most {} MiB", MAX_UNPACKED_BYTES >> 20)]
    TooLarge,
    #[error("a bundle may have at most {MAX_ENTRIES} entries")]
    TooManyEntries,
    #[error("a path in a bundle may be at most {MAX_PATH_BYTES} bytes")]
    LongPath,
    #[error("{0} would lie outside the bundle")]
    Outside(String),
    #[error("{0} is a link or a special file; `tar --dereference` packs what a link leads to")]
    NotAFile(String),
}

pub(super) fn is_bundle(bytes: &[u8]) -> bool {
    // With their NULs, POSIX's and GNU's magic numbers cannot be part of a script.
    let is_tar = matches!(bytes.get(257..265), Some(b"ustar\x0000" | b"ustar  \0"));
    bytes.starts_with(GZIP_MAGIC) || is_tar && !bytes.starts_with(WASM_MAGIC)
}

/// The name of the format, if this is an archive that cannot be a bundle.
pub(super) fn other_archive(bytes: &[u8]) -> Option<&'static str> {
    match bytes {
        [b'P', b'K', 3, 4, ..] => Some("zip"),
        [b'B', b'Z', b'h', b'1'..=b'9', b'1', b'A', b'Y', b'&', ..] => Some("bzip2"),
        [0xfd, b'7', b'z', b'X', b'Z', ..] => Some("xz"),
        [0x28, 0xb5, 0x2f, 0xfd, ..] => Some("zstd"),
        _ => None,
    }
}

pub(super) fn unpack(bytes: &[u8]) -> Result<Folder, BundleError> {
    let plain: Box<dyn Read> = match bytes.starts_with(GZIP_MAGIC) {
        true => Box::new(MultiGzDecoder::new(bytes)),
        false => Box::new(bytes),
    };
    let mut bounded = plain.take(MAX_UNPACKED_BYTES + 1);
    let files = read_files(&mut bounded).and_then(|files| {
        // Reading on checks gzip's checksum. A tar ends in two empty blocks, and one has been read.
        match io::copy(&mut bounded, &mut io::sink())? {
            0 => Err(io::Error::other("it is cut short").into()),
            _ => Ok(files),
        }
    });
    if bounded.limit() == 0 {
        return Err(BundleError::TooLarge);
    }
    Ok(Folder::Memory(without_common_folder(files?)))
}

fn read_files(tar: impl Read) -> Result<BTreeMap<String, Vec<u8>>, BundleError> {
    let mut files = BTreeMap::new();
    for (count, entry) in Archive::new(tar).entries()?.enumerate() {
        if count == MAX_ENTRIES {
            return Err(BundleError::TooManyEntries);
        }
        let mut entry = entry?;
        let name = name_within(&entry.path()?)?;
        match entry.header().entry_type() {
            EntryType::Directory | EntryType::XGlobalHeader => {}
            // Such as the `._` files that macOS adds.
            _ if name.split('/').any(is_hidden) => {}
            EntryType::Regular | EntryType::Continuous => {
                let mut content = Vec::new();
                entry.read_to_end(&mut content)?;
                files.insert(name, content);
            }
            _ => return Err(BundleError::NotAFile(name)),
        }
    }
    Ok(files)
}

fn is_hidden(name: &str) -> bool {
    name.starts_with('.')
}

fn name_within(path: &Path) -> Result<String, BundleError> {
    if path.as_os_str().len() > MAX_PATH_BYTES {
        return Err(BundleError::LongPath);
    }
    let steps =
        path.components().filter(|step| *step != Component::CurDir).map(|step| match step {
            Component::Normal(name) => Ok(name.to_string_lossy()),
            _ => Err(BundleError::Outside(path.to_string_lossy().into())),
        });
    Ok(steps.collect::<Result<Vec<_>, _>>()?.join("/"))
}

/// `tar cf policy.tar some/policy` puts everything in a folder.
fn without_common_folder(files: BTreeMap<String, Vec<u8>>) -> BTreeMap<String, Vec<u8>> {
    // The names are in order, so what the first and last share, all do.
    let (Some(first), Some(last)) = (files.keys().next(), files.keys().next_back()) else {
        return files;
    };
    let ends = first.match_indices('/').map(|(slash, _)| slash + 1);
    let common = ends.take_while(|&end| last.starts_with(&first[..end])).last().unwrap_or(0);
    files.into_iter().map(|(name, content)| (name[common..].into(), content)).collect()
}

impl PolicyFiles {
    /// The policy at `path` as one run of bytes: a file as it is, and a folder as a bundle of those
    /// files that the policy could use. The same content always gives the same bytes.
    ///
    /// # Errors
    /// As for [`open`](Self::open).
    pub fn pack(path: impl AsRef<Path>) -> Result<Vec<u8>, LoadError> {
        let path = path.as_ref();
        let Some(root) = super::folder_named(path) else {
            return super::read_whole(path, fs::File::open(path));
        };
        Self::open(path)?.bundle(&root)
    }

    /// Packs these files, which are those of the folder `root`.
    pub(super) fn bundle(&self, root: &Path) -> Result<Vec<u8>, LoadError> {
        let (folder, main) = (Folder::at(root)?, self.main.name.trim_start_matches("./"));
        let mut names = vec![main.into()];
        if self.language == Language::Lua {
            let endings: &[_] = if self.is_plugin { &[".lua", ".yin"] } else { &[".lua"] };
            list_files(root, "", endings, &mut names)?;
        }
        names.extend(self.api.iter().flat_map(|api| api.sources.keys().cloned()));
        names.extend(self.config_sources().map(|(name, _)| name.clone()));
        names.sort();
        names.dedup();
        let mut tar = Builder::new(Vec::new());
        let data = self.config.iter().map(|config| config.data_to_pack());
        let named = names.iter().map(|name| match name == main {
            true => Ok(Some(SourceFile { name: main.into(), bytes: self.main.bytes.clone() })),
            false => folder.find(name),
        });
        for file in iter::once(folder.manifest()).chain(named).chain(data) {
            let Some(file) = file? else { continue };
            let mut header = Header::new_gnu();
            header.set_size(file.bytes.len() as u64);
            header.set_mode(0o644);
            tar.append_data(&mut header, &file.name, &*file.bytes)
                .map_err(LoadError::unreadable(root))?;
            if tar.get_ref().len() > MAX_FILE_BYTES {
                return Err(super::too_large(&root.to_string_lossy()));
            }
        }
        tar.into_inner().map_err(LoadError::unreadable(root))
    }
}

/// Adds each file with one of `endings` under `root/within`. A link to a folder is not followed.
fn list_files(
    root: &Path,
    within: &str,
    endings: &[&str],
    names: &mut Vec<String>,
) -> Result<(), LoadError> {
    let path = root.join(within);
    for entry in fs::read_dir(&path).map_err(LoadError::unreadable(&path))?.flatten() {
        let Some(name) = entry.file_name().into_string().ok().filter(|name| !is_hidden(name))
        else {
            continue;
        };
        if entry.file_type().is_ok_and(|kind| kind.is_dir()) {
            list_files(root, &format!("{within}{name}/"), endings, names)?;
        } else if endings.iter().any(|ending| name.ends_with(ending)) {
            names.push(format!("{within}{name}"));
        }
        if names.len() > MAX_ENTRIES {
            return Err(LoadError::invalid(&root.to_string_lossy(), BundleError::TooManyEntries));
        }
    }
    Ok(())
}
