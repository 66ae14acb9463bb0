//! Messages that a policy sends unasked.

use std::sync::Arc;

use tollbar_abi::{Value, codec::Mismatch};

use crate::{
    Codec, Message,
    transport::{Envelope, MessageTable, frames},
    wire::View,
};

/// A message that a service lists under `events`.
#[derive(Debug)]
pub struct Event(Codec);

/// One occurrence of an event, checked once for any number of subscribers.
#[derive(Clone, Debug)]
pub struct Emission {
    message: Arc<Message>,
    wire: Vec<u8>,
    value: Value,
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

    /// Appends it, framed, for a client that was sent `table`. Returns false, and appends nothing, if
    /// that table lacks this version of the event: an id that `vpp_papi` does not know ends its reader.
    pub fn frame(&self, table: &MessageTable, client_index: u32, out: &mut Vec<u8>) -> bool {
        let Some(id) = table.id(&self.message) else { return false };
        let start = frames::open(out);
        out.extend_from_slice(&self.wire);
        Envelope { id, client_index, context: 0 }.seal(&self.message, start, out);
        true
    }
}
