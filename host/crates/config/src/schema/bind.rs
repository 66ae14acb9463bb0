//! What needs the whole tree: leafref targets, defaults, and what each constraint reads.

use std::sync::Arc;

use super::{
    Model, NodeKind,
    draft::Draft,
    scope::{Scope, check_depth},
    shape::Shaper,
    statement::Statement,
    tree::{Constraint, NodeId, Rule, Tree},
    typedef::{Alternative, Typedefs},
};
use crate::{
    error::{ErrorKind, Result},
    limits,
    types::{Kind, LeafType, Leafref, Member, Notation, Spelling, match_steps},
    xpath::Read,
};

impl<'a> Shaper<'_, 'a> {
    pub fn bind_types(&mut self, typedefs: &mut Typedefs<'_, 'a>) -> Result<()> {
        for id in 0..self.tree.nodes.len() as NodeId {
            if self.tree[id].kind.has_type() {
                self.bind_type(id, typedefs, 0)?;
            }
        }
        Ok(())
    }

    fn bind_type(
        &mut self,
        id: NodeId,
        typedefs: &mut Typedefs<'_, 'a>,
        depth: usize,
    ) -> Result<()> {
        if !self.tree[id].ty.members.is_empty() {
            return Ok(());
        }
        let draft = self.draft(id);
        check_depth(draft.origin, depth)?;
        let mut members = Vec::new();
        for alternative in &typedefs.of_leaf(draft.find("type"))?.members {
            match *alternative {
                Alternative::Plain(ref ty) => {
                    members.push(Member { ty: ty.clone(), leafref: None })
                }
                Alternative::Leafref { path, is_required } => {
                    let leafref = Arc::new(self.leafref(id, path, is_required)?);
                    self.bind_type(leafref.target, typedefs, depth + 1)?;
                    let types = self.tree[leafref.target].ty.members.iter().map(|m| m.ty.clone());
                    members.extend(types.map(|ty| Member { ty, leafref: Some(leafref.clone()) }));
                }
            }
            if members.len() > limits::UNION_MEMBERS {
                let message = format!("the type has more than {} members", limits::UNION_MEMBERS);
                return Err(draft.origin.locate(ErrorKind::Limit.because(message)));
            }
        }
        self.scope.charge(draft.origin, members.len())?;
        let name = draft.find("type").map_or("string", Statement::argument);
        self.node_mut(id).ty = LeafType::new(name, members);
        Ok(())
    }

    fn leafref(&mut self, id: NodeId, path: Statement, is_required: bool) -> Result<Leafref> {
        let mut expression = self.expression(path, self.tree[id].module)?;
        let target = expression.bind_leafref(&self.tree, id).map_err(|error| path.blame(error))?;
        let node = &self.tree[id];
        if is_required && self.tree[target].is_state && !node.is_state && !node.is_in_operation {
            return Err(path.error("configuration cannot refer to state data"));
        }
        Ok(Leafref { path: expression, target, is_required })
    }
}

/// Checks and stores the defaults of one leaf or leaf-list.
pub fn bind_defaults<'a>(
    model: &mut Model,
    id: NodeId,
    draft: &Draft<'a>,
    scope: &Scope<'a>,
    typedefs: &mut Typedefs<'_, 'a>,
) -> Result<()> {
    let node = &model.tree[id];
    let mut defaults = Vec::from_iter(draft.all("default"));
    let must_be_given = node.is_mandatory || node.min_elements > 0;
    if must_be_given && !defaults.is_empty() {
        return Err(draft
            .origin
            .error(format!("`{}` is required, so it takes no default", node.name)));
    } else if defaults.len() > limits::DEFAULTS {
        let message = format!("`{}` has more than {} defaults", node.name, limits::DEFAULTS);
        return Err(draft.origin.locate(ErrorKind::Limit.because(message)));
    } else if must_be_given || model.tree[node.parent].keys().contains(&id) {
        return Ok(());
    } else if defaults.is_empty() {
        defaults.extend(typedefs.of_leaf(draft.find("type"))?.default);
    }
    let encode = |default: Statement| {
        let text = default.argument();
        let patterns = node.ty.members.iter().flat_map(|member| &member.ty.patterns);
        let matching = patterns.map(|pattern| match_steps(&pattern.regex, text)).sum::<usize>();
        scope.charge(default, matching + node.ty.members.len() * (1 + text.len() / 4))?;
        let prefixes = |prefix: Option<&str>| scope.namespace(default, prefix).ok();
        let spelling = Spelling { notation: Notation::Brace, prefixes: Some(&prefixes) };
        let value = model.encode(node, text, spelling);
        value.map(|value| value[..].into()).map_err(|error| default.blame(error))
    };
    let encoded = defaults.into_iter().map(encode).collect::<Result<_>>()?;
    model.tree.nodes[id as usize].defaults = encoded;
    Ok(())
}

/// Works out which nodes validation can skip, and what each constraint depends on.
pub fn summarise(tree: &mut Tree) {
    for id in (0..tree.nodes.len() as NodeId).rev() {
        let constraints = constraints_of(tree, id);
        let node = &tree[id];
        let is_key = id != 0 && tree[node.parent].keys().contains(&id);
        let needs_validation = !constraints.is_empty()
            || (node.is_mandatory && !is_key)
            || node.min_elements > 0
            || node.max_elements.is_some()
            || !node.uniques.is_empty()
            || node.choices.iter().any(|&choice| tree.choices[choice].is_mandatory)
            || node.children.iter().any(|&child| tree[child].needs_validation);
        let is_prefix = |member: &Member| matches!(member.ty.kind, Kind::Prefix(_));
        let is_prefix_keyed = match node.kind {
            NodeKind::LeafList => node.key_fields() == 1 && node.ty.members.iter().all(is_prefix),
            _ => node.keys().first().is_some_and(|&key| tree[key].ty.members.iter().all(is_prefix)),
        };
        if !node.is_state && !node.is_in_operation {
            tree.constraints.extend(constraints);
        }
        let node = &mut tree.nodes[id as usize];
        (node.needs_validation, node.is_prefix_keyed) = (needs_validation, is_prefix_keyed);
    }
}

fn constraints_of(tree: &Tree, id: NodeId) -> Vec<Constraint> {
    let node = &tree[id];
    let mut constraints = Vec::new();
    let mut add = |rule, reads| constraints.push(Constraint { node: id, rule, reads });
    for must in &node.musts {
        add(Rule::Must, must.expression.reads(tree, id));
    }
    for when in &node.whens {
        let context = if when.is_on_parent { node.parent } else { id };
        add(Rule::When, when.expression.reads(tree, context));
    }
    for member in node.ty.members.iter().filter(|member| member.needs_instance()) {
        let leafref = member.leafref.as_ref();
        add(Rule::Reference, leafref.map_or(vec![Read::EVERYTHING], |to| to.path.reads(tree, id)));
    }
    constraints
}
