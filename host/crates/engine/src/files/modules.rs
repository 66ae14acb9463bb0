//! The Lua modules in a policy's folder.

use std::{
    collections::HashMap,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
};

use super::{SourceFile, folder::Folder};
use crate::LoadError;

const MAX_NAME_BYTES: usize = 200;
/// The most that the host holds for all of a policy's modules.
const MAX_TOTAL_BYTES: usize = 32 << 20;

/// Each is read when it is first required, and then kept, so that all instances run one version.
pub(super) struct Modules {
    folder: Folder,
    read: Mutex<Read>,
}

#[derive(Default)]
struct Read {
    by_name: HashMap<String, Arc<SourceFile>>,
    bytes: usize,
}

impl Modules {
    pub fn new(folder: Folder) -> Self {
        Self { folder, read: Mutex::default() }
    }

    pub fn folder(&self) -> &Folder {
        &self.folder
    }

    fn read(&self) -> MutexGuard<'_, Read> {
        self.read.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// `a.b` is `a/b.lua` or `a/b/init.lua`.
    pub fn find(&self, name: &str) -> Result<Option<Arc<SourceFile>>, LoadError> {
        if name.len() > MAX_NAME_BYTES {
            return Ok(None);
        }
        let stem = name.strip_prefix("./").unwrap_or(name).replace('.', "/");
        if stem.split('/').any(str::is_empty) {
            return Ok(None);
        }
        let mut read = self.read();
        if let Some(file) = read.by_name.get(&stem) {
            return Ok(Some(file.clone()));
        }
        let names = [format!("{stem}.lua"), format!("{stem}/init.lua")];
        let found = names.iter().find_map(|name| self.folder.find(name).transpose());
        let Some(file) = found.transpose()?.map(Arc::new) else { return Ok(None) };
        let total = read.bytes + file.bytes.len() + 2 * MAX_NAME_BYTES;
        if total > MAX_TOTAL_BYTES {
            let problem =
                format!("a policy's modules may be at most {} MiB in all", MAX_TOTAL_BYTES >> 20);
            return Err(LoadError::invalid(&file.name, problem));
        }
        read.bytes = total;
        read.by_name.insert(stem, file.clone());
        Ok(Some(file))
    }

    pub fn already_read(&self, is_named: impl Fn(&str) -> bool) -> Option<Arc<SourceFile>> {
        self.read().by_name.values().find(|file| is_named(&file.name)).cloned()
    }
}
