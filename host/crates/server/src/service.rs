//! The server from its start to its end.

use std::{
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
    thread,
    time::Duration,
};

use futures_util::future::OptionFuture;
use rustix::process::{Resource, Rlimit, Signal, getrlimit, setrlimit};
use tokio::{
    signal::unix::{SignalKind, signal},
    sync::Semaphore,
};
use tollbar_engine::Escaped;

use crate::{
    DataFolder, Options, StartError, activity,
    api_socket::ApiSocket,
    budget::Budget,
    error::Refusal,
    events::Events,
    http, listener,
    policies::{Folder, Policies},
    store::Store,
    tokens::Tokens,
    workbench::Workbench,
};

/// Requests that may be using the store or loading a policy, or waiting to.
const MAX_BLOCKING: usize = 256;

/// All that a request can reach.
pub struct Service {
    pub options: Options,
    pub policies: Policies,
    pub tokens: Tokens,
    pub events: Arc<Events>,
    pub store: Arc<Store>,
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
    let service = Arc::new(Service::open(options, &data)?);
    service.start_upkeep()?;
    let api_socket = match &service.options.api_socket {
        Some(path) => Some(ApiSocket::open(path, service.clone()).await?),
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
            tokio::join!(listener.drain(), OptionFuture::from(api_socket.map(ApiSocket::drain)))
        };
        tokio::time::timeout(service.options.drain_timeout, drained).await.is_ok()
    };
    match tokio::select! { is_drained = drain => is_drained, () = stop() => false } {
        true => tracing::info!("stopped"),
        false => tracing::warn!("stopped with requests still in progress"),
    }
    Ok(())
}

/// The usual soft limit of 1024 is below the number of connections allowed.
fn allow_all_files() {
    let Rlimit { maximum, .. } = getrlimit(Resource::Nofile);
    _ = setrlimit(Resource::Nofile, Rlimit { current: maximum, maximum });
}

impl Service {
    fn open(options: Options, data: &DataFolder) -> Result<Self, StartError> {
        let store = Store::open(&data.store())
            .map_err(|source| StartError::Store { path: data.store(), source })?;
        let (store, events) = (Arc::new(store), Arc::<Events>::default());
        Ok(Self {
            policies: Policies::open(&options, data, store.clone(), events.clone())?,
            tokens: Tokens::open(store.clone(), data)?,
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

    /// The first round is done here, so that the first call meets no version that is out of date.
    fn start_upkeep(self: &Arc<Self>) -> Result<(), StartError> {
        let revert = |service: &Self| {
            service.policies.revert_overdue().map_err(|refusal| format!("cannot revert: {refusal}"))
        };
        _ = revert(self);
        self.repeat(Duration::from_millis(100), revert)?;
        self.repeat(Duration::from_secs(1), |service| {
            service.events.sweep(|_| false);
            Ok(())
        })?;
        self.repeat(activity::INTERVAL, |service| {
            for policy in service.policies.all() {
                policy.station.activity.record(policy.station.meter.totals());
            }
            Ok(())
        })?;
        self.repeat(Duration::from_secs(30), |service| {
            service.policies.reload_failed();
            Ok(())
        })?;
        self.repeat(Duration::from_secs(1), |service| {
            let compacted = service.policies.compact_configs(&service.store);
            compacted.map_err(|refusal| format!("cannot compact a configuration: {refusal}"))
        })?;
        if let Some(path) = &self.options.policies {
            let mut folder = Folder::open(path.clone(), &self.policies)
                .map_err(StartError::file("read", path))?;
            self.repeat(Duration::from_millis(250), move |service| folder.poll(&service.policies))?;
        }
        Ok(())
    }

    /// Runs `chore` on a thread of its own. While it fails it runs less often, and says so once.
    fn repeat(
        self: &Arc<Self>,
        pause: Duration,
        mut chore: impl FnMut(&Self) -> Result<(), String> + Send + 'static,
    ) -> Result<(), StartError> {
        let service = self.clone();
        thread::Builder::new().name("tollbar-upkeep".into()).spawn(move || {
            let mut failure = None;
            loop {
                thread::sleep(if failure.is_some() {
                    pause.max(Duration::from_secs(1))
                } else {
                    pause
                });
                let earlier = std::mem::replace(&mut failure, chore(&service).err());
                if let Some(problem) = failure.as_ref().filter(|_| failure != earlier) {
                    tracing::error!("{}", Escaped(problem));
                }
            }
        })?;
        Ok(())
    }
}
