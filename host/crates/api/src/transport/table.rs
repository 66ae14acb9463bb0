//! Gives messages their ids.

use std::{
    collections::{BTreeMap, HashMap},
    sync::Arc,
};

use super::{Control, Envelope, TransportError, control};
use crate::{Message, Model, generate::json::in_ascii, model::Exchange};

/// Clients fix the ids of the handshake, which are the first two messages.
const FIRST_ID: usize = 15;
/// An entry has 64 bytes for a name, its CRC and a terminator.
const NAME_BYTES: usize = 54;

/// The ids of the messages of some models, and of the transport's own.
///
/// A table never changes. Keep with each connection the one that it was sent, to tell which events it
/// knows, and route its requests by the newest.
#[derive(Debug)]
pub struct MessageTable {
    /// Each name with a CRC that this table or one before it has had.
    assigned: HashMap<String, u16>,
    /// Those that it has now.
    current: BTreeMap<u16, String>,
    requests: BTreeMap<u16, (Arc<Message>, Route)>,
    definitions: String,
    pub(super) pid: u32,
}

/// What a client's message asks for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Route {
    /// Something that [`MessageTable::answer`] answers.
    Control(Control),
    /// A service.
    Service(Request),
}

/// Which service a client asks, and how to address the answers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Request {
    /// An index into the table's models.
    pub model: usize,
    /// An index into that model's [services](Model::services).
    pub service: usize,
    pub(crate) reply: Envelope,
    pub(crate) details: Envelope,
}

impl MessageTable {
    /// A table for these models.
    ///
    /// # Errors
    /// If two messages share a name, a name is too long, or a model is senseless.
    pub fn new(models: &[&Model]) -> Result<Self, TransportError> {
        Self::build(HashMap::new(), models)
    }

    /// A table for other models. A name and CRC keep their id, and no id is ever given to another.
    ///
    /// # Errors
    /// As for [`new`](Self::new), or if the ids run out.
    pub fn replaced(&self, models: &[&Model]) -> Result<Self, TransportError> {
        Self::build(self.assigned.clone(), models)
    }

    fn build(assigned: HashMap<String, u16>, models: &[&Model]) -> Result<Self, TransportError> {
        let all = || [&*control::MODEL].into_iter().chain(models.iter().copied());
        // A client keeps the first type of each name, so the built-in ones come last.
        let documents: Vec<_> = all().chain([&*control::ADDRESS_TYPES]).collect();
        let mut table = Self {
            assigned,
            current: BTreeMap::new(),
            requests: BTreeMap::new(),
            definitions: in_ascii(&serde_json::to_string(&documents).expect("keys are strings")),
            pid: std::process::id(),
        };
        let mut owners = HashMap::new();
        for model in all() {
            model.require_sense()?;
            for message in model.messages() {
                if let Some(first) = owners.insert(message.name(), model.name()) {
                    let (name, second) = (message.name.clone(), model.name.clone());
                    return Err(TransportError::SharedName { name, first: first.into(), second });
                }
                table.assign(message)?;
            }
        }
        for (exchange, control) in control::MODEL.exchanges.iter().zip(Control::ALL) {
            table.add_route(exchange, Route::Control(control));
        }
        for (index, model) in models.iter().enumerate() {
            for (service, exchange) in model.exchanges.iter().enumerate() {
                let request = Request { model: index, service, ..table.answer_ids(exchange) };
                table.add_route(exchange, Route::Service(request));
            }
        }
        Ok(table)
    }

    fn assign(&mut self, message: &Message) -> Result<(), TransportError> {
        if message.name.len() > NAME_BYTES {
            return Err(TransportError::LongName(message.name.clone()));
        }
        let name = message.name_with_crc();
        let id = match self.assigned.get(&name) {
            Some(&id) => id,
            None => {
                (FIRST_ID + self.assigned.len()).try_into().or(Err(TransportError::OutOfIds))?
            }
        };
        self.assigned.insert(name.clone(), id);
        self.current.insert(id, name);
        Ok(())
    }

    fn add_route(&mut self, exchange: &Exchange, route: Route) {
        let id = self.id(&exchange.request);
        self.requests.extend(id.map(|id| (id, (exchange.request.clone(), route))));
    }

    fn answer_ids(&self, Exchange { reply, details, .. }: &Exchange) -> Request {
        let envelope = |message: Option<&Message>| Envelope {
            id: message.and_then(|message| self.id(message)).unwrap_or_default(),
            ..Envelope::default()
        };
        let (reply, details) = (envelope(reply.as_deref()), envelope(details.as_deref()));
        Request { reply, details, ..Request::default() }
    }

    /// The id of a message with this name and CRC, if the table has one.
    pub fn id(&self, message: &Message) -> Option<u16> {
        let id = self.assigned.get(&message.name_with_crc());
        id.copied().filter(|id| self.current.contains_key(id))
    }

    /// What the handshake lists: each `name_crc` with its id.
    pub fn entries(&self) -> impl Iterator<Item = (&str, u16)> {
        self.current.iter().map(|(&id, name)| (&**name, id))
    }

    /// What `get_api_json` answers: an array of the JSON of the transport's messages, of each model,
    /// and of the address types.
    pub fn definitions(&self) -> &str {
        &self.definitions
    }

    /// What a client's message asks for. Only its header fields are looked at.
    ///
    /// # Errors
    /// If it is no request of this table, or ends before those fields do.
    pub fn route(&self, message: &[u8]) -> Result<Route, TransportError> {
        let (mut route, sender) = self.open(message)?;
        if let Route::Service(request) = &mut route {
            *request = request.sent_by(sender);
        }
        Ok(route)
    }

    pub(super) fn control_request(
        &self,
        message: &[u8],
    ) -> Result<(Control, Request), TransportError> {
        match self.open(message)? {
            (Route::Control(control), sender) => {
                let exchange = &control::MODEL.exchanges[control as usize];
                Ok((control, self.answer_ids(exchange).sent_by(sender)))
            }
            (Route::Service(_), sender) => Err(TransportError::UnknownId(sender.id)),
        }
    }

    fn open(&self, message: &[u8]) -> Result<(Route, Envelope), TransportError> {
        let short = || TransportError::ShortMessage(message.len());
        let id = u16::from_be_bytes(*message.first_chunk().ok_or_else(short)?);
        let (request, route) = self.requests.get(&id).ok_or(TransportError::UnknownId(id))?;
        Ok((*route, Envelope::of(request, message).ok_or_else(short)?))
    }
}

impl Request {
    /// Whether both are answered by the same messages, though they may be of different tables.
    pub fn is_answered_like(&self, other: &Self) -> bool {
        (self.reply, self.details) == (other.reply, other.details)
    }

    fn sent_by(self, sender: Envelope) -> Self {
        let reply = Envelope { id: self.reply.id, ..sender };
        Self { reply, details: Envelope { id: self.details.id, ..sender }, ..self }
    }
}
