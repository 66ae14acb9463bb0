//! The parts of a request, each read within limits and refused as a problem document.

use std::{convert::Infallible, ops::Deref, pin::Pin, sync::Arc, time::Duration};

use axum::{
    body::{Body, HttpBody},
    extract::{FromRequest, FromRequestParts, Request},
    http::{HeaderName, header, request::Parts},
};
use serde::de::DeserializeOwned;
use tokio::time::{Instant, timeout_at};
use tollbar_engine::normalise_text;

use crate::{budget::Charge, error::Refusal, policies::Precondition, service::Service};

/// Bodies up to this size are never refused for lack of room. The number of connections bounds them.
const SMALL_BODY_BYTES: usize = 64 << 10;
/// All larger ones share room for so many of the largest.
const LARGEST_BODIES: usize = 32;
/// Beyond the client timeout, a body gets a second for each so many bytes that have come.
const SLOWEST_BYTES_PER_SECOND: u64 = 16 << 10;
/// For bodies that are neither a policy nor arguments.
const MAX_DOCUMENT_BYTES: usize = 1 << 20;

/// A whole body, whatever its content type claims.
pub struct Payload {
    bytes: Vec<u8>,
    _room: Option<Charge>,
}

impl From<Vec<u8>> for Payload {
    fn from(bytes: Vec<u8>) -> Self {
        Self { bytes, _room: None }
    }
}

impl Payload {
    /// Without a byte-order mark, and in UTF-8 if it was UTF-16.
    pub fn into_text(self) -> Self {
        Self { bytes: normalise_text(self.bytes), ..self }
    }

    async fn read(request: Request, service: &Service, limit: usize) -> Result<Self, Refusal> {
        let encoding = request.headers().get(header::CONTENT_ENCODING);
        if encoding.is_some_and(|encoding| encoding != "identity") {
            return Err(Refusal::Encoded);
        }
        let too_large = || Refusal::TooLarge(format!("this body may be at most {limit} bytes"));
        let mut body: Body = request.into_body();
        if body.size_hint().lower() > limit as u64 {
            return Err(too_large());
        }
        let (patience, started) = (service.options.client_timeout, Instant::now());
        let shared_room = service.options.max_body.saturating_mul(LARGEST_BODIES).max(limit);
        let (mut bytes, mut room) = (Vec::new(), None);
        while !body.is_end_stream() {
            let earned =
                Duration::from_millis(bytes.len() as u64 * 1000 / SLOWEST_BYTES_PER_SECOND);
            let deadline = (started + earned).min(Instant::now()) + patience;
            let next = std::future::poll_fn(|cx| Pin::new(&mut body).poll_frame(cx));
            let Some(frame) = timeout_at(deadline, next).await.map_err(|_| Refusal::TooSlow)?
            else {
                break;
            };
            let frame = frame
                .map_err(|_| Refusal::BadRequest("the body is cut short or malformed".into()))?;
            let Some(chunk) = frame.data_ref() else { continue };
            if bytes.len() + chunk.len() > limit {
                return Err(too_large());
            }
            if bytes.len() + chunk.len() > SMALL_BODY_BYTES
                && !room
                    .get_or_insert_with(|| service.bodies.open())
                    .try_add(chunk.len(), shared_room)
            {
                return Err(Refusal::Unavailable(
                    "the server holds all the large bodies that it can".into(),
                ));
            }
            bytes.extend_from_slice(chunk);
        }
        Ok(Self { bytes, _room: room })
    }
}

impl Deref for Payload {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.bytes
    }
}

impl FromRequest<Arc<Service>> for Payload {
    type Rejection = Refusal;

    async fn from_request(request: Request, service: &Arc<Service>) -> Result<Self, Refusal> {
        Self::read(request, service, service.options.max_body).await
    }
}

/// The body of an upload.
pub struct Source(pub Payload);

impl FromRequest<Arc<Service>> for Source {
    type Rejection = Refusal;

    async fn from_request(request: Request, service: &Arc<Service>) -> Result<Self, Refusal> {
        let source =
            Some(Payload::from_request(request, service).await?).filter(|body| !body.is_empty());
        source.map(Self).ok_or_else(|| {
            Refusal::BadRequest("the body is empty; it must be Lua, WebAssembly or a bundle".into())
        })
    }
}

/// The body of an edit to a configuration, which has a limit of its own.
pub struct ConfigText(Payload);

impl ConfigText {
    pub async fn read(request: Request, service: &Service) -> Result<Self, Refusal> {
        Payload::read(request, service, service.options.max_config_body).await.map(Self)
    }

    /// The text, and the room that it takes. A large one takes time.
    pub fn decode(self) -> Result<(String, Option<Charge>), Refusal> {
        let Payload { bytes, _room } = self.0.into_text();
        let text = String::from_utf8(bytes).map_err(|error| {
            let before = &error.as_bytes()[..error.utf8_error().valid_up_to()];
            let line = 1 + before.iter().filter(|&&byte| byte == b'\n').count();
            Refusal::BadRequest(format!("line {line}: the text is not UTF-8"))
        })?;
        Ok((text, _room))
    }
}

/// A JSON object. If `T` is an option, the body may be empty.
pub struct Document<T>(pub T);

impl<T: DeserializeOwned> FromRequest<Arc<Service>> for Document<T> {
    type Rejection = Refusal;

    async fn from_request(request: Request, service: &Arc<Service>) -> Result<Self, Refusal> {
        let body =
            Payload::read(request, service, service.options.max_body.min(MAX_DOCUMENT_BYTES))
                .await?
                .into_text();
        let json = match body.trim_ascii() {
            [] | b"null" => return serde_json::from_str("null").map(Self).map_err(|_| no_object()),
            [b'{', ..] => &*body,
            // serde would take an array for the fields in order.
            _ => return Err(no_object()),
        };
        let mut parser = serde_json::Deserializer::from_slice(json);
        let document = serde_path_to_error::deserialize(&mut parser)
            .map_err(|error| Refusal::BadRequest(error.to_string()))?;
        parser.end().map_err(|error| Refusal::BadRequest(error.to_string()))?;
        Ok(Self(document))
    }
}

fn no_object() -> Refusal {
    Refusal::BadRequest("the body must be a JSON object".into())
}

/// The query string. Each `T` refuses unknown names, so a misspelt `confirm` is not passed over.
pub struct Query<T>(pub T);

impl<T: DeserializeOwned, S: Sync> FromRequestParts<S> for Query<T> {
    type Rejection = Refusal;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, Refusal> {
        let pairs = form_urlencoded::parse(parts.uri.query().unwrap_or_default().as_bytes());
        let query = serde_path_to_error::deserialize(serde_urlencoded::Deserializer::new(pairs));
        query.map(Self).map_err(|error| Refusal::BadRequest(format!("in the query: {error}")))
    }
}

impl<S: Sync> FromRequestParts<S> for Precondition {
    type Rejection = Infallible;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, Infallible> {
        let joined = |name: HeaderName| {
            let values = parts
                .headers
                .get_all(name)
                .iter()
                .map(|value| String::from_utf8_lossy(value.as_bytes()).into_owned());
            values.reduce(|all, next| format!("{all},{next}"))
        };
        Ok(Self {
            if_match: joined(header::IF_MATCH),
            if_none_match: joined(header::IF_NONE_MATCH),
        })
    }
}
