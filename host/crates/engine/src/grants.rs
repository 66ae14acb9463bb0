//! What the operator lets a policy reach outside its sandbox.

use std::{
    ffi::OsString,
    io::{self, Read, Write},
    path::{self, Path, PathBuf},
    sync::atomic::{AtomicU64, Ordering},
};

use cap_std::{
    ambient_authority,
    fs::{Dir, OpenOptions, OpenOptionsExt},
};

const MAX_LISTED: usize = 10_000;

/// The files that a policy may use. By default there are none.
///
/// A granted folder includes all beneath it. Neither `..` nor a symbolic link leads out of it.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Grants {
    read: Vec<Granted>,
    write: Vec<Granted>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
struct Granted {
    /// As the operator wrote it, made absolute. A policy may use either spelling.
    named: PathBuf,
    /// With no links in it.
    real: PathBuf,
    is_folder: bool,
}

/// Why a policy cannot have a file.
#[derive(Debug, thiserror::Error)]
pub(crate) enum GrantError {
    #[error("{access} {} is denied: it needs the grant {} PATH", path.display(), access.flag())]
    Denied { access: Access, path: PathBuf },
    #[error("{}: {source}", path.display())]
    Failed { path: PathBuf, source: io::Error },
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Access {
    Read,
    Write,
}

impl Access {
    fn flag(self) -> &'static str {
        match self {
            Self::Read => "--allow-read",
            Self::Write => "--allow-write",
        }
    }
}

impl std::fmt::Display for Access {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(match self {
            Self::Read => "reading",
            Self::Write => "writing",
        })
    }
}

impl Granted {
    fn new(path: &Path) -> io::Result<Self> {
        let named = path::absolute(path)?;
        let real = match (named.canonicalize(), named.parent(), named.file_name()) {
            (Err(error), Some(folder), Some(name)) if error.kind() == io::ErrorKind::NotFound => {
                folder.canonicalize()?.join(name)
            }
            (real, ..) => real?,
        };
        Ok(Self { is_folder: real.is_dir(), named, real })
    }

    /// The folder to start from, and the way from there to `path`, if this grant may include it.
    fn way_to<'a>(&'a self, path: &'a Path) -> Option<(&'a Path, &'a Path)> {
        let rest = path.strip_prefix(&self.real).or(path.strip_prefix(&self.named)).ok()?;
        match (self.is_folder, rest.as_os_str().is_empty()) {
            (true, true) => Some((&self.real, Path::new("."))),
            (true, false) => Some((&self.real, rest)),
            (false, true) if !self.real.is_symlink() => {
                Some((self.real.parent()?, self.real.file_name()?.as_ref()))
            }
            (false, _) => None,
        }
    }
}

impl Grants {
    /// Lets a policy read a file, or all beneath a folder.
    ///
    /// # Errors
    /// If neither it nor the folder that it would be in exists.
    pub fn allow_read(&mut self, path: impl AsRef<Path>) -> io::Result<()> {
        Granted::new(path.as_ref()).map(|granted| self.read.push(granted))
    }

    /// Likewise lets it create, change and remove them. That does not include reading.
    ///
    /// # Errors
    /// As for [`allow_read`](Self::allow_read).
    pub fn allow_write(&mut self, path: impl AsRef<Path>) -> io::Result<()> {
        Granted::new(path.as_ref()).map(|granted| self.write.push(granted))
    }

    /// Just those that can have no effect outside the policy, for one that is only being tried.
    #[must_use]
    pub fn without_effects(&self) -> Self {
        Self { write: Vec::new(), ..self.clone() }
    }

    /// Runs `work` on a folder that it cannot leave, and on the way from there to `path`.
    pub(crate) fn beneath<T>(
        &self,
        access: Access,
        path: &Path,
        work: impl FnOnce(&Dir, &Path) -> io::Result<T>,
    ) -> Result<T, GrantError> {
        let denied = || GrantError::Denied { access, path: path.into() };
        let absolute = path::absolute(Path::new(".").join(path)).map_err(|_| denied())?;
        let grants = match access {
            Access::Read => &self.read,
            Access::Write => &self.write,
        };
        let ways = grants.iter().filter_map(|granted| granted.way_to(&absolute));
        let (top, way) = ways.min_by_key(|(top, _)| top.as_os_str().len()).ok_or_else(denied)?;
        let done = Dir::open_ambient_dir(top, ambient_authority()).and_then(|top| work(&top, way));
        done.map_err(|source| match (source.kind(), source.raw_os_error()) {
            // That is how `cap_std` refuses a way out. The system's own refusals have a number.
            (io::ErrorKind::PermissionDenied, None) => denied(),
            _ => GrantError::Failed { path: path.into(), source },
        })
    }

    /// The content of a regular file of up to `most` bytes.
    pub(crate) fn read(&self, path: &Path, most: usize) -> Result<Vec<u8>, GrantError> {
        self.beneath(Access::Read, path, |top, way| {
            // Opening a pipe would otherwise wait for its other end.
            let mut options = OpenOptions::new();
            let file = top.open_with(way, options.read(true).custom_flags(libc::O_NONBLOCK))?;
            if !file.metadata()?.is_file() {
                return Err(io::Error::other("it is not a regular file"));
            }
            let mut content = Vec::new();
            if file.take(most as u64 + 1).read_to_end(&mut content)? > most {
                return Err(io::Error::other(format!("it is larger than {} MiB", most >> 20)));
            }
            Ok(content)
        })
    }

    /// The names in a folder, in order.
    pub(crate) fn list(&self, path: &Path) -> Result<Vec<OsString>, GrantError> {
        self.beneath(Access::Read, path, |top, way| {
            let entries = top.read_dir(way)?.take(MAX_LISTED + 1);
            let mut names =
                entries.map(|it| Ok(it?.file_name())).collect::<io::Result<Vec<_>>>()?;
            if names.len() > MAX_LISTED {
                return Err(io::Error::other(format!("it has more than {MAX_LISTED} entries")));
            }
            names.sort();
            Ok(names)
        })
    }

    /// Writes a file so that readers, and a crash, see all of the old or all of the new.
    pub(crate) fn replace(&self, path: &Path, content: &[u8]) -> Result<(), GrantError> {
        static DRAFTS: AtomicU64 = AtomicU64::new(0);
        self.beneath(Access::Write, path, |top, way| {
            let number = DRAFTS.fetch_add(1, Ordering::Relaxed);
            let draft = way.with_file_name(format!(".tollbar-{}-{number}", std::process::id()));
            let mut file =
                top.open_with(&draft, OpenOptions::new().write(true).create_new(true))?;
            let kept =
                top.metadata(way).map_or(Ok(()), |old| file.set_permissions(old.permissions()));
            let written =
                kept.and_then(|()| file.write_all(content)).and_then(|()| file.sync_all());
            written.and_then(|()| top.rename(&draft, top, way)).inspect_err(|_| {
                _ = top.remove_file(&draft);
            })
        })
    }
}
