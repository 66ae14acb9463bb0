//! The entries of a list, or the items of a leaf-list.

use std::{fmt, net::IpAddr};

use ipnet::IpNet;

use super::{Node, Place};
use crate::{
    NodeKind, Scalar, ScalarKind,
    error::{Result, bail},
    path::{Selector, encode_key},
    store::{Address, NOWHERE, Table, address_in, address_key, push_field, push_scalar},
    types::Encoded,
    xpath::Evaluator,
};

/// A list or leaf-list, in the order of insertion. An item of a leaf-list is its own key.
#[derive(Clone, Copy)]
pub struct List<'a> {
    node: Node<'a>,
    pub(crate) table: Option<Table<'a>>,
    /// How many defaults stand in for a missing table.
    defaults: u32,
    /// Whether its one key may be any IP address.
    is_by_address: bool,
}

impl<'a> List<'a> {
    pub(crate) fn open(node: Node<'a>, evaluator: &Evaluator<'a>) -> Result<Self> {
        let (mut list, definition) = (Self::stored(node)?, node.definition());
        if list.table.is_none()
            && !definition.defaults.is_empty()
            && let Some(parent) = node.parent()?
            && parent.admits(definition, evaluator)?
        {
            list.defaults = definition.defaults.len() as u32;
        }
        Ok(list)
    }

    /// The entries that were given, without defaults.
    pub(crate) fn stored(node: Node<'a>) -> Result<Self> {
        let open =
            |field| Table::open(&node.snapshot.store, address_in(field)?, node.place.address);
        let is_address = |key| node.model().tree[key].ty.stores_verbatim(ScalarKind::Ip);
        let is_by_address = matches!(*node.definition().keys(), [key] if is_address(key));
        Ok(Self { node, table: node.field()?.map(open).transpose()?, defaults: 0, is_by_address })
    }

    /// The number of entries.
    pub fn len(&self) -> usize {
        self.table.map_or(self.defaults as usize, |table| table.len())
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The entry with these keys, in schema order. Each may be typed, text or raw bytes.
    /// A key that the type cannot hold is an error if it is malformed, and otherwise absent.
    #[inline(always)]
    pub fn get(&self, keys: &[Scalar]) -> Result<Option<Node<'a>>> {
        // A lookup in a large table waits for memory. With a key of a fixed size it is short
        // enough for the processor to start on what follows meanwhile.
        match (keys, &self.table) {
            (&[Scalar::Ip(address, "")], Some(table)) if self.is_by_address => {
                let found = match address {
                    IpAddr::V4(address) => table.find(&address_key::<7>(&address.octets())),
                    IpAddr::V6(address) => table.find(&address_key::<19>(&address.octets())),
                };
                Ok(found?.map(|address| self.entry(address)))
            }
            _ => self.get_by_any(keys),
        }
    }

