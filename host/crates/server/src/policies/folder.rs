//! `--policies`: uploads what a folder holds, and follows changes to it.
//!
//! The folder acts only when its own content changes, so a rollback over HTTP stands until then.

use std::{
    collections::BTreeMap,
    fs,
    hash::{DefaultHasher, Hash, Hasher},
    io,
    os::unix::fs::MetadataExt,
    path::{Path, PathBuf},
};

use serde_json::json;
use tollbar_engine::{Escaped, PolicyFiles};

use super::{Policies, check_name};
use crate::{
    error::Refusal,
    events::Kind,
    store::{Actor, StoreError, Version},
    time::Timestamp,
};

const ENDINGS: [&str; 6] = [".lua", ".wasm", ".wat", ".tar", ".tar.gz", ".tgz"];
/// Bounds a look at one policy's folder.
const MAX_ENTRIES: usize = 10_000;

/// What stands under one policy's name.
#[derive(Clone, Default, PartialEq)]
struct Entry {
    paths: Vec<PathBuf>,
    /// Differs once any of the files has been written.
    stamp: u64,
}

type Listing = BTreeMap<String, Entry>;

pub struct Folder {
    path: PathBuf,
    last_look: Listing,
    /// What has been deployed, or found not to load.
    handled: Listing,
    /// What is being tried again at each look, and has been reported once.
    waiting: Listing,
}

impl Folder {
    /// Deploys all that is there now.
    pub fn open(path: PathBuf, policies: &Policies) -> io::Result<Self> {
        let (handled, waiting) = Default::default();
        let mut folder = Self { last_look: list(&path)?, path, handled, waiting };
        folder.act_on(folder.last_look.clone(), policies);
        Ok(folder)
    }

    /// Looks again. If the folder cannot be read, nothing changes.
    pub fn poll(&mut self, policies: &Policies) -> Result<(), String> {
        let listing = list(&self.path)
            .map_err(|error| format!("cannot read {}: {error}", self.path.display()))?;
        self.act_on(listing, policies);
        Ok(())
    }

    /// Only what was the same at the last look counts: the rest may still be being written.
    fn act_on(&mut self, listing: Listing, policies: &Policies) {
        let waited = std::mem::take(&mut self.waiting);
        for (name, entry) in &listing {
            if self.last_look.get(name) == Some(entry) && self.handled.get(name) != Some(entry) {
                let refusal = deploy(name, &entry.paths, policies).err();
                let may_pass = refusal.as_ref().is_some_and(Refusal::may_pass);
                let is_known = may_pass && waited.get(name) == Some(entry);
                if let Some(refusal) = refusal.filter(|_| !is_known) {
                    report(name, &entry.paths[0], &refusal, policies);
                }
                let kept = if may_pass { &mut self.waiting } else { &mut self.handled };
                kept.insert(name.clone(), entry.clone());
            }
        }
        let is_gone =
            |name: &str| !listing.contains_key(name) && !self.last_look.contains_key(name);
        self.handled.retain(|name, _| !is_gone(name));
        for policy in policies
            .all()
            .iter()
            .filter(|policy| policy.folder_digest.is_some() && is_gone(policy.name()))
        {
            if let Err(refusal) =
                policies.change(policy.name(), actor()).commit_removal("withdraw", None)
            {
                report(policy.name(), &self.path, &refusal, policies);
            }
        }
        self.last_look = listing;
    }
}

/// The name of the policy in a file, if its ending says that it holds one.
pub fn policy_name_of(file_name: &str) -> Option<&str> {
    ENDINGS.iter().find_map(|ending| file_name.strip_suffix(ending))
}

fn actor() -> Actor {
    Actor::internal("folder")
}

fn deploy(name: &str, paths: &[PathBuf], policies: &Policies) -> Result<(), Refusal> {
    check_name(name)?;
    if let [_, other, ..] = paths {
        return Err(Refusal::Conflict(format!("{} would have the same name", other.display())));
    }
    let (source, change) = (PolicyFiles::pack(&paths[0])?, policies.change(name, actor()));
    let last = change.current.as_ref().and_then(|policy| policy.folder_digest.as_ref());
    if last != Some(&Version::digest_of(&source)) {
        change.upload_from_folder(&source)?;
    }
    Ok(())
}

fn report(name: &str, path: &Path, refusal: &Refusal, policies: &Policies) {
    // Another node may watch the same files.
    if matches!(refusal, Refusal::Store(StoreError::Overtaken)) {
        return;
    }
    tracing::error!("{} is not deployed: {}", Escaped(path.display()), Escaped(refusal));
    let describe =
        || json!({ "at": Timestamp::now(), "policy": name, "message": refusal.to_string() });
    policies.events.publish(Kind::Rejected, name, describe);
}

fn list(folder: &Path) -> io::Result<Listing> {
    let mut listing = Listing::new();
    for path in visible_entries(folder)? {
        let file_name = path.file_name().unwrap_or_default().to_string_lossy();
        let stem = policy_name_of(&file_name);
        // Opening a pipe would block.
        let name = if path.is_dir() { Some(&*file_name) } else { stem.filter(|_| path.is_file()) };
        if let Some(name) = name {
            let (entry, mut hasher) =
                (listing.entry(name.into()).or_default(), DefaultHasher::new());
            stamp(&path, &mut hasher, &mut { MAX_ENTRIES });
            entry.stamp = hasher.finish();
            entry.paths.push(path);
        }
    }
    Ok(listing)
}

/// In order, and without editors' hidden files.
fn visible_entries(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let mut paths = Vec::new();
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        if !entry.file_name().as_encoded_bytes().starts_with(b".") {
            paths.push(entry.path());
        }
    }
    paths.sort();
    Ok(paths)
}

/// The time of a change is part of it, since copying can keep that of the content.
fn stamp(path: &Path, hasher: &mut DefaultHasher, entries_left: &mut usize) {
    let (Ok(file), Some(left)) = (path.metadata(), entries_left.checked_sub(1)) else { return };
    *entries_left = left;
    (path, file.ino(), file.len(), file.ctime(), file.ctime_nsec()).hash(hasher);
    if file.is_dir() {
        visible_entries(path).iter().flatten().for_each(|path| stamp(path, hasher, entries_left));
    }
}
