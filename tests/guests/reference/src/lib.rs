//! The benchmark's policy, written with the SDK as any author would write it.

#![forbid(unsafe_code)]

mod decision;

use serde::{Deserialize, Serialize};
use tollbar_guest::route::Action;

use crate::decision::{Decision, decide};

#[derive(Deserialize)]
struct Prefix {
    length: u8,
    family: u8,
}

#[derive(Deserialize)]
struct Attributes {
    aspath: Vec<u32>,
    metric: u32,
    #[expect(dead_code, reason = "the workload passes six fields")]
    localpref: u32,
}

#[derive(Deserialize)]
struct Peer {
    remote_as: u32,
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
struct Verdict {
    action: Action,
    attributes: Option<Changes>,
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
struct Changes {
    metric: u32,
    localpref: u32,
}

#[tollbar_guest::policy]
fn route_match(prefix: Prefix, attributes: Attributes, peer: Peer) -> Verdict {
    let Attributes { aspath, metric, .. } = attributes;
    match decide(prefix.length, prefix.family, &aspath, metric, peer.remote_as) {
        Decision::Reject => Verdict { action: Action::NoMatch, attributes: None },
        Decision::Accept => Verdict { action: Action::Match, attributes: None },
        Decision::Change { metric, localpref } => Verdict {
            action: Action::MatchAndChange,
            attributes: Some(Changes { metric, localpref }),
        },
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn judge(length: u8, family: u8, aspath: &[u32]) -> Verdict {
        let attributes = Attributes { aspath: aspath.into(), metric: 10, localpref: 0 };
        route_match(Prefix { length, family }, attributes, Peer { remote_as: aspath[0] })
    }

    #[test]
    fn prefixes_and_paths_are_filtered() {
        assert_eq!(judge(48, 10, &[174; 12]).action, Action::Match);
        assert_eq!(judge(25, 2, &[174]).action, Action::NoMatch);
        assert_eq!(judge(0, 2, &[174]).action, Action::NoMatch);
        assert_eq!(judge(24, 2, &[174; 13]).action, Action::NoMatch);
        assert_eq!(judge(24, 2, &[174, 64496]).action, Action::NoMatch);
    }

    #[test]
    fn a_customer_is_preferred() {
        let attributes = Some(Changes { metric: 12, localpref: 200 });
        let changed = Verdict { action: Action::MatchAndChange, attributes };
        assert_eq!(judge(24, 2, &[3356, 174]), changed);
    }
}
