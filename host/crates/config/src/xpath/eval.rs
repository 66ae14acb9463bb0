//! Evaluates expressions against one snapshot, within a budget of steps.

use std::{
    cell::{Cell, RefCell},
    collections::BTreeMap,
    rc::Rc,
};

use super::{
    Expr, Expression, Operator,
    value::{NodeSet, Value},
};
use crate::{
    Node, Scalar,
    data::{Place, Snapshot},
    error::{Result, bail},
    limits, path, patience,
    schema::When,
    types::{Member, Patterns, Regex, is_match, match_steps},
};

/// Bounds the stack, where a `when` reads a default that has a `when` of its own.
const MAX_DEPTH: usize = 3 * limits::EXPRESSION_DEPTH;

pub struct Evaluator<'a> {
    pub(super) snapshot: &'a Snapshot,
    /// The input, output or notification that is part of the tree for now.
    pub message: Option<Node<'a>>,
    pub(super) steps: Cell<u64>,
    depth: Cell<usize>,
    /// The nodes whose `when` is being evaluated. They do not exist meanwhile.
    undecided: RefCell<Vec<Place>>,
    /// What costly paths have led to, by path and starting node.
    pub(super) memo: RefCell<BTreeMap<(*const Expr, Place), Rc<NodeSet<'a>>>>,
    /// Those that `re-match` took from the data.
    pub(super) patterns: RefCell<Patterns>,
}

#[derive(Clone, Copy)]
pub(super) struct Context<'a> {
    pub node: Node<'a>,
    pub current: Node<'a>,
    pub position: usize,
    pub size: usize,
}

impl<'a> Evaluator<'a> {
    pub fn new(snapshot: &'a Snapshot) -> Self {
        let (message, steps, depth, undecided, memo, patterns) = Default::default();
        Self { snapshot, message, steps, depth, undecided, memo, patterns }
    }

    pub fn test(&self, expression: &'a Expression, node: Node<'a>) -> Result<bool> {
        Ok(self.run(expression, node)?.is_true())
    }

    fn run(&self, expression: &'a Expression, node: Node<'a>) -> Result<Value<'a>> {
        self.evaluate(&expression.root, Context { node, current: node, position: 1, size: 1 })
    }

    /// The first of the conditions on `node` that is false.
    pub fn failed_when(
        &self,
        whens: &'a [When],
        parent: Node<'a>,
        node: Node<'a>,
    ) -> Result<Option<&'a When>> {
        if whens.is_empty() || self.undecided.borrow().contains(&node.place) {
            return Ok(whens.first());
        }
        self.undecided.borrow_mut().push(node.place);
        let outcome = whens.iter().find_map(|when| {
            let holds = self.test(&when.expression, if when.is_on_parent { parent } else { node });
            holds.map(|holds| (!holds).then_some(when)).transpose()
        });
        self.undecided.borrow_mut().pop();
        outcome.transpose()
    }

    pub fn has_referent(&self, member: &'a Member, node: Node<'a>) -> Result<bool> {
        Ok(!self.referents(member, node)?.nodes.is_empty())
    }

    /// What a leaf refers to, if its value is of this member of its type.
    pub(super) fn referents(&self, member: &'a Member, node: Node<'a>) -> Result<Rc<NodeSet<'a>>> {
        let found = match (&member.leafref, node.value()?) {
            (Some(leafref), _) => return self.run(&leafref.path, node)?.into_nodes(),
            (None, Some(Scalar::Instance(text))) => {
                self.charge(text.len())?;
                self.snapshot
                    .root()
                    .follow(&path::parse_instance(node.model(), text, None)?, self)?
            }
            _ => None,
        };
        Ok(NodeSet::of(found.into_iter().collect()))
    }

    pub(super) fn charge(&self, steps: usize) -> Result<()> {
        let budget =
            limits::XPATH_STEPS + limits::XPATH_STEPS_PER_BYTE * self.snapshot.store.end() as u64;
        self.steps.set(self.steps.get() + steps as u64);
        if self.steps.get() > budget {
            bail!(Limit, "the XPath expressions take more than {budget} steps on this data");
        }
        patience::spend(steps)
    }

    pub(super) fn evaluate(&self, expr: &'a Expr, context: Context<'a>) -> Result<Value<'a>> {
        self.charge(1)?;
        if self.depth.get() == MAX_DEPTH {
            bail!(Limit, "the XPath expressions depend on each other more than {MAX_DEPTH} deep");
        }
        self.depth.set(self.depth.get() + 1);
        let value = self.dispatch(expr, context);
        self.depth.set(self.depth.get() - 1);
        value
    }

    fn dispatch(&self, expr: &'a Expr, context: Context<'a>) -> Result<Value<'a>> {
        let evaluate = |expr| self.evaluate(expr, context);
        match expr {
            Expr::Chain(first, rest) => {
                rest.iter().try_fold(evaluate(first)?, |left, (operator, right)| {
                    Ok(match (operator, left.is_true()) {
                        (Operator::Or, decided @ true) | (Operator::And, decided @ false) => {
                            Value::Boolean(decided)
                        }
                        _ => self.combine(*operator, left, evaluate(right)?)?,
                    })
                })
            }
            Expr::Negate(operand) => Ok(Value::Number(-self.number(&evaluate(operand)?)?)),
            Expr::Literal(text, identity) => Ok(Value::Text((**text).into(), identity.as_deref())),
            Expr::Number(number) => Ok(Value::Number(*number)),
            Expr::Call(function, arguments) => self.call(
                *function,
                arguments.iter().map(evaluate).collect::<Result<_>>()?,
                context,
            ),
            Expr::Matches(subject, regex) => {
                self.matches(regex, &self.text(&evaluate(subject)?)?).map(Value::Boolean)
            }
            Expr::Path(start, steps) => self.path(expr, start, steps, context).map(Value::Nodes),
        }
    }

    pub(super) fn matches(&self, regex: &Regex, text: &str) -> Result<bool> {
        self.charge(match_steps(regex, text)).and_then(|()| is_match(regex, text))
    }

    fn combine(&self, operator: Operator, left: Value<'a>, right: Value<'a>) -> Result<Value<'a>> {
        let arithmetic = |apply: fn(f64, f64) -> f64| {
            Ok(Value::Number(apply(self.number(&left)?, self.number(&right)?)))
        };
        match operator {
            Operator::Or | Operator::And => Ok(Value::Boolean(right.is_true())),
            Operator::Add => arithmetic(|a, b| a + b),
            Operator::Subtract => arithmetic(|a, b| a - b),
            Operator::Multiply => arithmetic(|a, b| a * b),
            Operator::Divide => arithmetic(|a, b| a / b),
            Operator::Modulo => arithmetic(|a, b| a % b),
            Operator::Union => {
                let both = [&left.into_nodes()?.nodes[..], &right.into_nodes()?.nodes].concat();
                Ok(Value::Nodes(NodeSet::of(self.in_document_order(both)?)))
            }
            _ => self.compare(operator, &left, &right).map(Value::Boolean),
        }
    }
}
