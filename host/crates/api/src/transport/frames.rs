//! The header before each message on the socket, and the fields that address a message.

use std::ops::Range;

use super::TransportError;
use crate::{
    Message, limits,
    model::{Int, Role},
};

/// The size of the header. All of it is ignored but the message's length.
pub const FRAME_HEADER: usize = 16;
const LENGTH: Range<usize> = 8..12;

/// A message, and the bytes that follow it.
type Split<'a> = (&'a [u8], &'a [u8]);

/// The first message in what has been read, and what follows it. None until it has all come.
///
/// # Errors
/// As soon as a header announces more than `most` bytes, or than 16 MiB. The stream cannot go on.
pub fn split_frame(input: &[u8], most: usize) -> Result<Option<Split<'_>>, TransportError> {
    let Some((header, rest)) = input.split_at_checked(FRAME_HEADER) else { return Ok(None) };
    let (len, most) = (Int::U32.read(&header[LENGTH]) as usize, most.min(limits::MESSAGE_BYTES));
    if len > most {
        return Err(TransportError::LongFrame { len, most });
    }
    Ok(rest.split_at_checked(len))
}

/// Appends a message with its header.
pub fn put_frame(message: &[u8], out: &mut Vec<u8>) {
    let start = open(out);
    out.extend_from_slice(message);
    close(start, out);
}

/// The messages in frames that were made here.
pub(crate) fn each(mut frames: &[u8]) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || {
        let (message, rest) = split_frame(frames, usize::MAX).ok()??;
        frames = rest;
        Some(message)
    })
}

/// Appends a header, and returns where its message is to start.
pub(crate) fn open(out: &mut Vec<u8>) -> usize {
    out.extend([0; FRAME_HEADER]);
    out.len()
}

fn close(start: usize, out: &mut [u8]) {
    Int::U32.write((out.len() - start) as i128, &mut out[start - FRAME_HEADER..][LENGTH]);
}

/// What the host puts in a message's header fields.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Envelope {
    pub id: u16,
    pub client_index: u32,
    pub context: u32,
}

impl Envelope {
    /// Reads the header fields that `message` has, if `wire` reaches them.
    pub fn of(message: &Message, wire: &[u8]) -> Option<Self> {
        let mut envelope = Self::default();
        for field in message.record.fields.iter().filter(|field| field.role == Role::Header) {
            let number =
                field.number_in(wire.get(..field.offset + field.layout.measure().size)?)?;
            match &*field.name {
                "client_index" => envelope.client_index = number as u32,
                "context" => envelope.context = number as u32,
                _ => envelope.id = number as u16,
            }
        }
        Some(envelope)
    }

    /// Addresses the message from `start` to the end of `out`, and closes its frame.
    pub fn seal(self, message: &Message, start: usize, out: &mut [u8]) {
        for field in message.record.fields.iter().filter(|field| field.role == Role::Header) {
            let number = match &*field.name {
                "client_index" => self.client_index,
                "context" => self.context,
                _ => self.id.into(),
            };
            field.set_in(&mut out[start..], number.into());
        }
        close(start, out);
    }
}
