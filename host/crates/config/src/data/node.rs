//! A node of a configuration.

use std::fmt;

use super::{List, Snapshot};
use crate::{
    NodeKind, Scalar, SchemaNode,
    error::{DataPath, Error, Result},
    path::{self, Selector, Step},
    schema::{Definition, Model, NodeId, ROOT},
    store::{Address, Record, address_in},
    xpath::Evaluator,
};

/// The root, a container, a leaf, a whole list or leaf-list, or one entry or item of it.
///
/// Defaults are applied: a leaf with a default and a container without `presence` exist wherever
/// their `when` and their case allow. Any read can find that a compiled file is damaged.
#[derive(Clone, Copy)]
pub struct Node<'a> {
    pub(crate) snapshot: &'a Snapshot,
    pub(crate) place: Place,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Place {
    /// The node's own record, or else that of its nearest ancestor that has one.
    pub address: Address,
    /// What that record is an instance of.
    pub owner: NodeId,
    pub id: NodeId,
    /// From 1, which of a leaf-list's defaults it is.
    pub item: u32,
}

impl Place {
    #[inline]
    pub fn record(address: Address, id: NodeId) -> Self {
        Self { address, owner: id, id, item: 0 }
    }
}

impl<'a> Node<'a> {
    /// Its place in the schema.
    pub fn schema(self) -> SchemaNode<'a> {
        SchemaNode { model: self.model(), definition: self.definition() }
    }

    /// The child called `name` or `module:name`, where `_` may stand for `-`. A list is there even
    /// when it is empty. A name that the schema lacks is an error.
    #[inline]
    pub fn child(self, name: &str) -> Result<Option<Self>> {
        let (model, id) = (self.model(), self.place.id);
        let found =
            model.find_child(id, name).or_else(|| model.find_child(id, &name.replace('_', "-")));
        match found.filter(|_| !self.is_whole_list()) {
            None => Err(model.unknown_child(id, name).at(|| self.data_path())),
            Some(child) => match self.stored(child)? {
                None => self.shown(child, &Evaluator::new(self.snapshot)),
                stored => Ok(stored),
            },
        }
    }

    /// The children that exist: keys first, then the rest in schema order.
    pub fn children(self) -> impl Iterator<Item = Result<Self>> {
        let evaluator = Evaluator::new(self.snapshot);
        let children = self.child_definitions();
        children.filter_map(move |child| self.shown(child, &evaluator).transpose())
    }

    /// The value of a leaf, leaf-list item or anydata.
    #[inline]
    pub fn value(self) -> Result<Option<Scalar<'a>>> {
        self.encoded()?.map(Scalar::decode).transpose()
    }

    /// The value of a child leaf.
    #[inline]
    pub fn leaf(self, name: &str) -> Result<Option<Scalar<'a>>> {
        // Most reads are of a leaf that is in this very record.
        let (tree, owner) = (&self.model().tree, self.definition());
        let is_it =
            |child: &&Definition| child.kind == NodeKind::Leaf && child.module == owner.module;
        if let Some(leaf) = tree.named(owner.id, name).find(is_it)
            && self.is_record()
            && let Some(value) = self.record()?.field(leaf.slot)
        {
            return Scalar::decode(value).map(Some);
        }
        self.child(name)?.map_or(Ok(None), Self::value)
    }

    /// The entries, if this is a whole list or leaf-list.
    pub fn list(self) -> Result<Option<List<'a>>> {
        self.is_whole_list().then(|| List::open(self, &Evaluator::new(self.snapshot))).transpose()
    }

    /// The node above. That of an entry is the parent of its list.
    pub fn parent(self) -> Result<Option<Self>> {
        let id = self.definition().parent;
        Ok(match self.place.id {
            ROOT => None,
            _ if self.is_record() => Some(self.at(Place::record(self.record()?.parent, id))),
            _ => Some(self.at(Place { id, item: 0, ..self.place })),
        })
    }

    /// Whether it exists only by default.
    pub fn is_default(self) -> Result<bool> {
        Ok(!self.is_record() && self.field()?.is_none())
    }

    /// Its Snabb path.
    pub fn path(self) -> Result<String> {
        let mut steps = self.steps()?;
        if let Some(item) = steps
            .last_mut()
            .filter(|_| self.definition().kind == NodeKind::LeafList && !self.is_whole_list())
        {
            item.selector = Selector::Position(self.position()? + 1);
        }
        let path = path::snabb(self.model(), &steps);
        Ok(if path.is_empty() { "/".into() } else { path })
    }

    /// Its RESTCONF path, percent-encoded. The root's is empty.
    pub fn restconf_path(self) -> Result<String> {
        Ok(path::restconf(self.model(), &self.steps()?))
    }

    #[inline]
    pub(crate) fn at(self, place: Place) -> Self {
        Self { place, ..self }
    }

    #[inline]
    pub(crate) fn model(self) -> &'a Model {
        self.snapshot.model()
    }

    #[inline]
    pub(crate) fn definition(self) -> &'a Definition {
        &self.model().tree[self.place.id]
    }

    pub(crate) fn child_definitions(self) -> impl Iterator<Item = &'a Definition> {
        let children = if self.is_whole_list() { &[] } else { &self.definition().children[..] };
        children.iter().map(move |&id| &self.model().tree[id])
    }

    #[inline]
    pub(crate) fn is_record(self) -> bool {
        self.place.id == self.place.owner
    }

    #[inline]
    pub(crate) fn is_whole_list(self) -> bool {
        !self.is_record() && self.place.item == 0 && self.definition().is_collection()
    }

    #[inline]
    pub(crate) fn record(self) -> Result<Record<'a>> {
        self.snapshot.store.record(self.place.address)
    }

    /// Its bytes in its parent's record.
    #[inline]
    pub(crate) fn field(self) -> Result<Option<&'a [u8]>> {
        let definition = self.definition();
        if definition.parent != self.place.owner {
            return Ok(None);
        }
        Ok(self.record()?.field(definition.slot))
    }

    #[inline]
    pub(crate) fn encoded(self) -> Result<Option<&'a [u8]>> {
        let definition = self.definition();
        let default = |index: usize| definition.defaults.get(index).map(|value| &**value);
        Ok(match definition.kind {
            NodeKind::Leaf | NodeKind::Any => self.field()?.or_else(|| default(0)),
            NodeKind::LeafList if self.is_record() => self.record()?.field(0),
            NodeKind::LeafList => (self.place.item as usize).checked_sub(1).and_then(default),
            _ => None,
        })
    }

    /// Where a child would be, whether or not it exists.
    #[inline]
    pub(crate) fn slot(self, child: &Definition) -> Self {
        self.at(Place { id: child.id, ..self.place })
    }

    /// The child, if it was given.
    #[inline]
    pub(crate) fn stored(self, child: &Definition) -> Result<Option<Self>> {
        let Some(field) = self.slot(child).field()? else { return Ok(None) };
        if child.kind != NodeKind::Container {
            return Ok(Some(self.slot(child)));
        }
        let container = self.at(Place::record(address_in(field)?, child.id));
        if container.record()?.parent != self.place.address {
            return Err(Error::damaged("a container is in another's place"));
        }
        Ok(Some(container))
    }

    /// The children that were given.
    pub(crate) fn stored_children(self) -> Result<impl Iterator<Item = Result<Self>>> {
        let (tree, children) = (&self.model().tree, &self.definition().children);
        let fields =
            self.is_record().then(|| self.record()).transpose()?.into_iter().flat_map(Record::iter);
        let mut lowest = 0;
        Ok(fields.map(move |(slot, _)| {
            let child = children.get(slot as usize).filter(|_| slot >= lowest);
            lowest = slot.saturating_add(1);
            let stored = child.map(|&child| self.stored(&tree[child])).transpose()?.flatten();
            stored.ok_or_else(|| Error::damaged("a field is out of place"))
        }))
    }

    pub(crate) fn follow(self, steps: &[Step], evaluator: &Evaluator<'a>) -> Result<Option<Self>> {
        let mut node = self;
        for step in steps {
            let definition = &self.model().tree[step.id];
            if definition.is_in_operation {
                return Ok(None);
            }
            let child = node.shown(definition, evaluator)?;
            let found = match (child, &step.selector) {
                (_, Selector::None) | (None, _) => child,
                (Some(list), selector) => List::open(list, evaluator)?.select(selector)?,
            };
            let Some(found) = found else { return Ok(None) };
            node = found;
        }
        Ok(Some(node))
    }

    /// Where an entry or item comes in its list, from 0.
    pub(crate) fn position(self) -> Result<usize> {
        let definition = self.definition();
        let Some(parent) =
            self.parent()?.filter(|_| self.is_record() && definition.is_collection())
        else {
            return Ok(self.place.item.saturating_sub(1) as usize);
        };
        let table = List::stored(parent.slot(definition))?.table;
        table.map_or(Ok(0), |table| table.position(self.place.address))
    }

    pub(crate) fn steps(self) -> Result<Vec<Step>> {
        let (mut steps, mut node) = (Vec::new(), self);
        while let Some(parent) = node.parent()? {
            let definition = node.definition();
            let selector = match definition.kind {
                _ if !definition.is_collection() || node.is_whole_list() => Selector::None,
                NodeKind::LeafList => {
                    Selector::Keys(node.encoded()?.into_iter().map(Into::into).collect())
                }
                _ if definition.key_count == 0 => Selector::Position(node.position()? + 1),
                _ => Selector::of_entry(definition, node.record()?),
            };
            steps.push(Step { id: node.place.id, selector });
            node = parent;
        }
        steps.reverse();
        Ok(steps)
    }

    pub(crate) fn data_path(self) -> DataPath {
        path::describe(self.model(), &self.steps().unwrap_or_default())
    }
}

impl fmt::Debug for Node<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Node").field(&self.data_path().snabb).finish()
    }
}
