//! RESTCONF (RFC 8040). `docs/restconf.md` is its manual.
//!
//! Its resources are not a fixed set of routes, and its errors are not problem documents, so one
//! handler takes all that is under `/restconf`.

mod discovery;
mod edit;
mod errors;
mod library;
mod media;
mod openapi;
mod operations;
mod plugins;
mod query;
mod read;
mod target;

use std::sync::Arc;

use axum::{
    Router,
    extract::{FromRequestParts, Request, State},
    http::{HeaderValue, Method, StatusCode, header},
    response::{IntoResponse, Response},
    routing::any,
};
use tollbar_config::Format;

use self::{errors::Failure, target::Target};
pub use self::{
    library::Listed, media::media_type, openapi::describe, query::Content, target::exists,
};
use super::{
    Shared,
    auth::{Admin, Caller, Read},
};
use crate::{service::Service, store::Token};

const HOST_META: &str = "/.well-known/host-meta";

pub fn routes() -> Router<Arc<Service>> {
    let paths = [HOST_META, "/restconf", "/restconf/", "/restconf/{*rest}"];
    paths.into_iter().fold(Router::new(), |router, path| router.route(path, any(serve)))
}

/// What every answer needs to know.
struct Exchange {
    service: Arc<Service>,
    token: Arc<Token>,
    /// That of the answer.
    format: Format,
}

enum Resource {
    HostMeta,
    Root,
    LibraryVersion,
    Operations,
    /// By what follows `/restconf/operations/`.
    Operation(String),
    /// By its file name.
    Module(String),
    /// By its path, which for the datastore is empty.
    Data(String),
}

impl Resource {
    fn at(path: &str) -> Result<Self, Failure> {
        let Some(rest) = path.strip_prefix("/restconf") else { return Ok(Self::HostMeta) };
        let rest = rest.strip_suffix('/').unwrap_or(rest);
        let second = rest.match_indices('/').nth(1).map_or(rest.len(), |(at, _)| at);
        Ok(match rest.split_at(second) {
            ("", _) => Self::Root,
            ("/data", path) => Self::Data(path.into()),
            ("/yang-library-version", "") => Self::LibraryVersion,
            ("/operations", "") => Self::Operations,
            ("/operations", name) => Self::Operation(name[1..].into()),
            ("/yang", file) => Self::Module(file.trim_start_matches('/').into()),
            _ => return Err(Failure::not_found(format!("there is no resource {path}"))),
        })
    }
}

async fn serve(State(service): Shared, request: Request) -> Response {
    let format = media::answer_format(request.headers());
    let mut response = match answer(service, request, format).await {
        Ok(response) => response,
        Err(failure) => failure.into_response(format.unwrap_or(Format::Json)),
    };
    response.headers_mut().insert(header::CACHE_CONTROL, HeaderValue::from_static("no-cache"));
    response.headers_mut().insert(header::VARY, HeaderValue::from_static("accept"));
    response
}

async fn answer(
    service: Arc<Service>,
    request: Request,
    format: Option<Format>,
) -> Result<Response, Failure> {
    let (mut parts, body) = request.into_parts();
    let is_read = matches!(parts.method, Method::GET | Method::HEAD);
    let token = match is_read || parts.method == Method::OPTIONS {
        true => Caller::<Read>::from_request_parts(&mut parts, &service).await?.0,
        false => Caller::<Admin>::from_request_parts(&mut parts, &service).await?.0,
    };
    let (resource, request) = (Resource::at(parts.uri.path())?, Request::from_parts(parts, body));
    let is_ever_allowed = target::EDITABLE.split(", ").any(|method| method == request.method());
    let allowed = match &resource {
        Resource::Data(path) if !is_ever_allowed && !path.is_empty() => target::EDITABLE,
        Resource::Data(path) => Target::find(&service, &token, path)?.methods()?,
        Resource::Operation(_) => "OPTIONS, POST",
        _ => target::READ_ONLY,
    };
    if request.method() == Method::OPTIONS {
        let patch = allowed.contains("PATCH").then_some([("accept-patch", media::BOTH)]);
        return Ok((StatusCode::OK, [(header::ALLOW, allowed)], patch, ()).into_response());
    } else if !allowed.split(", ").any(|method| method == request.method()) {
        return Err(Failure::wrong_method(allowed));
    }
    let is_negotiated = is_read && !matches!(resource, Resource::HostMeta | Resource::Module(_));
    if is_negotiated && format.is_none() {
        return Err(Failure::new(406, "invalid-value", format!("Accept one of {}", media::BOTH)));
    }
    let exchange = Exchange { service, token, format: format.unwrap_or(Format::Json) };
    match resource {
        Resource::Data(path) if is_read => exchange.read(path, request.into_parts().0).await,
        Resource::Data(path) => exchange.edit(path, request).await,
        Resource::Module(file) => exchange.module_source(&file),
        Resource::HostMeta => Ok(discovery::host_meta()),
        Resource::Root => exchange.root(request.uri()),
        Resource::LibraryVersion => Ok(exchange.library_version()),
        Resource::Operations => Ok(exchange.operations()),
        Resource::Operation(name) => exchange.invoke(name, request).await,
    }
}
