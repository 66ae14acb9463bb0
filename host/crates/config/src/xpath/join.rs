//! Answers a step such as `route[port = current()/../port]` without visiting every entry: by the
//! list's own hash table if the predicates give its keys, and otherwise by an index made once.

use std::{borrow::Cow, collections::HashMap, rc::Rc};

use super::{
    Axis, Evaluator, Expr, Function, Operator, Start, Step, Test,
    eval::Context,
    value::{NodeSet, Value},
};
use crate::{List, Node, NodeKind, error::Result, path::encode_key, types::Notation};

/// The candidates of a step, by the texts of their columns.
pub type Index<'a> = HashMap<Vec<Cow<'a, str>>, Rc<NodeSet<'a>>>;

/// The comparisons in a step's predicates between a path from the candidate and a value from
/// `current()`.
#[derive(Default)]
struct Join<'a> {
    columns: Vec<&'a Expr>,
    probes: Vec<&'a Expr>,
    /// The predicates say more than that.
    has_residue: bool,
}

impl<'a> Join<'a> {
    fn of(step: &'a Step) -> Option<Self> {
        let mut join = Self::default();
        if step.axis != Axis::Child || step.predicates.iter().any(Expr::may_be_positional) {
            return None;
        }
        step.predicates.iter().for_each(|predicate| join.add(predicate));
        Some(join).filter(|join| !join.columns.is_empty())
    }

    fn add(&mut self, condition: &'a Expr) {
        let is_column =
            |expr: &Expr| matches!(expr, Expr::Path(Start::Context, _)) && !expr.uses_current();
        let is_relative = |expr: &Expr| matches!(expr, Expr::Path(Start::Context, _));
        let is_probe = |expr: &Expr| {
            let is_text = matches!(
                expr,
                Expr::Path(..)
                    | Expr::Call(Function::Current | Function::Concat | Function::String, _)
            );
            is_text && expr.uses_current() && !expr.contains(&is_relative, false)
        };
        if let Expr::Chain(first, rest) = condition {
            if let [(Operator::And, _), ..] = rest[..] {
                self.add(first);
                return rest.iter().for_each(|(_, condition)| self.add(condition));
            } else if let [(Operator::Equal, second)] = &rest[..] {
                for (column, probe) in [(&**first, second), (second, &**first)] {
                    if is_column(column) && is_probe(probe) {
                        self.columns.push(column);
                        return self.probes.push(probe);
                    }
                }
            }
        }
        self.has_residue = true;
    }
}

impl Expr {
    /// Whether, as a predicate, it could depend on the position of the candidate.
    fn may_be_positional(&self) -> bool {
        use Operator::*;
        let is_number = match self {
            Self::Chain(_, rest) => {
                matches!(rest[..], [(Add | Subtract | Multiply | Divide | Modulo, _), ..])
            }
            Self::Call(function, _) => function.gives_number(),
            Self::Negate(_) | Self::Number(_) => true,
            Self::Literal(..) | Self::Matches(..) | Self::Path(..) => false,
        };
        is_number
            || self.contains(
                &|expr| matches!(expr, Self::Call(Function::Position | Function::Last, _)),
                false,
            )
    }
}

impl<'a> Evaluator<'a> {
    /// The result of the step, or `None` if it has to be walked after all.
    pub(super) fn join(
        &self,
        from: &NodeSet<'a>,
        step: &'a Step,
        context: Context<'a>,
    ) -> Result<Option<Rc<NodeSet<'a>>>> {
        let Some(join) = Join::of(step) else { return Ok(None) };
        let mut texts = Vec::new();
        for probe in &join.probes {
            match self.evaluate(probe, context)? {
                Value::Nodes(set) if set.nodes.is_empty() => return Ok(Some(set)),
                Value::Nodes(set) if set.nodes.len() > 1 => return Ok(None),
                value => texts.push(self.text(&value)?),
            }
        }
        let candidates = match self.by_keys(from, step, &join, &texts)? {
            Some(found) => found,
            None => {
                let Some(index) = self.index(from, step, &join, context)? else { return Ok(None) };
                let found = index.get(&texts).cloned().unwrap_or_default();
                if !join.has_residue {
                    return Ok(Some(found));
                }
                found.nodes.clone()
            }
        };
        Ok(Some(NodeSet::of(self.filter(candidates, &step.predicates, context)?)))
    }

    fn by_keys(
        &self,
        from: &NodeSet<'a>,
        step: &Step,
        join: &Join,
        texts: &[Cow<str>],
    ) -> Result<Option<Vec<Node<'a>>>> {
        let (&[parent], Test::Name(_, name)) = (&from.nodes[..], &step.test) else {
            return Ok(None);
        };
        let model = parent.model();
        let named = model.tree.named(parent.place.id, name).find(|list| step.test.accepts(list));
        let Some(list) = named.filter(|list| list.key_fields() > 0) else { return Ok(None) };
        let mut values = Vec::new();
        for &key in if list.kind == NodeKind::LeafList {
            std::slice::from_ref(&list.id)
        } else {
            list.keys()
        } {
            let is_key = |column: &&Expr| match column {
                Expr::Path(_, steps) => match &steps[..] {
                    [Step { axis: Axis::Own, .. }] => key == list.id,
                    [Step { axis: Axis::Child, test: test @ Test::Name(..), .. }] => {
                        test.accepts(&model.tree[key])
                    }
                    _ => false,
                },
                _ => false,
            };
            let Some(column) = join.columns.iter().position(is_key) else { return Ok(None) };
            // In a union the same text can be stored as either of two members.
            let leaf = &model.tree[key];
            let mut fitting = leaf.ty.members.iter().filter_map(|member| {
                model.encode_as(&member.ty, leaf, &texts[column], Notation::Plain.into()).ok()
            });
            let Some(value) = fitting.next() else { return Ok(Some(Vec::new())) };
            if fitting.any(|other| other != value) {
                return Ok(None);
            }
            values.push(value);
        }
        Ok(Some(
            List::open(parent.slot(list), self)?.find(&encode_key(&values))?.into_iter().collect(),
        ))
    }

    fn index(
        &self,
        from: &NodeSet<'a>,
        step: &'a Step,
        join: &Join<'a>,
        context: Context<'a>,
    ) -> Result<Option<Rc<Index<'a>>>> {
        if let Some(known) = from.indexes.borrow().get(&(step as *const Step)) {
            return Ok(known.clone());
        }
        let index = self.build_index(from, step, join, context)?.map(Rc::new);
        from.indexes.borrow_mut().insert(step, index.clone());
        Ok(index)
    }

    /// `None` if a column has several values for one candidate.
    fn build_index(
        &self,
        from: &NodeSet<'a>,
        step: &'a Step,
        join: &Join<'a>,
        context: Context<'a>,
    ) -> Result<Option<Index<'a>>> {
        let mut groups = HashMap::<_, Vec<_>>::new();
        for &parent in &from.nodes {
            'candidates: for node in self.along(parent, step)? {
                let mut texts = Vec::new();
                for column in &join.columns {
                    match self.evaluate(column, Context { node, ..context })?.into_nodes()?.nodes[..]
                    {
                        [] => continue 'candidates,
                        [only] => texts.push(self.text_of(only)?),
                        _ => return Ok(None),
                    }
                }
                groups.entry(texts).or_default().push(node);
            }
        }
        Ok(Some(groups.into_iter().map(|(texts, nodes)| (texts, NodeSet::of(nodes))).collect()))
    }
}
