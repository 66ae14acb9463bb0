//! A version's files as people read them, and how two versions differ.

use std::{
    collections::{BTreeMap, BTreeSet},
    time::{Duration, Instant},
};

use serde::Serialize;
use similar::TextDiff;
use tollbar_engine::{PolicyFiles, normalise_text};
use utoipa::ToSchema;

use crate::{error::Refusal, service::Service, store::Version};

/// The most text that is shown of one file, and of all a version's files.
const MAX_FILE_BYTES: usize = 512 << 10;
const MAX_TOTAL_BYTES: usize = 2 << 20;
const MAX_DIFF_LINES: usize = 20_000;
const CONTEXT_LINES: usize = 3;
/// Past this, a difference is still right, but may not be the shortest.
const DIFF_TIME: Duration = Duration::from_secs(1);

/// The files of one version.
#[derive(Default, Serialize, ToSchema)]
pub struct Files {
    /// The one that runs. An upload of one file goes by the policy's name.
    main: String,
    files: Vec<File>,
}

#[derive(Serialize, ToSchema)]
struct File {
    name: String,
    /// In bytes.
    size: usize,
    digest: String,
    /// Null if it is not text, or too long to show.
    text: Option<String>,
}

/// A file that differs between two versions.
#[derive(Serialize, ToSchema)]
pub struct FileChange {
    name: String,
    /// Null if it was added.
    old_size: Option<usize>,
    /// Null if it was removed.
    new_size: Option<usize>,
    /// The stretches that differ. Null if it is not text, or too long to show.
    hunks: Option<Vec<Vec<Line>>>,
}

/// A line, with its number in each version that has it.
#[derive(Serialize, ToSchema)]
struct Line {
    old: Option<usize>,
    new: Option<usize>,
    text: String,
}

impl Files {
    pub fn of(service: &Service, policy: &str, version: &Version) -> Result<Self, Refusal> {
        let (main, mut all) = PolicyFiles::unpack(policy, service.store.source(version)?)?;
        let mut room = MAX_TOTAL_BYTES;
        let files = all.remove_entry(&main).into_iter().chain(all).map(|(name, bytes)| {
            let (size, digest) = (bytes.len(), Version::digest_of(&bytes));
            let text = (size <= MAX_FILE_BYTES.min(room)).then(|| as_text(bytes)).flatten();
            room -= if text.is_some() { size } else { 0 };
            File { name, size, digest, text }
        });
        Ok(Self { files: files.collect(), main })
    }

    /// What leads from `old` to these.
    pub fn changes_from(&self, old: &Self) -> Vec<FileChange> {
        let [mut before, after] =
            [old, self].map(|all| BTreeMap::from_iter(all.files.iter().map(|it| (&it.name, it))));
        // A script that moves into a bundle, or gets a new name, is still the same script.
        if !before.contains_key(&self.main)
            && !after.contains_key(&old.main)
            && let Some(main) = before.remove(&old.main)
        {
            before.insert(&self.main, main);
        }
        let (deadline, mut room) = (Instant::now() + DIFF_TIME, MAX_DIFF_LINES);
        let names = BTreeSet::from_iter(before.keys().chain(after.keys()).copied());
        let changes = names.into_iter().filter_map(|name| {
            let pair = [&before, &after].map(|files| files.get(name).copied());
            let [old_digest, new_digest] = pair.map(|file| file.map(|file| &file.digest));
            (old_digest != new_digest).then(|| {
                let [old, new] = pair.map(|file| file.map_or(Some(""), |it| it.text.as_deref()));
                let hunks =
                    old.zip(new).and_then(|(old, new)| hunks(old, new, deadline, &mut room));
                let [old_size, new_size] = pair.map(|file| file.map(|file| file.size));
                FileChange { name: name.clone(), old_size, new_size, hunks }
            })
        });
        changes.collect()
    }
}

/// As the engine reads it, and with one kind of line ending.
fn as_text(bytes: Vec<u8>) -> Option<String> {
    let bytes = (!bytes.starts_with(b"\0asm")).then(|| normalise_text(bytes))?;
    let text = || String::from_utf8_lossy(&bytes).replace("\r\n", "\n").replace('\r', "\n");
    (!bytes.contains(&0)).then(text)
}

/// `None` if they have more lines than there is `room` for.
fn hunks(old: &str, new: &str, deadline: Instant, room: &mut usize) -> Option<Vec<Vec<Line>>> {
    let diff = TextDiff::configure().deadline(deadline).diff_lines(old, new);
    let hunks = diff.grouped_ops(CONTEXT_LINES).into_iter().map(|operations| {
        let changes = operations.iter().flat_map(|operation| diff.iter_changes(operation));
        let lines = changes.map(|change| {
            *room = room.checked_sub(1)?;
            Some(Line {
                old: change.old_index().map(|index| index + 1),
                new: change.new_index().map(|index| index + 1),
                text: change.value().trim_end_matches('\n').into(),
            })
        });
        lines.collect()
    });
    hunks.collect()
}
