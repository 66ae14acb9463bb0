//! Follows expressions through the schema instead of through data.

use super::{Axis, Expr, Expression, Function, Operator, Start, Step, Test};
use crate::{
    NodeKind,
    error::{ErrorKind, Result, bail},
    schema::{Definition, NodeId, ROOT, Tree},
};

/// A subtree that an expression may look at.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Read {
    pub id: NodeId,
    /// The least depth that the expression climbs to on its way there.
    pub top: usize,
}

impl Read {
    pub const EVERYTHING: Self = Self { id: ROOT, top: 0 };

    fn moved_to(self, node: &Definition) -> Self {
        Self { id: node.id, top: self.top.min(node.depth) }
    }
}

impl Expression {
    /// All that it may look at from `context`. Where that is hard to tell, it says too much.
    pub fn reads(&self, tree: &Tree, context: NodeId) -> Vec<Read> {
        let current = Read { id: context, top: tree[context].depth };
        let mut tracer = Tracer { tree, current, reads: Vec::new() };
        tracer.read(&self.root, current);
        tracer.reads.sort_unstable();
        tracer.reads.dedup_by_key(|read| read.id);
        tracer.reads
    }

    /// Finds the leaf that a leafref's path leads to from `leaf`, and narrows the path to the
    /// instances that equal `current()`, in the form that can use a list's hash table.
    pub fn bind_leafref(&mut self, tree: &Tree, leaf: NodeId) -> Result<NodeId> {
        let Expr::Path(start @ (Start::Root | Start::Context), steps) = &mut self.root else {
            bail!(Schema, "it is not a plain path");
        };
        let mut node = &tree[if matches!(start, Start::Root) { ROOT } else { leaf }];
        for step in steps.iter() {
            node = match (step.axis, &step.test) {
                (Axis::Parent, _) if node.id != ROOT => &tree[node.parent],
                (Axis::Child, Test::Name(_, name)) => {
                    child(tree, node.id, step, leaf).ok_or_else(|| {
                        let error = ErrorKind::Schema.because(format!("there is no node `{name}`"));
                        error.suggesting(name, node.children.iter().map(|&id| &*tree[id].name))
                    })?
                }
                _ => bail!(Schema, "it is not a plain path within the schema"),
            };
        }
        let equals_current = |column: Step| {
            let current = Expr::Call(Function::Current, Vec::new());
            Expr::Chain(
                Box::new(Expr::Path(Start::Context, vec![column])),
                vec![(Operator::Equal, current)],
            )
        };
        let is_in_list = node.kind == NodeKind::Leaf && tree[node.parent].kind == NodeKind::List;
        match &mut steps[..] {
            _ if !node.kind.has_type() => bail!(Schema, "it does not lead to a leaf"),
            [.., list @ Step { axis: Axis::Child, .. }, last] if is_in_list => {
                list.predicates.push(equals_current(Step::new(Axis::Child, last.test.clone())));
            }
            [.., last] => last.predicates.push(equals_current(Step::new(Axis::Own, Test::Node))),
            [] => {}
        }
        Ok(node.id)
    }
}

/// The child that a step names. The operation around `context` counts as one.
fn child<'a>(
    tree: &'a Tree,
    parent: NodeId,
    step: &Step,
    context: NodeId,
) -> Option<&'a Definition> {
    let Test::Name(_, name) = &step.test else { return None };
    let around = tree.lineage(context).filter(|node| node.parent == parent);
    around.chain(tree.named(parent, name)).find(|node| step.test.accepts(node))
}

struct Tracer<'a> {
    tree: &'a Tree,
    current: Read,
    reads: Vec<Read>,
}

impl Tracer<'_> {
    fn read(&mut self, expr: &Expr, context: Read) {
        let result = self.trace(expr, context);
        self.reads.extend(result);
    }

    fn give_up(&mut self) -> Option<Read> {
        self.reads.push(Read::EVERYTHING);
        None
    }

    /// Notes what `expr` reads on the way, and returns the node that it leads to.
    fn trace(&mut self, expr: &Expr, context: Read) -> Option<Read> {
        match expr {
            Expr::Chain(first, rest) => {
                self.read(first, context);
                rest.iter().for_each(|(_, operand)| self.read(operand, context));
            }
            Expr::Negate(operand) | Expr::Matches(operand, _) => self.read(operand, context),
            Expr::Literal(..) | Expr::Number(_) => {}
            Expr::Call(Function::Current, _) => return Some(self.current),
            Expr::Call(Function::Deref, _) => return self.give_up(),
            Expr::Call(_, arguments) => {
                arguments.iter().for_each(|argument| self.read(argument, context))
            }
            Expr::Path(start, steps) => {
                let start = match start {
                    Start::Root => Read::EVERYTHING,
                    Start::Context => context,
                    Start::Filter(expr, predicates) => match self.trace(expr, context) {
                        Some(start) if predicates.is_empty() => start,
                        _ => return self.give_up(),
                    },
                };
                return self.path(start, steps);
            }
        }
        None
    }

    fn path(&mut self, mut at: Read, steps: &[Step]) -> Option<Read> {
        let mut has_descended = false;
        for step in steps {
            at = match (step.axis, &step.test) {
                (Axis::Own, _) => at,
                (Axis::Child, Test::Name(..)) => {
                    has_descended = true;
                    at.moved_to(child(self.tree, at.id, step, self.current.id)?)
                }
                (Axis::Parent, _) => {
                    // Climbing back depends on there having been something to climb from.
                    self.reads.extend(has_descended.then_some(at));
                    at.moved_to(&self.tree[self.tree[at.id].parent])
                }
                _ => return self.give_up(),
            };
            step.predicates.iter().for_each(|predicate| self.read(predicate, at));
        }
        Some(at)
    }
}
