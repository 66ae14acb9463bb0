//! Reads the three notations for paths.

use std::borrow::Cow;

use percent_encoding::percent_decode_str;

use super::{Selector, Step, describe};
use crate::{
    NodeKind,
    error::{ErrorKind, Quoted, Result, bail},
    schema::{Definition, Model, ROOT},
    syntax::split_name,
    types::{Notation, Prefixes, Spelling},
};

/// `/routes/route[addr=1.2.3.4]/port`
pub fn parse_snabb(model: &Model, text: &str) -> Result<Vec<Step>> {
    Walk::run(model, Notation::Brace.into(), |walk| {
        let mut rest = text.strip_prefix('/').unwrap_or(text);
        while !rest.is_empty() {
            walk.enter(take_name(&mut rest))?;
            let mut keys = Vec::new();
            while let Some(inside) = rest.strip_prefix('[') {
                let quoted = take_predicate(inside).filter(|((name, _), _)| !name.is_empty());
                let bare =
                    || inside.split_once(']').and_then(|(p, r)| Some((p.split_once('=')?, r)));
                let Some(((name, value), after)) = quoted.or_else(bare) else {
                    bail!(Path, "expected [key=value] or [position()=N], found {}", Quoted(rest));
                };
                keys.push((name.trim(), value));
                rest = after;
            }
            match keys[..] {
                [("position()", number)] => walk.select_position(number)?,
                _ if walk.current().kind == NodeKind::LeafList && !keys.is_empty() => {
                    bail!(Path, "an item of a leaf-list is chosen by [position()=N]");
                }
                _ => walk.select_named(&keys)?,
            }
            take_slash(&mut rest)?;
        }
        Ok(())
    })
}

/// `/router:routes/route=1.2.3.4/port` (RFC 8040 section 3.5.3)
pub fn parse_restconf(model: &Model, text: &str) -> Result<Vec<Step>> {
    fn decode(text: &str) -> Result<Cow<'_, str>> {
        let decoded = percent_decode_str(text).decode_utf8();
        decoded.map_err(|_| ErrorKind::Path.because(format!("{} is not UTF-8", Quoted(text))))
    }
    Walk::run(model, Notation::Plain.into(), |walk| {
        for segment in text.strip_prefix('/').unwrap_or(text).split_terminator('/') {
            let (name, keys) =
                segment.split_once('=').map_or((segment, None), |(n, k)| (n, Some(k)));
            walk.enter(&decode(name)?)?;
            if let Some(keys) = keys {
                walk.select(&keys.split(',').map(decode).collect::<Result<Vec<_>>>()?)?;
            }
        }
        Ok(())
    })
}

/// `/router:routes/route[addr='1.2.3.4']/port` (RFC 7950 section 9.13)
pub fn parse_instance(model: &Model, text: &str, prefixes: Option<Prefixes>) -> Result<Vec<Step>> {
    Walk::run(model, Spelling { notation: Notation::Plain, prefixes }, |walk| {
        let Some(mut rest) = text.trim().strip_prefix('/') else {
            bail!(Path, "it must start with `/`")
        };
        loop {
            let name = take_name(&mut rest).trim();
            match (prefixes, split_name(name)) {
                (Some(prefixes), (prefix @ Some(_), local)) => {
                    let Some(module) = prefixes(prefix) else {
                        bail!(Path, "the prefix of {} is unknown", Quoted(name));
                    };
                    walk.enter(&format!("{}:{local}", model.module(module).name))?;
                }
                (_, (None, _)) if prefixes.is_some() || walk.steps.is_empty() => {
                    bail!(Path, "{} needs a prefix", Quoted(name));
                }
                _ => walk.enter(name)?,
            }
            let mut keys = Vec::new();
            while let Some(inside) = rest.strip_prefix('[') {
                let malformed =
                    || ErrorKind::Path.because(format!("{} is malformed", Quoted(rest)));
                let (key, after) = take_predicate(inside).ok_or_else(malformed)?;
                keys.push(key);
                rest = after;
            }
            match keys[..] {
                [("", number)] => walk.select_position(number)?,
                [(".", value)] if walk.current().kind == NodeKind::LeafList => {
                    walk.select(&[value])?
                }
                _ => walk.select_named(&keys)?,
            }
            if rest.is_empty() {
                return walk.require_entry();
            }
            take_slash(&mut rest)?;
        }
    })
}

