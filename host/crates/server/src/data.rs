//! The folder that `--data` names.

use std::{
    env,
    fs::{self, DirBuilder, File, TryLockError},
    io::{self, Write},
    os::unix::fs::DirBuilderExt,
    path::{Path, PathBuf},
};

use crate::StartError;

/// Where a server keeps its files, and where a client on the same machine looks for it.
#[derive(Clone, Debug)]
pub struct DataFolder(PathBuf);

impl DataFolder {
    /// The folder named, or else the user's own.
    pub fn or_default(named: Option<PathBuf>) -> Option<Self> {
        let state =
            env::var_os("XDG_STATE_HOME").map(PathBuf::from).filter(|path| path.is_absolute());
        let state = state.or_else(|| Some(env::home_dir()?.join(".local/state")));
        named.or_else(|| Some(state?.join("tollbar"))).map(Self)
    }

    /// The file that holds the token made on the first start.
    pub fn admin_token(&self) -> PathBuf {
        self.0.join("admin-token")
    }

    /// The file that holds the URL at which the server last listened.
    pub fn address(&self) -> PathBuf {
        self.0.join("address")
    }

    pub(crate) fn store(&self) -> PathBuf {
        self.0.join("store.sqlite")
    }

    pub(crate) fn replica(&self) -> PathBuf {
        self.0.join("replica.sqlite")
    }

    pub(crate) fn path(&self) -> &Path {
        &self.0
    }

    /// Whether `file` is its store or its replica.
    pub fn holds_store_at(&self, file: &Path) -> bool {
        let own = [self.store(), self.replica()].map(|path| path.canonicalize().ok());
        file.canonicalize().is_ok_and(|file| own.contains(&Some(file)))
    }

    pub(crate) fn cache(&self) -> PathBuf {
        self.0.join("cache")
    }

    /// Makes the folder, and keeps other servers out of it for as long as the file is open.
    pub(crate) fn claim(&self) -> Result<File, StartError> {
        let made = DirBuilder::new().recursive(true).mode(0o700).create(&self.0);
        made.map_err(StartError::file("make the folder", &self.0))?;
        let folder = File::open(&self.0).map_err(StartError::file("open", &self.0))?;
        match folder.try_lock() {
            Ok(()) => {}
            Err(TryLockError::WouldBlock) => return Err(StartError::DataInUse(self.0.clone())),
            Err(TryLockError::Error(error)) => {
                return Err(StartError::file("lock", &self.0)(error));
            }
        }
        Ok(folder)
    }

    /// Replaces a file by one line that only its owner can read, durably and all at once.
    pub(crate) fn write_line(&self, path: &Path, line: &str) -> io::Result<()> {
        if fs::read_to_string(path).is_ok_and(|old| old.trim_end() == line) {
            return Ok(());
        }
        let mut file = tempfile::NamedTempFile::new_in(&self.0)?;
        writeln!(file, "{line}")?;
        file.as_file().sync_all()?;
        file.persist(path)?;
        File::open(&self.0)?.sync_all()
    }
}