    fn get_by_any(&self, keys: &[Scalar]) -> Result<Option<Node<'a>>> {
        let (model, list) = (self.node.model(), self.node.definition());
        let leaves = if list.kind == NodeKind::LeafList { &[list.id] } else { list.keys() };
        if keys.len() != leaves.len() || keys.is_empty() {
            bail!(Path, "`{}` has {} keys, and {} were given", list.name, leaves.len(), keys.len());
        }
        let mut key = Encoded::new();
        for ((slot, &leaf), value) in (0..).zip(leaves).zip(keys) {
            let leaf = &model.tree[leaf];
            if leaf.ty.stores_verbatim(value.kind()) {
                push_scalar(&mut key, slot, value);
            } else {
                push_field(&mut key, slot, &model.convert(leaf, *value)?);
            }
        }
        self.find(&key)
    }

    pub(crate) fn find(&self, key: &[u8]) -> Result<Option<Node<'a>>> {
        match &self.table {
            Some(table) if self.node.definition().key_fields() > 0 => {
                Ok(table.find(key)?.map(|address| self.entry(address)))
            }
            _ => self.scan(key),
        }
    }

    /// Defaults and state leaf-lists have no index.
    #[cold]
    fn scan(&self, key: &[u8]) -> Result<Option<Node<'a>>> {
        for item in self.iter() {
            let item = item?;
            if item.encoded()?.is_some_and(|value| *encode_key(&[value.into()]) == *key) {
                return Ok(Some(item));
            }
        }
        Ok(None)
    }

    /// The entry at an index from 0. The first call after an edit of the list takes linear time.
    pub fn nth(&self, index: usize) -> Result<Option<Node<'a>>> {
        let Some(table) = self.table else { return self.iter().nth(index).transpose() };
        Ok(Some(table.nth(index)?).filter(|&found| found != NOWHERE).map(|found| self.entry(found)))
    }

    pub(crate) fn select(&self, selector: &Selector) -> Result<Option<Node<'a>>> {
        match selector {
            Selector::None => Ok(Some(self.node)),
            Selector::Keys(values) => self.find(&encode_key(values)),
            Selector::Position(position) => self.nth(position - 1),
        }
    }

    /// All entries.
    pub fn iter(&self) -> impl Iterator<Item = Result<Node<'a>>> + use<'a> {
        self.starting_after(NOWHERE, 0)
    }

    /// Visits all entries, in whichever order is fastest.
    pub(crate) fn each_in_any_order(
        &self,
        mut visit: impl FnMut(Node<'a>) -> Result<()>,
    ) -> Result<()> {
        match self.table.and_then(Table::scattered) {
            Some(mut entries) => entries.try_for_each(|entry| visit(self.entry(entry?))),
            None => self.iter().try_for_each(|entry| visit(entry?)),
        }
    }

    /// The entries after one of them, so that an entry's handle serves as a cursor.
    pub fn iter_after(
        &self,
        entry: Node<'a>,
    ) -> Result<impl Iterator<Item = Result<Node<'a>>> + use<'a>> {
        let is_mine = std::ptr::eq(entry.snapshot, self.node.snapshot)
            && !entry.is_whole_list()
            && entry
                .parent()?
                .is_some_and(|parent| parent.slot(entry.definition()).place == self.node.place);
        if !is_mine {
            bail!(Path, "the cursor is not an entry of `{}`", self.node.definition().name);
        }
        Ok(self.starting_after(entry.place.address, entry.place.item))
    }

    fn starting_after(
        &self,
        entry: Address,
        item: u32,
    ) -> impl Iterator<Item = Result<Node<'a>>> + use<'a> {
        let list = *self;
        let stored = self.table.into_iter().flat_map(move |table| table.walk(entry));
        let defaults = (item + 1..=self.defaults)
            .map(move |item| Ok(list.node.at(Place { item, ..list.node.place })));
        stored.map(move |address| Ok(list.entry(address?))).chain(defaults)
    }

    /// Every entry whose first key contains `prefix`, the longest first. It costs one lookup for
    /// each prefix length in use. An address converts to a prefix with `into`.
    pub fn covering(
        &self,
        prefix: IpNet,
    ) -> Result<impl Iterator<Item = Result<Node<'a>>> + use<'a>> {
        let list = *self;
        if !self.node.definition().is_prefix_keyed {
            bail!(Path, "the first key of `{}` is not an IP prefix", self.node.definition().name);
        }
        let lengths = self.table.map(|table| table.lengths()).transpose()?;
        let supernets = (0..=prefix.prefix_len())
            .rev()
            .filter_map(move |length| IpNet::new(prefix.addr(), length).ok());
        let in_use = supernets
            .filter(move |network| lengths.is_none_or(|lengths| lengths.contains(*network)));
        Ok(in_use.flat_map(move |network| {
            let (entries, error) = match list.with_prefix(network.trunc()) {
                Ok(entries) => (entries, None),
                Err(error) => (Vec::new(), Some(error)),
            };
            entries.into_iter().map(Ok).chain(error.map(Err))
        }))
    }

    /// The first entry of [`covering`](Self::covering).
    pub fn longest_match(&self, prefix: IpNet) -> Result<Option<Node<'a>>> {
        self.covering(prefix)?.next().transpose()
    }

    fn with_prefix(&self, network: IpNet) -> Result<Vec<Node<'a>>> {
        if let Some(table) = self.table {
            return Ok(table
                .with_prefix(network)?
                .into_iter()
                .map(|found| self.entry(found))
                .collect());
        }
        let is_it = |item: &Node| matches!(item.value(), Ok(Some(Scalar::Prefix(own))) if own.trunc() == network);
        Ok(self.iter().flatten().filter(is_it).collect())
    }

    #[inline]
    fn entry(&self, address: Address) -> Node<'a> {
        self.node.at(Place::record(address, self.node.place.id))
    }
}

impl fmt::Debug for List<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("List").field("node", &self.node).field("len", &self.len()).finish()
    }
}
