//! A policy's folder: on disk, or unpacked from a bundle into memory.

use std::{
    collections::BTreeMap,
    fs,
    path::{Path, PathBuf},
};

use super::{SourceFile, manifest};
use crate::LoadError;

/// Files by their path within it. Neither a name nor a link leads out.
#[derive(Hash)]
pub(super) enum Folder {
    /// With no links in it.
    Disk(PathBuf),
    Memory(BTreeMap<String, Vec<u8>>),
}

impl Folder {
    pub fn at(path: &Path) -> Result<Self, LoadError> {
        path.canonicalize().map(Self::Disk).map_err(LoadError::unreadable(path))
    }

    /// The file of that name, if there is one inside.
    pub fn find(&self, name: &str) -> Result<Option<SourceFile>, LoadError> {
        match self {
            Self::Disk(root) => {
                let path = root.join(name).canonicalize().ok();
                let path = path.filter(|path| path.starts_with(root) && path.is_file());
                path.map(|path| SourceFile::open(name, &path)).transpose()
            }
            Self::Memory(files) => {
                let bytes = files.get(name.trim_start_matches("./"));
                bytes.map(|bytes| SourceFile::new(name, bytes.clone())).transpose()
            }
        }
    }

    /// Its `tollbar.toml`, which alone may be a link to one that several policies share.
    pub fn manifest(&self) -> Result<Option<SourceFile>, LoadError> {
        let Self::Disk(root) = self else { return self.find(manifest::FILE_NAME) };
        let path = root.join(manifest::FILE_NAME);
        path.exists().then(|| SourceFile::open(manifest::FILE_NAME, &path)).transpose()
    }

    /// A file that must be there.
    pub fn require(&self, name: &str) -> Result<SourceFile, LoadError> {
        self.find(name)?.ok_or_else(|| match self {
            Self::Disk(root) => match root.join(name).metadata() {
                Ok(found) if found.is_dir() => LoadError::invalid(name, "is not a file"),
                Ok(_) => LoadError::invalid(name, "lies outside the policy's folder"),
                Err(error) => LoadError::unreadable(&root.join(name))(error),
            },
            Self::Memory(_) => LoadError::invalid(name, "is not in the bundle"),
        })
    }

    /// The names at its top level, in order.
    pub fn names(&self) -> Result<Vec<String>, LoadError> {
        let mut names: Vec<_> = match self {
            Self::Disk(root) => {
                let entries = fs::read_dir(root).map_err(LoadError::unreadable(root))?;
                entries.filter_map(|entry| entry.ok()?.file_name().into_string().ok()).collect()
            }
            Self::Memory(files) => {
                files.keys().filter(|name| !name.contains('/')).cloned().collect()
            }
        };
        names.sort();
        Ok(names)
    }
}
