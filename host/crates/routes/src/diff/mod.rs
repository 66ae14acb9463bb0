//! What changes when one policy replaces another, counted from a [`replay`](crate::replay) of both.
//!
//! All that it keeps has a bound, so memory does not grow with the number of routes.

mod breakdown;
#[cfg(test)]
mod tests;

use std::net::IpAddr;

use ipnet::IpNet;
use tollbar_engine::Fault;

pub use self::breakdown::{Breakdown, Counts};
use crate::{
    Action, Attributes, Route,
    replay::{Judgement, Tally},
};

/// For the attributes, changes and faults of the examples of one kind.
const MAX_EXAMPLE_BYTES: usize = 8 << 20;

/// How a route fares differently under the new policy.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Difference {
    /// Only the new policy accepts it.
    NewlyAccepted,
    /// Only the old one does. The new one rejects it, or faults.
    NewlyRejected,
    /// Both accept it, with different attributes.
    AttributesChanged,
    /// It ends up the same, but by another action or kind of fault.
    OtherwiseChanged,
}

impl Difference {
    /// Every kind, in the order of reports.
    pub const ALL: [Self; 4] =
        [Self::NewlyAccepted, Self::NewlyRejected, Self::AttributesChanged, Self::OtherwiseChanged];

    /// The difference, if there is one. Fuel, logs and the wording of faults make none.
    #[inline]
    pub fn between(old: &Judgement, new: &Judgement) -> Option<Self> {
        let accepts =
            |it: &Judgement| matches!(it.action(), Action::Match | Action::MatchAndChange);
        let way = |it: &Judgement| (it.action(), it.result.as_ref().err().map(Fault::kind));
        match (accepts(old), accepts(new)) {
            (false, true) => Some(Self::NewlyAccepted),
            (true, false) => Some(Self::NewlyRejected),
            _ if old.changes() != new.changes() => Some(Self::AttributesChanged),
            _ => (way(old) != way(new)).then_some(Self::OtherwiseChanged),
        }
    }

    /// The name that output uses.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::NewlyAccepted => "newly_accepted",
            Self::NewlyRejected => "newly_rejected",
            Self::AttributesChanged => "attributes_changed",
            Self::OtherwiseChanged => "otherwise_changed",
        }
    }
}

/// A route that changed.
#[derive(Debug)]
#[non_exhaustive]
pub struct Example {
    /// Its destination.
    pub prefix: IpNet,
    /// The AS and address of its peer.
    pub peer: (u32, Option<IpAddr>),
    /// As they came.
    pub attributes: Attributes,
    /// The old policy's and the new one's, without their logs.
    pub judgements: [Judgement; 2],
}

impl Example {
    fn new(route: &Route<'_>, judgements: &[Judgement; 2]) -> Self {
        let quiet = |it: &Judgement| Judgement {
            result: it.result.clone(),
            fuel_used: it.fuel_used,
            logs: Vec::new(),
        };
        Self {
            prefix: route.prefix,
            peer: (route.peer.remote_as, route.peer.remote_address),
            attributes: route.attributes.clone(),
            judgements: judgements.each_ref().map(quiet),
        }
    }

    fn heap_size(&self) -> usize {
        let Attributes { aspath, community, large_community, extcommunity, .. } = &self.attributes;
        size_of_val(aspath.asns())
            + size_of_val(&**community)
            + size_of_val(&**large_community)
            + size_of_val(&**extcommunity)
            + self.judgements.iter().map(Judgement::heap_size).sum::<usize>()
    }
}

/// The totals of a replay of two policies.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Diff {
    /// Of all routes.
    pub counts: Counts,
    /// The old policy's own totals, and the new one's.
    pub tallies: [Tally; 2],
    /// Of the routes on which the new policy faults as the old one did not.
    pub new_faults: Tally,
    /// How many routes only the old policy faults on.
    pub fixed_faults: u64,
    /// By the peer's AS and address.
    pub by_peer: Breakdown<(u32, Option<IpAddr>)>,
    /// By [`AsPath::origin`](crate::AsPath::origin). There are many, so only changed routes are counted.
    pub by_origin: Breakdown<Option<u32>>,
    /// By the IP version and the length of the prefix.
    pub by_length: Breakdown<(u8, u8)>,
    /// The first of each kind, and the bytes that they hold.
    examples: [(Vec<Example>, usize); Difference::ALL.len()],
    max_examples: usize,
}

impl Diff {
    /// One that keeps up to so many examples of each kind.
    pub fn new(max_examples: usize) -> Self {
        Self { max_examples, ..Self::default() }
    }

    /// Counts one route, as the old policy and the new one judged it.
    #[inline]
    pub fn add(&mut self, route: &Route<'_>, judgements: &[Judgement; 2]) -> Option<Difference> {
        let [old, new] = judgements;
        let difference = Difference::between(old, new);
        self.counts.add(difference);
        self.tallies[0].add(route, old);
        self.tallies[1].add(route, new);
        self.by_peer.add((route.peer.remote_as, route.peer.remote_address), difference);
        let version = if route.prefix.addr().is_ipv4() { 4 } else { 6 };
        self.by_length.add((version, route.prefix.prefix_len()), difference);

        let (examples, bytes) = &mut self.examples[difference? as usize];
        if examples.len() < self.max_examples && *bytes < MAX_EXAMPLE_BYTES {
            let example = Example::new(route, judgements);
            *bytes += example.heap_size();
            examples.push(example);
        }
        self.by_origin.add(route.attributes.aspath.origin(), difference);
        match (&old.result, &new.result) {
            (_, Err(_)) => self.new_faults.add(route, new),
            (Err(_), Ok(_)) => self.fixed_faults += 1,
            (Ok(_), Ok(_)) => {}
        }
        difference
    }

    /// The first routes that changed in that way.
    pub fn examples(&self, kind: Difference) -> &[Example] {
        &self.examples[kind as usize].0
    }
}
