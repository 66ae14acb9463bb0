//! What names mean where they stand: prefixes, definitions and features. Also the work budget.

use std::{
    cell::{Cell, RefCell},
    collections::HashMap,
    iter::Peekable,
};

use super::{
    ModuleId,
    link::Unit,
    registry::Features,
    statement::{Statement, StatementId},
};
use crate::{
    error::{Error, ErrorKind, Quoted, Result, Warning},
    limits, patience,
    syntax::split_name,
};

pub struct Scope<'a> {
    pub units: &'a [Unit],
    /// By enclosing statement, keyword and name. A submodule's top level counts as its module's.
    definitions: HashMap<(StatementId, &'a str, &'a str), Statement<'a>>,
    selected: &'a Features,
    features: RefCell<HashMap<StatementId, bool>>,
    steps: Cell<usize>,
    pub warnings: RefCell<Vec<Warning>>,
}

impl<'a> Scope<'a> {
    pub fn new(units: &'a [Unit], selected: &'a Features) -> Result<Self> {
        let mut definitions = HashMap::new();
        for (index, unit) in units.iter().enumerate() {
            let mut pending = vec![unit.document.root(index)];
            while let Some(parent) = pending.pop() {
                let home = if parent.index == 0 { (unit.module, 0) } else { parent.id() };
                for child in parent.children() {
                    let (keyword, name) = (child.keyword(), child.argument());
                    if matches!(keyword, "typedef" | "grouping" | "identity" | "feature")
                        && definitions.insert((home, keyword, name), child).is_some()
                    {
                        return Err(child.error(format!("{keyword} `{name}` is defined twice")));
                    }
                    pending.push(child);
                }
            }
        }
        let (features, steps, warnings) = Default::default();
        Ok(Self { units, definitions, selected, features, steps, warnings })
    }

    /// Counts work done for `statement`, so that expansion cannot run away.
    pub fn charge(&self, statement: Statement, steps: usize) -> Result<()> {
        let steps = steps + 1 + statement.argument().len() / 4;
        self.steps.set(self.steps.get() + steps);
        if self.steps.get() <= limits::SCHEMA_STEPS {
            return patience::spend(steps).map_err(|error| statement.locate(error));
        }
        let message = format!("the schema expands to more than {} steps", limits::SCHEMA_STEPS);
        Err(statement.locate(ErrorKind::Limit.because(message)))
    }

    pub fn warn(&self, statement: Statement, message: String) {
        self.warnings.borrow_mut().push(statement.warning(message));
    }

    /// The top-level statements of a module and its submodules.
    pub fn top_level(&self, module: ModuleId) -> impl Iterator<Item = Statement<'a>> + use<'a> {
        self.roots(module).flat_map(Statement::children)
    }

    pub fn roots(&self, module: ModuleId) -> impl Iterator<Item = Statement<'a>> + use<'a> {
        let units = self.units.iter().enumerate().filter(move |(_, unit)| unit.module == module);
        units.map(|(index, unit)| unit.document.root(index))
    }

    fn module(&self, place: Statement, prefix: Option<&str>) -> Result<ModuleId> {
        let unit = &self.units[place.unit];
        let Some(prefix) = prefix else { return Ok(unit.module) };
        unit.prefixes.get(prefix).copied().ok_or_else(|| {
            let error = place.error(format!("no import has the prefix {}", Quoted(prefix)));
            error.suggesting(prefix, unit.prefixes.keys().map(String::as_str))
        })
    }

    /// The module whose nodes `prefix` names at `place`.
    pub fn namespace(&self, place: Statement, prefix: Option<&str>) -> Result<ModuleId> {
        Ok(self.units[self.module(place, prefix)?].namespace)
    }

