//! Identities, and which derive from which.

use std::collections::HashMap;

use super::{
    scope::{Scope, check_depth},
    statement::Statement,
};
use crate::error::Result;

pub type IdentityId = usize;

#[derive(Default)]
pub struct Identities {
    /// By `module:name`.
    ids: HashMap<String, IdentityId>,
    /// For each, all that it derives from, sorted.
    ancestors: Vec<Vec<IdentityId>>,
    is_enabled: Vec<bool>,
}

impl Identities {
    pub(super) fn collect(scope: &Scope) -> Result<Self> {
        let mut identities = Self::default();
        for (index, unit) in scope.units.iter().enumerate() {
            for identity in unit.document.root(index).all("identity") {
                identities.define(scope, identity, 0)?;
            }
        }
        Ok(identities)
    }

    fn define(&mut self, scope: &Scope, identity: Statement, depth: usize) -> Result<IdentityId> {
        let name = qualified(scope, identity);
        if let Some(&id) = self.ids.get(&name) {
            return Ok(id);
        }
        check_depth(identity, depth)?;
        let mut ancestors = Vec::new();
        for base in identity.all("base") {
            let definition = scope.definition(base, "identity", base.argument())?;
            let id = self.define(scope, definition, depth + 1)?;
            scope.charge(base, self.ancestors[id].len() + name.len() / 4)?;
            ancestors.extend(self.ancestors[id].iter().chain([&id]));
        }
        ancestors.sort_unstable();
        ancestors.dedup();
        let id = self.ancestors.len();
        self.ancestors.push(ancestors);
        self.is_enabled.push(scope.is_enabled(identity)?);
        self.ids.insert(name, id);
        Ok(id)
    }

    /// The identity that a `base` statement names.
    pub(super) fn base(&self, scope: &Scope, base: Statement) -> Result<IdentityId> {
        Ok(self.ids[&qualified(scope, scope.definition(base, "identity", base.argument())?)])
    }

    pub fn find(&self, qualified: &str) -> Option<IdentityId> {
        self.ids.get(qualified).copied()
    }

    pub fn derives(&self, id: IdentityId, base: IdentityId) -> bool {
        self.ancestors[id].binary_search(&base).is_ok()
    }

    /// Whether it is a value of an identityref with these bases.
    pub fn fits(&self, id: IdentityId, bases: &[IdentityId]) -> bool {
        self.is_enabled[id] && bases.iter().all(|&base| self.derives(id, base))
    }

    pub fn fitting(&self, bases: &[IdentityId]) -> impl Iterator<Item = &str> {
        self.ids.iter().filter(|&(_, &id)| self.fits(id, bases)).map(|(name, _)| name.as_str())
    }
}

fn qualified(scope: &Scope, identity: Statement) -> String {
    let module = scope.units[scope.units[identity.unit].module].document.name();
    format!("{module}:{}", identity.argument())
}
