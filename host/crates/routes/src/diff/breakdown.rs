//! Changes counted by something that routes have in common.

use std::{cmp::Reverse, collections::HashMap, hash::Hash};

use super::Difference;

/// More than the Internet has of any key, and yet a bound on input that was made up.
pub(super) const MAX_GROUPS: usize = 100_000;

/// How many routes there were, and how many changed in each way.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Counts {
    routes: u64,
    kinds: [u64; Difference::ALL.len()],
}

impl Counts {
    #[inline]
    pub(super) fn add(&mut self, difference: Option<Difference>) {
        self.routes += 1;
        if let Some(kind) = difference {
            self.kinds[kind as usize] += 1;
        }
    }

    /// All that were counted.
    pub fn routes(&self) -> u64 {
        self.routes
    }

    /// Those that changed in any way.
    pub fn changed(&self) -> u64 {
        self.kinds.iter().sum()
    }

    /// Those that changed in that way.
    pub fn of(&self, kind: Difference) -> u64 {
        self.kinds[kind as usize]
    }
}

/// Counts for each key. Only the first 100,000 keys are told apart.
#[derive(Debug, Default)]
pub struct Breakdown<K> {
    groups: Vec<(K, Counts)>,
    indices: HashMap<K, usize>,
    /// Of the last key, which the next route usually has too.
    last: usize,
}

impl<K: Copy + Hash + Ord> Breakdown<K> {
    #[inline]
    pub(super) fn add(&mut self, key: K, difference: Option<Difference>) {
        if self.groups.get(self.last).is_none_or(|(last, _)| *last != key) {
            self.last = match self.indices.get(&key) {
                Some(&index) => index,
                None if self.groups.len() == MAX_GROUPS => return,
                None => {
                    self.indices.insert(key, self.groups.len());
                    self.groups.push((key, Counts::default()));
                    self.groups.len() - 1
                }
            };
        }
        self.groups[self.last].1.add(difference);
    }

    /// The groups in which any route changed, with the most changes first.
    pub fn ranked(&self) -> Vec<(K, &Counts)> {
        let changed = self.groups.iter().filter(|(_, counts)| counts.changed() > 0);
        let mut groups: Vec<_> = changed.map(|(key, counts)| (*key, counts)).collect();
        groups.sort_unstable_by_key(|&(key, counts)| (Reverse(counts.changed()), key));
        groups
    }
}
