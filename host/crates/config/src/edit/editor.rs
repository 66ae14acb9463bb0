//! The primitives that change a snapshot. Each notes what it changed, for validation.

use crate::{
    List, Node,
    data::{Place, Snapshot},
    error::{Error, Result, bail},
    path::{Selector, Step},
    schema::{Definition, NodeId},
    store::{Address, Builder, NOWHERE, Table},
    validate,
};

pub struct Editor {
    pub(super) snapshot: Snapshot,
    /// `None` once everything has been replaced.
    changes: Option<Vec<Change>>,
}

/// Something happened to child `id` of `owner`.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Change {
    pub owner: Place,
    pub id: NodeId,
    pub effect: Effect,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Effect {
    /// All of it was set or removed.
    Replaced,
    EntryAdded(Address),
    /// An entry was removed or moved.
    EntryGone,
}

impl Editor {
    pub fn new(snapshot: Snapshot) -> Self {
        Self { snapshot, changes: Some(Vec::new()) }
    }

    pub fn commit(mut self) -> Result<Snapshot> {
        match self.changes {
            Some(changes) => self.snapshot.uniques = validate::changes(&self.snapshot, changes)?,
            None => validate::Validator::new(&self.snapshot).subtree(self.snapshot.root())?,
        }
        Ok(self.snapshot)
    }

    pub fn unvalidated(self) -> Snapshot {
        self.snapshot
    }

    pub(super) fn replace_all(&mut self, snapshot: Snapshot) {
        *self = Self { snapshot, changes: None };
    }

    fn note(&mut self, owner: Place, id: NodeId, effect: Effect) {
        if let Some(changes) = &mut self.changes {
            changes.push(Change { owner, id, effect });
        }
    }

    /// What is stored one step down.
    pub(super) fn find(&self, owner: Place, step: &Step) -> Result<Option<Place>> {
        let child = self.snapshot.node(owner).stored(&self.snapshot.model().tree[step.id])?;
        let found = match child {
            Some(list) if list.is_whole_list() => List::stored(list)?.select(&step.selector)?,
            _ => child,
        };
        Ok(found.map(|node| node.place))
    }

    /// The entry of `owner`'s list that has the keys of `entry`, which is from another store.
    pub(super) fn namesake(&self, owner: Place, entry: Node) -> Result<Option<Place>> {
        let list = entry.definition();
        if list.key_fields() == 0 {
            return Ok(None);
        }
        let entries = List::stored(self.snapshot.node(owner).slot(list))?;
        Ok(entries.find(entry.record()?.key(list.key_fields()))?.map(|found| found.place))
    }

    /// The record at the end of `steps`. Missing containers are made, and entries if allowed.
    pub fn reach(&mut self, steps: &[Step], makes_entries: bool) -> Result<Place> {
        let schema = self.snapshot.schema.clone();
        let mut owner = self.snapshot.root().place;
        for (index, step) in steps.iter().enumerate() {
            if let Some(found) = self.find(owner, step)? {
                owner = found;
                continue;
            }
            let node = &schema.0.tree[step.id];
            let mut builder = Builder::for_overlay(&schema.0, step.id, &self.snapshot.store);
            match &step.selector {
                Selector::None => {}
                Selector::Keys(keys) if makes_entries => {
                    (0..).zip(keys).for_each(|(slot, key)| builder.field(slot, key, 0));
                }
                _ => return Err(self.snapshot.not_found(&steps[..=index])),
            }
            let address = builder.finish_record(owner.address, &mut self.snapshot.store)?;
            if node.is_collection() {
                self.link_entry(owner, node, address, None)?;
            } else {
                self.set_field(owner, node, Some(&address.to_le_bytes()))?;
            }
            owner = Place::record(address, step.id);
        }
        Ok(owner)
    }

    /// Drops containers that have become empty, as they would otherwise hold their case.
    pub(super) fn prune(&mut self, mut place: Place) -> Result<()> {
        let schema = self.snapshot.schema.clone();
        loop {
            let (node, record) = (&schema.0.tree[place.id], self.snapshot.node(place).record()?);
            if !node.is_transparent() || !record.fields.is_empty() {
                return Ok(());
            }
            place = Place::record(record.parent, node.parent);
            self.set_field(place, node, None)?;
        }
    }

    /// Makes child `node` of `owner` a copy of `source`, which is from another store.
    pub(super) fn put(
        &mut self,
        owner: Place,
        node: &Definition,
        source: Option<Node>,
    ) -> Result<()> {
        let Some(source) = source else { return self.set_field(owner, node, None) };
        let address = if source.is_record() {
            self.copy_record(owner, source)?
        } else if source.is_whole_list() {
            let mut builder = Builder::for_overlay(source.model(), owner.id, &self.snapshot.store);
            source.copy_content(&mut builder)?;
            builder.finish_table(node, owner.address, &mut self.snapshot.store)?
        } else {
            return self.set_field(owner, node, source.encoded()?);
        };
        self.set_field(owner, node, Some(&address.to_le_bytes()))
    }

