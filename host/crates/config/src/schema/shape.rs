//! Turns the draft into the tree: its nodes, keys, choices and conditions.

use std::{collections::HashMap, sync::Arc};

use super::{
    ModuleId, NodeKind,
    draft::{Draft, DraftId, Drafts},
    scope::Scope,
    statement::{Statement, StatementId},
    tree::{Case, Choice, Definition, Must, NodeId, ROOT, Tree, Unique, When},
};
use crate::{
    error::{ErrorKind, Quoted, Result},
    limits,
    types::Patterns,
    xpath::Expression,
};

pub struct Shaper<'s, 'a> {
    pub scope: &'s Scope<'a>,
    pub drafts: &'s Drafts<'s, 'a>,
    pub tree: Tree,
    /// The draft of each node.
    pub origins: Vec<DraftId>,
    ids: HashMap<DraftId, NodeId>,
    descriptions: HashMap<StatementId, Arc<str>>,
    patterns: Patterns,
}

/// What a node takes from the place where it stands.
#[derive(Clone, Default)]
struct Place {
    parent: NodeId,
    case: Option<Case>,
    whens: Vec<When>,
    is_state: bool,
    is_in_operation: bool,
}

impl<'s, 'a> Shaper<'s, 'a> {
    pub fn shape(scope: &'s Scope<'a>, drafts: &'s Drafts<'s, 'a>) -> Result<Self> {
        let (mut tree, ids, descriptions, patterns): (Tree, _, _, _) = Default::default();
        tree.nodes.push(Definition::default());
        let mut shaper =
            Self { scope, drafts, tree, origins: vec![0], ids, descriptions, patterns };
        shaper.children(0, &Place::default())?;
        shaper.close(ROOT)?;
        Ok(shaper)
    }

    pub fn draft(&self, id: NodeId) -> &'s Draft<'a> {
        &self.drafts.nodes[self.origins[id as usize]]
    }

    pub fn node_mut(&mut self, id: NodeId) -> &mut Definition {
        &mut self.tree.nodes[id as usize]
    }

    fn present_children(&self, parent: DraftId) -> impl Iterator<Item = DraftId> + use<'s, 'a> {
        let nodes = &self.drafts.nodes;
        nodes[parent].children.iter().copied().filter(|&child| !nodes[child].is_removed)
    }

    fn children(&mut self, parent: DraftId, place: &Place) -> Result<()> {
        for child in self.present_children(parent) {
            let draft = &self.drafts.nodes[child];
            let place = self.enter(draft, place)?;
            match draft.keyword {
                "choice" => self.choice(child, place)?,
                _ => self.node(child, place)?,
            }
        }
        Ok(())
    }

    /// Adds a draft's own `config` and `when` to those of its place.
    fn enter(&mut self, draft: &Draft, outer: &Place) -> Result<Place> {
        self.scope.charge(draft.origin, outer.whens.len())?;
        let mut place = outer.clone();
        place.is_in_operation |= matches!(draft.keyword, "rpc" | "action" | "notification");
        if !place.is_in_operation && outer.is_state && draft.says("config", "true") {
            return Err(draft.origin.error("`config true` cannot stand under `config false`"));
        }
        place.is_state =
            !place.is_in_operation && (outer.is_state || draft.says("config", "false"));
        let is_in_data = !matches!(draft.keyword, "choice" | "case");
        let inherited = draft.inherited_whens.iter().map(|&when| (when, true));
        for (when, is_on_parent) in inherited.chain(draft.find("when").map(|w| (w, !is_in_data))) {
            let expression = Arc::new(self.expression(when, draft.module)?);
            place.whens.push(When { expression, is_on_parent });
        }
        Ok(place)
    }

