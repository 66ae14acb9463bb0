//! A session from its hello to its end.

use std::{
    collections::HashMap,
    io::{self, BufReader, Read, Write},
    sync::Mutex,
};

use tollbar_config::{
    ErrorKind,
    xml::{Document, decode},
};
use tollbar_engine::{NETCONF_NAMESPACE, RpcError};

use super::{
    Backend, Frames, Framing, Incoming, MAX_MESSAGE_BYTES, monitoring::Catalog,
    operations::Request, reply,
};
use crate::{error::of_layer, guard};

pub(super) const BASE_1_0: &str = "urn:ietf:params:netconf:base:1.0";
pub(super) const BASE_1_1: &str = "urn:ietf:params:netconf:base:1.1";

/// Why a session ended before its client closed it.
#[derive(Debug, thiserror::Error)]
#[expect(missing_docs, reason = "each has its message")]
pub enum SessionError {
    #[error("the input ends inside a message")]
    CutShort,
    #[error("a chunk's header is malformed")]
    BadChunk,
    #[error("the client took too long to send a message")]
    TooSlow,
    #[error("the client's hello is wrong: {0}")]
    BadHello(String),
    #[error("another session killed it")]
    Killed,
    #[error(transparent)]
    Io(#[from] io::Error),
}

/// Ends a session's input.
type HangUp = Box<dyn Fn() + Send>;

/// The sessions of one process.
#[derive(Default)]
pub struct Sessions {
    open: Mutex<HashMap<u32, HangUp>>,
    /// One request is answered at a time, which also bounds the memory that their trees take.
    answering: Mutex<()>,
}

/// Ends a session however its thread does.
struct Open<'a>(&'a Sessions, &'a dyn Backend, u32);

impl Drop for Open<'_> {
    fn drop(&mut self) {
        self.0.end(self.1, self.2);
    }
}

impl Sessions {
    /// Serves the session `id` to its end. `hang_up` makes `input` end, if another kills it.
    pub fn serve(
        &self,
        backend: &dyn Backend,
        id: u32,
        (input, mut output): (impl Read, impl Write),
        hang_up: impl Fn() + Send + 'static,
    ) -> Result<(), SessionError> {
        guard(&self.open).insert(id, Box::new(hang_up));
        let _open = Open(self, backend, id);
        let mut frames = Frames::new(BufReader::with_capacity(64 << 10, input), MAX_MESSAGE_BYTES);
        frames.framing.send(&Catalog::of(backend).hello(id), &mut output)?;
        let ended = self.converse(backend, id, &mut frames, &mut output);
        if let Err(
            error @ (SessionError::CutShort | SessionError::BadChunk | SessionError::BadHello(_)),
        ) = &ended
        {
            let error = of_layer("rpc", "malformed-message", error.to_string());
            _ = frames.framing.send(&reply::failure(None, &[error], None), &mut output);
        }
        ended
    }

    fn converse(
        &self,
        backend: &dyn Backend,
        id: u32,
        frames: &mut Frames<impl io::BufRead>,
        output: &mut impl Write,
    ) -> Result<(), SessionError> {
        frames.framing = match frames.read()? {
            Incoming::Message(hello) => agree(&hello).map_err(SessionError::BadHello)?,
            Incoming::TooBig(_) => return Err(SessionError::BadHello("it is too large".into())),
            Incoming::End => return Ok(()),
        };
        frames.may_idle = true;
        loop {
            let (incoming, turn) = (frames.read()?, guard(&self.answering));
            if !self.is_open(id) || backend.datastores().the_lock().was_broken(id) {
                return Err(SessionError::Killed);
            }
            let reply = match incoming {
                Incoming::Message(message) => self.answer(backend, id, &message),
                Incoming::TooBig(head) => {
                    let message =
                        format!("a request may be at most {} MiB", MAX_MESSAGE_BYTES >> 20);
                    reply::to_unreadable(&decode(&head), of_layer("rpc", "too-big", message))
                }
                Incoming::End => return Ok(()),
            };
            let is_last = !self.is_open(id);
            drop(turn);
            frames.framing.send(&reply, output)?;
            if is_last {
                return Ok(());
            }
        }
    }

    fn answer(&self, backend: &dyn Backend, session: u32, message: &[u8]) -> String {
        let text = decode(message);
        let document = match Document::parse(&text) {
            Ok(document) => document,
            Err(error) => {
                let tag =
                    if error.kind() == ErrorKind::Limit { "too-big" } else { "malformed-message" };
                return reply::to_unreadable(&text, of_layer("rpc", tag, error.to_string()));
            }
        };
        let rpc = document.root();
        let answered = check_envelope(&document)
            .and_then(|()| Request { sessions: self, backend, session }.answer(rpc));
        match answered {
            Ok(content) => reply::success(rpc, &content),
            Err(errors) => reply::failure(Some(rpc), &errors, Some(&Catalog::of(backend))),
        }
    }

    fn is_open(&self, id: u32) -> bool {
        guard(&self.open).contains_key(&id)
    }

    /// Forgets a session and frees its lock. It gives what hangs it up, if it was open.
    pub(super) fn end(&self, backend: &dyn Backend, id: u32) -> Option<HangUp> {
        backend.datastores().the_lock().release(id);
        guard(&self.open).remove(&id)
    }
}

/// The framing that a client's hello leads to.
fn agree(hello: &[u8]) -> Result<Framing, String> {
    let document = Document::parse(&decode(hello)).map_err(|error| error.to_string())?;
    let hello = document.root();
    if hello.name() != "hello" {
        return Err(format!("expected <hello>, found <{}>", hello.name()));
    } else if hello.child("session-id").is_some() {
        return Err("only a server's has a <session-id>".into());
    }
    let capabilities = hello.child("capabilities").into_iter().flat_map(|it| it.children());
    let has = |wanted| capabilities.clone().any(|it| it.text().trim_ascii() == wanted);
    match (has(BASE_1_1), has(BASE_1_0) || has(NETCONF_NAMESPACE)) {
        (true, _) => Ok(Framing::Chunked),
        (false, true) => Ok(Framing::Delimited),
        (false, false) => Err(format!("it lists neither {BASE_1_0} nor {BASE_1_1}")),
    }
}

fn check_envelope(request: &Document) -> Result<(), Vec<RpcError>> {
    let rpc = request.root();
    let error = if rpc.name() != "rpc" {
        of_layer("rpc", "unknown-element", "a request is an <rpc>").about_element(rpc.name())
    } else if rpc.namespace() != NETCONF_NAMESPACE {
        let message = format!("<rpc> must be in the namespace {NETCONF_NAMESPACE}");
        of_layer("rpc", "unknown-namespace", message)
            .about_element("rpc")
            .about_namespace(rpc.namespace())
    } else if !rpc.attributes().any(|(_, name, _)| name == "message-id") {
        let error = of_layer("rpc", "missing-attribute", "<rpc> needs a message-id");
        error.about_attribute("message-id").about_element("rpc")
    } else {
        return Ok(());
    };
    Err(vec![error])
}
