//! The transport's own messages: the handshake, ping, definitions and farewell.

use std::sync::LazyLock;

use tollbar_abi::Value;

use super::{Envelope, MessageTable, Request, TransportError, frames};
use crate::{Codec, Model, Source, WithAddressTypes, model::Exchange, wire::View};

/// A request that the transport answers itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Control {
    /// `sockclnt_create`, with which a client starts.
    Connect,
    /// `sockclnt_delete`. Close the connection once the reply is sent.
    Disconnect,
    /// `control_ping`. Its reply ends a dump, so it must not overtake the details.
    Ping,
    /// `get_api_json`.
    Definitions,
}

impl Control {
    /// In the order of the model's services.
    pub(super) const ALL: [Self; 4] =
        [Self::Connect, Self::Disconnect, Self::Ping, Self::Definitions];
}

pub(super) static MODEL: LazyLock<Model> =
    LazyLock::new(|| built_in("memclnt.api", include_str!("memclnt.api")));

/// `vpp_papi` does not start from files unless one of them has `address_family`.
pub(super) static ADDRESS_TYPES: LazyLock<Model> =
    LazyLock::new(|| built_in("address_types.api", r#"import "vnet/ip/ip_types.api";"#));

/// The request and reply of each [`Control`].
static CODECS: LazyLock<Vec<(Codec, Codec)>> = LazyLock::new(|| {
    let codecs = |Exchange { request, reply, .. }: &Exchange| {
        Some((Codec::new(request, View::Raw), Codec::new(reply.as_ref()?, View::Raw)))
    };
    MODEL.exchanges.iter().filter_map(codecs).collect()
});

fn built_in(name: &str, text: &str) -> Model {
    Model::compile(Source::new(name, text), &WithAddressTypes(())).expect("it is part of the crate")
}

impl MessageTable {
    /// Appends the framed reply to one of the transport's own requests. `client_index` is the
    /// server's number for this connection, which must not be 0.
    ///
    /// # Errors
    /// If `message` is not one of those, whole.
    pub fn answer(
        &self,
        message: &[u8],
        client_index: u32,
        out: &mut Vec<u8>,
    ) -> Result<(), TransportError> {
        self.answer_after(0, message, client_index, out)
    }

    /// Likewise, but a ping's reply has this `retval`. A dump has no other way to say that it failed.
    ///
    /// # Errors
    /// As for [`answer`](Self::answer).
    pub fn answer_after(
        &self,
        retval: i32,
        message: &[u8],
        client_index: u32,
        out: &mut Vec<u8>,
    ) -> Result<(), TransportError> {
        let (control, Request { reply: envelope, .. }) = self.control_request(message)?;
        let (request, reply) = &CODECS[control as usize];
        request.decode(message)?;
        let fields = match control {
            Control::Connect => {
                let entry = |(name, id): (&str, u16)| {
                    Value::record([("index", u32::from(id).into()), ("name", name.into())])
                };
                let entries = Value::List(self.entries().map(entry).collect());
                Value::record([("index", client_index.into()), ("message_table", entries)])
            }
            Control::Disconnect => Value::record([("response", 1.into())]),
            Control::Ping => {
                Value::record([("retval", retval.into()), ("vpe_pid", self.pid.into())])
            }
            Control::Definitions => Value::record([("json", self.definitions().into())]),
        };
        let wire = reply.encode(&fields)?;
        let start = frames::open(out);
        out.extend(wire);
        Envelope { client_index, ..envelope }.seal(&reply.message, start, out);
        Ok(())
    }
}
