//! One client's bytes. A request is run only once all earlier answers are written, so a client that
//! does not read is not served, and costs no more than its buffers.

use std::{io, sync::Arc, time::Duration};

use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::UnixStream,
    sync::watch,
    time::{Instant, sleep_until, timeout},
};
use tollbar_api::transport::TransportError;

use super::session::{Session, next_message};
use crate::service::Service;

/// The room for one read, and what a buffer shrinks back to.
const BUFFER_BYTES: usize = 64 << 10;
/// A client may send this much before it starts to read, without both sides waiting for each other.
const READ_AHEAD_BYTES: usize = 4 << 20;

/// Why a connection ends before its client says so.
#[derive(Debug, thiserror::Error)]
pub enum Hangup {
    #[error("it has gone")]
    Gone,
    #[error("it did not start with sockclnt_create")]
    NoHandshake,
    #[error("it took too long to {0}")]
    TooSlow(&'static str),
    #[error("it fell too far behind its events")]
    Overrun,
    #[error(transparent)]
    Protocol(#[from] TransportError),
}

impl From<io::Error> for Hangup {
    fn from(_: io::Error) -> Self {
        Self::Gone
    }
}

pub async fn serve(
    stream: UnixStream,
    service: Arc<Service>,
    client_index: u32,
    mut draining: watch::Receiver<()>,
) -> Result<(), Hangup> {
    let mut link = Link { stream, patience: service.options.client_timeout, input: Vec::new() };
    let greeting = tokio::select! {
        _ = draining.changed() => return Ok(()),
        greeting = timeout(link.patience, link.first_message()) => greeting,
    };
    let greeting = greeting.or(Err(Hangup::TooSlow("say who it is")))??;
    let mut session = Session::open(service, client_index, &greeting)?;
    let mut message_is_due = None;
    loop {
        if link.answer_all(&mut session).await? {
            message_is_due = None;
        }
        if session.has_ended {
            return Ok(());
        }
        // A client may be silent for ever, but not in the middle of a message.
        let is_midway = !link.input.is_empty();
        if is_midway {
            message_is_due.get_or_insert_with(|| Instant::now() + link.patience);
        }
        tokio::select! {
            biased;
            _ = draining.changed() => return Ok(()),
            read = link.read() => read?,
            () = session.outbox.filled() => {}
            () = sleep_until(message_is_due.unwrap_or_else(Instant::now)), if is_midway => {
                return Err(Hangup::TooSlow("finish a message"));
            }
        }
    }
}

struct Link {
    stream: UnixStream,
    patience: Duration,
    /// What has been read, and not answered.
    input: Vec<u8>,
}

impl Link {
    async fn read(&mut self) -> Result<(), Hangup> {
        self.input.reserve(BUFFER_BYTES);
        match self.stream.read_buf(&mut self.input).await? {
            0 => Err(Hangup::Gone),
            _ => Ok(()),
        }
    }

    async fn first_message(&mut self) -> Result<Vec<u8>, Hangup> {
        loop {
            if let Some((message, _)) = next_message(&self.input)? {
                return Ok(message.into());
            }
            self.read().await?;
        }
    }

    /// Answers each whole message, and sends the events that wait. Tells whether there was a message.
    async fn answer_all(&mut self, session: &mut Session) -> Result<bool, Hangup> {
        let mut answered = 0;
        while !session.has_ended {
            let step = session.step(&self.input[answered..]).await?;
            if let Some((used, frames)) = &step {
                answered += used;
                self.write(frames).await?;
            }
            self.write(&session.outbox.take().ok_or(Hangup::Overrun)?).await?;
            if step.is_none() {
                break;
            }
        }
        if answered > 0 {
            self.input.drain(..answered);
            self.input.shrink_to(2 * BUFFER_BYTES);
        }
        Ok(answered > 0)
    }

    async fn write(&mut self, mut bytes: &[u8]) -> Result<(), Hangup> {
        while !bytes.is_empty() {
            let written = timeout(self.patience, self.write_some(bytes)).await;
            bytes = &bytes[written.or(Err(Hangup::TooSlow("read")))??..];
        }
        Ok(())
    }

    /// Reads ahead for as long as it has to wait.
    async fn write_some(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let ((mut reader, mut writer), mut is_open) = (self.stream.split(), true);
        loop {
            let room = READ_AHEAD_BYTES.saturating_sub(self.input.len());
            let mut ahead = (&mut reader).take(room as u64);
            tokio::select! {
                biased;
                written = writer.write(bytes) => return written,
                read = ahead.read_buf(&mut self.input), if is_open => is_open = read? > 0,
            }
        }
    }
}
