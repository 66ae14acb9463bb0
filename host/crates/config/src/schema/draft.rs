//! The schema tree while it can still change: groupings are expanded, and then refined,
//! augmented and deviated. Choices and cases are nodes here.

use std::collections::HashMap;

use super::{
    ModuleId, grammar,
    scope::{Scope, check_depth},
    statement::Statement,
};
use crate::{
    error::{ErrorKind, Quoted, Result},
    limits,
    syntax::split_name,
};

pub type DraftId = usize;

pub struct Draft<'a> {
    pub keyword: &'a str,
    pub name: &'a str,
    pub module: ModuleId,
    pub origin: Statement<'a>,
    /// Its substatements, other than nodes and definitions.
    properties: Vec<Statement<'a>>,
    /// The `when` of each `uses` and `augment` that brought it here.
    pub inherited_whens: Vec<Statement<'a>>,
    pub children: Vec<DraftId>,
    /// By a feature or a deviation. It stays so that paths to it still resolve.
    pub is_removed: bool,
    depth: usize,
}

impl<'a> Draft<'a> {
    pub fn all(&self, keyword: &str) -> impl Iterator<Item = Statement<'a>> {
        self.properties.iter().copied().filter(move |property| property.keyword() == keyword)
    }

    pub fn find(&self, keyword: &str) -> Option<Statement<'a>> {
        self.all(keyword).next()
    }

    pub fn says(&self, keyword: &str, argument: &str) -> bool {
        self.find(keyword).is_some_and(|property| property.argument() == argument)
    }
}

pub struct Drafts<'s, 'a> {
    scope: &'s Scope<'a>,
    /// The root is first.
    pub nodes: Vec<Draft<'a>>,
    by_name: HashMap<(DraftId, ModuleId, &'a str), DraftId>,
}

/// Where statements are being expanded to.
#[derive(Clone, Copy)]
struct Site {
    parent: DraftId,
    module: ModuleId,
    groupings: usize,
}

fn is_node(keyword: &str) -> bool {
    matches!(keyword, "container" | "leaf" | "leaf-list" | "list" | "anydata" | "anyxml")
        || matches!(keyword, "choice" | "case" | "rpc" | "action" | "notification")
}

impl<'s, 'a> Drafts<'s, 'a> {
    pub fn new(scope: &'s Scope<'a>) -> Self {
        let root = blank("module", "", 0, scope.units[0].document.root(0), 0);
        Self { scope, nodes: vec![root], by_name: HashMap::new() }
    }

    /// Adds the nodes of these modules, then their augments and deviations.
    pub fn implement(&mut self, modules: &[ModuleId]) -> Result<()> {
        let scope = self.scope;
        for &module in modules {
            for root in scope.roots(module) {
                self.expand(root, Site { parent: 0, module, groupings: 0 })?;
            }
        }
        let top_level = || modules.iter().flat_map(|&module| scope.top_level(module));
        for augment in shortest_first(top_level()) {
            let module = scope.namespace(augment, None)?;
            self.augment(augment, Site { parent: 0, module, groupings: 0 })?;
        }
        top_level().filter(|s| s.keyword() == "deviation").try_for_each(|s| self.deviate(s))
    }

    fn expand(&mut self, body: Statement<'a>, site: Site) -> Result<()> {
        self.scope.charge(body, body.children().len())?;
        for statement in body.children() {
            match statement.keyword() {
                "uses" => self.uses(statement, site)?,
                keyword if is_node(keyword) => self.node(statement, site)?,
                _ => {}
            }
        }
        Ok(())
    }

    fn node(&mut self, statement: Statement<'a>, mut site: Site) -> Result<()> {
        let (keyword, name) = (statement.keyword(), statement.argument());
        match (self.nodes[site.parent].keyword, keyword) {
            ("choice", "case") => {}
            ("choice", _) => site.parent = self.push("case", name, statement, site)?,
            (_, "case") => return Err(statement.error("a case can only be added to a choice")),
            _ => {}
        }
        site.parent = self.push(keyword, name, statement, site)?;
        self.fill(statement, site)?;
        if matches!(keyword, "rpc" | "action") {
            for direction in ["input", "output"] {
                let parent = self.push(direction, direction, statement, site)?;
                if let Some(body) = statement.find(direction) {
                    self.fill(body, Site { parent, ..site })?;
                }
            }
        }
        Ok(())
    }

    fn fill(&mut self, statement: Statement<'a>, site: Site) -> Result<()> {
        let draft = &mut self.nodes[site.parent];
        draft.is_removed = !self.scope.is_enabled(statement)?;
        for property in statement.children().filter(|child| !is_node(child.keyword())) {
            // The text of a description is shared, not copied, so its length costs nothing.
            if !matches!(property.keyword(), "description" | "reference") {
                self.scope.charge(property, 0)?;
            }
            draft.properties.push(property);
        }
        self.expand(statement, site)
    }

    fn push(
        &mut self,
        keyword: &'a str,
        name: &'a str,
        origin: Statement<'a>,
        site: Site,
    ) -> Result<DraftId> {
        let (id, depth) = (self.nodes.len(), self.nodes[site.parent].depth + 1);
        check_depth(origin, depth)?;
        if id > limits::SCHEMA_NODES {
            let message = format!("the schema has more than {} nodes", limits::SCHEMA_NODES);
            return Err(origin.locate(ErrorKind::Limit.because(message)));
        }
        if self.by_name.insert((site.parent, site.module, name), id).is_some() {
            return Err(origin.error(format!("`{name}` is defined twice in one place")));
        }
        self.nodes.push(blank(keyword, name, site.module, origin, depth));
        self.nodes[site.parent].children.push(id);
        Ok(id)
    }

