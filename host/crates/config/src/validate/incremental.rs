//! Validates edited data that was valid before, looking only at what the changes can affect.
//!
//! What is new is checked in full. Elsewhere a constraint is repeated only if it reads a changed
//! node, and only below the highest node that it climbs to on its way there.

use std::collections::{HashSet, VecDeque};

use super::{Uniques, Validator};
use crate::{
    List, Node,
    data::{Place, Snapshot},
    edit::{Change, Effect},
    error::Result,
    schema::{Constraint, NodeId, Rule},
};

/// Returns the indexes for the next edit to start from.
pub fn changes(snapshot: &Snapshot, changes: Vec<Change>) -> Result<Uniques> {
    let mut review = Review {
        validator: Validator::new(snapshot),
        uniques: snapshot.uniques.clone(),
        pending: changes.into(),
        repeated: HashSet::new(),
    };
    let mut seen = HashSet::new();
    while let Some(change) = review.pending.pop_front() {
        if seen.insert(change) {
            review.change(snapshot.node(change.owner), change)?;
        }
    }
    Ok(review.uniques)
}

struct Review<'a> {
    validator: Validator<'a>,
    uniques: Uniques,
    pending: VecDeque<Change>,
    /// Each constraint that has been repeated, and below which node.
    repeated: HashSet<(usize, Place)>,
}

impl<'a> Review<'a> {
    fn change(&mut self, owner: Node<'a>, Change { id, effect, .. }: Change) -> Result<()> {
        let Some(ancestors) = attached_ancestors(owner)? else { return Ok(()) };
        let tree = &owner.model().tree;
        let changed = &tree[id];
        self.validator.choices(owner)?;
        match effect {
            Effect::Replaced if changed.needs_validation => self.validator.child(owner, changed)?,
            _ => drop(self.validator.presence(owner, changed)?),
        }
        if let Effect::EntryAdded(address) = effect
            && let entry = owner.at(Place::record(address, id))
            && is_held_by(entry, owner)?
        {
            self.validator.subtree(entry)?;
            self.validator.recheck_unique(entry, id, &mut self.uniques)?;
        }
        for &ancestor in &ancestors {
            self.validator.recheck_unique(ancestor, id, &mut self.uniques)?;
        }

        for (number, constraint) in tree.constraints.iter().enumerate() {
            if constraint.rule == Rule::Reference && matches!(effect, Effect::EntryAdded(_)) {
                continue;
            }
            let touched = constraint
                .reads
                .iter()
                .filter(|read| changed.contains(read.id) || tree[read.id].contains(id));
            // A constraint that stays below the changed node was checked with it, or left with it.
            let scope = touched.map(|read| read.top).min().and_then(|top| ancestors.get(top));
            if let Some(&scope) = scope.filter(|scope| scope.definition().contains(constraint.node))
                && self.repeated.insert((number, scope.place))
            {
                self.repeat(constraint, scope)?;
            }
        }
        Ok(())
    }

    fn repeat(&mut self, constraint: &Constraint, scope: Node<'a>) -> Result<()> {
        let (validator, node) = (&self.validator, &scope.model().tree[constraint.node]);
        if constraint.rule != Rule::When {
            return validator
                .each_below(scope, node.id, &mut |instance| validator.own_rules(instance));
        }
        let scope =
            if scope.place.id == node.id { scope.parent()?.unwrap_or(scope) } else { scope };
        validator.each_below(scope, node.parent, &mut |parent| {
            validator.choices(parent)?;
            validator.presence(parent, node)?;
            // Its defaults may have come or gone, and others may depend on them.
            if node.is_implicit() && parent.stored(node)?.is_none() {
                self.pending.push_back(Change {
                    owner: parent.place,
                    id: node.id,
                    effect: Effect::Replaced,
                });
            }
            Ok(())
        })
    }
}

impl<'a> Validator<'a> {
    /// Calls `visit` with each instance of `id` at or below `scope`.
    fn each_below(
        &self,
        scope: Node<'a>,
        id: NodeId,
        visit: &mut dyn FnMut(Node<'a>) -> Result<()>,
    ) -> Result<()> {
        if scope.place.id == id {
            return visit(scope);
        }
        let node = &scope.model().tree[id];
        self.each_below(scope, node.parent, &mut |parent| {
            parent.each_instance(node, &self.evaluator, &mut *visit)
        })
    }
}

/// The nodes from the root down to `node`, unless a later edit has cut it off.
fn attached_ancestors(mut node: Node<'_>) -> Result<Option<Vec<Node<'_>>>> {
    let mut ancestors = vec![node];
    while let Some(parent) = node.parent()? {
        if node.is_record() && !is_held_by(node, parent)? {
            return Ok(None);
        }
        ancestors.push(parent);
        node = parent;
    }
    ancestors.reverse();
    Ok(Some(ancestors))
}

fn is_held_by(record: Node, parent: Node) -> Result<bool> {
    match parent.stored(record.definition())? {
        Some(list) if list.is_whole_list() => List::stored(list)?
            .table
            .map_or(Ok(false), |table| table.contains(record.place.address)),
        stored => Ok(stored.is_some_and(|stored| stored.place == record.place)),
    }
}
