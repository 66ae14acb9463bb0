//! What a policy decides about a route.

use std::{fmt, net::IpAddr};

use tollbar_engine::Value;

use crate::{AsPath, Attributes, Community, ExtCommunity, LargeCommunity, Origin, Text};

/// What becomes of a route. The discriminants are FRR's `RM_*` values.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Action {
    /// The policy could not decide, or faulted. The route does not match.
    Failure = 0,
    /// The route does not match.
    NoMatch = 1,
    /// The route matches as it came.
    Match = 2,
    /// The route matches with the policy's changes.
    MatchAndChange = 3,
}

impl Action {
    /// Every action, indexed by its value.
    pub const ALL: [Self; 4] = [Self::Failure, Self::NoMatch, Self::Match, Self::MatchAndChange];

    /// The name that output uses.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Failure => "failure",
            Self::NoMatch => "nomatch",
            Self::Match => "match",
            Self::MatchAndChange => "match_and_change",
        }
    }
}

impl fmt::Display for Action {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}

/// A policy's answer for one route.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Verdict {
    pub(super) action: Action,
    /// Boxed, since most routes have none.
    pub(super) changes: Option<Box<Changes>>,
}

impl Verdict {
    /// What becomes of the route.
    #[inline]
    pub fn action(&self) -> Action {
        self.action
    }

    /// What changes, if anything does. Only [`Action::MatchAndChange`] changes a route.
    #[inline]
    pub fn changes(&self) -> Option<&Changes> {
        self.changes.as_deref()
    }
}

/// The new values of the attributes whose value changed.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
#[expect(missing_docs, reason = "as in `Attributes`")]
pub struct Changes {
    pub metric: Option<u32>,
    pub localpref: Option<u32>,
    pub aspath: Option<AsPath>,
    pub origin: Option<Origin>,
    pub nexthop: Option<IpAddr>,
    pub community: Option<Vec<Community>>,
    pub large_community: Option<Vec<LargeCommunity>>,
    pub extcommunity: Option<Vec<ExtCommunity>>,
}

impl Changes {
    /// Makes the changes.
    pub fn apply_to(&self, attributes: &mut Attributes) {
        fn replace<T: Clone>(old: &mut T, new: &Option<T>) {
            new.iter().for_each(|new| old.clone_from(new));
        }
        attributes.metric = self.metric.or(attributes.metric);
        attributes.localpref = self.localpref.or(attributes.localpref);
        attributes.origin = self.origin.or(attributes.origin);
        attributes.nexthop = self.nexthop.or(attributes.nexthop);
        replace(&mut attributes.aspath, &self.aspath);
        replace(&mut attributes.community, &self.community);
        replace(&mut attributes.large_community, &self.large_community);
        replace(&mut attributes.extcommunity, &self.extcommunity);
    }

    /// The name and new value of each, as a script would write it.
    pub fn entries(&self) -> impl Iterator<Item = (&'static str, Value)> + use<> {
        fn text(value: Option<&(impl Text + ?Sized)>) -> Option<Value> {
            value.map(|value| value.to_text().into())
        }
        let all = [
            ("metric", self.metric.map(Value::from)),
            ("localpref", self.localpref.map(Value::from)),
            ("aspath", text(self.aspath.as_ref())),
            ("origin", text(self.origin.as_ref())),
            ("nexthop", text(self.nexthop.as_ref())),
            ("community", text(self.community.as_deref())),
            ("large_community", text(self.large_community.as_deref())),
            ("extcommunity", text(self.extcommunity.as_deref())),
        ];
        all.into_iter().filter_map(|(name, value)| Some((name, value?)))
    }

    /// The changes that would give a blank route these attributes.
    pub(super) fn setting(attributes: Attributes) -> Self {
        Self {
            metric: attributes.metric,
            localpref: attributes.localpref,
            aspath: Some(attributes.aspath),
            origin: attributes.origin,
            nexthop: attributes.nexthop,
            community: Some(attributes.community),
            large_community: Some(attributes.large_community),
            extcommunity: Some(attributes.extcommunity),
        }
    }

    /// Roughly what it holds on the heap.
    pub(crate) fn heap_size(&self) -> usize {
        size_of::<Self>()
            + self.aspath.as_ref().map_or(0, |path| size_of_val(path.asns()))
            + self.community.as_deref().map_or(0, size_of_val)
            + self.large_community.as_deref().map_or(0, size_of_val)
            + self.extcommunity.as_deref().map_or(0, size_of_val)
    }
}
