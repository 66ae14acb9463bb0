//! Answers of any size, printed away from the threads that serve connections.

use std::{
    io::{self, Write},
    mem,
};

use axum::body::{Body, Bytes};
use futures_util::{StreamExt, stream};
use tokio::sync::{Semaphore, SemaphorePermit, mpsc};

use crate::error::Refusal;

/// An answer up to this size goes whole, with its length.
const CHUNK_BYTES: usize = 256 << 10;
/// Each larger one holds a thread for as long as its client reads.
static STREAMS: Semaphore = Semaphore::const_new(32);

enum Piece {
    More(Bytes),
    Last(Bytes),
    Failed(Refusal),
}

/// Where an answer is printed to.
pub struct Sink {
    buffer: Vec<u8>,
    sender: mpsc::Sender<Piece>,
    permit: Option<SemaphorePermit<'static>>,
}

/// Runs `print` on a thread that may block. A failure after the first chunk cuts the answer short.
pub async fn printed(
    print: impl FnOnce(&mut Sink) -> Result<(), tollbar_config::Error> + Send + 'static,
) -> Result<Body, Refusal> {
    let (sender, mut pieces) = mpsc::channel(2);
    tokio::task::spawn_blocking(move || {
        let mut sink = Sink { buffer: Vec::new(), sender, permit: None };
        let end = match print(&mut sink) {
            Ok(()) => Piece::Last(mem::take(&mut sink.buffer).into()),
            Err(error) => Piece::Failed(error.into()),
        };
        _ = sink.sender.blocking_send(end);
    });
    match pieces.recv().await.unwrap_or(Piece::Failed(Refusal::Panicked)) {
        Piece::Last(whole) => Ok(whole.into()),
        Piece::Failed(refusal) => Err(refusal),
        Piece::More(first) => {
            let rest = stream::unfold(Some(pieces), async |pieces| {
                let mut pieces = pieces?;
                Some(match pieces.recv().await.unwrap_or(Piece::Failed(Refusal::Panicked)) {
                    Piece::More(bytes) => (Ok(bytes), Some(pieces)),
                    Piece::Last(bytes) => (Ok(bytes), None),
                    Piece::Failed(refusal) => (Err(refusal), None),
                })
            });
            Ok(Body::from_stream(stream::iter([Ok(first)]).chain(rest)))
        }
    }
}

impl Write for Sink {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.buffer.len() == CHUNK_BYTES {
            self.permit = self.permit.take().or_else(|| STREAMS.try_acquire().ok());
            if self.permit.is_none() {
                let busy = Refusal::Unavailable("too many large answers are being read".into());
                _ = self.sender.try_send(Piece::Failed(busy));
                return Err(io::ErrorKind::ResourceBusy.into());
            }
            let sent = self.sender.blocking_send(Piece::More(mem::take(&mut self.buffer).into()));
            sent.map_err(|_| io::ErrorKind::BrokenPipe)?;
        }
        let taken = bytes.len().min(CHUNK_BYTES - self.buffer.len());
        self.buffer.extend_from_slice(&bytes[..taken]);
        Ok(taken)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
