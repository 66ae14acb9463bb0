//! Configurations on disk.

mod compiled;
mod sidecar;

use std::{
    fs::{self, File, Permissions},
    io::{Read, Write},
    os::unix::fs::PermissionsExt,
    path::Path,
};

pub use compiled::Compiled;
pub use sidecar::{Loaded, Origin, sidecar_path};

use crate::{
    Config, PrintOptions,
    error::{Error, ErrorKind, Result},
};

impl Config {
    /// Prints it to a file, which is replaced atomically.
    pub fn save(&self, path: impl AsRef<Path>, options: impl Into<PrintOptions>) -> Result<()> {
        replace(path.as_ref(), None, |out| self.root().print(out, options))
    }
}

pub(crate) fn open(path: &Path) -> Result<File> {
    File::open(path).map_err(Error::io("read", path))
}

pub(crate) fn read(file: &File, path: &Path, limit: usize) -> Result<Vec<u8>> {
    let size = file.metadata().map_or(0, |metadata| metadata.len());
    let mut bytes = Vec::new();
    if size <= limit as u64 {
        bytes.reserve_exact(size as usize);
        file.take(limit as u64 + 1).read_to_end(&mut bytes).map_err(Error::io("read", path))?;
    }
    if size.max(bytes.len() as u64) > limit as u64 {
        let error = ErrorKind::Limit.because(format!("the file is larger than {limit} bytes"));
        return Err(error.in_file(&path.display().to_string()));
    }
    Ok(bytes)
}

/// Writes a file so that readers, and a crash, see all of the old or all of the new. Without
/// `permissions` of its own it is the same file anew: it keeps the old ones, and links to it hold.
fn replace(
    path: &Path,
    permissions: Option<Permissions>,
    write: impl FnOnce(&mut dyn Write) -> Result<()>,
) -> Result<()> {
    let followed = permissions.is_none().then(|| fs::canonicalize(path).ok()).flatten();
    let target = followed.as_deref().unwrap_or(path);
    let existing = fs::metadata(target).ok();
    if existing.as_ref().is_some_and(|existing| !existing.is_file()) {
        return Err(
            ErrorKind::Io.because(format!("cannot replace {}: it is not a file", path.display()))
        );
    }
    let permissions = permissions.or(existing.map(|existing| existing.permissions()));
    let folder =
        target.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let failed = || Error::io("write", path);

    let initial = permissions.clone().unwrap_or(Permissions::from_mode(0o666));
    let mut draft =
        tempfile::Builder::new().permissions(initial).tempfile_in(folder).map_err(failed())?;
    // The umask applies to a new file, but must not narrow those that were asked for.
    permissions
        .map_or(Ok(()), |wanted| draft.as_file().set_permissions(wanted))
        .map_err(failed())?;
    write(draft.as_file_mut()).map_err(|error| error.in_file(&path.display().to_string()))?;
    draft.as_file().sync_all().map_err(failed())?;
    draft.persist(target).map_err(|refused| failed()(refused.error))?;
    File::open(folder).and_then(|folder| folder.sync_all()).map_err(failed())
}
