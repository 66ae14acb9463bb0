//! Tells whether a policy's files have changed.

use std::{
    collections::HashMap,
    hash::{DefaultHasher, Hash, Hasher},
    sync::{Arc, Mutex, MutexGuard, PoisonError},
};

use super::{PolicyFiles, SourceFile, modules::Modules};
use crate::{LoadError, Settings};

/// A policy can make up names without end, so few of those that lead nowhere are remembered.
const MAX_MISSES: usize = 256;
const MAX_MISSED_NAME_BYTES: usize = 256;

/// The content of a policy's files. It takes in each module as the policy asks for it, whether or
/// not the module exists and the policy loads.
pub struct PolicyVersion {
    main: u64,
    settings: Settings,
    lookups: Lookups,
}

/// A digest of what each `require` first found.
#[derive(Clone, Default)]
pub(super) struct Lookups(Arc<Mutex<HashMap<String, Option<u64>>>>);

type Found = Result<Option<Arc<SourceFile>>, LoadError>;

impl Lookups {
    fn lock(&self) -> MutexGuard<'_, HashMap<String, Option<u64>>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn record(&self, name: &str, found: &Found) {
        let mut lookups = self.lock();
        let has_room = lookups.len() < MAX_MISSES && name.len() <= MAX_MISSED_NAME_BYTES;
        if !lookups.contains_key(name) && (has_room || matches!(found, Ok(Some(_)))) {
            lookups.insert(name.into(), digest_of_module(found));
        }
    }
}

impl PolicyFiles {
    /// What these files hold, to compare with a later reading of them.
    pub fn version(&self) -> PolicyVersion {
        let folder = self.modules.as_ref().map(Modules::folder);
        let api = self.api.as_ref().map(|api| &api.sources);
        let main =
            digest((&self.main.name, &self.main.bytes, api, &self.config, folder, self.is_plugin));
        PolicyVersion { main, settings: self.settings, lookups: self.lookups.clone() }
    }
}

impl PolicyVersion {
    /// Whether `files` hold the same. It asks them for every module that this version knows of.
    pub fn matches(&self, files: &PolicyFiles) -> bool {
        let (other, lookups) = (files.version(), self.lookups.lock().clone());
        let differs = |(name, old): &(String, _)| digest_of_module(&files.module(name)) != *old;
        let changed_modules = lookups.into_iter().filter(differs).count();
        changed_modules == 0 && (self.main, self.settings) == (other.main, other.settings)
    }
}

fn digest_of_module(found: &Found) -> Option<u64> {
    found.as_ref().ok()?.as_ref().map(|file| digest(&file.bytes))
}

fn digest(content: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    content.hash(&mut hasher);
    hasher.finish()
}
