//! OpenWrt's configuration files.
//!
//! | Module | Job |
//! |---|---|
//! | `package` | One file's sections and options, and the changes to them |
//! | `syntax` | Its text |
//! | `folder` | The files on disk: the lock, and writes that survive a crash whole |
//! | `workspace` | Cursors, and what they have staged |
//!
//! A cursor keeps a log of its changes. A commit replays that on the newest content, so that one
//! cursor never writes over another's work.

mod folder;
mod ordered;
mod package;
mod syntax;
#[cfg(test)]
mod tests;
mod workspace;

use std::{
    fs::File,
    io,
    path::Path,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::Duration,
};

pub use self::folder::PreparedUci;
pub(crate) use self::{
    package::{Change, Section, Setting},
    workspace::{Cursor, Workspace},
};

/// Why UCI files cannot be read or changed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[expect(missing_docs, reason = "each has its message")]
pub enum UciError {
    #[error("there is no UCI {0} {1:.100}")]
    Missing(&'static str, String),
    #[error("there is a UCI {0} {1:.100} already")]
    Exists(&'static str, String),
    #[error("a UCI {0} cannot be named {1:.100?}")]
    BadName(&'static str, String),
    #[error("a UCI value cannot hold a NUL")]
    BadValue,
    #[error("{config}:{line}: {problem}")]
    Syntax { config: String, line: usize, problem: String },
    #[error("another process is changing the UCI files")]
    Busy,
    #[error("cannot {verb} the UCI {what}: {source}")]
    Io { verb: &'static str, what: String, source: io::Error },
}

impl UciError {
    pub(crate) fn is_missing(&self) -> bool {
        matches!(self, Self::Missing(..))
    }
}

type Result<T = (), E = UciError> = std::result::Result<T, E>;

/// The cursors on one folder. Clones share them.
#[derive(Clone)]
pub struct UciSession(Arc<(Box<Path>, Mutex<Workspace>)>);

impl UciSession {
    /// A session that has staged nothing. `folder` is as the grant has it.
    pub fn new(folder: &Path) -> Self {
        Self(Arc::new((folder.into(), Workspace::new(folder).into())))
    }

    /// Where the files are.
    pub fn folder(&self) -> &Path {
        &self.0.0
    }

    pub(crate) fn workspace(&self) -> MutexGuard<'_, Workspace> {
        self.0.1.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Keeps other writers out while the result is open, and finishes what a crash left.
    pub fn lock(&self, patience: Duration) -> Result<File> {
        self.workspace().folder.lock(patience)
    }

    /// Starts an edit: it takes the lock, and a cursor's commit now waits for the edit's end.
    pub fn begin_edit(&self, patience: Duration) -> Result {
        self.workspace().begin_edit(patience)
    }

    /// Commits the dirty configs. Then gives all that is committed, written but not yet in place.
    pub fn prepare(&self, patience: Duration) -> Result<Option<PreparedUci>> {
        self.workspace().prepare(patience)
    }

    /// Ends an edit whose files are in place, or that had none.
    pub fn end_edit(&self) {
        self.workspace().end_edit();
    }

    /// Ends a request whose changes through the shared cursor wait for the next.
    pub fn suspend(&self) {
        self.workspace().suspend();
    }

    /// Drops all that is staged.
    pub fn discard(&self) {
        *self.workspace() = Workspace::new(self.folder());
    }

    pub(crate) fn forget_files(&self) {
        self.workspace().forget_files();
    }
}

/// A file as it would be written after reading it.
pub fn reprint_uci(text: &[u8]) -> Result<Vec<u8>> {
    syntax::parse("", text.into()).map(|package| syntax::print(&package))
}
