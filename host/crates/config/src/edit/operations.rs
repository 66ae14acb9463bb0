//! What each operation does, in terms of the editor's few primitives.

use super::{Edit, Editor, Insert, Operation, body::Body};
use crate::{
    List, Node, Path,
    data::Place,
    error::{Error, ErrorKind, Result, bail},
    path::{self, Selector, Step},
    schema::Definition,
    store::{Address, NOWHERE},
};

impl Editor {
    pub fn apply(&mut self, edit: &Edit) -> Result<()> {
        let schema = self.snapshot.schema.clone();
        let steps = edit.path.resolve(&schema.0)?;
        self.apply_at(edit, &steps).map_err(|error| error.at(|| path::describe(&schema.0, &steps)))
    }

    fn apply_at(&mut self, edit: &Edit, steps: &[Step]) -> Result<()> {
        let schema = &self.snapshot.schema.clone();
        let tree = &schema.0.tree;
        if steps.last().is_some_and(|step| tree[step.id].is_state || tree[step.id].is_in_operation)
        {
            bail!(Path, "it is not configuration, so it cannot be edited");
        }
        let (owner, body, target) = match (edit.operation, steps.split_last()) {
            (Operation::CreateChild, _) => {
                let (body, target) = Body::of_child(schema, edit, steps)?;
                (self.reach(steps, false)?, body, target)
            }
            (_, None) => return self.apply_to_root(edit),
            (Operation::Delete | Operation::Remove, Some((target, parents))) => {
                return self.delete(edit, parents, target);
            }
            (_, Some((target, parents))) => {
                let body = Body::of_target(schema, edit, parents, target)?;
                (self.reach(parents, matches!(edit.path, Path::Restconf(_)))?, body, target.clone())
            }
        };
        self.write(edit, owner, &tree[target.id], &target.selector, body.top())?;
        self.prune(owner)
    }

    fn apply_to_root(&mut self, edit: &Edit) -> Result<()> {
        let (schema, root) = (&self.snapshot.schema.clone(), self.snapshot.root().place);
        match edit.operation {
            Operation::Replace => self.replace_all(Body::of_root(schema, edit)?.snapshot),
            Operation::Merge => self.merge(root, Body::of_root(schema, edit)?.top())?,
            _ => bail!(Path, "the whole configuration can only be replaced or merged into"),
        }
        Ok(())
    }

    fn delete(&mut self, edit: &Edit, parents: &[Step], target: &Step) -> Result<()> {
        let schema = self.snapshot.schema.clone();
        let node = &schema.0.tree[target.id];
        let is_snabb = matches!(edit.path, Path::Snabb(_)) && edit.operation == Operation::Delete;
        if is_snabb && target.selector == Selector::None {
            bail!(Path, "only a list entry or a leaf-list item can be removed");
        } else if schema.0.tree[node.parent].keys().contains(&node.id) {
            bail!(Path, "a key cannot be removed");
        }
        let mut found = Some(self.snapshot.root().place);
        let mut owner = self.snapshot.root().place;
        for step in parents.iter().chain([target]) {
            let Some(parent) = found else { break };
            (owner, found) = (parent, self.find(parent, step)?);
        }
        match (found, &target.selector) {
            (None, _) if edit.operation == Operation::Remove => return Ok(()),
            (None, _) => bail!(NotFound, "it does not exist"),
            (Some(_), Selector::None) => self.set_field(owner, node, None)?,
            (Some(entry), _) => self.remove_entry(owner, node, entry.address)?,
        }
        self.prune(owner)
    }

