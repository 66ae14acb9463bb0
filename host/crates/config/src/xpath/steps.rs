//! Location paths.
//!
//! A constraint on each of a million entries often climbs to one node and descends from there in
//! the same way. That part is walked once and remembered, which keeps validation linear.

use std::rc::Rc;

use super::{
    Axis, Evaluator, Expr, Start, Step, Test,
    eval::Context,
    value::{NodeSet, Value},
};
use crate::{Node, error::Result};

/// A path that takes fewer steps is cheaper to walk again than to remember.
const WORTH_REMEMBERING: u64 = 48;

impl<'a> Evaluator<'a> {
    pub(super) fn path(
        &self,
        whole: &'a Expr,
        start: &'a Start,
        steps: &'a [Step],
        context: Context<'a>,
    ) -> Result<Rc<NodeSet<'a>>> {
        let mut anchor = match start {
            Start::Root => self.snapshot.root(),
            Start::Context => context.node,
            Start::Filter(expr, predicates) => {
                let mut set = self.evaluate(expr, context)?.into_nodes()?;
                if !predicates.is_empty() {
                    set = NodeSet::of(self.filter(set.nodes.clone(), predicates, context)?);
                }
                match set.nodes[..] {
                    [only] => only,
                    _ => return self.walk(set, steps, context),
                }
            }
        };
        let is_climb = |step: &&Step| {
            matches!((step.axis, &step.test, &step.predicates[..]), (Axis::Parent, Test::Node, []))
        };
        let (climb, descent) = steps.split_at(steps.iter().take_while(is_climb).count());
        for _ in climb {
            let Some(parent) = anchor.parent()? else { return Ok(Rc::default()) };
            anchor = parent;
        }
        self.charge(steps.len())?;
        let (shared, own) =
            descent.split_at(descent.iter().take_while(|step| !step.uses_current()).count());
        let (key, steps_before) = ((whole as *const Expr, anchor.place), self.steps.get());
        let remembered = self.memo.borrow().get(&key).cloned();
        let set =
            remembered.map_or_else(|| self.walk(NodeSet::of(vec![anchor]), shared, context), Ok)?;
        let result = self.walk(set.clone(), own, context)?;
        let may_recur = !climb.is_empty() || !matches!(start, Start::Context);
        if may_recur && self.steps.get() - steps_before > WORTH_REMEMBERING {
            self.memo.borrow_mut().insert(key, set);
        }
        Ok(result)
    }

    fn walk(
        &self,
        set: Rc<NodeSet<'a>>,
        steps: &'a [Step],
        context: Context<'a>,
    ) -> Result<Rc<NodeSet<'a>>> {
        steps.iter().try_fold(set, |set, step| self.step(&set, step, context))
    }

    fn step(
        &self,
        from: &NodeSet<'a>,
        step: &'a Step,
        context: Context<'a>,
    ) -> Result<Rc<NodeSet<'a>>> {
        if let Some(joined) = self.join(from, step, context)? {
            return Ok(joined);
        }
        let mut found = Vec::new();
        for &node in &from.nodes {
            found.append(&mut self.filter(self.along(node, step)?, &step.predicates, context)?);
        }
        let is_ordered = match step.axis {
            Axis::Child | Axis::Own => true,
            Axis::Descendant | Axis::DescendantOrSelf | Axis::FollowingSibling => {
                from.nodes.len() == 1
            }
            _ => found.len() < 2,
        };
        Ok(NodeSet::of(if is_ordered { found } else { self.in_document_order(found)? }))
    }

    pub(super) fn filter(
        &self,
        mut nodes: Vec<Node<'a>>,
        predicates: &'a [Expr],
        context: Context<'a>,
    ) -> Result<Vec<Node<'a>>> {
        for predicate in predicates {
            let (size, mut kept) = (nodes.len(), Vec::new());
            for (position, node) in (1..).zip(nodes) {
                let passes =
                    match self.evaluate(predicate, Context { node, position, size, ..context })? {
                        Value::Number(number) => number == position as f64,
                        other => other.is_true(),
                    };
                kept.extend(passes.then_some(node));
            }
            nodes = kept;
        }
        Ok(nodes)
    }

    /// The nodes on a step's axis that pass its test, the nearest first.
    pub(super) fn along(&self, node: Node<'a>, step: &Step) -> Result<Vec<Node<'a>>> {
        let mut nodes = Vec::new();
        if matches!(step.axis, Axis::Own | Axis::AncestorOrSelf | Axis::DescendantOrSelf) {
            nodes.push(node);
        }
        match step.axis {
            Axis::Own | Axis::Nothing => {}
            Axis::Child => self.children(node, &step.test, &mut nodes)?,
            Axis::Parent => nodes.extend(node.parent()?),
            Axis::Ancestor | Axis::AncestorOrSelf => nodes.extend(&lineage(node)?[1..]),
            Axis::Descendant | Axis::DescendantOrSelf => self.descendants(node, &mut nodes)?,
            Axis::FollowingSibling => nodes = self.siblings(node, true)?,
            Axis::PrecedingSibling => nodes = self.siblings(node, false)?,
            Axis::Following | Axis::Preceding => {
                let is_forward = step.axis == Axis::Following;
                for ancestor in lineage(node)? {
                    for sibling in self.siblings(ancestor, is_forward)? {
                        let start = nodes.len();
                        nodes.push(sibling);
                        self.descendants(sibling, &mut nodes)?;
                        if !is_forward {
                            nodes[start..].reverse();
                        }
                    }
                }
            }
        }
        self.charge(1)?;
        nodes.retain(|node| step.test.accepts(node.definition()));
        Ok(nodes)
    }

    fn children(&self, node: Node<'a>, test: &Test, out: &mut Vec<Node<'a>>) -> Result<()> {
        let mut add = |child| {
            node.each_instance(child, self, |instance| {
                out.push(instance);
                self.charge(1)
            })
        };
        match test {
            // The context of a list's `when` stands for an entry, and has no children.
            _ if node.is_whole_list() => {}
            Test::Name(_, name) => {
                let named = node.model().tree.named(node.place.id, name);
                named.filter(|child| test.accepts(child)).try_for_each(add)?;
            }
            _ => node
                .child_definitions()
                .try_for_each(|child| self.charge(1).and_then(|()| add(child)))?,
        }
        if let Some(message) = self.message
            && message.parent()?.is_some_and(|parent| parent.place == node.place)
        {
            out.push(message);
        }
        Ok(())
    }

    pub(super) fn descendants(&self, node: Node<'a>, out: &mut Vec<Node<'a>>) -> Result<()> {
        let mut pending = Vec::new();
        let mut next = Some(node);
        while let Some(parent) = next {
            let start = pending.len();
            self.children(parent, &Test::Node, &mut pending)?;
            pending[start..].reverse();
            next = pending.pop();
            out.extend(next);
        }
        Ok(())
    }

    fn siblings(&self, node: Node<'a>, is_forward: bool) -> Result<Vec<Node<'a>>> {
        let mut all = Vec::new();
        node.parent()?.map_or(Ok(()), |parent| self.children(parent, &Test::Node, &mut all))?;
        if !is_forward {
            all.reverse();
        }
        Ok(all.into_iter().skip_while(|sibling| sibling.place != node.place).skip(1).collect())
    }

    /// Sorts, and drops repeats.
    pub(super) fn in_document_order(&self, nodes: Vec<Node<'a>>) -> Result<Vec<Node<'a>>> {
        let mut keyed = Vec::with_capacity(nodes.len());
        for node in nodes {
            let ranks = lineage(node)?
                .into_iter()
                .rev()
                .map(|node| Ok((node.definition().slot, node.position()?)));
            keyed.push((ranks.collect::<Result<Vec<_>>>()?, node));
            self.charge(node.definition().depth + 1)?;
        }
        keyed.sort_by(|(a, one), (b, other)| (a, one.place).cmp(&(b, other.place)));
        keyed.dedup_by_key(|(_, node)| node.place);
        Ok(keyed.into_iter().map(|(_, node)| node).collect())
    }
}

/// The node and its ancestors.
fn lineage(node: Node<'_>) -> Result<Vec<Node<'_>>> {
    std::iter::successors(Some(Ok(node)), |node| node.as_ref().ok()?.parent().transpose()).collect()
}