    pub fn expression(&mut self, statement: Statement, module: ModuleId) -> Result<Expression> {
        self.scope.charge(statement, statement.argument().len() / 2)?;
        let scope = self.scope;
        let resolve = |prefix: Option<&str>| {
            let id = scope.namespace(statement, prefix)?;
            Ok((id, scope.units[id].document.name()))
        };
        Expression::parse(statement.argument(), module, &resolve, &mut self.patterns)
            .map_err(|error| statement.blame(error))
    }

    fn choice(&mut self, id: DraftId, place: Place) -> Result<()> {
        let (drafts, choice) = (&self.drafts.nodes, self.tree.choices.len());
        let (draft, cases) = (&drafts[id], Vec::from_iter(self.present_children(id)));
        let is_mandatory = draft.says("mandatory", "true");
        let default = match draft.find("default") {
            None => None,
            Some(default) if is_mandatory => {
                return Err(default.error("a mandatory choice cannot have a default"));
            }
            Some(default) => {
                let named = self.drafts.descend(default, default.argument(), id, draft.module)?;
                cases.iter().position(|&case| case == named)
            }
        };
        self.node_mut(place.parent).choices.push(choice);
        self.tree.choices.push(Choice {
            name: draft.name.into(),
            case_names: cases.iter().map(|&case| drafts[case].name.into()).collect(),
            default,
            is_mandatory,
            is_state: place.is_state,
            whens: place.whens.clone(),
            case: place.case,
        });
        for (index, case) in cases.into_iter().enumerate() {
            let place = self.enter(&drafts[case], &place)?;
            self.children(case, &Place { case: Some(Case { choice, index }), ..place })?;
        }
        Ok(())
    }

    fn node(&mut self, origin: DraftId, place: Place) -> Result<()> {
        let (is_state, is_in_operation) = (place.is_state, place.is_in_operation);
        let id = self.define(origin, place)?;
        self.children(
            origin,
            &Place { parent: id, is_state, is_in_operation, ..Place::default() },
        )?;
        self.close(id)
    }

    fn define(&mut self, origin: DraftId, place: Place) -> Result<NodeId> {
        let (draft, id) = (&self.drafts.nodes[origin], self.tree.nodes.len() as NodeId);
        let kind = NodeKind::of(draft.keyword);
        let holder = self.node_mut(place.parent);
        match kind {
            NodeKind::Rpc | NodeKind::Action | NodeKind::Notification => holder.operations.push(id),
            _ => holder.children.push(id),
        }
        let (parent, name) = match kind {
            NodeKind::Input | NodeKind::Output => (holder.parent, holder.name.clone()),
            _ => (place.parent, draft.name.into()),
        };
        let min_elements = draft.find("min-elements").map_or(Ok(0), Statement::number)?;
        let max_elements = draft.find("max-elements").filter(|max| max.argument() != "unbounded");
        let max_elements = max_elements.map(Statement::number).transpose()?;
        if max_elements.is_some_and(|max| max < min_elements.max(1)) {
            return Err(draft.origin.error("max-elements must be at least 1 and min-elements"));
        }
        let mut musts = Vec::new();
        for must in draft.all("must") {
            must.children().try_for_each(|wording| self.scope.charge(wording, 0))?;
            let expression = self.expression(must, draft.module)?;
            musts.push(Must { expression, wording: must.wording() });
        }
        let description = draft.find("description").map(|text| {
            self.descriptions.entry(text.id()).or_insert_with(|| text.argument().into()).clone()
        });
        self.ids.insert(origin, id);
        self.origins.push(origin);
        self.tree.nodes.push(Definition {
            id,
            parent,
            depth: self.tree[parent].depth + 1,
            kind,
            name,
            module: draft.module,
            description,
            is_state: place.is_state,
            is_in_operation: place.is_in_operation,
            has_presence: draft.find("presence").is_some(),
            is_mandatory: draft.says("mandatory", "true"),
            is_user_ordered: draft.says("ordered-by", "user"),
            min_elements,
            max_elements,
            musts,
            whens: place.whens,
            case: place.case,
            ..Definition::default()
        });
        Ok(id)
    }