    /// Writes child `node` of `owner` from the same child of `source`.
    fn write(
        &mut self,
        edit: &Edit,
        owner: Place,
        node: &Definition,
        selector: &Selector,
        source: Node,
    ) -> Result<()> {
        let (operation, given) = (edit.operation, source.stored(node)?);
        let creates = matches!(operation, Operation::Create | Operation::CreateChild);
        if edit.insert.is_some() && !node.is_user_ordered {
            bail!(Path, "`insert` is only for a list that is ordered by user");
        } else if !node.is_collection() {
            let is_add = edit.operation == Operation::Create && matches!(edit.path, Path::Snabb(_));
            if is_add {
                bail!(Path, "only a list or a leaf-list can be added to");
            }
            return match (self.snapshot.node(owner).stored(node)?, given) {
                (Some(existing), _) if creates => Err(exists(existing)),
                (_, Some(given)) if operation == Operation::Merge => self.merge_child(owner, given),
                (_, None) if operation == Operation::Merge => Ok(()),
                _ => self.put(owner, node, given),
            };
        } else if operation == Operation::Replace && *selector == Selector::None {
            return self.put(owner, node, given);
        }

        let mut after =
            edit.insert.as_ref().map(|insert| self.point(owner, node, insert)).transpose()?;
        for entry in List::stored(source.slot(node))?.iter() {
            let entry = entry?;
            let namesake = self.namesake(owner, entry)?;
            let existing = match selector {
                Selector::Position(_) => {
                    let found =
                        self.find(owner, &Step { id: node.id, selector: selector.clone() })?;
                    Some(found.ok_or_else(|| ErrorKind::NotFound.because("it does not exist"))?)
                }
                _ => namesake,
            };
            let clash = if creates { existing } else { namesake.filter(|_| namesake != existing) };
            if let Some(clash) = clash {
                return Err(exists(self.snapshot.node(clash)));
            }
            let written = match existing {
                Some(existing) if operation == Operation::Merge && namesake.is_some() => {
                    self.merge(existing, entry)?;
                    existing.address
                }
                _ => self.add_entry(owner, entry, existing.map(|existing| existing.address))?,
            };
            // An entry that is placed next to its former self stays where it is.
            if let Some(point) =
                after.filter(|&point| existing.is_none_or(|old| old.address != point))
            {
                self.move_entry(owner, node, written, point)?;
            }
            after = after.map(|_| written);
        }
        Ok(())
    }

    /// The entry after which `insert` puts another.
    fn point(&self, owner: Place, list: &Definition, insert: &Insert) -> Result<Address> {
        let table = List::stored(self.snapshot.node(owner).slot(list))?.table;
        let before = |entry| table.map_or(Ok(NOWHERE), |table| table.before(entry));
        let find = |point: &Path| {
            let steps = point.resolve(self.snapshot.model())?;
            let found = match steps.split_last() {
                Some((last, parents)) if last.id == list.id && last.selector != Selector::None => {
                    let is_sibling = *parents == self.snapshot.node(owner).steps()?;
                    self.find(owner, last)?.filter(|_| is_sibling)
                }
                _ => None,
            };
            let missing =
                || ErrorKind::MissingPoint.because("the `point` is not an entry of this list");
            found.map(|entry| entry.address).ok_or_else(missing)
        };
        match insert {
            Insert::First => Ok(NOWHERE),
            Insert::Last => before(NOWHERE),
            Insert::Before(point) => before(find(point)?),
            Insert::After(point) => find(point),
        }
    }

    /// Merges the children of `source` into the record `owner`.
    pub fn merge(&mut self, owner: Place, source: Node) -> Result<()> {
        if source.definition().kind.has_value() {
            return Ok(());
        }
        source.stored_children()?.try_for_each(|child| self.merge_child(owner, child?))
    }

    fn merge_child(&mut self, owner: Place, given: Node) -> Result<()> {
        let node = given.definition();
        match self.snapshot.node(owner).stored(node)?.map(|existing| existing.place) {
            Some(_) if node.is_collection() => List::stored(given)?.iter().try_for_each(|entry| {
                let entry = entry?;
                match self.namesake(owner, entry)? {
                    Some(existing) => self.merge(existing, entry),
                    None => self.add_entry(owner, entry, None).map(drop),
                }
            }),
            Some(existing) if given.is_record() => self.merge(existing, given),
            _ => self.put(owner, node, Some(given)),
        }
    }
}

fn exists(node: Node) -> Error {
    ErrorKind::Exists.because("it exists already").at(|| node.data_path())
}
