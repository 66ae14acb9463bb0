//! The socket's place in the file system.

use std::{
    fs::{self, Metadata, Permissions},
    io::{self, ErrorKind},
    os::unix::fs::{FileTypeExt, MetadataExt, PermissionsExt},
    path::{Path, PathBuf},
};

use tokio::net::{UnixListener, UnixSocket, UnixStream};

const OWNER_AND_GROUP: u16 = 0o660;
const BACKLOG: u32 = 1024;

/// Removes the file when it is dropped, unless another has taken its place.
pub struct SocketFile {
    path: PathBuf,
    identity: (u64, u64),
}

impl SocketFile {
    pub async fn bind(path: &Path) -> io::Result<(Self, UnixListener)> {
        remove_if_stale(path).await?;
        let socket = UnixSocket::new_stream()?;
        // Linux makes the file with the socket's mode, less the umask. Elsewhere it is enough that
        // nobody can connect until it listens.
        _ = rustix::fs::fchmod(&socket, rustix::fs::Mode::from_raw_mode(OWNER_AND_GROUP.into()));
        socket.bind(path)?;
        let file = Self { path: path.into(), identity: identity(&path.symlink_metadata()?) };
        fs::set_permissions(path, Permissions::from_mode(OWNER_AND_GROUP.into()))?;
        Ok((file, socket.listen(BACKLOG)?))
    }
}

impl Drop for SocketFile {
    fn drop(&mut self) {
        if self.path.symlink_metadata().is_ok_and(|found| identity(&found) == self.identity) {
            _ = fs::remove_file(&self.path);
        }
    }
}

fn identity(file: &Metadata) -> (u64, u64) {
    (file.dev(), file.ino())
}

async fn remove_if_stale(path: &Path) -> io::Result<()> {
    let Ok(found) = path.symlink_metadata() else { return Ok(()) };
    if !found.file_type().is_socket() {
        return Err(io::Error::other("it exists, and is not a socket"));
    }
    match UnixStream::connect(path).await {
        Err(error) if error.kind() == ErrorKind::ConnectionRefused => fs::remove_file(path),
        Err(error) if error.kind() != ErrorKind::WouldBlock => Err(error),
        _ => Err(io::Error::other("another server is using it")),
    }
}
