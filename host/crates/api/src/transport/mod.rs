//! VPP's Unix-socket transport, without the socket.
//!
//! A server reads bytes until [`split_frame`] gives a message, and asks its [`MessageTable`] for the
//! message's [`Route`]. The table answers the transport's own messages; a
//! [`Binding`](crate::Binding) carries the others to a policy. All append whole frames to a buffer.

mod control;
pub(crate) mod frames;
mod table;

use tollbar_abi::codec::Mismatch;

pub(crate) use self::frames::Envelope;
pub use self::{
    control::Control,
    frames::{FRAME_HEADER, put_frame, split_frame},
    table::{MessageTable, Request, Route},
};

/// Why models cannot be served, or why a client's message cannot be.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[expect(missing_docs, reason = "each has its message")]
pub enum TransportError {
    #[error(transparent)]
    Model(#[from] crate::Error),
    #[error("the models {first} and {second} both have a message `{name}`")]
    SharedName { name: String, first: String, second: String },
    #[error("`{0}` is too long for a message table, which allows 54 characters")]
    LongName(String),
    #[error("all 65,535 message ids have been used")]
    OutOfIds,
    #[error("a message of {len} bytes is over the limit of {most}")]
    LongFrame { len: usize, most: usize },
    #[error("a message of {0} bytes is too short to say who sent it")]
    ShortMessage(usize),
    #[error("no request has the id {0}")]
    UnknownId(u16),
    #[error(transparent)]
    Malformed(#[from] Mismatch),
}
