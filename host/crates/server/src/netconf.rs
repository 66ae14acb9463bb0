//! Serves NETCONF on a Unix socket. Whoever may open the socket is an admin of all data.
//!
//! Sessions are few and their requests block, so each has a thread.

use std::{io, net::Shutdown, os::unix::net::UnixStream, path::Path, sync::Arc, time::Duration};

use tokio::{
    net::UnixListener,
    sync::{Semaphore, watch},
};
use tollbar_config::{Config, Edit, Schema};
use tollbar_datastore::{
    Datastores, Plugin, from_config_error,
    netconf::{Backend, Change, SessionError, Sessions},
};
use tollbar_engine::{Escaped, RpcError};

use crate::{
    StartError,
    api_socket::SocketFile,
    configs::Transaction,
    error::Refusal,
    service::Service,
    store::{StoreError, Token},
};

/// Each may hold a request of the largest size.
const MAX_SESSIONS: u32 = 64;

/// A socket that is being served. Dropping it removes its file.
pub struct NetconfSocket {
    file: SocketFile,
    /// Every task has a receiver, and ends when something is sent.
    drain: watch::Sender<()>,
}

struct Served {
    service: Arc<Service>,
    token: Token,
    sessions: Sessions,
}

impl NetconfSocket {
    pub async fn open(path: &Path, service: Arc<Service>) -> Result<Self, StartError> {
        let bound = SocketFile::bind(path).await;
        let (file, listener) = bound.map_err(StartError::file("listen at", path))?;
        let served = Served { service, token: Token::of_netconf(), sessions: Sessions::default() };
        let (drain, draining) = watch::channel(());
        tokio::spawn(accept(listener, served.into(), draining));
        tracing::info!("serving NETCONF at {}", Escaped(path.display()));
        Ok(Self { file, drain })
    }

    /// Takes no more sessions, and waits for each open one to answer what it has been sent.
    pub async fn drain(self) {
        drop(self.file);
        self.drain.send_replace(());
        self.drain.closed().await;
    }
}

async fn accept(listener: UnixListener, served: Arc<Served>, mut draining: watch::Receiver<()>) {
    let most = served.service.options.max_connections.min(MAX_SESSIONS);
    let places = Arc::new(Semaphore::new(most as usize));
    for id in (1..=u32::MAX).cycle() {
        let accepted = tokio::select! {
            _ = draining.changed() => return,
            accepted = listener.accept() => accepted.and_then(|(stream, _)| stream.into_std()),
        };
        // The protocol has no way to say why, so a session too many is just closed.
        let (Ok(stream), Ok(place)) = (accepted, places.clone().try_acquire_owned()) else {
            tracing::warn!("refusing a NETCONF client; {most} may be connected");
            tokio::time::sleep(Duration::from_millis(50)).await;
            continue;
        };
        let (served, stream, mut draining) = (served.clone(), Arc::new(stream), draining.clone());
        tokio::spawn(async move {
            let (own, _place) = (stream.clone(), place);
            let mut session = tokio::task::spawn_blocking(move || served.serve(id, &own));
            let ended = tokio::select! {
                ended = &mut session => ended,
                _ = draining.changed() => {
                    _ = stream.shutdown(Shutdown::Read);
                    session.await
                }
            };
            if let Ok(Err(why)) = ended {
                tracing::warn!("closed NETCONF session {id}: {}", Escaped(why));
            }
        });
    }
}

impl Served {
    fn serve(&self, id: u32, stream: &Arc<UnixStream>) -> Result<(), SessionError> {
        let (patience, own) = (Some(self.service.options.client_timeout), stream.clone());
        stream.set_nonblocking(false)?;
        stream.set_read_timeout(patience).and_then(|()| stream.set_write_timeout(patience))?;
        let hang_up = move || _ = own.shutdown(Shutdown::Both);
        match self.sessions.serve(self, id, (&**stream, &**stream), hang_up) {
            Err(SessionError::Io(gone)) if gone.kind() == io::ErrorKind::BrokenPipe => Ok(()),
            ended => ended,
        }
    }
}

impl Backend for Served {
    fn datastores(&self) -> &Datastores {
        &self.service.policies.datastores
    }

    fn plugins(&self) -> Vec<Arc<Plugin>> {
        self.service.policies.all_plugins()
    }

    fn configs(&self) -> Vec<Config> {
        let all = self.service.policies.configs.visible_to(&self.token);
        all.iter().filter_map(|held| held.data.clone().ok()).collect()
    }

    fn with_state(&self, config: &Config) -> Result<Config, RpcError> {
        let policies = &self.service.policies;
        let held = policies.configs.named(config.schema().name(), &self.token)?;
        Ok(policies.with_state(&held, &self.token)?)
    }

    fn begin(&self, session: u32) -> Result<Option<Box<dyn Change + '_>>, RpcError> {
        let transaction = Transaction::begin_in(&self.service, &self.token, session)?;
        Ok(Some(Box::new(Editing(self, transaction))))
    }
}

struct Editing<'a>(&'a Served, Transaction<'a>);

impl Change for Editing<'_> {
    fn prepare(&mut self, schema: &Schema, edits: Vec<Edit>) -> Result<(), RpcError> {
        let Self(Served { service, token, .. }, transaction) = self;
        let held = service.policies.configs.named(schema.name(), token)?;
        Ok(transaction.prepare(&held, edits, "")?)
    }

    fn commit(mut self: Box<Self>, namespaces: &[&str]) -> Result<(), RpcError> {
        self.1.note_plugins(namespaces);
        Ok(self.1.commit().map(drop)?)
    }
}

impl From<Refusal> for RpcError {
    fn from(refusal: Refusal) -> Self {
        let tag = match refusal {
            Refusal::Config(error) => return from_config_error(error),
            Refusal::Conflict(_) | Refusal::Store(StoreError::Overtaken) => "in-use",
            Refusal::Unavailable(_) | Refusal::Store(_) => "resource-denied",
            _ => "operation-failed",
        };
        Self::new(tag, refusal.to_string())
    }
}
