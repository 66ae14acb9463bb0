//! Accepts connections, bounds their number and their idleness, and drains them.

mod socket;
mod tls;

use std::{
    net::{Ipv4Addr, Ipv6Addr, SocketAddr, ToSocketAddrs},
    pin::pin,
    sync::Arc,
    time::Duration,
};

use axum::Router;
use hyper::server::conn::http1;
use hyper_util::{
    rt::{TokioIo, TokioTimer},
    server::graceful::{GracefulShutdown, Watcher},
    service::TowerToHyperService,
};
use tokio::{
    io::{AsyncRead, AsyncWrite},
    net::{TcpListener, TcpSocket, TcpStream},
    sync::Semaphore,
    time::{sleep, timeout},
};
use tokio_rustls::TlsAcceptor;

use self::socket::Socket;
pub use self::tls::crypto_provider;
use crate::{Options, StartError, error::Refusal};

/// Connections past the limit that are told so. Any more are just closed.
const MAX_TURNED_AWAY: usize = 256;
const BACKLOG: u32 = 4096;
/// The most bytes in a request's line and headers, and in one read of its body.
const BUFFER_BYTES: usize = 128 << 10;

/// Settings that have been found sound.
pub struct Plan {
    address: SocketAddr,
    tls: Option<TlsAcceptor>,
    max_connections: usize,
    patience: Duration,
}

impl Plan {
    pub fn new(options: &Options) -> Result<Self, StartError> {
        let resolved = options.listen.to_socket_addrs().and_then(|addresses| {
            addresses.min_by_key(SocketAddr::is_ipv6).ok_or(std::io::ErrorKind::NotFound.into())
        });
        let address =
            resolved.map_err(|error| StartError::Listen(options.listen.clone(), error))?;
        let tls = match (&options.tls_cert, &options.tls_key) {
            (Some(chain), Some(key)) => Some(tls::acceptor(chain, key)?),
            (None, None) if address.ip().to_canonical().is_loopback() || options.insecure => None,
            (None, None) => return Err(StartError::Unencrypted(address)),
            _ => return Err(StartError::Settings("--tls-cert and --tls-key go together".into())),
        };
        Ok(Self {
            address,
            tls,
            max_connections: options.max_connections as usize,
            patience: options.client_timeout,
        })
    }

    pub fn bind(mut self) -> Result<Listener, StartError> {
        let socket = if self.address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() };
        let socket = socket.and_then(|socket| {
            socket.set_reuseaddr(true)?;
            socket.bind(self.address)?;
            socket.listen(BACKLOG)
        });
        let socket = socket.map_err(|error| StartError::Listen(self.address.to_string(), error))?;
        self.address = socket.local_addr()?;
        let [served, turned_away] =
            [self.max_connections, MAX_TURNED_AWAY].map(|most| Arc::new(Semaphore::new(most)));
        Ok(Listener { socket, plan: self, served, turned_away, open: GracefulShutdown::new() })
    }
}

pub struct Listener {
    socket: TcpListener,
    plan: Plan,
    served: Arc<Semaphore>,
    turned_away: Arc<Semaphore>,
    open: GracefulShutdown,
}

impl Listener {
    pub fn url(&self) -> String {
        self.url_of(self.plan.address)
    }

    /// Where a client on this machine finds it.
    pub fn url_for_clients(&self) -> String {
        let mut address = self.plan.address;
        if address.ip().is_unspecified() {
            address.set_ip(if address.is_ipv4() {
                Ipv4Addr::LOCALHOST.into()
            } else {
                Ipv6Addr::LOCALHOST.into()
            });
        }
        self.url_of(address)
    }

    fn url_of(&self, address: SocketAddr) -> String {
        format!("{}://{address}", if self.plan.tls.is_some() { "https" } else { "http" })
    }

    pub async fn accept_until(&self, router: &Router, end: impl Future<Output = ()>) {
        let mut end = pin!(end);
        loop {
            tokio::select! {
                () = &mut end => return,
                accepted = self.socket.accept() => match accepted {
                    Ok((stream, _)) => self.admit(stream, router),
                    // Most likely there are no file descriptors left, and soon will be.
                    Err(_) => sleep(Duration::from_millis(50)).await,
                },
            }
        }
    }

    /// Takes no more connections, and waits for each open one to finish its request.
    pub async fn drain(self) {
        drop(self.socket);
        self.open.shutdown().await;
    }

    fn admit(&self, stream: TcpStream, router: &Router) {
        let (_permit, router, keep_alive) = match self.served.clone().try_acquire_owned() {
            Ok(permit) => (permit, router.clone(), true),
            Err(_) => {
                let Ok(permit) = self.turned_away.clone().try_acquire_owned() else { return };
                let refuse = async || {
                    Refusal::Unavailable("the server has all the connections that it takes".into())
                };
                (permit, Router::new().fallback(refuse), false)
            }
        };
        let (tls, patience) = (self.plan.tls.clone(), self.plan.patience);
        let connection = Connection { router, keep_alive, patience, watcher: self.open.watcher() };
        tokio::spawn(async move {
            let (socket, _permit) = (Socket::new(stream, patience), _permit);
            match tls {
                None => connection.serve(socket).await,
                Some(tls) => {
                    if let Ok(Ok(stream)) = timeout(patience, tls.accept(socket)).await {
                        connection.serve(stream).await;
                    }
                }
            }
        });
    }
}

struct Connection {
    router: Router,
    keep_alive: bool,
    patience: Duration,
    watcher: Watcher,
}

impl Connection {
    async fn serve(self, stream: impl AsyncRead + AsyncWrite + Unpin + Send + 'static) {
        let connection = http1::Builder::new()
            .timer(TokioTimer::new())
            .header_read_timeout(self.patience)
            .keep_alive(self.keep_alive)
            .max_buf_size(BUFFER_BYTES)
            .serve_connection(TokioIo::new(stream), TowerToHyperService::new(self.router));
        // What fails here is the client's doing, and there is nobody left to tell.
        _ = self.watcher.watch(connection).await;
    }
}