    fn copy_record(&mut self, owner: Place, source: Node) -> Result<Address> {
        let mut builder =
            Builder::for_overlay(source.model(), source.place.id, &self.snapshot.store);
        source.copy_content(&mut builder)?;
        builder.finish_record(owner.address, &mut self.snapshot.store)
    }

    pub(super) fn set_field(
        &mut self,
        owner: Place,
        node: &Definition,
        value: Option<&[u8]>,
    ) -> Result<()> {
        let parent = self.snapshot.node(owner);
        let old = parent.record()?.field(node.slot);
        if old == value {
            return Ok(());
        } else if parent.definition().keys().contains(&node.id) {
            bail!(InvalidValue, "a key cannot be changed");
        }
        let may_switch_case = node.case.is_some() && old.is_some() != value.is_some();
        self.snapshot.store.set_field(owner.address, node.slot, value)?;
        self.note(owner, node.id, Effect::Replaced);
        if may_switch_case { self.switch_case(owner, node, value.is_some()) } else { Ok(()) }
    }

    /// A new node ousts the other cases (RFC 7950 section 7.9), and defaults come and go with them.
    fn switch_case(&mut self, owner: Place, node: &Definition, is_new: bool) -> Result<()> {
        let schema = self.snapshot.schema.clone();
        let tree = &schema.0.tree;
        let outermost = |id: NodeId| tree.cases(tree[id].case).last().map(|case| case.choice);
        for &id in tree[owner.id].children.iter().filter(|&&id| outermost(id) == outermost(node.id))
        {
            if self.snapshot.node(owner).stored(&tree[id])?.is_some() {
                if !is_new || !tree.are_rivals(node.id, id) {
                    continue;
                }
                self.snapshot.store.set_field(owner.address, tree[id].slot, None)?;
            }
            self.note(owner, id, Effect::Replaced);
        }
        Ok(())
    }

    fn table(&self, owner: Place, list: &Definition) -> Result<Table<'_>> {
        let table = List::stored(self.snapshot.node(owner).slot(list))?.table;
        table.ok_or_else(|| Error::damaged("an entry has no list"))
    }

    /// Adds a copy of `source` at the end, or in the place of the entry that it replaces.
    pub(super) fn add_entry(
        &mut self,
        owner: Place,
        source: Node,
        replaced: Option<Address>,
    ) -> Result<Address> {
        let entry = self.copy_record(owner, source)?;
        self.link_entry(owner, source.definition(), entry, replaced).map(|()| entry)
    }

    fn link_entry(
        &mut self,
        owner: Place,
        list: &Definition,
        entry: Address,
        replaced: Option<Address>,
    ) -> Result<()> {
        if self.snapshot.node(owner).stored(list)?.is_none() {
            let schema = self.snapshot.schema.clone();
            let builder = Builder::for_overlay(&schema.0, owner.id, &self.snapshot.store);
            let empty = builder.finish_table(list, owner.address, &mut self.snapshot.store)?;
            self.set_field(owner, list, Some(&empty.to_le_bytes()))?;
        }
        let after = self.table(owner, list)?.before(replaced.unwrap_or(NOWHERE))?;
        if let Some(replaced) = replaced {
            self.unlink_entry(owner, list, replaced)?;
        }
        let table = self.table(owner, list)?;
        let (address, patch) = (table.address, table.with_entry(list, entry, after)?);
        self.snapshot.store.set_patch(address, patch);
        self.note(owner, list.id, Effect::EntryAdded(entry));
        Ok(())
    }

    fn unlink_entry(&mut self, owner: Place, list: &Definition, entry: Address) -> Result<()> {
        let table = self.table(owner, list)?;
        let (address, patch) = (table.address, table.without_entry(list, entry)?);
        self.snapshot.store.set_patch(address, patch);
        self.note(owner, list.id, Effect::EntryGone);
        Ok(())
    }

    pub(super) fn remove_entry(
        &mut self,
        owner: Place,
        list: &Definition,
        entry: Address,
    ) -> Result<()> {
        match self.table(owner, list)?.len() {
            1 => self.set_field(owner, list, None),
            _ => self.unlink_entry(owner, list, entry),
        }
    }

    pub(super) fn move_entry(
        &mut self,
        owner: Place,
        list: &Definition,
        entry: Address,
        after: Address,
    ) -> Result<()> {
        let table = self.table(owner, list)?;
        let (address, patch) = (table.address, table.with_entry_moved(entry, after)?);
        self.snapshot.store.set_patch(address, patch);
        self.note(owner, list.id, Effect::EntryGone);
        Ok(())
    }
}
