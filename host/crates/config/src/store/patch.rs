//! The edits to one table, and the order of its entries in their light.

use std::{
    collections::HashMap,
    sync::{Arc, OnceLock},
};

use ipnet::IpNet;
use rpds::{HashTrieMapSync, HashTrieSetSync, RedBlackTreeSetSync};

use super::{
    Address, NOWHERE, Table,
    table::{Lengths, prefix_of},
};
use crate::{error::Result, schema::Definition};

#[derive(Clone, Default)]
pub struct Patch {
    pub(super) len: usize,
    /// The links of a ring through [`NOWHERE`], where they differ from the written order.
    next: HashTrieMapSync<Address, Address>,
    previous: HashTrieMapSync<Address, Address>,
    pub(super) removed: HashTrieSetSync<Address>,
    pub(super) by_key: HashTrieMapSync<Box<[u8]>, Address>,
    pub(super) by_prefix: HashTrieMapSync<IpNet, RedBlackTreeSetSync<Address>>,
    pub(super) lengths: Lengths,
    /// Made when a position is first asked for.
    order: Arc<Order>,
}

#[derive(Default)]
struct Order {
    entries: OnceLock<Result<Vec<Address>>>,
    positions: OnceLock<Result<HashMap<Address, usize>>>,
}

impl Patch {
    fn link(&mut self, first: Address, second: Address) {
        self.next.insert_mut(first, second);
        self.previous.insert_mut(second, first);
    }
}

impl<'a> Table<'a> {
    /// The next entry. The first comes after [`NOWHERE`], which comes after the last.
    pub fn after(&self, entry: Address) -> Result<Address> {
        match self.patch.and_then(|patch| patch.next.get(&entry)) {
            Some(&next) => Ok(next),
            None if entry == NOWHERE => self.written_at(0),
            None => self.written_at(self.store.record(entry)?.position as usize + 1),
        }
    }

    pub fn before(&self, entry: Address) -> Result<Address> {
        let position = match self.patch.and_then(|patch| patch.previous.get(&entry)) {
            Some(&previous) => return Ok(previous),
            None if entry == NOWHERE => self.count,
            None => self.store.record(entry)?.position as usize,
        };
        position.checked_sub(1).map_or(Ok(NOWHERE), |position| self.written_at(position))
    }

    /// The entries after `entry`.
    pub fn walk(self, mut entry: Address) -> impl Iterator<Item = Result<Address>> + use<'a> {
        let mut is_over = false;
        let steps = (0..self.len()).map_while(move |_| {
            let next = (!is_over).then(|| self.after(entry))?;
            entry = *next.as_ref().unwrap_or(&NOWHERE);
            is_over = entry == NOWHERE;
            Some(next)
        });
        steps.filter(|next| !matches!(next, Ok(NOWHERE)))
    }

    pub fn nth(&self, index: usize) -> Result<Address> {
        let Some(patch) = self.patch else { return self.written_at(index) };
        let order = patch.order.entries.get_or_init(|| self.walk(NOWHERE).collect());
        Ok(order.as_ref().map_err(Clone::clone)?.get(index).copied().unwrap_or(NOWHERE))
    }

    pub fn position(&self, entry: Address) -> Result<usize> {
        let Some(patch) = self.patch else {
            return Ok(self.store.record(entry)?.position as usize);
        };
        let number =
            || self.walk(NOWHERE).zip(0..).map(|(entry, index)| Ok((entry?, index))).collect();
        let positions = patch.order.positions.get_or_init(number).as_ref().map_err(Clone::clone)?;
        Ok(positions.get(&entry).copied().unwrap_or_default())
    }

    pub fn contains(&self, entry: Address) -> Result<bool> {
        let is_linked = self.patch.is_some_and(|patch| patch.next.contains_key(&entry));
        Ok(!self.is_removed(entry)
            && (is_linked
                || self.written_at(self.store.record(entry)?.position as usize)? == entry))
    }

    fn next_patch(&self) -> Result<Patch> {
        let (len, lengths, order) = (self.len(), self.lengths()?, Arc::default());
        Ok(Patch { len, lengths, order, ..self.patch.cloned().unwrap_or_default() })
    }

    pub fn with_entry(&self, list: &Definition, entry: Address, after: Address) -> Result<Patch> {
        let (mut patch, record) = (self.next_patch()?, self.store.record(entry)?);
        patch.len += 1;
        patch.link(entry, self.after(after)?);
        patch.link(after, entry);
        if list.key_fields() > 0 {
            patch.by_key.insert_mut(record.key(list.key_fields()).into(), entry);
        }
        if let Some(prefix) = prefix_of(record).filter(|_| list.is_prefix_keyed) {
            let peers = patch.by_prefix.get(&prefix).cloned().unwrap_or_default();
            patch.by_prefix.insert_mut(prefix, peers.insert(entry));
            patch.lengths.insert(prefix);
        }
        Ok(patch)
    }

    pub fn without_entry(&self, list: &Definition, entry: Address) -> Result<Patch> {
        let (mut patch, record) = (self.next_patch()?, self.store.record(entry)?);
        patch.len = patch.len.saturating_sub(1);
        patch.link(self.before(entry)?, self.after(entry)?);
        patch.removed.insert_mut(entry);
        patch.by_key.remove_mut(record.key(list.key_fields()));
        if let Some(peers) = prefix_of(record).and_then(|prefix| patch.by_prefix.get_mut(&prefix)) {
            peers.remove_mut(&entry);
        }
        Ok(patch)
    }

    pub fn with_entry_moved(&self, entry: Address, after: Address) -> Result<Patch> {
        let mut patch = self.next_patch()?;
        if after != entry && after != self.before(entry)? {
            patch.link(self.before(entry)?, self.after(entry)?);
            patch.link(entry, self.after(after)?);
            patch.link(after, entry);
        }
        Ok(patch)
    }
}
