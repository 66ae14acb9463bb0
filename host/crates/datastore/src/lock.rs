//! NETCONF's lock on the running datastore.
//!
//! sshd starts a process for each session, so the holder also keeps a locked file with its session's
//! id in each UCI folder. The system releases that if the process dies. Removing it ends the session.

use std::{
    fs::{self, File},
    io::{self, Read, Write},
    os::unix::fs::MetadataExt,
    path::{Path, PathBuf},
    sync::Mutex,
};

use tollbar_engine::RpcError;

use crate::{Result, error::protocol, guard};

const FILE_NAME: &str = ".tollbar-lock";

pub struct Lock {
    paths: Vec<PathBuf>,
    own: Mutex<Option<Holder>>,
}

struct Holder {
    session: u32,
    files: Vec<(PathBuf, File)>,
}

impl Holder {
    fn is_broken(&self) -> bool {
        self.files.iter().any(|(_, file)| is_removed(file))
    }
}

impl Drop for Holder {
    fn drop(&mut self) {
        for (path, _) in self.files.iter().filter(|(_, file)| !is_removed(file)) {
            _ = fs::remove_file(path);
        }
    }
}

fn is_removed(file: &File) -> bool {
    file.metadata().is_ok_and(|it| it.nlink() == 0)
}

/// The session that holds the lock file at `path`. RFC 6241 has 0 for an unknown one.
fn holder_at(path: &Path) -> Option<u32> {
    let file = path.is_file().then(|| File::open(path).ok())??;
    file.try_lock_shared().err()?;
    let mut id = String::new();
    _ = file.take(16).read_to_string(&mut id);
    Some(id.trim().parse().unwrap_or(0))
}

/// It gets its name only once it is locked and filled.
fn create(path: &Path, session: u32) -> io::Result<(PathBuf, File)> {
    let draft = path.with_extension("new");
    _ = fs::remove_file(&draft);
    let mut file = File::create_new(&draft)?;
    file.lock().and_then(|()| writeln!(file, "{session}"))?;
    fs::rename(draft, path).map(|()| (path.into(), file))
}

fn held(tag: &str, session: u32) -> RpcError {
    let mut error = protocol(tag, format!("session {session} has locked the datastore"));
    error.info_sid = (tag == "lock-denied").then(|| session.to_string());
    error
}

impl Lock {
    pub fn new<'a>(folders: impl Iterator<Item = &'a Path>) -> Self {
        Self { paths: folders.map(|it| it.join(FILE_NAME)).collect(), own: Mutex::default() }
    }

    fn own_holder(&self) -> Option<u32> {
        guard(&self.own).as_ref().filter(|it| !it.is_broken()).map(|it| it.session)
    }

    fn holder(&self) -> Option<u32> {
        self.own_holder().or_else(|| self.paths.iter().find_map(|path| holder_at(path)))
    }

    pub fn admit(&self, session: Option<u32>) -> Result {
        let is_own = session.is_some() && self.own_holder() == session;
        self.holder().filter(|_| !is_own).map_or(Ok(()), |holder| Err(held("in-use", holder)))
    }

    /// The caller keeps every other writer out of the folders meanwhile.
    pub fn take(&self, session: u32) -> Result {
        if let Some(holder) = self.holder() {
            return Err(held("lock-denied", holder));
        }
        let mut holder = Holder { session, files: Vec::new() };
        for path in &self.paths {
            let failed =
                |error| RpcError::failed(format!("cannot make {}: {error}", path.display()));
            holder.files.push(create(path, session).map_err(failed)?);
        }
        *guard(&self.own) = Some(holder);
        Ok(())
    }

    pub fn give_back(&self, session: u32) -> Result {
        if self.release(session) {
            return Ok(());
        }
        let mut error = held("lock-denied", self.holder().unwrap_or(0));
        if self.holder().is_none() {
            error.msg = Some("the datastore is not locked".into());
        }
        Err(error)
    }

    /// Tells whether that session had it.
    pub fn release(&self, session: u32) -> bool {
        guard(&self.own).take_if(|holder| holder.session == session).is_some()
    }

    /// Takes it from that session of another process, and tells whether it had it.
    pub fn break_from(&self, session: u32) -> bool {
        let held = self.paths.iter().filter(|path| holder_at(path) == Some(session));
        held.filter(|path| fs::remove_file(path).is_ok()).count() > 0
    }

    /// Whether another process has done that to this session.
    pub fn was_broken(&self, session: u32) -> bool {
        guard(&self.own).as_ref().is_some_and(|it| it.session == session && it.is_broken())
    }
}
