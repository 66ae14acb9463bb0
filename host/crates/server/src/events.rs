//! Hands events to those who listen. A listener that falls behind loses events, and delays nobody.

use std::{
    cell::LazyCell,
    sync::{
        Arc, Mutex,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
};

use serde::{Deserialize, Serialize};
use serde_json::json;
use tokio::sync::mpsc;

use crate::{error::Refusal, lock, store::Token};

const MAX_LISTENERS: usize = 128;
/// Events that wait for one listener.
const BACKLOG: usize = 1024;
/// The part of the backlog that calls cannot fill, so that they do not crowd out changes.
const KEPT_FOR_CHANGES: usize = 128;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Kind {
    Log,
    Fault,
    Decision,
    /// A policy emitted an event of its API model.
    Event,
    Change,
    /// A file in the watched folder did not load.
    Rejected,
    /// The listener lost events.
    #[serde(skip)]
    Dropped,
}

impl Kind {
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Log => "log",
            Self::Fault => "fault",
            Self::Decision => "decision",
            Self::Event => "event",
            Self::Change => "change",
            Self::Rejected => "rejected",
            Self::Dropped => "dropped",
        }
    }
}

pub struct Event {
    pub kind: Kind,
    pub json: Arc<str>,
}

/// What one listener may see, and wants to. `None` is everything.
pub struct Interest {
    pub token: Arc<Token>,
    pub policy: Option<String>,
    pub kinds: Option<Vec<Kind>>,
}

impl Interest {
    fn covers(&self, kind: Kind, policy: &str) -> bool {
        self.token.reaches(policy)
            && self.policy.as_ref().is_none_or(|wanted| wanted == policy)
            && self.kinds.as_ref().is_none_or(|wanted| wanted.contains(&kind))
    }
}

struct Listener {
    interest: Interest,
    sender: mpsc::Sender<Event>,
    /// Since it was last told so.
    dropped: u64,
}

impl Listener {
    fn has_room_for(&self, kind: Kind) -> bool {
        let reserve =
            if matches!(kind, Kind::Change | Kind::Rejected) { 0 } else { KEPT_FOR_CHANGES };
        self.sender.capacity() >= reserve + 2
    }

    fn confess(&mut self) {
        if self.dropped > 0 && self.has_room_for(Kind::Change) {
            let json = json!({ "events": std::mem::take(&mut self.dropped) }).to_string().into();
            _ = self.sender.try_send(Event { kind: Kind::Dropped, json });
        }
    }

    fn send(&mut self, event: Event) {
        self.confess();
        _ = self.sender.try_send(event);
    }
}

#[derive(Default)]
pub struct Events {
    listeners: Mutex<Vec<Listener>>,
    is_heard: AtomicBool,
}

impl Events {
    /// Whether anyone listens. If not, a call need not think about events.
    #[inline]
    pub fn is_heard(&self) -> bool {
        self.is_heard.load(Relaxed)
    }

    pub fn listen(&self, interest: Interest) -> Result<mpsc::Receiver<Event>, Refusal> {
        self.sweep(|_| false);
        let mut listeners = lock(&self.listeners);
        if listeners.len() >= MAX_LISTENERS {
            return Err(Refusal::Unavailable(format!(
                "{MAX_LISTENERS} event streams are open already"
            )));
        }
        let (sender, receiver) = mpsc::channel(BACKLOG);
        listeners.push(Listener { interest, sender, dropped: 0 });
        self.is_heard.store(true, Relaxed);
        Ok(receiver)
    }

    /// Ends the streams of those tokens, forgets listeners that have left, and tells the rest what
    /// they have lost.
    pub fn sweep(&self, must_end: impl Fn(&Token) -> bool) {
        let mut listeners = lock(&self.listeners);
        listeners
            .retain(|listener| !listener.sender.is_closed() && !must_end(&listener.interest.token));
        listeners.iter_mut().for_each(Listener::confess);
        self.is_heard.store(!listeners.is_empty(), Relaxed);
    }

    /// `describe` runs only if the event will be delivered.
    pub fn publish<T: Serialize>(&self, kind: Kind, policy: &str, describe: impl FnOnce() -> T) {
        let json = LazyCell::new(|| {
            Arc::<str>::from(serde_json::to_string(&describe()).unwrap_or_default())
        });
        let mut listeners = lock(&self.listeners);
        for listener in
            listeners.iter_mut().filter(|listener| listener.interest.covers(kind, policy))
        {
            match listener.has_room_for(kind) {
                true => listener.send(Event { kind, json: json.clone() }),
                false => listener.dropped += 1,
            }
        }
    }
}