    /// Orders and indexes the children, now that they are all known.
    fn close(&mut self, id: NodeId) -> Result<()> {
        if self.tree[id].children.len() > limits::CHILDREN {
            let message = format!("a node may have {} children", limits::CHILDREN);
            return Err(self.draft(id).origin.locate(ErrorKind::Limit.because(message)));
        }
        let (keys, uniques) = (self.keys(id)?, self.uniques(id)?);
        let others = self.tree[id].children.iter().filter(|child| !keys.contains(child));
        let children = Vec::from_iter(keys.iter().chain(others).copied());
        for (slot, &child) in children.iter().enumerate() {
            self.node_mut(child).slot = slot as u32;
        }
        let name = |&child: &NodeId| (self.draft(child).name, self.tree[child].module);
        let mut by_name = children.clone();
        by_name.sort_by_key(name);
        if let Some(pair) = by_name.windows(2).find(|pair| name(&pair[0]) == name(&pair[1])) {
            let Draft { origin, name, .. } = self.draft(pair[1]);
            return Err(origin.error(format!("`{name}` is defined twice in one place")));
        }
        let end = self.tree.nodes.len() as NodeId;
        let node = self.node_mut(id);
        (node.children, node.children_by_name) = (children, by_name);
        (node.key_count, node.uniques, node.end) = (keys.len(), uniques, end);
        Ok(())
    }

    fn keys(&self, list: NodeId) -> Result<Vec<NodeId>> {
        let (draft, node) = (self.draft(list), &self.tree[list]);
        let Some(key) = draft.find("key") else {
            if node.kind == NodeKind::List && !node.is_state && !node.is_in_operation {
                let message = format!("list `{}` is configuration but has no key", draft.name);
                self.scope.warn(draft.origin, message);
            }
            return Ok(Vec::new());
        };
        let keys = self.leaves(key, list)?;

        for (index, &id) in keys.iter().enumerate() {
            let leaf = &self.tree[id];
            let is_plain = leaf.parent == list && leaf.case.is_none();
            if !is_plain || leaf.is_state != node.is_state || keys[..index].contains(&id) {
                return Err(key.error(format!("`{}` cannot be a key of this list", leaf.name)));
            }
        }
        Ok(keys)
    }

    fn uniques(&self, list: NodeId) -> Result<Vec<Unique>> {
        let unique = |statement: Statement<'a>| {
            let leaves = self.leaves(statement, list)?;
            let owner = |&leaf: &NodeId| self.tree.lineage(leaf).find(|node| node.is_collection());
            if leaves.iter().filter_map(owner).any(|owner| owner.id != list) {
                return Err(statement.error("`unique` cannot reach into a nested list"));
            }
            Ok(Unique { source: statement.argument().into(), leaves })
        };
        self.draft(list).all("unique").map(unique).collect()
    }

    /// The leaves that a `key` or `unique` names.
    fn leaves(&self, statement: Statement<'a>, list: NodeId) -> Result<Vec<NodeId>> {
        let (origin, module) = (self.origins[list as usize], self.tree[list].module);
        let leaf = |path| {
            let id = self.ids.get(&self.drafts.descend(statement, path, origin, module)?).copied();
            id.filter(|&id| self.tree[id].kind == NodeKind::Leaf)
                .ok_or_else(|| statement.error(format!("{} is not a leaf", Quoted(path))))
        };
        let (keyword, paths) = (statement.keyword(), statement.argument().split_whitespace());
        match paths.clone().count() {
            0 => Err(statement.error(format!("`{keyword}` names no leaf"))),
            1..=limits::KEYS => paths.map(leaf).collect(),
            _ => {
                let message = format!("`{keyword}` may name {} leaves", limits::KEYS);
                Err(statement.locate(ErrorKind::Limit.because(message)))
            }
        }
    }
}
