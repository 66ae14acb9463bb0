//! The files on disk.
//!
//! A writer locks the folder, and writes each new file as a hidden draft. Making the marker then
//! commits them all, and they are renamed into place. Whoever next takes the lock finishes that if
//! the marker is there, and otherwise removes any drafts.

use std::{
    fs::{File, TryLockError},
    io::{self, ErrorKind, Write},
    path::{Path, PathBuf},
    thread,
    time::{Duration, Instant},
};

use cap_std::{
    ambient_authority,
    fs::{Dir, MetadataExt, OpenOptions},
};

use super::{Result, UciError};
use crate::grants::{followed, read_file};

pub const MAX_FILE_BYTES: usize = 16 << 20;
const DRAFT: &str = ".tollbar-draft-";
const MARKER: &str = ".tollbar-commit";

#[derive(Clone, Default)]
pub struct Folder(pub PathBuf);

/// New files that are on disk, and not yet in place. Dropping it removes them.
pub struct PreparedUci {
    folder: Folder,
    _lock: File,
}

impl Folder {
    fn open(&self) -> io::Result<Dir> {
        Dir::open_ambient_dir(&self.0, ambient_authority())
    }

    fn failed(&self, verb: &'static str) -> impl Fn(io::Error) -> UciError {
        move |source| UciError::Io { verb, what: format!("folder {}", self.0.display()), source }
    }

    pub fn names(&self) -> Result<Vec<String>> {
        let names = self.open().and_then(|dir| {
            let names = dir.entries()?.map(|entry| Ok(entry?.file_name().into_string().ok()));
            let names = names.filter_map(Result::transpose).collect::<io::Result<Vec<_>>>()?;
            Ok(names.into_iter().filter(|name| dir.is_file(name)).collect())
        });
        names.map_err(self.failed("read"))
    }

    /// A commit that is under way, or that a crash cut short, reads as done.
    pub fn read(&self, config: &str) -> Result<Vec<u8>> {
        let content = self.open().and_then(|dir| {
            let read = |name: &str| read_file(&dir, Path::new(name), MAX_FILE_BYTES);
            let draft = dir.exists(MARKER).then(|| read(&format!("{DRAFT}{config}")).ok());
            draft.flatten().map_or_else(|| read(config), Ok)
        });
        content.map_err(|source| match source.kind() {
            ErrorKind::NotFound => UciError::Missing("config", config.into()),
            _ => UciError::Io { verb: "read", what: format!("config {config}"), source },
        })
    }

    pub fn lock(&self, patience: Duration) -> Result<File> {
        let (lock, started) = (File::open(&self.0).map_err(self.failed("open"))?, Instant::now());
        loop {
            match lock.try_lock() {
                Ok(()) => return self.settle().map(|()| lock),
                Err(TryLockError::Error(error)) => return Err(self.failed("lock")(error)),
                Err(_) if started.elapsed() >= patience => return Err(UciError::Busy),
                Err(_) => thread::sleep(Duration::from_millis(2)),
            }
        }
    }

    /// Moves the drafts into place if they are committed, and removes them if not.
    fn settle(&self) -> Result {
        let names = self.names()?;
        let settled = self.open().and_then(|dir| {
            let is_committed = dir.exists(MARKER);
            for draft in &names {
                match draft.strip_prefix(DRAFT) {
                    Some(config) if is_committed => {
                        dir.rename(draft, &dir, followed(&dir, config))?
                    }
                    Some(_) => dir.remove_file(draft)?,
                    None => {}
                }
            }
            if is_committed {
                self.sync().and_then(|()| dir.remove_file(MARKER)).and_then(|()| self.sync())?;
            }
            Ok(())
        });
        settled.map_err(self.failed("write"))
    }

    fn sync(&self) -> io::Result<()> {
        File::open(&self.0)?.sync_all()
    }

    /// Writes the drafts, under `lock`.
    pub fn prepare<'a>(
        &self,
        lock: File,
        files: impl Iterator<Item = (&'a str, Vec<u8>)>,
    ) -> Result<PreparedUci> {
        let prepared = PreparedUci { folder: self.clone(), _lock: lock };
        let dir = self.open().map_err(self.failed("open"))?;
        for (config, content) in files {
            write_draft(&dir, config, &content).map_err(|source| UciError::Io {
                verb: "write",
                what: format!("config {config}"),
                source,
            })?;
        }
        self.sync().map_err(self.failed("write"))?;
        Ok(prepared)
    }
}

fn write_draft(dir: &Dir, config: &str, content: &[u8]) -> io::Result<()> {
    if content.len() > MAX_FILE_BYTES {
        return Err(io::Error::other(format!("it would be over {} MiB", MAX_FILE_BYTES >> 20)));
    }
    let draft = format!("{DRAFT}{config}");
    let mut file = dir.open_with(draft, OpenOptions::new().write(true).create_new(true))?;
    if let Ok(old) = dir.metadata(config) {
        // Only root can give a file away. Anyone else becomes its owner.
        _ = std::os::unix::fs::fchown(&file, Some(old.uid()), Some(old.gid()));
        file.set_permissions(old.permissions())?;
    }
    file.write_all(content).and_then(|()| file.sync_all())
}

impl PreparedUci {
    /// Puts all the files in place.
    pub fn commit(self) -> Result {
        let folder = &self.folder;
        let marked = folder.open().and_then(|dir| dir.create(MARKER)).and_then(|_| folder.sync());
        marked.map_err(folder.failed("write")).and_then(|()| folder.settle())
    }
}

impl Drop for PreparedUci {
    fn drop(&mut self) {
        // What this cannot do, the next holder of the lock will.
        _ = self.folder.settle();
    }
}
