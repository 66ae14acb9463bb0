//! `unique`, by hashing each entry's values.

use std::{collections::HashMap, sync::Arc};

use rpds::HashTrieMapSync;

use super::Validator;
use crate::{
    List, Node,
    data::Place,
    error::{Error, ErrorKind, Quoted, Result},
    schema::{NodeId, Unique},
    store::{Address, push_field},
};

/// The indexes of lists that have been edited, by table and rule. Each version inherits them.
pub type Uniques = HashTrieMapSync<(Address, usize), Index>;

/// The last entry known to have each combination of values. It may have changed or gone since.
#[derive(Clone)]
pub struct Index {
    first_seen: Arc<HashMap<Values, Address>>,
    since: HashTrieMapSync<Values, Address>,
}

type Values = smallvec::SmallVec<[u8; 16]>;

impl<'a> Validator<'a> {
    /// Checks a whole list.
    pub(super) fn index(&self, list: List<'a>, unique: &Unique) -> Result<Index> {
        let mut seen = HashMap::with_capacity(list.len().min(1 << 20));
        for entry in list.iter() {
            let entry = entry?;
            let values = self.values(entry, unique)?;
            if let Some(other) = values.and_then(|values| seen.insert(values, entry.place.address))
            {
                return Err(self.clash(entry, other, unique));
            }
        }
        Ok(Index { first_seen: Arc::new(seen), since: HashTrieMapSync::default() })
    }

    /// Checks one entry against the rest, after child or descendant `changed` did.
    pub(super) fn recheck_unique(
        &self,
        entry: Node<'a>,
        changed: NodeId,
        uniques: &mut Uniques,
    ) -> Result<()> {
        let (definition, tree) = (entry.definition(), &entry.model().tree);
        for (number, unique) in definition.uniques.iter().enumerate() {
            let is_touched = unique.leaves.iter().any(|&leaf| tree[changed].contains(leaf));
            let Some(parent) = entry.parent()?.filter(|_| is_touched) else { continue };
            let list = List::stored(parent.slot(definition))?;
            let (Some(table), Some(values)) = (list.table, self.values(entry, unique)?) else {
                continue;
            };
            let Some(index) = uniques.get_mut(&(table.address, number)) else {
                uniques.insert_mut((table.address, number), self.index(list, unique)?);
                continue;
            };
            if let Some(&other) = index.since.get(&values).or(index.first_seen.get(&values))
                && other != entry.place.address
                && table.contains(other)?
                && self.values(entry.at(Place::record(other, definition.id)), unique)?.as_ref()
                    == Some(&values)
            {
                return Err(self.clash(entry, other, unique));
            }
            index.since.insert_mut(values, entry.place.address);
        }
        Ok(())
    }

    /// An entry that lacks one of the leaves is exempt.
    fn values(&self, entry: Node<'a>, unique: &Unique) -> Result<Option<Values>> {
        let mut values = Values::new();
        for &leaf in &unique.leaves {
            let found = self.descendant(entry, leaf)?.map(Node::encoded).transpose()?;
            let Some(value) = found.flatten() else { return Ok(None) };
            push_field(&mut values, 0, value);
        }
        Ok(Some(values))
    }

    fn descendant(&self, entry: Node<'a>, id: NodeId) -> Result<Option<Node<'a>>> {
        if id == entry.place.id {
            return Ok(Some(entry));
        }
        let node = &entry.model().tree[id];
        self.descendant(entry, node.parent)?
            .map_or(Ok(None), |parent| parent.member(node, &self.evaluator))
    }

    fn clash(&self, entry: Node, other: Address, unique: &Unique) -> Error {
        let other = entry.at(Place::record(other, entry.place.id)).data_path().snabb;
        let message =
            format!("unique {} is broken: {other} has the same values", Quoted(&unique.source));
        self.blame(entry, ErrorKind::NotUnique.because(message))
    }
}
