//! The prefixes that wait for one kind of work.

use std::{
    collections::{BTreeMap, HashSet, VecDeque},
    ops::Bound::{self, Excluded, Unbounded},
};

use ipnet::IpNet;

/// Prefixes that were named go first, so news does not wait for a pass over the whole table.
#[derive(Default)]
pub(super) struct Worklist {
    named: VecDeque<IpNet>,
    is_named: HashSet<IpNet>,
    /// Where the pass over the table goes on, if there is one.
    pass: Option<Bound<IpNet>>,
}

impl Worklist {
    pub fn add(&mut self, prefix: IpNet) {
        if self.is_named.insert(prefix) {
            self.named.push_back(prefix);
        }
    }

    pub fn add_all(&mut self) {
        self.pass = Some(Unbounded);
    }

    pub fn next<T>(&mut self, table: &BTreeMap<IpNet, T>) -> Option<IpNet> {
        if let Some(prefix) = self.named.pop_front() {
            self.is_named.remove(&prefix);
            return Some(prefix);
        }
        let (&prefix, _) = table.range((self.pass.take()?, Unbounded)).next()?;
        self.pass = Some(Excluded(prefix));
        Some(prefix)
    }
}
