//! Query parameters (RFC 8040 section 4.8).

use std::collections::BTreeMap;

use axum::http::Uri;
use serde::Deserialize;
use tollbar_config::{Config, Defaults, Insert, Path};
use utoipa::ToSchema;

use super::Failure;
use crate::{configs::Held, error::Refusal, service::Service, store::Token};

/// Which of configuration and state to give.
#[derive(Clone, Copy, PartialEq, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Content {
    All,
    Config,
    Nonconfig,
}

impl Content {
    /// What to print from.
    pub fn view(self, service: &Service, held: &Held, token: &Token) -> Result<Config, Refusal> {
        match self {
            Self::Config => held.config().cloned(),
            Self::All | Self::Nonconfig => service.policies.with_state(held, token),
        }
    }
}

impl From<Content> for tollbar_config::Content {
    fn from(content: Content) -> Self {
        match content {
            Content::All => Self::All,
            Content::Config => Self::Config,
            Content::Nonconfig => Self::State,
        }
    }
}

pub struct Parameters(BTreeMap<String, String>);

impl Parameters {
    /// Each must be one of `allowed`, and come once.
    pub fn of(uri: &Uri, allowed: &[&str]) -> Result<Self, Failure> {
        // A plus is not a space here, and may be part of a key in `point`.
        let (query, mut all) =
            (uri.query().unwrap_or_default().replace('+', "%2B"), BTreeMap::new());
        for (name, value) in form_urlencoded::parse(query.as_bytes()) {
            if !allowed.contains(&&*name) {
                let allowed = if allowed.is_empty() { "none".into() } else { allowed.join(", ") };
                return Err(Failure::invalid(format!(
                    "unknown query parameter `{name}`; this request takes {allowed}"
                )));
            } else if all.insert(name.to_string(), value.into_owned()).is_some() {
                return Err(Failure::invalid(format!("the query parameter `{name}` is repeated")));
            }
        }
        Ok(Self(all))
    }

    fn get(&self, name: &str) -> Option<&str> {
        self.0.get(name).map(String::as_str)
    }

    pub fn content(&self) -> Result<Content, Failure> {
        match self.get("content") {
            None | Some("all") => Ok(Content::All),
            Some("config") => Ok(Content::Config),
            Some("nonconfig") => Ok(Content::Nonconfig),
            _ => Err(Failure::invalid("`content` must be config, nonconfig or all")),
        }
    }

    pub fn depth(&self) -> Result<Option<u32>, Failure> {
        match self.get("depth").filter(|&depth| depth != "unbounded").map(str::parse::<u16>) {
            None => Ok(None),
            Some(Ok(depth @ 1..)) => Ok(Some(depth.into())),
            _ => Err(Failure::invalid("`depth` must be from 1 to 65535, or unbounded")),
        }
    }

    pub fn defaults(&self) -> Result<Defaults, Failure> {
        match self.get("with-defaults") {
            None | Some("explicit") => Ok(Defaults::Explicit),
            Some("trim") => Ok(Defaults::Trim),
            Some("report-all") => Ok(Defaults::ReportAll),
            _ => Err(Failure::invalid("`with-defaults` must be explicit, trim or report-all")),
        }
    }

    pub fn insert(&self) -> Result<Option<Insert>, Failure> {
        match (self.get("insert"), self.get("point").map(|point| Path::Restconf(point.into()))) {
            (None, None) => Ok(None),
            (Some("first"), None) => Ok(Some(Insert::First)),
            (Some("last"), None) => Ok(Some(Insert::Last)),
            (Some("before"), Some(point)) => Ok(Some(Insert::Before(point))),
            (Some("after"), Some(point)) => Ok(Some(Insert::After(point))),
            _ => Err(Failure::invalid(
                "`insert` must be first or last, or else before or after with a `point`",
            )),
        }
    }
}
