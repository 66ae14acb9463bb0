//! Parameters that several routes share.

use std::time::Duration;

use serde::Deserialize;
use utoipa::{IntoParams, ToSchema};

use crate::{error::Refusal, store::Page};

const MAX_CONFIRM_SECONDS: u32 = 7 * 24 * 60 * 60;
const DEFAULT_PAGE: u32 = 100;
const MAX_PAGE: u32 = 10_000;

/// For a change that takes no parameters, and must not seem to.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Nothing {}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct Confirm {
    /// Revert unless the change is confirmed within this many seconds.
    #[param(minimum = 1, maximum = 604800)]
    confirm: Option<u32>,
    /// Replace the configuration by the version's own, even if it has been edited.
    #[param(inline)]
    pub config: Option<Replace>,
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct Reseed {
    /// Replace the configuration by the version's own, even if it has been edited.
    #[param(inline)]
    pub config: Option<Replace>,
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct Purge {
    /// Delete its configuration even if that has been edited, unless another policy shares it.
    #[param(inline)]
    pub config: Option<Delete>,
}

#[derive(Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Replace {
    Replace,
}

#[derive(Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Delete {
    Delete,
}

impl Confirm {
    pub fn time(&self) -> Result<Option<Duration>, Refusal> {
        let seconds = self.confirm.map(|seconds| within("confirm", seconds, MAX_CONFIRM_SECONDS));
        Ok(seconds.transpose()?.map(|seconds| Duration::from_secs(seconds.into())))
    }
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct Paging {
    /// The most to list, newest first.
    #[param(minimum = 1, maximum = 10000, default = 100)]
    pub limit: Option<u32>,
    /// List only what is numbered below this: the `next` of the page before.
    pub before: Option<i64>,
}

impl Paging {
    /// Fetches a page, and gives with it the `before` of the next one, if there is more.
    pub fn fetch<T>(
        &self,
        fetch: impl FnOnce(Page) -> Result<Vec<T>, crate::store::StoreError>,
        number: fn(&T) -> u64,
    ) -> Result<(Vec<T>, Option<u64>), Refusal> {
        let limit = within("limit", self.limit.unwrap_or(DEFAULT_PAGE), MAX_PAGE)?;
        let mut items = fetch(Page { before: self.before, limit: limit + 1 })?;
        let has_more = items.len() > limit as usize;
        items.truncate(limit as usize);
        let next = items.last().filter(|_| has_more).map(number);
        Ok((items, next))
    }
}

fn within(name: &str, value: u32, most: u32) -> Result<u32, Refusal> {
    let refusal =
        || Refusal::BadRequest(format!("in the query: {name}: expected a number from 1 to {most}"));
    (1..=most).contains(&value).then_some(value).ok_or_else(refusal)
}
