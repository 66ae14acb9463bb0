//! One client's conversation: which message goes where, while policies change beneath it.

use std::sync::Arc;

use tollbar_api::transport::{Control, FRAME_HEADER, Request, Route, TransportError, split_frame};
use tollbar_engine::FaultKind;

use super::{Outbox, Replies, Retval, connection::Hangup};
use crate::{
    calls::messages::{self, Batch},
    policies::{Catalog, Menu},
    service::Service,
};

const MAX_MESSAGE_BYTES: usize = 4 << 20;
/// The most requests that go to a policy's thread together.
const MAX_BATCH: usize = 512;

/// A message, and the bytes that follow it.
type Split<'a> = (&'a [u8], &'a [u8]);

pub fn next_message(input: &[u8]) -> Result<Option<Split<'_>>, TransportError> {
    split_frame(input, MAX_MESSAGE_BYTES)
}

pub struct Session {
    service: Arc<Service>,
    /// As it was when the client connected, which is all that the client knows.
    menu: Arc<Menu>,
    pub outbox: Arc<Outbox>,
    /// Why the last request failed, if its answer could not say.
    untold: Option<Retval>,
    pub has_ended: bool,
}

impl Session {
    /// Checks a client's first message, which is still to be answered.
    pub fn open(service: Arc<Service>, client_index: u32, first: &[u8]) -> Result<Self, Hangup> {
        let menu = service.policies.catalog().menu.clone();
        if menu.table.route(first) != Ok(Route::Control(Control::Connect)) {
            return Err(Hangup::NoHandshake);
        }
        let outbox = Arc::new(Outbox::new(client_index, menu.clone()));
        Ok(Self { service, menu, outbox, untold: None, has_ended: false })
    }

    /// Answers some of the messages that `input` starts with, unless it has no whole one. Gives how
    /// many bytes they took, and the frames to send.
    pub async fn step(&mut self, input: &[u8]) -> Result<Option<(usize, Vec<u8>)>, TransportError> {
        let Some((message, rest)) = next_message(input)? else { return Ok(None) };
        let (mut used, mut replies) = (input.len() - rest.len(), Replies::default());
        match self.menu.table.route(message)? {
            Route::Control(control) => {
                let (retval, index) = (self.untold.map_or(0, |it| it.0), self.outbox.client_index);
                self.menu.table.answer_after(retval, message, index, &mut replies.frames)?;
                self.has_ended = control == Control::Disconnect;
            }
            Route::Service(request) => match self.batch(input) {
                Some(batch) => {
                    let ends: Vec<_> = batch.calls.iter().map(|(_, place)| place.end).collect();
                    replies = messages::answer(self.service.clone(), batch).await;
                    used = ends[replies.requests - 1];
                }
                None => {
                    replies.refuse(
                        self.menu.service(&request),
                        &request,
                        FaultKind::NoFunction.into(),
                    );
                }
            },
        }
        self.untold = replies.untold;
        Ok(Some((used, replies.frames)))
    }

    /// The requests to one policy that `input` starts with, unless the first is no longer served.
    fn batch(&self, input: &[u8]) -> Option<Batch> {
        let (catalog, mut calls, mut end) = (self.service.policies.catalog(), Vec::new(), 0);
        while calls.len() < MAX_BATCH
            && let Ok(Some((message, _))) = next_message(&input[end..])
            && let Some(request) = self.request_in(&catalog, message)
            && calls.first().is_none_or(|(first, _): &(Request, _)| first.model == request.model)
        {
            end += FRAME_HEADER + message.len();
            calls.push((request, end - message.len()..end));
        }
        let client = self.outbox.clone();
        (end > 0).then(|| Batch { catalog, calls, bytes: input[..end].into(), client })
    }

    /// What `message` asks of the catalog, if the client would know the answer's messages.
    fn request_in(&self, catalog: &Catalog, message: &[u8]) -> Option<Request> {
        match (self.menu.table.route(message).ok()?, catalog.menu.table.route(message).ok()?) {
            (Route::Service(then), Route::Service(now)) if now.is_answered_like(&then) => Some(now),
            _ => None,
        }
    }
}
