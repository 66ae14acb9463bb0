//! What the operator lets a policy reach outside its sandbox.

use std::{
    env,
    ffi::OsString,
    io::{self, Read, Write},
    os::unix::fs::PermissionsExt,
    path::{self, Path, PathBuf},
    sync::atomic::{AtomicU64, Ordering},
};

use cap_std::{
    ambient_authority,
    fs::{Dir, File, OpenOptions, OpenOptionsExt},
};

const MAX_LISTED: usize = 10_000;

/// The files, programs and environment variables that a policy may use. By default there are none.
///
/// A granted folder includes all beneath it. Neither `..` nor a symbolic link leads out of it.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Grants {
    read: Vec<Granted>,
    write: Vec<Granted>,
    /// A path is absolute. A bare name is sought in `PATH`.
    run: Vec<PathBuf>,
    env: Vec<String>,
    uci: Option<PathBuf>,
    is_only_tried: bool,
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
    #[error("writing {} is denied: this policy is only being tried", .0.display())]
    OnlyTried(PathBuf),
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

    /// Lets it run a program, with any arguments. A bare name is sought in the host's `PATH`.
    ///
    /// # Errors
    /// If the name is empty.
    pub fn allow_run(&mut self, program: impl AsRef<Path>) -> io::Result<()> {
        let (program, absolute) = (program.as_ref(), path::absolute(&program)?);
        self.run.push(if is_bare(program) { program.into() } else { absolute });
        Ok(())
    }

    /// Lets it read an environment variable, which the programs that it runs then get too.
    pub fn allow_env(&mut self, name: impl Into<String>) {
        self.env.push(name.into());
    }

    /// Lets it read and change the UCI files in one folder.
    ///
    /// # Errors
    /// If that is not a folder.
    pub fn allow_uci(&mut self, folder: impl AsRef<Path>) -> io::Result<()> {
        let folder = folder.as_ref().canonicalize()?;
        folder.read_dir()?;
        self.uci = Some(folder);
        Ok(())
    }

    /// That folder, with no links in it.
    pub fn uci_folder(&self) -> Option<&Path> {
        self.uci.as_deref()
    }

    /// Whether it is [`without_effects`](Self::without_effects), which no grant can mend.
    pub(crate) fn is_only_tried(&self) -> bool {
        self.is_only_tried
    }

    /// Whether a host call may have to wait, and so needs to know the call's deadline.
    pub(crate) fn can_wait(&self) -> bool {
        !self.run.is_empty() || self.uci.is_some()
    }

    pub(crate) fn variables(&self) -> impl Iterator<Item = &str> {
        self.env.iter().map(String::as_str)
    }

    /// Whether `program` is granted, under that name or another that leads to the same path.
    pub(crate) fn may_run(&self, program: &Path) -> bool {
        let found = find_program(program);
        let is_it = |it: &PathBuf| it == program || found.is_some() && find_program(it) == found;
        self.run.iter().any(is_it)
    }

    /// Just those that can have no effect outside the policy, for one that is only being tried.
    #[must_use]
    pub fn without_effects(&self) -> Self {
        Self { write: Vec::new(), run: Vec::new(), is_only_tried: true, ..self.clone() }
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
            Access::Write if self.is_only_tried => return Err(GrantError::OnlyTried(path.into())),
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
        self.beneath(Access::Read, path, |top, way| read_file(top, way, most))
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
            let way = &followed(top, way);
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

/// The file that `way` leads to, so that replacing it leaves a symbolic link as it is.
pub(crate) fn followed(top: &Dir, way: impl AsRef<Path>) -> PathBuf {
    top.canonicalize(&way).unwrap_or_else(|_| way.as_ref().into())
}

/// Opens a regular file, and nothing else.
pub(crate) fn open_file(top: &Dir, way: &Path, options: &mut OpenOptions) -> io::Result<File> {
    // Opening a pipe would otherwise wait for its other end.
    let file = top.open_with(way, options.custom_flags(libc::O_NONBLOCK))?;
    match file.metadata()?.is_file() {
        true => Ok(file),
        false => Err(io::Error::other("it is not a regular file")),
    }
}

pub(crate) fn read_file(top: &Dir, way: &Path, most: usize) -> io::Result<Vec<u8>> {
    let (file, mut content) = (open_file(top, way, OpenOptions::new().read(true))?, Vec::new());
    if file.take(most as u64 + 1).read_to_end(&mut content)? > most {
        return Err(io::Error::other(format!("it is larger than {} MiB", most >> 20)));
    }
    Ok(content)
}

pub(crate) fn is_bare(program: &Path) -> bool {
    !program.as_os_str().as_encoded_bytes().contains(&b'/')
}

/// Where a program is. Only its folder is resolved, since some go by the name that they ran as.
pub(crate) fn find_program(program: &Path) -> Option<PathBuf> {
    let is_executable = |path: &PathBuf| {
        path.metadata().is_ok_and(|it| it.is_file() && it.permissions().mode() & 0o111 != 0)
    };
    let resolved =
        |path: PathBuf| Some(path.parent()?.canonicalize().ok()?.join(path.file_name()?));
    if !is_bare(program) {
        return resolved(program.into()).filter(is_executable);
    }
    let folders = env::var_os("PATH").unwrap_or_else(|| "/usr/sbin:/usr/bin:/sbin:/bin".into());
    let folders = env::split_paths(&folders).filter(|folder| folder.is_absolute());
    folders.map(|folder| folder.join(program)).find(is_executable).and_then(resolved)
}