    fn uses(&mut self, uses: Statement<'a>, site: Site) -> Result<()> {
        check_depth(uses, site.groupings)?;
        self.scope.charge(uses, uses.children().len() + 8)?;
        let site = Site { groupings: site.groupings + 1, ..site };
        let grouping = self.scope.definition(uses, "grouping", uses.argument())?;
        self.expand_under(uses, grouping, site)?;
        for augment in shortest_first(uses.children()) {
            self.augment(augment, site)?;
        }
        for refine in uses.all("refine") {
            let target = self.descend(refine, refine.argument(), site.parent, site.module)?;
            self.nodes[target].is_removed |= !self.scope.is_enabled(refine)?;
            self.amend(target, refine)?;
        }
        Ok(())
    }

    fn augment(&mut self, augment: Statement<'a>, site: Site) -> Result<()> {
        if augment.argument().trim_start().starts_with('/') != (site.groupings == 0) {
            return Err(augment.error("an augment's path is absolute, unless it stands in `uses`"));
        }
        let parent = self.descend(augment, augment.argument(), site.parent, site.module)?;
        let keyword = self.nodes[parent].keyword;
        if matches!(keyword, "leaf" | "leaf-list" | "anydata" | "anyxml" | "rpc" | "action") {
            return Err(augment.error(format!("this {keyword} cannot be augmented")));
        }
        self.expand_under(augment, augment, Site { parent, ..site })
    }

    /// Expands `body`, and subjects the new nodes to the conditions of `guard`.
    fn expand_under(
        &mut self,
        guard: Statement<'a>,
        body: Statement<'a>,
        site: Site,
    ) -> Result<()> {
        let first = self.nodes[site.parent].children.len();
        self.expand(body, site)?;
        let (is_enabled, when) = (self.scope.is_enabled(guard)?, guard.find("when"));
        for index in first..self.nodes[site.parent].children.len() {
            let child = self.nodes[site.parent].children[index];
            self.nodes[child].is_removed |= !is_enabled;
            self.nodes[child].inherited_whens.extend(when);
        }
        Ok(())
    }

    fn deviate(&mut self, deviation: Statement<'a>) -> Result<()> {
        let module = self.scope.namespace(deviation, None)?;
        let target = self.descend(deviation, deviation.argument(), 0, module)?;
        for deviate in deviation.all("deviate") {
            self.nodes[target].is_removed |= deviate.argument() == "not-supported";
            self.amend(target, deviate)?;
        }
        Ok(())
    }

    /// Applies a `refine` or a `deviate`.
    fn amend(&mut self, target: DraftId, amendment: Statement<'a>) -> Result<()> {
        let draft = &mut self.nodes[target];
        let verb = if amendment.keyword() == "refine" { "refine" } else { amendment.argument() };
        let mut added = Vec::new();
        for property in amendment.children() {
            self.scope.charge(property, draft.properties.len())?;
            let (keyword, name) = (property.keyword(), draft.name);
            let Some(may_repeat) = grammar::may_repeat(draft.keyword, keyword) else {
                return Err(
                    property.error(format!("{} `{name}` takes no `{keyword}`", draft.keyword))
                );
            };
            match verb {
                "delete" => {
                    let is_meant = |old: &Statement| {
                        old.keyword() == keyword && old.argument() == property.argument()
                    };
                    let missing = || property.error(format!("`{name}` has no such `{keyword}`"));
                    let index = draft.properties.iter().position(is_meant).ok_or_else(missing)?;
                    draft.properties.remove(index);
                    continue;
                }
                "add" if !may_repeat && draft.find(keyword).is_some() => {
                    return Err(property.error(format!("`{name}` already has a `{keyword}`")));
                }
                "add" => {}
                "refine" if keyword == "must" => {}
                _ => draft.properties.retain(|old| old.keyword() != keyword),
            }
            added.push(property);
        }
        draft.properties.append(&mut added);
        Ok(())
    }

    /// Follows a schema node identifier. A grouping's own names belong to the module that uses it.
    pub fn descend(
        &self,
        place: Statement<'a>,
        path: &'a str,
        from: DraftId,
        module: ModuleId,
    ) -> Result<DraftId> {
        self.scope.charge(place, 0)?;
        let (own, path) = (self.scope.namespace(place, None)?, path.trim());
        path.strip_prefix('/').unwrap_or(path).split('/').try_fold(from, |parent, step| {
            let (prefix, name) = split_name(step.trim());
            let named = self.scope.namespace(place, prefix)?;
            let key = (parent, if named == own { module } else { named }, name);
            self.by_name.get(&key).copied().ok_or_else(|| {
                let siblings = self.nodes[parent].children.iter().map(|&id| self.nodes[id].name);
                let error = ErrorKind::Schema.because(format!("there is no node {}", Quoted(step)));
                place.blame(error.suggesting(name, siblings))
            })
        })
    }
}

fn blank<'a>(
    keyword: &'a str,
    name: &'a str,
    module: ModuleId,
    origin: Statement<'a>,
    depth: usize,
) -> Draft<'a> {
    let (properties, inherited_whens, children, is_removed) = Default::default();
    Draft {
        keyword,
        name,
        module,
        origin,
        properties,
        inherited_whens,
        children,
        is_removed,
        depth,
    }
}

/// The augments among `statements`. One can only target what another with a shorter path added.
fn shortest_first<'a>(statements: impl Iterator<Item = Statement<'a>>) -> Vec<Statement<'a>> {
    let mut augments = Vec::from_iter(statements.filter(|s| s.keyword() == "augment"));
    augments.sort_by_cached_key(|augment| augment.argument().matches('/').count());
    augments
}
