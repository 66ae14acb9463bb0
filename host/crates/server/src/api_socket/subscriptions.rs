//! Carries a policy's events to the clients that want them, and never waits for one.

use std::sync::{Arc, Mutex, Weak};

use tokio::sync::Notify;
use tollbar_api::{Emission, Service, Subscriber};

use crate::{lock, policies::Menu};

/// A client with more than this waiting is closed, since it could not be told of a gap.
const MAX_BACKLOG_BYTES: usize = 4 << 20;

/// The events that wait for one client.
pub struct Outbox {
    pub client_index: u32,
    menu: Arc<Menu>,
    /// None once it has overflowed.
    frames: Mutex<Option<Vec<u8>>>,
    filled: Notify,
}

impl Outbox {
    pub fn new(client_index: u32, menu: Arc<Menu>) -> Self {
        Self { client_index, menu, frames: Mutex::new(Some(Vec::new())), filled: Notify::new() }
    }

    /// Waits until there may be something to take.
    pub async fn filled(&self) {
        self.filled.notified().await;
    }

    /// All that waits, unless events have been lost.
    pub fn take(&self) -> Option<Vec<u8>> {
        lock(&self.frames).as_mut().map(std::mem::take)
    }

    fn add(&self, event: &Emission, pid: u32) {
        let mut frames = lock(&self.frames);
        frames.take_if(|frames| frames.len() > MAX_BACKLOG_BYTES);
        if let Some(frames) = &mut *frames {
            event.frame(
                &self.menu.table,
                Subscriber { client_index: self.client_index, pid },
                frames,
            );
        }
        self.filled.notify_one();
    }
}

/// Who wants which of one policy's events. They go by name, and so outlast its versions.
#[derive(Default)]
pub struct Subscriptions(Mutex<Vec<Subscription>>);

struct Subscription {
    client: Weak<Outbox>,
    event: String,
    pid: u32,
}

impl Subscriptions {
    /// Starts or stops the events of `service`, as the client's `request` asks.
    pub fn change(&self, client: &Arc<Outbox>, service: &Service, request: &[u8]) {
        let (client, mut all) = (Arc::downgrade(client), lock(&self.0));
        let events = || service.events().iter().map(|event| event.message().name());
        all.retain(|old| {
            let is_replaced = old.client.ptr_eq(&client) && events().any(|name| name == old.event);
            old.client.strong_count() > 0 && !is_replaced
        });
        if service.subscribes(request) {
            let pid = service.pid(request);
            all.extend(events().map(|name| Subscription {
                client: client.clone(),
                event: name.into(),
                pid,
            }));
        }
    }

    pub fn deliver(&self, events: &[Emission]) {
        let all = lock(&self.0);
        for event in events {
            for Subscription { client, pid, .. } in all.iter().filter(|it| it.event == event.name())
            {
                client.upgrade().inspect(|client| client.add(event, *pid));
            }
        }
    }
}
