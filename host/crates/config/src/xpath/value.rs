//! XPath's four types, and their conversions and comparisons.

use std::{
    borrow::Cow,
    cell::{OnceCell, RefCell},
    collections::{BTreeMap, HashSet},
    rc::Rc,
};

use super::{Evaluator, Operator, Step, join::Index};
use crate::{
    Node, Scalar,
    error::{Result, bail},
};

#[derive(Clone)]
pub enum Value<'a> {
    Nodes(Rc<NodeSet<'a>>),
    Boolean(bool),
    Number(f64),
    /// Text, and the identity that it names if it is a literal.
    Text(Cow<'a, str>, Option<&'a str>),
}

/// A set that is remembered also remembers what has been worked out about it.
#[derive(Default)]
pub struct NodeSet<'a> {
    pub nodes: Vec<Node<'a>>,
    texts: OnceCell<HashSet<Cow<'a, str>>>,
    /// The least, the greatest and the sum.
    numbers: OnceCell<[f64; 3]>,
    pub(super) indexes: RefCell<BTreeMap<*const Step, Option<Rc<Index<'a>>>>>,
}

impl<'a> NodeSet<'a> {
    pub fn of(nodes: Vec<Node<'a>>) -> Rc<Self> {
        Rc::new(Self { nodes, ..Self::default() })
    }
}

impl<'a> From<String> for Value<'a> {
    fn from(text: String) -> Self {
        Self::Text(text.into(), None)
    }
}

impl<'a> Value<'a> {
    pub fn is_true(&self) -> bool {
        match self {
            Self::Nodes(set) => !set.nodes.is_empty(),
            Self::Boolean(value) => *value,
            Self::Number(number) => *number != 0.0 && !number.is_nan(),
            Self::Text(text, _) => !text.is_empty(),
        }
    }

    pub fn into_nodes(self) -> Result<Rc<NodeSet<'a>>> {
        let Self::Nodes(set) = self else { bail!(Schema, "XPath needs a node-set here") };
        Ok(set)
    }
}

fn parse_number(text: &str) -> f64 {
    let text = text.trim_ascii();
    let digits = text.strip_prefix('-').unwrap_or(text);
    let is_plain = digits.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.');
    text.parse().ok().filter(|_| is_plain).unwrap_or(f64::NAN)
}