/// Reads `name='value']`, or `number]` as a value with no name.
fn take_predicate(text: &str) -> Option<((&str, &str), &str)> {
    let (name, rest) = text.split_at(text.find(['=', ']'])?);
    if let Some(rest) = rest.strip_prefix(']') {
        return Some((("", name.trim()), rest));
    }
    let rest = rest[1..].trim_start();
    let quote = rest.chars().next().filter(|c| matches!(c, '\'' | '"'))?;
    let (value, rest) = rest[1..].split_once(quote)?;
    Some(((split_name(name.trim()).1, value), rest.trim_start().strip_prefix(']')?))
}

fn take_name<'a>(rest: &mut &'a str) -> &'a str {
    let name;
    (name, *rest) = rest.split_at(rest.find(['/', '[']).unwrap_or(rest.len()));
    name
}

fn take_slash(rest: &mut &str) -> Result<()> {
    match rest.strip_prefix('/') {
        Some(after) => *rest = after,
        None if rest.is_empty() => {}
        None => bail!(Path, "expected `/`, found {}", Quoted(rest)),
    }
    Ok(())
}

/// Follows a path through the schema.
struct Walk<'a> {
    model: &'a Model,
    spelling: Spelling<'a>,
    steps: Vec<Step>,
}

impl<'a> Walk<'a> {
    fn run(
        model: &'a Model,
        spelling: Spelling<'a>,
        read: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<Vec<Step>> {
        let mut walk = Self { model, spelling, steps: Vec::new() };
        read(&mut walk).map_err(|error| error.at(|| describe(model, &walk.steps)))?;
        Ok(walk.steps)
    }

    fn current(&self) -> &'a Definition {
        &self.model.tree[self.steps.last().map_or(ROOT, |step| step.id)]
    }

    fn require_entry(&self) -> Result<()> {
        if self.current().is_collection()
            && self.steps.last().is_some_and(|s| s.selector == Selector::None)
        {
            bail!(Path, "the path must say which entry of `{}` it means", self.current().name);
        }
        Ok(())
    }

    fn enter(&mut self, name: &str) -> Result<()> {
        self.require_entry()?;
        let parent = self.current();
        if matches!(parent.kind, NodeKind::Rpc | NodeKind::Action | NodeKind::Notification) {
            bail!(Path, "a path cannot lead into an operation");
        }
        let id = self.model.child_or_operation(parent.id, name)?.id;
        self.steps.push(Step { id, selector: Selector::None });
        Ok(())
    }

    fn set(&mut self, selector: Selector) {
        if let Some(step) = self.steps.last_mut() {
            step.selector = selector;
        }
    }

    fn select_position(&mut self, number: &str) -> Result<()> {
        match number.trim().parse() {
            _ if !self.current().is_collection() => bail!(Path, "only a list has positions"),
            Ok(position @ 1..) => self.set(Selector::Position(position)),
            _ => bail!(Path, "{} is not a position; they count from 1", Quoted(number)),
        }
        Ok(())
    }

    fn select_named(&mut self, given: &[(&str, &str)]) -> Result<()> {
        let names = || self.current().keys().iter().map(|&key| &*self.model.tree[key].name);
        if given.is_empty() {
            return Ok(());
        } else if let Some((unknown, _)) =
            given.iter().find(|(name, _)| !names().any(|key| key == *name))
        {
            let error = ErrorKind::Path.because(format!("{} is not a key here", Quoted(unknown)));
            return Err(error.suggesting(unknown, names()));
        }
        let value_of = |key| {
            let mut values = given.iter().filter(|(name, _)| *name == key);
            match (values.next(), values.next()) {
                (Some(&(_, value)), None) => Ok(value),
                _ => bail!(Path, "the path must give the key `{key}` once"),
            }
        };
        self.select(&names().map(value_of).collect::<Result<Vec<_>>>()?)
    }

    fn select(&mut self, values: &[impl AsRef<str>]) -> Result<()> {
        let (model, list) = (self.model, self.current());
        let keys = if list.kind == NodeKind::LeafList { &[list.id] } else { list.keys() };
        if values.len() != keys.len() {
            bail!(Path, "`{}` takes {} key values, not {}", list.name, keys.len(), values.len());
        }
        let encode =
            |(&key, value): (_, &str)| model.encode(&model.tree[key], value, self.spelling);
        let encoded =
            keys.iter().zip(values.iter().map(AsRef::as_ref)).map(encode).collect::<Result<_>>()?;
        self.set(Selector::Keys(encoded));
        Ok(())
    }
}
