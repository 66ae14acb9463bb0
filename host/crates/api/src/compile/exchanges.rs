//! Pairs requests with their answers: as `service` blocks say, and otherwise by name.

use std::{
    collections::{HashMap, HashSet},
    sync::Arc,
};

use super::{Defined, scope::Scope};
use crate::{
    Error,
    model::{Exchange, Message},
    syntax::{Rpc, Word},
};

type Messages<'a> = HashMap<&'a str, &'a Arc<Message>>;

pub(super) fn resolve(
    scope: &mut Scope<'_>,
    defined: &[Defined],
    rpcs: &[Rpc<'_>],
) -> Result<Vec<Exchange>, Error> {
    let mut messages = Messages::new();
    for Defined { message, at } in defined {
        if messages.insert(&message.name, message).is_some() {
            scope.senseless(*at, format_args!("there are two messages named `{}`", message.name));
        }
    }

    let replies: HashSet<_> = rpcs.iter().filter_map(|rpc| Some(rpc.reply?.text)).collect();
    let mut exchanges = HashMap::new();
    for rpc in rpcs {
        let Word { text: request, at } = rpc.request;
        if replies.contains(request) {
            return Err(scope.invalid(at, format!("`{request}` is both a request and a reply")));
        }
        if exchanges.insert(request, explicit(scope, rpc, &messages)?).is_some() {
            scope.warn(at, format_args!("this replaces an earlier service for `{request}`"));
        }
    }

    let events: HashSet<_> = rpcs.iter().flat_map(|rpc| &rpc.events).map(|e| e.text).collect();
    let served: HashSet<_> = exchanges.keys().copied().collect();
    for Defined { message, at } in defined {
        if !events.contains(&*message.name) {
            let implied = implicit(message, &messages, &served);
            let implied = implied.map_err(|problem| scope.invalid(*at, problem))?;
            exchanges.extend(implied.map(|exchange| (&*message.name, exchange)));
        }
    }
    Ok(defined.iter().filter_map(|defined| exchanges.remove(&*defined.message.name)).collect())
}

fn explicit(
    scope: &mut Scope<'_>,
    rpc: &Rpc<'_>,
    messages: &Messages<'_>,
) -> Result<Exchange, Error> {
    // Many services may share a message, and each will have its own copy of the types.
    let mut find = |name: Word<'_>| match messages.get(name.text) {
        Some(&message) => scope.admit(name, message.record.measure).map(|()| message.clone()),
        None => Err(scope.invalid(name.at, format!("there is no message `{}`", name.text))),
    };
    let mut exchange = Exchange {
        request: find(rpc.request)?,
        reply: rpc.reply.map(&mut find).transpose()?,
        details: None,
        stream_name: rpc.stream_message.map(|name| name.text.into()),
        events: rpc.events.iter().copied().map(&mut find).collect::<Result<_, _>>()?,
    };
    match rpc.stream_message {
        Some(Word { text, at }) if !messages.contains_key(text) => {
            scope.senseless(at, format_args!("there is no message `{text}`"));
        }
        Some(name) => exchange.details = Some(find(name)?),
        None if rpc.is_stream => exchange.details = exchange.reply.take(),
        None => {}
    }
    Ok(exchange)
}

/// The exchange that a message's name implies, or the partner that it lacks.
fn implicit(
    message: &Arc<Message>,
    messages: &Messages<'_>,
    served: &HashSet<&str>,
) -> Result<Option<Exchange>, String> {
    let name = &*message.name;
    let partner = |other: &str| match messages.get(other) {
        Some(&message) => Ok(message.clone()),
        None => Err(format!("`{name}` needs a message `{other}`")),
    };
    if let Some(request) = name.strip_suffix("_reply") {
        return partner(request).map(|_| None);
    }
    if let Some(stem) = name.strip_suffix("_details") {
        let get = format!("{stem}_get");
        return match (messages.contains_key(&*get), served.contains(&*get)) {
            (true, true) => Ok(None),
            (true, false) => Err(format!("`{name}` needs a service for `{get}` that streams it")),
            (false, _) => partner(&format!("{stem}_dump")).map(|_| None),
        };
    }
    if served.contains(name) {
        return Ok(None);
    }
    let (reply, details) = match name.strip_suffix("_dump") {
        Some(stem) => (None, Some(partner(&format!("{stem}_details"))?)),
        None => {
            let reply = partner(&format!("{name}_reply"));
            (Some(reply.map_err(|lack| lack + ", `autoreply`, or a place in a service")?), None)
        }
    };
    let request = message.clone();
    Ok(Some(Exchange { request, reply, details, stream_name: None, events: Vec::new() }))
}
