//! Serves API models to VPP clients. The socket's `file` accepts a `connection`, whose `session`
//! turns requests into `replies`. Events reach it through its `subscriptions`.

mod connection;
mod file;
mod replies;
mod session;
mod subscriptions;

use std::{mem, path::Path, sync::Arc, time::Duration};

use tokio::{
    net::UnixListener,
    sync::{Semaphore, watch},
};
use tollbar_engine::Escaped;

pub use self::{
    file::SocketFile,
    replies::{Replies, Retval},
    subscriptions::{Outbox, Subscriptions},
};
use crate::{StartError, service::Service};

/// Each may hold a request, an answer and a backlog of events, so there are fewer than for HTTP.
const MAX_CONNECTIONS: u32 = 256;
/// VPP sets this bit in the index of a socket's client, which is then never 0.
const SOCKET_CLIENT: u32 = 1 << 31;

/// A socket that is being served. Dropping it removes its file.
pub struct ApiSocket {
    file: SocketFile,
    /// Every task has a receiver, and ends when something is sent.
    drain: watch::Sender<()>,
}

impl ApiSocket {
    pub async fn open(path: &Path, service: Arc<Service>) -> Result<Self, StartError> {
        let bound = SocketFile::bind(path).await;
        let (file, listener) = bound.map_err(StartError::file("listen at", path))?;
        let (drain, draining) = watch::channel(());
        tokio::spawn(accept(listener, service, draining));
        tracing::info!("serving API models at {}", Escaped(path.display()));
        Ok(Self { file, drain })
    }

    /// Takes no more connections, and waits for each open one to answer what it has read.
    pub async fn drain(self) {
        drop(self.file);
        self.drain.send_replace(());
        self.drain.closed().await;
    }
}

async fn accept(listener: UnixListener, service: Arc<Service>, mut draining: watch::Receiver<()>) {
    let most = service.options.max_connections.min(MAX_CONNECTIONS);
    let places = Arc::new(Semaphore::new(most as usize));
    let (mut clients, mut is_full) = (0_u32, false);
    loop {
        let accepted = tokio::select! {
            _ = draining.changed() => return,
            accepted = listener.accept() => accepted,
        };
        let Ok((stream, _)) = accepted else {
            // Most likely there are no file descriptors left, and soon will be.
            tokio::time::sleep(Duration::from_millis(50)).await;
            continue;
        };
        // The protocol has no way to say why, so a connection too many is just closed.
        let Ok(place) = places.clone().try_acquire_owned() else {
            if !mem::replace(&mut is_full, true) {
                tracing::warn!("refusing API clients, since {most} are connected");
            }
            continue;
        };
        (clients, is_full) = (clients.wrapping_add(1), false);
        let (service, draining, index) =
            (service.clone(), draining.clone(), clients | SOCKET_CLIENT);
        tokio::spawn(async move {
            let _place = place;
            match connection::serve(stream, service, index, draining).await {
                Ok(()) | Err(connection::Hangup::Gone) => {}
                Err(why) => tracing::warn!("closed API client {index:#x}: {}", Escaped(why)),
            }
        });
    }
}
