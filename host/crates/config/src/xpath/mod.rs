//! XPath 1.0 with YANG's functions, for `must`, `when` and leafrefs.

mod eval;
mod functions;
mod join;
mod parse;
mod reads;
mod steps;
mod value;

use std::sync::Arc;

pub use eval::Evaluator;
use functions::Function;
pub use reads::Read;

use crate::{
    schema::{Definition, ModuleId, ROOT},
    types::Regex,
};

pub struct Expression {
    pub source: Box<str>,
    root: Expr,
}

enum Expr {
    /// Operators of one precedence, applied from the left. A long chain is then not a deep one.
    Chain(Box<Expr>, Vec<(Operator, Expr)>),
    Negate(Box<Expr>),
    /// Its text, and that as `module:name` if it could name an identity.
    Literal(Box<str>, Option<Box<str>>),
    Number(f64),
    Call(Function, Vec<Expr>),
    /// `re-match` with a literal pattern.
    Matches(Box<Expr>, Arc<Regex>),
    Path(Start, Vec<Step>),
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Operator {
    Or,
    And,
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    Add,
    Subtract,
    Multiply,
    Divide,
    Modulo,
    Union,
}

enum Start {
    Root,
    Context,
    /// An expression and its predicates.
    Filter(Box<Expr>, Vec<Expr>),
}

struct Step {
    axis: Axis,
    test: Test,
    predicates: Vec<Expr>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Axis {
    Child,
    Parent,
    Own,
    Ancestor,
    AncestorOrSelf,
    Descendant,
    DescendantOrSelf,
    FollowingSibling,
    PrecedingSibling,
    Following,
    Preceding,
    /// Attributes and namespaces, of which YANG data has none.
    Nothing,
}

#[derive(Clone)]
enum Test {
    Node,
    /// `text()`, for which a leaf itself stands.
    Text,
    /// `*` or `prefix:*`.
    Any(Option<ModuleId>),
    Name(ModuleId, Box<str>),
}

impl Test {
    fn accepts(&self, node: &Definition) -> bool {
        match self {
            Self::Node => true,
            Self::Text => node.kind.has_type(),
            Self::Any(module) => {
                node.id != ROOT && module.is_none_or(|module| module == node.module)
            }
            Self::Name(module, name) => *module == node.module && *name == node.name,
        }
    }
}

impl Step {
    fn new(axis: Axis, test: Test) -> Self {
        Self { axis, test, predicates: Vec::new() }
    }

    fn uses_current(&self) -> bool {
        self.predicates.iter().any(Expr::uses_current)
    }
}

impl Expr {
    fn uses_current(&self) -> bool {
        self.contains(&|expr| matches!(expr, Self::Call(Function::Current, _)), true)
    }

    /// Whether it or a part of it passes `test`. Predicates have a context of their own.
    fn contains(&self, test: &dyn Fn(&Self) -> bool, with_predicates: bool) -> bool {
        let within = |expr: &Self| expr.contains(test, with_predicates);
        let in_predicates = |predicates: &[Self]| with_predicates && predicates.iter().any(within);
        test(self)
            || match self {
                Self::Chain(first, rest) => {
                    within(first) || rest.iter().any(|(_, expr)| within(expr))
                }
                Self::Negate(operand) | Self::Matches(operand, _) => within(operand),
                Self::Literal(..) | Self::Number(_) => false,
                Self::Call(_, arguments) => arguments.iter().any(within),
                Self::Path(start, steps) => {
                    matches!(start, Start::Filter(expr, filters) if within(expr) || in_predicates(filters))
                        || steps.iter().any(|step| in_predicates(&step.predicates))
                }
            }
    }
}