    /// The typedef, grouping, identity or feature that `name` means at `place`.
    pub fn definition(&self, place: Statement, keyword: &str, name: &str) -> Result<Statement<'a>> {
        let (prefix, local) = split_name(name);
        let module = self.module(place, prefix)?;
        let is_own = module == self.units[place.unit].module;
        let enclosing = std::iter::successors(Some(place).filter(|_| is_own), |s| s.parent());
        let homes = Vec::from_iter(enclosing.map(Statement::id).chain([(module, 0)]));
        let definitions: &HashMap<(_, &str, &str), _> = &self.definitions;
        let found = homes.iter().find_map(|&home| definitions.get(&(home, keyword, local)));
        found.copied().ok_or_else(|| {
            let visible =
                definitions.keys().filter(|key| key.1 == keyword && homes.contains(&key.0));
            let error = place.error(format!("there is no {keyword} {}", Quoted(name)));
            error.suggesting(local, visible.map(|key| key.2))
        })
    }

    /// Whether all its `if-feature` conditions hold.
    pub fn is_enabled(&self, statement: Statement) -> Result<bool> {
        self.conditions_hold(statement, 0)
    }

    fn conditions_hold(&self, statement: Statement, depth: usize) -> Result<bool> {
        let mut holds = true;
        for condition in statement.all("if-feature") {
            self.charge(condition, 0)?;
            let spaced = condition.argument().replace('(', " ( ").replace(')', " ) ");
            let tokens = spaced.split_whitespace().peekable();
            let mut expression = FeatureExpression { scope: self, condition, tokens };
            holds &= expression.any(depth)?;
            if expression.tokens.next().is_some() {
                return Err(expression.malformed());
            }
        }
        Ok(holds)
    }

    pub fn has_feature(&self, feature: Statement, depth: usize) -> Result<bool> {
        if let Some(&known) = self.features.borrow().get(&feature.id()) {
            return Ok(known);
        }
        let module = self.units[self.units[feature.unit].module].document.name();
        let is_selected =
            self.selected.get(module).is_none_or(|on| on.contains(feature.argument()));
        let is_on = self.conditions_hold(feature, depth + 1)? && is_selected;
        self.features.borrow_mut().insert(feature.id(), is_on);
        Ok(is_on)
    }
}

/// Refuses a chain of definitions that is too long, as a circular one is.
pub fn check_depth(statement: Statement, depth: usize) -> Result<()> {
    if depth <= limits::DEPTH {
        return Ok(());
    }
    let (keyword, name, most) = (statement.keyword(), Quoted(statement.argument()), limits::DEPTH);
    let message = format!("{keyword} {name} refers to itself, or nests more than {most} deep");
    Err(statement.locate(ErrorKind::Limit.because(message)))
}

struct FeatureExpression<'s, 'a> {
    scope: &'s Scope<'a>,
    condition: Statement<'s>,
    tokens: Peekable<std::str::SplitWhitespace<'s>>,
}

impl FeatureExpression<'_, '_> {
    fn any(&mut self, depth: usize) -> Result<bool> {
        let mut holds = self.all(depth)?;
        while self.tokens.next_if_eq(&"or").is_some() {
            holds |= self.all(depth)?;
        }
        Ok(holds)
    }

    fn all(&mut self, depth: usize) -> Result<bool> {
        let mut holds = self.factor(depth)?;
        while self.tokens.next_if_eq(&"and").is_some() {
            holds &= self.factor(depth)?;
        }
        Ok(holds)
    }

    fn factor(&mut self, depth: usize) -> Result<bool> {
        check_depth(self.condition, depth)?;
        match self.tokens.next() {
            Some("not") => Ok(!self.factor(depth + 1)?),
            Some("(") => {
                let holds = self.any(depth + 1)?;
                self.tokens.next_if_eq(&")").map(|_| holds).ok_or_else(|| self.malformed())
            }
            None | Some(")") => Err(self.malformed()),
            Some(name) => {
                let feature = self.scope.definition(self.condition, "feature", name)?;
                self.scope.has_feature(feature, depth)
            }
        }
    }

    fn malformed(&self) -> Error {
        self.condition
            .error(format!("if-feature {} is malformed", Quoted(self.condition.argument())))
    }
}
