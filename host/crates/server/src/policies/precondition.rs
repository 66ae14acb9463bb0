//! `If-Match` and `If-None-Match`, which guard a change against one that its author has not seen.

use super::Deployed;
use crate::{error::Refusal, store::VersionName};

/// The two headers' values.
#[derive(Default)]
pub struct Precondition {
    pub if_match: Option<String>,
    pub if_none_match: Option<String>,
}

impl Precondition {
    pub fn check(&self, name: &str, current: Option<&Deployed>) -> Result<(), Refusal> {
        let matches = |tags: &String| {
            current.is_some_and(|policy| tags.split(',').any(|tag| names(tag, policy)))
        };
        let header = if self.if_match.as_ref().is_some_and(|tags| !matches(tags)) {
            "If-Match"
        } else if self.if_none_match.as_ref().is_some_and(matches) {
            "If-None-Match"
        } else {
            return Ok(());
        };
        Err(Refusal::PreconditionFailed(match current {
            Some(policy) => {
                let (number, tag) = (policy.live.version.number, policy.entity_tag());
                format!(
                    "{header} does not hold: {name} is at version {number}, with the ETag {tag}"
                )
            }
            None => format!("{header} does not hold: there is no policy {name}"),
        }))
    }
}

/// Beside the entity tag, the live version's number or digest will do, with or without quotes.
fn names(tag: &str, policy: &Deployed) -> bool {
    let tag = tag.trim().trim_matches('"');
    tag == "*"
        || tag == policy.entity_tag().trim_matches('"')
        || VersionName::parse(tag).is_some_and(|name| name.names(&policy.live.version))
}
