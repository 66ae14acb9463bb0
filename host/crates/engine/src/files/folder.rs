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
            Self::Disk(_) => self.path_of(name).map(|it| SourceFile::open(name, &it)).transpose(),
            Self::Memory(files) => {
                let bytes = files.get(name.trim_start_matches("./"));
                bytes.map(|bytes| SourceFile::new(name, bytes.clone())).transpose()
            }
        }
    }

    /// Where that file is, if it is on disk.
    pub fn path_of(&self, name: &str) -> Option<PathBuf> {
        let Self::Disk(root) = self else { return None };
        root.join(name).canonicalize().ok().filter(|path| path.starts_with(root) && path.is_file())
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

    /// The paths of what is at its top level, or directly in the folder `within`, in order.
    pub fn names(&self, within: Option<&str>) -> Result<Vec<String>, LoadError> {
        let lead = within.map(|within| format!("{within}/")).unwrap_or_default();
        let mut names: Vec<_> = match self {
            Self::Disk(root) => {
                let path = root.join(&lead);
                let entries = fs::read_dir(&path).map_err(LoadError::unreadable(&path))?;
                let names = entries.filter_map(|entry| entry.ok()?.file_name().into_string().ok());
                names.map(|name| lead.clone() + &name).collect()
            }
            Self::Memory(files) => {
                let is_there =
                    |path: &str| path.strip_prefix(&lead).is_some_and(|it| !it.contains('/'));
                files.keys().filter(|path| is_there(path)).cloned().collect()
            }
        };
        names.sort();
        Ok(names)
    }
}

/// The path as a bundle spells it, so that a folder and its bundle find the same files.
pub(super) fn within_folder(path: &str) -> Result<String, LoadError> {
    let steps: Vec<_> = path.split('/').filter(|step| !matches!(*step, "" | ".")).collect();
    if path.starts_with('/') || steps.contains(&"..") {
        let problem = "must be a path within the policy's folder, with no `..`";
        return Err(LoadError::invalid(path, problem));
    }
    Ok(steps.join("/"))
}
