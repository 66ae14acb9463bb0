//! The totals of a replay.

use std::collections::BTreeMap;

use ipnet::IpNet;
use tollbar_engine::{Fault, FaultKind};

use super::Judgement;
use crate::{Action, BgpdRouteMatch, Route};

/// A policy chooses its messages, so it could make a new group for each route.
const MAX_GROUPS: usize = 1000;

/// Counts of verdicts and faults.
#[derive(Debug, Default)]
pub struct Tally {
    actions: [u64; Action::ALL.len()],
    faults: BTreeMap<FaultKind, u64>,
    groups: BTreeMap<(FaultKind, Cause), FaultGroup>,
    fuel: u64,
    most_fuel: u64,
}

/// What makes faults the same. A message often quotes its route, so a line is the better guide.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Cause {
    Line(String, u32),
    /// Less its words with digits in them, which are what differs from route to route.
    Message(String),
    /// Each thing that would end bgpd is told apart.
    Fatal(String),
}

impl Cause {
    fn of(fault: &Fault) -> Self {
        let is_wording = |word: &&str| !word.contains(|c: char| c.is_ascii_digit());
        match fault.place() {
            _ if BgpdRouteMatch::is_fatal(fault) => Self::Fatal(fault.message().into()),
            Some((file, line)) => Self::Line(file.into(), line),
            None => {
                Self::Message(fault.message().split_inclusive(' ').filter(is_wording).collect())
            }
        }
    }
}

/// Faults of one kind and cause.
#[derive(Debug)]
#[non_exhaustive]
pub struct FaultGroup {
    /// How many routes ended so.
    pub count: u64,
    /// The first of the faults.
    pub fault: Fault,
    /// The prefix of the route that met it.
    pub prefix: IpNet,
    /// The AS of that route's peer.
    pub peer_as: u32,
}

impl Tally {
    /// Counts one route.
    #[inline]
    pub fn add(&mut self, route: &Route<'_>, judgement: &Judgement) {
        self.actions[judgement.action() as usize] += 1;
        self.fuel = self.fuel.saturating_add(judgement.fuel_used);
        self.most_fuel = self.most_fuel.max(judgement.fuel_used);
        if let Err(fault) = &judgement.result {
            self.add_fault(route, fault);
        }
    }

    fn add_fault(&mut self, route: &Route<'_>, fault: &Fault) {
        *self.faults.entry(fault.kind()).or_default() += 1;
        let (key, is_full) = ((fault.kind(), Cause::of(fault)), self.groups.len() >= MAX_GROUPS);
        if let Some(group) = self.groups.get_mut(&key) {
            group.count += 1;
        } else if !is_full {
            let (prefix, peer_as) = (route.prefix, route.peer.remote_as);
            self.groups.insert(key, FaultGroup { count: 1, fault: fault.clone(), prefix, peer_as });
        }
    }

    /// How many routes there were.
    pub fn routes(&self) -> u64 {
        self.actions.iter().sum()
    }

    /// How many had that action.
    pub fn count(&self, action: Action) -> u64 {
        self.actions[action as usize]
    }

    /// How many faults there were of each kind.
    pub fn faults(&self) -> &BTreeMap<FaultKind, u64> {
        &self.faults
    }

    /// The faults by cause, the commonest first. Only the first thousand causes are told apart.
    pub fn fault_groups(&self) -> Vec<&FaultGroup> {
        let mut groups: Vec<_> = self.groups.values().collect();
        groups.sort_by_key(|group| std::cmp::Reverse(group.count));
        groups
    }

    /// The fuel that all routes used.
    pub fn fuel_used(&self) -> u64 {
        self.fuel
    }

    /// The most fuel that one route used.
    pub fn most_fuel(&self) -> u64 {
        self.most_fuel
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn faults_with_no_line_are_alike_whatever_route_they_quote() {
        let cause = |message| Cause::of(&Fault::new(FaultKind::Error, message));
        assert_eq!(cause("no 192.0.2.0/24 from AS1"), cause("no 2001:db8::/32 from AS2"));
        assert_ne!(cause("no 192.0.2.0/24"), cause("bad 192.0.2.0/24"));
    }
}
