//! The server from its start to its end.

use std::{
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
    time::Duration,
};

use futures_util::future::OptionFuture;
use rustix::process::{Resource, Rlimit, Signal, getrlimit, setrlimit};
use tokio::{
    signal::unix::{SignalKind, signal},
    sync::Semaphore,
};

use crate::{
    DataFolder, Options, StartError,
    api_socket::ApiSocket,
    budget::Budget,
    error::Refusal,
    events::Events,
    http, listener,
    netconf::NetconfSocket,
    nodes::Report,
    policies::Policies,
    store::{Store, StoreError},
    tokens::Tokens,
    workbench::Workbench,
};

/// Requests that may be using the store or loading a policy, or waiting to.
const MAX_BLOCKING: usize = 256;
/// For taking a node that stops off its fleet's list.
const LEAVE_TIMEOUT: Duration = Duration::from_secs(1);

/// All that a request can reach.
pub struct Service {
    pub options: Options,
    pub policies: Policies,
    pub tokens: Tokens,
    pub events: Arc<Events>,
    pub store: Arc<Store>,
    pub node: Report,
    /// The bytes of large request bodies.
    pub bodies: Arc<Budget>,
    pub workbench: Workbench,
    is_draining: AtomicBool,
    blocking: Arc<Semaphore>,
}

/// Serves until SIGTERM or SIGINT, and then lets requests in progress finish.
///
/// # Errors
/// If it cannot start.
pub fn serve(options: Options) -> Result<(), StartError> {
    let runtime = tokio::runtime::Builder::new_multi_thread()
        .thread_name("tollbar-http")
        .enable_all()
        .build()?;
    let outcome = runtime.block_on(run(options));
    // A change that is cut off here was never acknowledged, and is in the store whole or not at all.
    runtime.shutdown_background();
    outcome
}

async fn run(options: Options) -> Result<(), StartError> {
    let (mut terminate, mut interrupt) =
        (signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?);
    // Passing a limit on file size must fail the write, not end the process.
    let _file_too_large = signal(SignalKind::from_raw(Signal::XFSZ.as_raw()))?;
    allow_all_files();

    let data = DataFolder::or_default(options.data.clone()).ok_or(StartError::NoDataFolder)?;
    let plan = listener::Plan::new(&options)?;
    let _claim = data.claim()?;
    let listener = plan.bind()?;
    let service = tokio::task::block_in_place(|| {
        let service = Arc::new(Service::open(options, &data, listener.url())?);
        service.start_upkeep().map(|()| service)
    })?;
    let api_socket = match &service.options.api_socket {
        Some(path) => Some(ApiSocket::open(path, service.clone()).await?),
        None => None,
    };
    let netconf_socket = match &service.options.netconf_socket {
        Some(path) => Some(NetconfSocket::open(path, service.clone()).await?),
        None => None,
    };

    if let Err(error) = data.write_line(&data.address(), &listener.url_for_clients()) {
        tracing::warn!(
            "cannot write {}, so clients need --server: {error}",
            data.address().display()
        );
    }
    tracing::info!("listening on {}", listener.url());
    let router = http::router(service.clone());
    let mut stop =
        async || tokio::select! { _ = terminate.recv() => {}, _ = interrupt.recv() => {} };
    listener.accept_until(&router, stop()).await;

    tracing::info!("draining");
    service.is_draining.store(true, Relaxed);
    let drain = async {
        if let Some(delay) = service.options.drain_delay {
            listener.accept_until(&router, tokio::time::sleep(delay)).await;
        }
        service.events.sweep(|_| true);
        let drained = async {
            tokio::join!(
                listener.drain(),
                OptionFuture::from(api_socket.map(ApiSocket::drain)),
                OptionFuture::from(netconf_socket.map(NetconfSocket::drain))
            )
        };
        tokio::time::timeout(service.options.drain_timeout, drained).await.is_ok()
    };
    match tokio::select! { is_drained = drain => is_drained, () = stop() => false } {
        true => tracing::info!("stopped"),
        false => tracing::warn!("stopped with requests still in progress"),
    }
    let leave =
        service.blocking(|it| Ok(it.store.fleet().map(|fleet| fleet.leave(it.node.name()))));
    _ = tokio::time::timeout(LEAVE_TIMEOUT, leave).await;
    Ok(())
}

/// The usual soft limit of 1024 is below the number of connections allowed.
fn allow_all_files() {
    let Rlimit { maximum, .. } = getrlimit(Resource::Nofile);
    _ = setrlimit(Resource::Nofile, Rlimit { current: maximum, maximum });
}

impl Service {
    fn open(options: Options, data: &DataFolder, url: String) -> Result<Self, StartError> {
        let store = Store::open(data, options.store.as_ref())?;
        let (store, events) = (Arc::new(store), Arc::<Events>::default());
        Ok(Self {
            policies: Policies::open(&options, data, store.clone(), events.clone())?,
            tokens: Tokens::open(store.clone(), data)?,
            node: Report::new(options.node.clone(), url),
            options,
            events,
            store,
            bodies: Arc::default(),
            workbench: Workbench::new(),
            is_draining: AtomicBool::new(false),
            blocking: Arc::new(Semaphore::new(MAX_BLOCKING)),
        })
    }

    pub fn is_draining(&self) -> bool {
        self.is_draining.load(Relaxed)
    }

    /// Makes live all that other nodes have changed, so that a change here starts from that.
    pub fn catch_up(&self) -> Result<(), StoreError> {
        self.pull().and_then(|()| self.policies.follow())
    }

    /// Gets what other nodes have changed. Changes to tokens take effect at once.
    pub fn pull(&self) -> Result<(), StoreError> {
        if self.tokens.follow()? {
            self.events.sweep(|token| self.tokens.actor(token).is_err());
        }
        self.store.pull()
    }

    /// Runs `work` where it may wait for the disk or the compiler. It ends even if its client leaves.
    pub async fn blocking<T: Send + 'static>(
        self: &Arc<Self>,
        work: impl FnOnce(&Self) -> Result<T, Refusal> + Send + 'static,
    ) -> Result<T, Refusal> {
        let permit = self.blocking.clone().try_acquire_owned();
        let permit =
            permit.map_err(|_| Refusal::Unavailable("too many changes are waiting".into()))?;
        let service = self.clone();
        let done = tokio::task::spawn_blocking(move || (work(&service), permit).0).await;
        done.unwrap_or(Err(Refusal::Panicked))
    }
}
