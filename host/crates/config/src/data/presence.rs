//! Which nodes exist without having been given (RFC 7950 sections 7.6.1 and 7.9.3).

use super::{List, Node};
use crate::{
    error::Result,
    patience,
    schema::{Case, ChoiceId, Definition},
    xpath::Evaluator,
};

impl<'a> Node<'a> {
    /// The child, if it was given or exists by default.
    pub(crate) fn member(
        self,
        child: &'a Definition,
        evaluator: &Evaluator<'a>,
    ) -> Result<Option<Self>> {
        patience::spend(1)?;
        if let Some(stored) = self.stored(child)? {
            return Ok(Some(stored));
        }
        let exists = child.is_implicit() && self.admits(child, evaluator)?;
        Ok(exists.then(|| self.slot(child)))
    }

    /// Like [`member`](Self::member), but a list is there even when it is empty.
    pub(crate) fn shown(
        self,
        child: &'a Definition,
        evaluator: &Evaluator<'a>,
    ) -> Result<Option<Self>> {
        if child.is_collection() && (self.snapshot.has_state || !child.is_state) {
            return patience::spend(1).map(|()| Some(self.slot(child)));
        }
        self.member(child, evaluator)
    }

    /// Calls `visit` with the child, or with each of its entries.
    pub(crate) fn each_instance(
        self,
        child: &'a Definition,
        evaluator: &Evaluator<'a>,
        mut visit: impl FnMut(Self) -> Result<()>,
    ) -> Result<()> {
        if child.is_collection() {
            return List::open(self.slot(child), evaluator)?
                .iter()
                .try_for_each(|entry| visit(entry?));
        }
        self.member(child, evaluator)?.map_or(Ok(()), visit)
    }

    /// Whether an absent child's default applies, and its `mandatory` counts.
    pub(crate) fn admits(self, child: &'a Definition, evaluator: &Evaluator<'a>) -> Result<bool> {
        Ok((self.snapshot.has_state || !child.is_state)
            && self.is_in_force(child.case)?
            && evaluator.failed_when(&child.whens, self, self.slot(child))?.is_none())
    }

    /// Whether a case, and each around it, is the chosen one or else the default.
    pub(crate) fn is_in_force(self, case: Option<Case>) -> Result<bool> {
        let tree = &self.model().tree;
        for case in tree.cases(case) {
            if self.chosen_case(case.choice)?.or(tree.choices[case.choice].default)
                != Some(case.index)
            {
                return Ok(false);
            }
        }
        Ok(true)
    }

    pub(crate) fn chosen_case(self, choice: ChoiceId) -> Result<Option<usize>> {
        if !self.is_record() {
            return Ok(None);
        }
        let (tree, children) = (&self.model().tree, &self.definition().children);
        let given = self.record()?.iter().filter_map(|(slot, _)| children.get(slot as usize));
        let mut cases = given.flat_map(|&child| tree.cases(tree[child].case));
        Ok(cases.find(|case| case.choice == choice).map(|case| case.index))
    }
}
