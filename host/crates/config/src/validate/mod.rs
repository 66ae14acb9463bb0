//! The rules that span nodes (RFC 7950 section 8.1). Types, keys and cases are checked on reading.

mod incremental;
mod unique;

use std::cell::Cell;

pub use incremental::changes;
pub use unique::Uniques;

use crate::{
    List, Node, Scalar,
    data::{Place, Snapshot},
    error::{Error, ErrorKind, Quoted, Result, bail},
    patience,
    schema::Definition,
    types::{Member, Notation},
    xpath::Evaluator,
};

pub struct Validator<'a> {
    evaluator: Evaluator<'a>,
    culprit: Cell<Option<Place>>,
}

impl<'a> Validator<'a> {
    pub fn new(snapshot: &'a Snapshot) -> Self {
        Self { evaluator: Evaluator::new(snapshot), culprit: Cell::new(None) }
    }

    pub fn for_message(message: Node<'a>) -> Self {
        let mut validator = Self::new(message.snapshot);
        validator.evaluator.message = Some(message);
        validator
    }

    /// The node of the last error.
    pub fn culprit(self) -> Option<Place> {
        self.culprit.get()
    }

    fn blame(&self, node: Node, error: Error) -> Error {
        self.culprit.set(Some(node.place));
        error.at(|| node.data_path())
    }

    /// Checks a node that exists, and all below it.
    pub fn subtree(&self, node: Node<'a>) -> Result<()> {
        self.own_rules(node)?;
        self.choices(node)?;
        let mut children = node.child_definitions().filter(|child| child.needs_validation);
        children.try_for_each(|child| self.child(node, child))
    }

    /// Checks a child that may or may not exist, and all below it.
    fn child(&self, parent: Node<'a>, child: &'a Definition) -> Result<()> {
        let Some(node) = self.presence(parent, child)? else { return Ok(()) };
        if !child.is_collection() {
            return self.subtree(node);
        }
        let list = List::open(node, &self.evaluator)?;
        list.each_in_any_order(|entry| self.subtree(entry))?;
        child.uniques.iter().try_for_each(|unique| self.index(list, unique).map(drop))
    }

    /// Checks that a child is there if it must be and only if it may be, and returns it if it is.
    fn presence(&self, parent: Node<'a>, child: &'a Definition) -> Result<Option<Node<'a>>> {
        patience::spend(1)?;
        let (stored, slot) = (parent.stored(child)?, parent.slot(child));
        let fail = |kind: ErrorKind, message: String| Err(self.blame(slot, kind.because(message)));
        if child.is_state {
            return Ok(None);
        } else if stored.is_some() {
            let failed = self.evaluator.failed_when(&child.whens, parent, stored.unwrap_or(slot));
            if let Some(when) = failed.map_err(|error| self.blame(slot, error))? {
                let condition = Quoted(&when.expression.source);
                return fail(ErrorKind::When, format!("it may be given only when {condition}"));
            }
        } else if !(child.is_mandatory || child.min_elements > 0 || child.is_implicit())
            || !parent.admits(child, &self.evaluator).map_err(|error| self.blame(slot, error))?
        {
            return Ok(None);
        } else if child.is_mandatory {
            return fail(ErrorKind::MissingNode, "it is mandatory, and missing".into());
        }
        if child.is_collection() {
            let (count, least) = (List::stored(slot)?.len(), child.min_elements);
            if count < least as usize {
                return fail(
                    ErrorKind::TooFew,
                    format!("min-elements is {least}, and it has {count}"),
                );
            } else if let Some(most) = child.max_elements.filter(|&most| count > most as usize) {
                return fail(
                    ErrorKind::TooMany,
                    format!("max-elements is {most}, and it has {count}"),
                );
            }
        }
        Ok(Some(stored.unwrap_or(slot)))
    }

    fn choices(&self, node: Node<'a>) -> Result<()> {
        for &id in &node.definition().choices {
            let choice = &node.model().tree.choices[id];
            if choice.is_mandatory
                && !choice.is_state
                && node.chosen_case(id)?.is_none()
                && node.is_in_force(choice.case)?
                && self.evaluator.failed_when(&choice.whens, node, node)?.is_none()
            {
                let (name, cases) = (&choice.name, choice.case_names.join(", "));
                let message =
                    format!("choice `{name}` is mandatory; give one of {}", Quoted(&cases));
                return Err(self.blame(node, ErrorKind::MissingChoice.because(message)));
            }
        }
        Ok(())
    }

    /// Checks a node's `must` expressions, and that what it refers to exists.
    fn own_rules(&self, node: Node<'a>) -> Result<()> {
        let definition = node.definition();
        for must in &definition.musts {
            if !self
                .evaluator
                .test(&must.expression, node)
                .map_err(|error| self.blame(node, error))?
            {
                let message = format!("must {} is not satisfied", Quoted(&must.expression.source));
                return Err(
                    self.blame(node, ErrorKind::Must.because(message).worded(&must.wording))
                );
            }
        }
        if definition.ty.members.iter().any(Member::needs_instance) {
            self.reference(node).map_err(|error| self.blame(node, error))?;
        }
        Ok(())
    }

    /// In a union it is enough that one member takes the value and finds what it needs.
    fn reference(&self, node: Node<'a>) -> Result<()> {
        let (model, leaf) = (node.model(), node.definition());
        let (value, members) = (node.value()?.unwrap_or(Scalar::Empty), &leaf.ty.members);
        let takes_it = |member: &&Member| {
            members.len() == 1
                || model
                    .encode_as(&member.ty, leaf, &value.to_string(), Notation::Plain.into())
                    .is_ok()
        };
        let mut wanted = None;
        for member in members.iter().filter(takes_it) {
            if !member.needs_instance() || self.evaluator.has_referent(member, node)? {
                return Ok(());
            }
            wanted = member.leafref.as_ref().map(|leafref| Quoted(&leafref.path.source));
        }
        let value = value.to_string();
        match wanted {
            Some(path) => {
                bail!(DanglingReference, "leafref {path} has no value {}", Quoted(&value))
            }
            None => bail!(DanglingReference, "{} refers to nothing", Quoted(&value)),
        }
    }
}