impl<'a> Evaluator<'a> {
    pub(super) fn text_of(&self, node: Node<'a>) -> Result<Cow<'a, str>> {
        let text = match node.value()? {
            Some(value) => value.as_str().map_or_else(|| value.to_string().into(), Cow::Borrowed),
            None => {
                let (mut below, mut text) = (Vec::new(), String::new());
                self.descendants(node, &mut below)?;
                for value in below.into_iter().filter_map(|node| node.value().transpose()) {
                    text += &value?.to_string();
                }
                text.into()
            }
        };
        self.charge(1 + text.len() / 32).map(|()| text)
    }

    fn number_of(&self, node: Node<'a>) -> Result<f64> {
        match node.value()? {
            Some(Scalar::Int(number)) => Ok(number as f64),
            _ => Ok(parse_number(&self.text_of(node)?)),
        }
    }

    pub(super) fn text(&self, value: &Value<'a>) -> Result<Cow<'a, str>> {
        Ok(match value {
            Value::Nodes(set) => {
                set.nodes.first().map_or(Ok("".into()), |&node| self.text_of(node))?
            }
            Value::Boolean(value) => value.to_string().into(),
            Value::Number(number) => (number + 0.0).to_string().replace("inf", "Infinity").into(),
            Value::Text(text, _) => self.charge(text.len() / 32).map(|()| text.clone())?,
        })
    }

    pub(super) fn number(&self, value: &Value<'a>) -> Result<f64> {
        match value {
            Value::Nodes(set) => {
                set.nodes.first().map_or(Ok(f64::NAN), |&node| self.number_of(node))
            }
            Value::Boolean(value) => Ok(f64::from(*value)),
            Value::Number(number) => Ok(*number),
            Value::Text(..) => Ok(parse_number(&self.text(value)?)),
        }
    }

    /// The least, the greatest and the sum. The first two ignore what is not a number.
    pub(super) fn numbers(&self, set: &NodeSet<'a>) -> Result<[f64; 3]> {
        if let Some(&known) = set.numbers.get() {
            return Ok(known);
        }
        let [mut least, mut greatest, mut sum] = [f64::NAN, f64::NAN, 0.0];
        for &node in &set.nodes {
            let number = self.number_of(node)?;
            [least, greatest, sum] = [least.min(number), greatest.max(number), sum + number];
        }
        Ok(*set.numbers.get_or_init(|| [least, greatest, sum]))
    }

    fn texts<'s>(&self, set: &'s NodeSet<'a>) -> Result<&'s HashSet<Cow<'a, str>>> {
        if let Some(known) = set.texts.get() {
            return Ok(known);
        }
        let texts = set.nodes.iter().map(|&node| self.text_of(node)).collect::<Result<_>>()?;
        Ok(set.texts.get_or_init(|| texts))
    }

    /// Compares as XPath 1.0 section 3.4 says: a node-set passes if any of its nodes does.
    pub(super) fn compare(
        &self,
        operator: Operator,
        left: &Value<'a>,
        right: &Value<'a>,
    ) -> Result<bool> {
        let has_boolean = matches!((left, right), (Value::Boolean(_), _) | (_, Value::Boolean(_)));
        if let Operator::Equal | Operator::NotEqual = operator {
            let wants_equal = operator == Operator::Equal;
            return match has_boolean {
                true => Ok((left.is_true() == right.is_true()) == wants_equal),
                false => self.any_pair(left, right, wants_equal),
            };
        }
        let extremes = |value: &Value<'a>| match value {
            Value::Nodes(_) if has_boolean => Ok([f64::from(value.is_true()); 3]),
            Value::Nodes(set) => self.numbers(set),
            _ => self.number(value).map(|number| [number; 3]),
        };
        let ([left_least, left_most, _], [right_least, right_most, _]) =
            (extremes(left)?, extremes(right)?);
        Ok(match operator {
            Operator::Less => left_least < right_most,
            Operator::LessOrEqual => left_least <= right_most,
            Operator::Greater => left_most > right_least,
            _ => left_most >= right_least,
        })
    }

    /// Whether some pair is equal, or whether some pair is not.
    fn any_pair(&self, left: &Value<'a>, right: &Value<'a>, wants_equal: bool) -> Result<bool> {
        let size =
            |value: &Value| if let Value::Nodes(set) = value { set.nodes.len() + 1 } else { 0 };
        let (larger, smaller) =
            if size(left) >= size(right) { (left, right) } else { (right, left) };
        let Value::Nodes(set) = larger else {
            let is_equal = match (left, right) {
                (Value::Text(left, _), Value::Text(right, _)) => left == right,
                _ => self.number(left)? == self.number(right)?,
            };
            return Ok(is_equal == wants_equal);
        };
        let has = |text: &str| match set.nodes[..] {
            [only] => Ok((self.text_of(only)? == text) == wants_equal),
            _ if wants_equal => Ok(self.texts(set)?.contains(text)),
            _ => self.texts(set).map(|texts| texts.len() > usize::from(texts.contains(text))),
        };
        let holds_identity = |node: &Node| matches!(node.value(), Ok(Some(Scalar::Identity(_))));
        match smaller {
            Value::Text(_, Some(identity)) if set.nodes.first().is_some_and(holds_identity) => {
                has(identity)
            }
            Value::Text(text, _) => has(text),
            Value::Nodes(others) => any(&others.nodes, |node| has(&self.text_of(node)?)),
            _ => {
                let number = self.number(smaller)?;
                self.charge(set.nodes.len())?;
                any(&set.nodes, |node| Ok((self.number_of(node)? == number) == wants_equal))
            }
        }
    }
}

pub fn any<'a>(nodes: &[Node<'a>], mut test: impl FnMut(Node<'a>) -> Result<bool>) -> Result<bool> {
    nodes
        .iter()
        .map(|&node| test(node))
        .find(|passed| !matches!(passed, Ok(false)))
        .unwrap_or(Ok(false))
}
