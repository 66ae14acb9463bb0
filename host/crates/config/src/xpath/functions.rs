//! The functions of XPath 1.0 and of RFC 7950 section 10.

use std::{collections::HashMap, rc::Rc};

use super::{
    Evaluator,
    eval::Context,
    value::{NodeSet, Value, any},
};
use crate::{
    Node, Scalar,
    error::{ErrorKind, Quoted, Result, bail},
    types::Kind,
};

macro_rules! functions {
    ($($variant:ident $name:literal $arguments:pat,)*) => {
        #[derive(Clone, Copy, PartialEq, Eq)]
        pub enum Function {
            $($variant,)*
        }

        impl Function {
            pub fn named(name: &str, arguments: usize) -> Result<Self> {
                match name {
                    $($name if matches!(arguments, $arguments) => Ok(Self::$variant),)*
                    $($name)|* => bail!(Schema, "{name}() does not take {arguments} arguments"),
                    _ => {
                        let message = format!("there is no function {}", Quoted(name));
                        Err(ErrorKind::Schema.because(message).suggesting(name, [$($name),*]))
                    }
                }
            }
        }
    };
}

functions! {
    BitIsSet "bit-is-set" 2,
    Boolean "boolean" 1,
    Ceiling "ceiling" 1,
    Concat "concat" 2..,
    Contains "contains" 2,
    Count "count" 1,
    Current "current" 0,
    Deref "deref" 1,
    DerivedFrom "derived-from" 2,
    DerivedFromOrSelf "derived-from-or-self" 2,
    EnumValue "enum-value" 1,
    False "false" 0,
    Floor "floor" 1,
    Id "id" 1,
    Lang "lang" 1,
    Last "last" 0,
    LocalName "local-name" 0..=1,
    Name "name" 0..=1,
    NamespaceUri "namespace-uri" 0..=1,
    NormalizeSpace "normalize-space" 0..=1,
    Not "not" 1,
    Number "number" 0..=1,
    Position "position" 0,
    ReMatch "re-match" 2,
    Round "round" 1,
    StartsWith "starts-with" 2,
    String "string" 0..=1,
    StringLength "string-length" 0..=1,
    Substring "substring" 2..=3,
    SubstringAfter "substring-after" 2,
    SubstringBefore "substring-before" 2,
    Sum "sum" 1,
    Translate "translate" 3,
    True "true" 0,
}

impl Function {
    pub fn defaults_to_context(self) -> bool {
        use Function::*;
        matches!(
            self,
            LocalName | Name | NamespaceUri | NormalizeSpace | Number | String | StringLength
        )
    }

    pub fn gives_number(self) -> bool {
        use Function::*;
        matches!(
            self,
            Ceiling
                | Count
                | EnumValue
                | Floor
                | Last
                | Number
                | Position
                | Round
                | StringLength
                | Sum
        )
    }
}

