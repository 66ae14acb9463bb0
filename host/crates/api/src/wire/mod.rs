//! The packed wire format.
//!
//! There is one walk each way, and both are between the wire and postcard, since that is what a
//! guest speaks. A [`View`] gives a layout its ABI type. A [`Plan`] ties the layout to that type, or
//! to a guest's projection of it. [`Value`]s go by way of postcard.

mod address;
mod blank;
mod budget;
mod names;
mod pack;
mod plan;
mod unpack;
mod view;

use std::sync::Arc;

use tollbar_abi::{
    Type, Value,
    codec::{self, Mismatch, Reader, Writer},
};

pub(crate) use self::{
    blank::append_blank,
    names::unnamed_variant,
    pack::Packer,
    plan::{Flow, RecordPlan},
    unpack::unpack,
    view::{Form, Leaf, Presence, View},
};
use crate::{Error, ErrorKind, Message, Model};

/// Converts one message between its bytes, from the id on, and a [`Value`].
///
/// The value is a map of every field, `_vl_msg_id` and lengths too. Enums are numbers, arrays of
/// `u8` are bytes, and a union is a map of its arms.
#[derive(Debug)]
pub struct Codec {
    pub(crate) message: Arc<Message>,
    ty: Type,
    plan: RecordPlan,
}

impl Model {
    /// The codec of the message of that name.
    ///
    /// # Errors
    /// If there is none, or the model is [senseless](ErrorKind::Senseless).
    pub fn codec(&self, message: &str) -> Result<Codec, Error> {
        self.require_sense()?;
        let found = self.messages.iter().find(|it| it.name == message).ok_or_else(|| {
            Error::new(ErrorKind::NoMessage, format!("{} has no `{message}`", self.name), None)
        })?;
        Ok(Codec::new(found, View::Raw))
    }
}

impl Codec {
    pub(crate) fn new(message: &Arc<Message>, view: View) -> Self {
        let fields = view.fields(&message.record, Presence::Optional);
        let plan = RecordPlan::new(&message.record, &fields, view, Flow::ToGuest)
            .expect("a layout fits its own type");
        Self { message: message.clone(), ty: Type::Struct(fields), plan }
    }

    /// The message's bytes. A field that is left out has its default or zero, and a length or
    /// discriminator that is left out is worked out. Null leaves out all.
    ///
    /// # Errors
    /// If a field is unknown, does not fit, or contradicts another. The error names it.
    pub fn encode(&self, value: &Value) -> Result<Vec<u8>, Mismatch> {
        let value = if *value == Value::Null { &Value::record([]) } else { value };
        refuse_strangers(&self.ty, value)?;
        let (mut postcard, mut wire) = (Vec::new(), Vec::new());
        codec::encode(&self.ty, value, &mut postcard)?;
        Packer::new(Reader::new(&postcard), &mut wire).message(&self.plan)?;
        Ok(wire)
    }

    /// The fields of a whole message. A union has the arm that its discriminator selects, or
    /// without one, every arm that its bytes could be.
    ///
    /// # Errors
    /// If it is short, long or inconsistent. The error names the field.
    pub fn decode(&self, wire: &[u8]) -> Result<Value, Mismatch> {
        let mut postcard = Vec::new();
        unpack(&self.plan, wire, &mut postcard)?;
        codec::to_value(&self.ty, &postcard)
    }

    /// A list of messages, held to the ABI's limits as a whole.
    pub(crate) fn decode_all(&self, messages: &[&[u8]]) -> Result<Value, Mismatch> {
        let mut postcard = Vec::new();
        postcard.put_unsigned(messages.len() as u64);
        for (index, wire) in messages.iter().enumerate() {
            unpack(&self.plan, wire, &mut postcard).map_err(|bad| bad.within_item(index))?;
            // That is already too much, as `to_value` will say.
            if postcard.len() > codec::MAX_BYTES {
                break;
            }
        }
        codec::to_value(&Type::list(self.ty.clone()), &postcard)
    }
}

/// The ABI's encoder passes over unknown names, so a misspelt field would silently be zero.
fn refuse_strangers(ty: &Type, value: &Value) -> Result<(), Mismatch> {
    match (ty.required(), value) {
        (Type::List(item), Value::List(items)) => {
            for (index, value) in items.iter().enumerate() {
                refuse_strangers(item, value).map_err(|bad| bad.within_item(index))?;
            }
        }
        (Type::Struct(fields), Value::Map(entries)) => {
            let mut unused: Vec<_> = fields.iter().collect();
            for (key, value) in entries {
                let Some(index) = unused.iter().position(|it| key.as_str() == Some(&it.name))
                else {
                    let names = Vec::from_iter(fields.iter().map(|field| &*field.name));
                    let problem = match key.as_str() {
                        Some(key) if names.contains(&key) => "given twice".into(),
                        _ if names.is_empty() => "no such field; there are none".into(),
                        _ => format!("no such field; the fields are {}", names.join(", ")),
                    };
                    return Err(Mismatch::new(problem).within_key(key));
                };
                refuse_strangers(&unused.remove(index).ty, value)
                    .map_err(|bad| bad.within_key(key))?;
            }
        }
        _ => {}
    }
    Ok(())
}
