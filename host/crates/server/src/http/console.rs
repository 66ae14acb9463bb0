//! The console's files. They hold no data, so they need no token.

use axum::{
    extract::{Path, rejection::PathRejection},
    http::header,
    response::{IntoResponse, Response},
};

use crate::error::Refusal;

/// The page may run and fetch only what this server gives it, and may make no markup from text.
const SECURITY_POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; \
    img-src 'self'; connect-src 'self'; base-uri 'none'; form-action 'none'; \
    frame-ancestors 'none'; require-trusted-types-for 'script'; trusted-types 'none'";

macro_rules! files {
    ($($name:literal),+ $(,)?) => {
        &[$(($name, include_str!(concat!("../../console/", $name)))),+]
    };
}

const PAGE: &str = include_str!("../../console/index.html");
const ASSETS: &[(&str, &str)] = files![
    "api.js",
    "base.css",
    "code.css",
    "code.js",
    "dom.js",
    "format.js",
    "icon.svg",
    "main.js",
    "plot.js",
    "view-activity.js",
    "view-config.js",
    "view-nodes.js",
    "view-playground.js",
    "view-policies.js",
    "view-policy.js",
    "view-shadow.js",
    "view-sign-in.js",
    "view-versions.js",
    "views.css",
];

/// Give the console
#[utoipa::path(get, path = "/", responses((status = 200, body = str, content_type = "text/html")))]
pub async fn console_page() -> Response {
    respond("text/html; charset=utf-8", PAGE)
}

/// Give one of the console's scripts, styles or images
#[utoipa::path(get, path = "/console/{asset}", responses((status = 200, content_type = "*/*")))]
pub async fn console_asset(name: Result<Path<String>, PathRejection>) -> Result<Response, Refusal> {
    let found = name.ok().and_then(|Path(name)| ASSETS.iter().find(|(known, _)| *known == name));
    let (name, text) = found.ok_or(Refusal::NotFound("the console has no such file".into()))?;
    let media_type = match name.rsplit_once('.') {
        Some((_, "css")) => "text/css; charset=utf-8",
        Some((_, "svg")) => "image/svg+xml",
        _ => "text/javascript; charset=utf-8",
    };
    Ok(respond(media_type, text))
}

fn respond(media_type: &'static str, text: &'static str) -> Response {
    let headers = [
        (header::CONTENT_TYPE, media_type),
        (header::CONTENT_SECURITY_POLICY, SECURITY_POLICY),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::REFERRER_POLICY, "no-referrer"),
        // After an upgrade, no old script may meet a new one.
        (header::CACHE_CONTROL, "no-cache"),
    ];
    (headers, text).into_response()
}