impl<'a> Evaluator<'a> {
    pub(super) fn call(
        &self,
        function: Function,
        arguments: Vec<Value<'a>>,
        context: Context<'a>,
    ) -> Result<Value<'a>> {
        use Function as F;
        use Value::{Boolean, Nodes, Number};
        let text = |index: usize| self.text(&arguments[index]);
        let number = |index: usize| self.number(&arguments[index]);
        let set = || arguments[0].clone().into_nodes();
        let first = || set().map(|set| set.nodes.first().copied());
        let about_first =
            |describe: fn(Node) -> String| Ok(first()?.map(describe).unwrap_or_default().into());
        Ok(match function {
            F::True => Boolean(true),
            F::False | F::Lang => Boolean(false),
            F::Boolean => Boolean(arguments[0].is_true()),
            F::Not => Boolean(!arguments[0].is_true()),
            F::Current => Nodes(NodeSet::of(vec![context.current])),
            F::Id => Nodes(NodeSet::of(Vec::new())),
            F::Position => Number(context.position as f64),
            F::Last => Number(context.size as f64),
            F::Count => Number(set()?.nodes.len() as f64),
            F::Sum => Number(self.numbers(&*set()?)?[2]),
            F::Number => Number(number(0)?),
            F::Floor => Number(number(0)?.floor()),
            F::Ceiling => Number(number(0)?.ceil()),
            F::Round => Number(round(number(0)?)),
            F::LocalName => return about_first(|node| node.definition().name.to_string()),
            F::Name => {
                return about_first(|node| {
                    format!("{}:{}", node.schema().module().name, node.definition().name)
                });
            }
            F::NamespaceUri => return about_first(|node| node.schema().module().namespace.clone()),
            F::String => Value::Text(text(0)?, None),
            F::Concat => (0..arguments.len()).map(text).collect::<Result<String>>()?.into(),
            F::Contains => Boolean(text(0)?.contains(&*text(1)?)),
            F::StartsWith => Boolean(text(0)?.starts_with(&*text(1)?)),
            F::StringLength => Number(text(0)?.chars().count() as f64),
            F::NormalizeSpace => Vec::from_iter(text(0)?.split_ascii_whitespace()).join(" ").into(),
            F::SubstringBefore => {
                text(0)?.split_once(&*text(1)?).unwrap_or_default().0.to_owned().into()
            }
            F::SubstringAfter => {
                text(0)?.split_once(&*text(1)?).unwrap_or_default().1.to_owned().into()
            }
            F::Substring => {
                let length = (arguments.len() == 3).then(|| number(2)).transpose()?;
                substring(&text(0)?, number(1)?, length).into()
            }
            F::Translate => translate(&text(0)?, &text(1)?, &text(2)?).into(),
            F::ReMatch => {
                let regex = self.patterns.borrow_mut().compile(&text(1)?)?;
                Boolean(self.matches(&regex, &text(0)?)?)
            }
            F::Deref => {
                Nodes(first()?.map_or(Ok(NodeSet::of(Vec::new())), |node| self.deref(node))?)
            }
            F::DerivedFrom => Boolean(self.is_derived(&*set()?, &arguments[1], false)?),
            F::DerivedFromOrSelf => Boolean(self.is_derived(&*set()?, &arguments[1], true)?),
            F::EnumValue => {
                Number(first()?.map_or(Ok(None), enum_value)?.map_or(f64::NAN, |n| n as f64))
            }
            F::BitIsSet => {
                let (value, bit) = (first()?.map_or(Ok(None), Node::value)?, text(1)?);
                Boolean(
                    matches!(value, Some(Scalar::Bits(set)) if set.split(' ').any(|name| name == bit)),
                )
            }
        })
    }

    fn deref(&self, node: Node<'a>) -> Result<Rc<NodeSet<'a>>> {
        let mut found =
            node.definition().ty.members.iter().map(|member| self.referents(member, node));
        let is_final =
            |set: &Result<Rc<NodeSet>>| !set.as_ref().is_ok_and(|set| set.nodes.is_empty());
        found.find(is_final).unwrap_or_else(|| Ok(NodeSet::of(Vec::new())))
    }

    fn is_derived(&self, set: &NodeSet<'a>, base: &Value<'a>, or_self: bool) -> Result<bool> {
        let identities = &self.snapshot.model().identities;
        let base = match base {
            Value::Text(_, Some(identity)) => identities.find(identity),
            other => identities.find(&self.text(other)?),
        };
        self.charge(set.nodes.len())?;
        any(&set.nodes, |node| {
            let Some(Scalar::Identity(name)) = node.value()? else { return Ok(false) };
            let pair = identities.find(name).zip(base);
            Ok(pair
                .is_some_and(|(id, base)| (or_self && id == base) || identities.derives(id, base)))
        })
    }
}

fn enum_value(node: Node) -> Result<Option<i64>> {
    let Some(Scalar::Enum(name)) = node.value()? else { return Ok(None) };
    Ok(node.definition().ty.members.iter().find_map(|member| match &member.ty.kind {
        Kind::Enumeration(names) => names.get(name).copied(),
        _ => None,
    }))
}

/// Halves go up, not away from zero.
fn round(number: f64) -> f64 {
    (number + 0.5).floor()
}

fn substring(text: &str, start: f64, length: Option<f64>) -> String {
    let kept = round(start)..length.map_or(f64::INFINITY, |length| round(start) + round(length));
    (1..)
        .zip(text.chars())
        .filter(|&(position, _)| kept.contains(&f64::from(position)))
        .map(|(_, c)| c)
        .collect()
}

fn translate(text: &str, from: &str, to: &str) -> String {
    let (mut replacements, mut to) = (HashMap::new(), to.chars());
    for c in from.chars() {
        replacements.entry(c).or_insert(to.next());
    }
    text.chars().filter_map(|c| replacements.get(&c).copied().unwrap_or(Some(c))).collect()
}
