//! What a new version of a model means for clients of the old one.

mod layout;

use std::{
    collections::{BTreeSet, HashMap},
    fmt,
};

use serde::Serialize;

use crate::{Error, Message, Model, model::Exchange};

/// The messages that differ between two versions of a model.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Diff {
    /// In the old model's order, and then those that are new.
    pub messages: Vec<MessageDiff>,
}

/// How one message differs.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct MessageDiff {
    /// The message's name.
    pub name: String,
    /// Its CRC in the old model, unless it is new.
    pub old_crc: Option<u32>,
    /// Its CRC in the new model, unless it is gone.
    pub new_crc: Option<u32>,
    /// At least one, and at most 20 that break and 20 that do not.
    pub changes: Vec<Change>,
}

/// One difference.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Change {
    /// The field, such as `rule.ports`. Empty if it concerns the whole message.
    pub field: String,
    /// What happened to it.
    pub description: String,
    /// Whether a client of the old model would lose the message, or misread it.
    pub is_breaking: bool,
}

impl Diff {
    /// Compares two models.
    ///
    /// # Errors
    /// If either is [senseless](crate::ErrorKind::Senseless).
    pub fn new(old: &Model, new: &Model) -> Result<Self, Error> {
        old.require_sense().and(new.require_sense())?;
        let (before, after) = (Version::of(old), Version::of(new));
        let added = new.messages().filter(|message| !before.contains_key(message.name()));
        let messages = old.messages().chain(added).map(|message| {
            let name = message.name();
            let (old, new) = (before.get(name), after.get(name));
            let crc = |version: &Version<'_>| version.message.crc;
            let changes = Changes::between(old, new);
            MessageDiff { name: name.into(), old_crc: old.map(crc), new_crc: new.map(crc), changes }
        });
        Ok(Self { messages: messages.filter(|message| !message.changes.is_empty()).collect() })
    }

    /// Whether any change breaks.
    pub fn is_breaking(&self) -> bool {
        self.messages.iter().any(MessageDiff::is_breaking)
    }
}

impl MessageDiff {
    /// Whether any of its changes breaks.
    pub fn is_breaking(&self) -> bool {
        self.changes.iter().any(|change| change.is_breaking)
    }
}

/// A message in one of the models, with its service if it is a request.
struct Version<'a> {
    message: &'a Message,
    exchange: Option<&'a Exchange>,
}

impl<'a> Version<'a> {
    fn of(model: &'a Model) -> HashMap<&'a str, Self> {
        let mut all = HashMap::new();
        all.extend(model.messages().map(|it| (it.name(), Self { message: it, exchange: None })));
        all.extend(model.exchanges.iter().map(|exchange| {
            let message = &*exchange.request;
            (message.name(), Self { message, exchange: Some(exchange) })
        }));
        all
    }

    fn answer(&self) -> String {
        match self.exchange.map(|exchange| (&exchange.reply, &exchange.details)) {
            None => "no service".into(),
            Some((None, None)) => "`returns null`".into(),
            Some((Some(reply), None)) => format!("`returns {}`", reply.name),
            Some((None, Some(details))) => format!("`returns stream {}`", details.name),
            Some((Some(reply), Some(details))) => {
                format!("`returns {} stream {}`", reply.name, details.name)
            }
        }
    }

    fn events(&self) -> BTreeSet<&'a str> {
        self.exchange.iter().flat_map(|exchange| &exchange.events).map(|it| it.name()).collect()
    }
}

/// Collects one message's changes.
#[derive(Default)]
struct Changes<'a> {
    found: Vec<Change>,
    /// The way to the field that is being compared.
    path: Vec<&'a str>,
}

impl<'a> Changes<'a> {
    const MOST_OF_A_KIND: usize = 20;

    fn between(old: Option<&Version<'a>>, new: Option<&Version<'a>>) -> Vec<Change> {
        let mut changes = Self::default();
        match (old, new) {
            (Some(old), Some(new)) => changes.message(old, new),
            (Some(_), None) => changes.breaking("removed"),
            (None, _) => changes.compatible("added"),
        }
        changes.found
    }

    fn message(&mut self, before: &Version<'a>, after: &Version<'a>) {
        let (old, new) = (before.message, after.message);
        if old.crc != new.crc {
            self.breaking(format_args!("the CRC was {:08x}, and is {:08x}", old.crc, new.crc));
        }
        self.record(&old.record, &new.record);
        if before.answer() != after.answer() {
            self.breaking(format_args!("had {}, and has {}", before.answer(), after.answer()));
        }
        for event in before.events().difference(&after.events()) {
            self.breaking(format_args!("no longer brings the event {event}"));
        }
        for event in after.events().difference(&before.events()) {
            self.compatible(format_args!("now brings the event {event}"));
        }
        for name in old.options.keys().chain(new.options.keys()).collect::<BTreeSet<_>>() {
            match new.options.get(name) {
                value if value == old.options.get(name) => {}
                Some(value) => self.compatible(format_args!("the option {name} is now {value}")),
                None => self.compatible(format_args!("the option {name} is gone")),
            }
        }
    }

    fn breaking(&mut self, description: impl fmt::Display) {
        self.note(true, description);
    }

    fn compatible(&mut self, description: impl fmt::Display) {
        self.note(false, description);
    }

    fn note(&mut self, is_breaking: bool, description: impl fmt::Display) {
        let alike = self.found.iter().filter(|change| change.is_breaking == is_breaking);
        if alike.count() < Self::MOST_OF_A_KIND {
            let (field, description) = (self.path.join("."), description.to_string());
            self.found.push(Change { field, description, is_breaking });
        }
    }
}

impl fmt::Display for Diff {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.messages.iter().try_for_each(|message| write!(f, "{message}"))?;
        let breaking = self.messages.iter().filter(|message| message.is_breaking()).count();
        writeln!(f, "{breaking} breaking, {} compatible", self.messages.len() - breaking)
    }
}

impl fmt::Display for MessageDiff {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let verdict = match self.is_breaking() {
            true if self.old_crc == self.new_crc => "breaking, though its CRC is the same",
            true => "breaking",
            false => "compatible",
        };
        writeln!(f, "{}: {verdict}", self.name)?;
        self.changes.iter().try_for_each(|change| writeln!(f, "  {change}"))
    }
}

impl fmt::Display for Change {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &*self.field {
            "" => f.write_str(&self.description),
            field => write!(f, "{field}: {}", self.description),
        }
    }
}
