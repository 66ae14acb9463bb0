//! A model as a policy sees it: each request is a hook.

mod binding;
mod event;

use std::sync::Arc;

use tollbar_abi::{Field, Signature, Type, Value, codec::Mismatch};

pub use self::{
    binding::Binding,
    event::{Emission, Event, Subscriber},
};
use crate::{
    Codec, Error, ErrorKind, Message, Model,
    model::Exchange,
    wire::{Presence, View},
};

/// The result that lists a dump's or a stream's messages.
pub(crate) const DETAILS: &str = "details";

/// A request, what answers it, and the hook that a policy implements for it. Clones are cheap.
#[derive(Clone, Debug)]
pub struct Service(Arc<Parts>);

#[derive(Debug)]
struct Parts {
    signature: Signature,
    request: Codec,
    reply: Option<Codec>,
    details: Option<Codec>,
    events: Vec<Event>,
}

/// How a request is answered.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ServiceKind {
    /// By one reply.
    Reply,
    /// By nothing: `returns null`.
    NoReply,
    /// By any number of details. The client follows it with a ping, whose reply marks the end.
    Dump,
    /// By any number of details, and then a reply.
    Stream,
    /// By one reply, and by events from then on.
    Events,
}

impl Model {
    /// A service for each request, in the order of their messages.
    ///
    /// # Errors
    /// If the model is [senseless](ErrorKind::Senseless), or a stream's reply has a field `details`.
    pub fn services(&self) -> Result<Vec<Service>, Error> {
        self.require_sense()?;
        self.exchanges.iter().map(Service::new).collect()
    }
}

impl Exchange {
    /// A stream's results are its reply's fields and its details, and all go by name.
    pub(crate) fn require_distinct_results(&self) -> Result<(), Error> {
        match &self.reply {
            Some(reply) if self.details.is_some() && reply.record.field(DETAILS).is_some() => {
                let message = format!("`{}` ends a stream, so cannot have `{DETAILS}`", reply.name);
                Err(Error::new(ErrorKind::Invalid, message, None))
            }
            _ => Ok(()),
        }
    }
}

impl Service {
    fn new(exchange: &Exchange) -> Result<Self, Error> {
        let Exchange { request, reply, details, events, .. } = exchange;
        exchange.require_distinct_results()?;
        let codec = |message| Codec::new(message, View::Policy);
        let answers = (reply.as_deref(), details.as_deref());
        Ok(Self(Arc::new(Parts {
            signature: signature(request, Presence::Required, answers, Presence::Optional),
            request: codec(request),
            reply: reply.as_ref().map(codec),
            details: details.as_ref().map(codec),
            events: events.iter().map(Event::new).collect(),
        })))
    }

    /// The name of its request, and of its hook.
    pub fn name(&self) -> &str {
        self.request().name()
    }

    /// How it is answered.
    pub fn kind(&self) -> ServiceKind {
        match (self.reply(), self.details(), self.events()) {
            (None, None, _) => ServiceKind::NoReply,
            (None, Some(_), _) => ServiceKind::Dump,
            (Some(_), Some(_), _) => ServiceKind::Stream,
            (Some(_), None, []) => ServiceKind::Reply,
            (Some(_), None, _) => ServiceKind::Events,
        }
    }

    /// The hook. A policy gets every argument, and may leave out any result, at any depth.
    pub fn signature(&self) -> &Signature {
        &self.0.signature
    }

    /// The same for a caller by name, who may leave out any argument, and gets every result.
    pub fn caller_signature(&self) -> Signature {
        let answers = (self.reply(), self.details());
        signature(self.request(), Presence::Optional, answers, Presence::Required)
    }

    /// The message that asks.
    pub fn request(&self) -> &Message {
        &self.0.request.message
    }

    /// The one message that answers, if any.
    pub fn reply(&self) -> Option<&Message> {
        self.0.reply.as_ref().map(|codec| &*codec.message)
    }

    /// The message of which any number answer, if any.
    pub fn details(&self) -> Option<&Message> {
        self.0.details.as_ref().map(|codec| &*codec.message)
    }

    /// The events that it subscribes to.
    pub fn events(&self) -> &[Event] {
        &self.0.events
    }

    /// A request's arguments, as a caller by name would give them.
    ///
    /// # Errors
    /// If it is short, long or inconsistent.
    pub fn arguments(&self, request: &[u8]) -> Result<Value, Mismatch> {
        self.0.request.decode(request)
    }

    /// A request's `pid`, or 0 if it has none.
    pub fn pid(&self, request: &[u8]) -> u32 {
        let field = event::pid_field(self.request());
        let bytes = field.and_then(|field| request.get(field.offset..)?.first_chunk());
        bytes.copied().map_or(0, u32::from_be_bytes)
    }

    /// Whether a request asks for its events to start rather than stop. By VPP's custom that is what
    /// its `enable_disable` or `enable` says; with no such field it always does.
    pub fn subscribes(&self, request: &[u8]) -> bool {
        let record = &self.request().record;
        let switch = ["enable_disable", "enable"].into_iter().find_map(|name| record.field(name));
        switch.is_none_or(|field| {
            let bytes = request.get(field.offset..field.offset + field.layout.measure().size);
            bytes.is_some_and(|bytes| bytes.iter().any(|&byte| byte != 0))
        })
    }
}

fn signature(
    request: &Message,
    params: Presence,
    (reply, details): (Option<&Message>, Option<&Message>),
    results: Presence,
) -> Signature {
    let fields = |message: &Message| View::Policy.fields(&message.record, results);
    let details = details.map(|message| {
        let list = Type::list(Type::Struct(fields(message)));
        Field::new(DETAILS, if results == Presence::Optional { Type::option(list) } else { list })
    });
    Signature {
        name: request.name.clone(),
        params: View::Policy.fields(&request.record, params),
        results: Type::Struct(reply.into_iter().flat_map(fields).chain(details).collect()),
    }
}
