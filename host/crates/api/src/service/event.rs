//! Messages that a policy sends unasked.

use std::sync::Arc;

use serde::{Serialize, Serializer, ser::SerializeStruct};
use tollbar_abi::{Value, codec::Mismatch};

use crate::{
    Codec, Message,
    model::{Field, Int},
    transport::{Envelope, MessageTable, frames},
    wire::View,
};

/// A message that a service lists under `events`.
#[derive(Debug)]
pub struct Event(Codec);

/// One occurrence of an event, checked once for any number of subscribers. It serializes as its
/// `name` and `fields`.
#[derive(Clone, Debug)]
pub struct Emission {
    message: Arc<Message>,
    wire: Vec<u8>,
    value: Value,
}

/// Whom an event is addressed to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Subscriber {
    /// The server's number for its connection.
    pub client_index: u32,
    /// What it gave as [`pid`](crate::Service::pid) when it subscribed.
    pub pid: u32,
}

impl Event {
    pub(super) fn new(message: &Arc<Message>) -> Self {
        Self(Codec::new(message, View::Policy))
    }

    /// Its message, by whose name a policy emits it.
    pub fn message(&self) -> &Message {
        &self.0.message
    }

    /// Checks the fields that a policy gives. Any may be left out.
    ///
    /// # Errors
    /// If one is unknown, or does not fit the message.
    pub fn emit(&self, fields: &Value) -> Result<Emission, Mismatch> {
        let wire = self.0.encode(fields)?;
        Ok(Emission { message: self.0.message.clone(), value: self.0.decode(&wire)?, wire })
    }
}

impl Emission {
    /// The event's name.
    pub fn name(&self) -> &str {
        self.message.name()
    }

    /// Every field, as a client would get it.
    pub fn value(&self) -> &Value {
        &self.value
    }

    /// The bytes of its message.
    pub fn size(&self) -> usize {
        self.wire.len()
    }

    /// Appends it, framed, for a client that was sent `table`. Returns false, and appends nothing, if
    /// that table lacks this version of the event: an id that `vpp_papi` does not know ends its reader.
    pub fn frame(&self, table: &MessageTable, to: Subscriber, out: &mut Vec<u8>) -> bool {
        let Some(id) = table.id(&self.message) else { return false };
        let start = frames::open(out);
        out.extend_from_slice(&self.wire);
        pid_field(&self.message).inspect(|field| field.set_in(&mut out[start..], to.pid.into()));
        Envelope { id, client_index: to.client_index, context: 0 }.seal(&self.message, start, out);
        true
    }
}

impl PartialEq for Emission {
    fn eq(&self, other: &Self) -> bool {
        (self.name(), &self.wire) == (other.name(), &other.wire)
    }
}

impl Serialize for Emission {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut emission = serializer.serialize_struct("Emission", 2)?;
        emission.serialize_field("name", self.name())?;
        emission.serialize_field("fields", &self.value)?;
        emission.end()
    }
}

/// By VPP's custom, a subscriber's `u32 pid` comes back in each event.
pub(super) fn pid_field(message: &Message) -> Option<&Field> {
    message.record.field("pid").filter(|field| field.layout.int() == Some(Int::U32))
}
