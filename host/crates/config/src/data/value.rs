//! A subtree as a policy's [`Value`].

use tollbar_abi::Value;

use super::{List, Node};
use crate::{
    error::{Result, bail},
    xpath::Evaluator,
};

impl<'a> Node<'a> {
    /// The subtree with defaults applied: a list or leaf-list is a list, a container or entry is a
    /// map by name, and a leaf is as [`Scalar::to_value`](crate::Scalar::to_value) says.
    ///
    /// The bytes that the result takes are subtracted from `budget`, and running out is an error.
    pub fn to_value(self, budget: &mut usize) -> Result<Value> {
        self.convert(budget, &Evaluator::new(self.snapshot))
    }

    fn convert(self, budget: &mut usize, evaluator: &Evaluator<'a>) -> Result<Value> {
        let bytes = self.definition().name.len() + self.encoded()?.map_or(0, <[u8]>::len);
        let Some(left) = budget.checked_sub(2 * size_of::<Value>() + bytes) else {
            bail!(Limit, "the data is too large to copy; read it in parts");
        };
        *budget = left;
        if let Some(value) = self.value()? {
            return Ok(value.to_value());
        } else if self.is_whole_list() {
            let entries =
                List::open(self, evaluator)?.iter().map(|entry| entry?.convert(budget, evaluator));
            return entries.collect::<Result<_>>().map(Value::List);
        }
        let mut members = Vec::new();
        for definition in self.child_definitions() {
            let Some(child) = self.shown(definition, evaluator)? else { continue };
            let name = match self.model().disambiguator(definition) {
                Some(module) => format!("{module}:{}", definition.name),
                None => definition.name.to_string(),
            };
            members.push((name.into(), child.convert(budget, evaluator)?));
        }
        Ok(Value::Map(members))
    }
}
