//! From modules to a schema: link, draft, shape, bind.

use std::{collections::BTreeSet, sync::Arc};

use sha2::{Digest, Sha256};

use super::{
    Model, Module, ModuleId, ModuleName, Recipe, Registry, Schema, Source,
    bind::{bind_defaults, summarise},
    draft::Drafts,
    identity::Identities,
    link::{Linked, link},
    scope::Scope,
    shape::Shaper,
    statement::Statement,
    tree::{NodeId, Tree},
    typedef::{Alternative, Typedefs},
};
use crate::{
    error::{ErrorKind, Quoted, Result},
    syntax::is_name_char,
};

pub fn compile(registry: &Registry, names: &[ModuleName]) -> Result<Schema> {
    let Linked { units, requested, mut warnings } = link(registry, names)?;
    let scope = Scope::new(&units, &registry.features)?;
    let identities = Arc::new(Identities::collect(&scope)?);
    let mut typedefs = Typedefs::new(&scope, &identities);
    let mut drafts = Drafts::new(&scope);
    let implemented = draft(&scope, &mut drafts, &mut typedefs, requested)?;

    let mut shaper = Shaper::shape(&scope, &drafts)?;
    shaper.bind_types(&mut typedefs)?;
    let Shaper { tree, origins, .. } = shaper;
    let modules = (0..units.len()).map(|id| describe(&scope, registry, id, &implemented));
    let recipe = Recipe {
        modules: names.to_vec(),
        features: registry.features.clone(),
        sources: units.iter().map(|unit| unit.document.text.clone()).collect(),
    };
    let mut model = Model {
        layout: layout(&tree),
        tree,
        modules: modules.collect::<Result<_>>()?,
        identities: identities.clone(),
        digest: digest(&scope, &implemented, registry),
        recipe: serde_json::to_vec(&recipe).map_err(|cause| ErrorKind::Schema.because(cause))?,
        warnings: Vec::new(),
    };
    for (id, origin) in (0 as NodeId..).zip(origins) {
        if model.tree[id].kind.has_type() {
            bind_defaults(&mut model, id, &drafts.nodes[origin], &scope, &mut typedefs)?;
        }
    }
    summarise(&mut model.tree);

    warnings.append(&mut scope.warnings.borrow_mut());
    warnings.sort_by(|a, b| (&a.file, a.line).cmp(&(&b.file, b.line)));
    warnings.dedup();
    model.warnings = warnings;
    Ok(Schema(Arc::new(model)))
}

/// Drafts the requested modules, and those whose nodes they augment, deviate or refer to.
/// Other imports lend only their definitions.
fn draft<'a>(
    scope: &Scope<'a>,
    drafts: &mut Drafts<'_, 'a>,
    typedefs: &mut Typedefs<'_, 'a>,
    mut wanted: Vec<ModuleId>,
) -> Result<BTreeSet<ModuleId>> {
    let mut implemented = BTreeSet::new();
    loop {
        let mut batch = Vec::new();
        wanted.reverse();
        while let Some(module) = wanted.pop() {
            if !implemented.insert(module) {
                continue;
            }
            batch.push(module);
            for statement in scope.top_level(module) {
                match statement.keyword() {
                    "augment" | "deviation" => wanted.extend(modules_in(scope, statement)?),
                    "typedef" => drop(typedefs.of_leaf(statement.find("type"))?),
                    _ => {}
                }
            }
        }
        if batch.is_empty() {
            return Ok(implemented);
        }
        drafts.implement(&batch)?;
        for ty in drafts.nodes.iter().filter_map(|draft| draft.find("type")) {
            let derived = typedefs.of_leaf(Some(ty))?;
            scope.charge(ty, derived.members.len())?;
            for member in &derived.members {
                if let Alternative::Leafref { path, .. } = *member {
                    wanted.extend(modules_in(scope, path)?);
                }
            }
        }
    }
}

/// The modules that a path names by their prefixes.
fn modules_in(scope: &Scope, path: Statement) -> Result<Vec<ModuleId>> {
    scope.charge(path, 0)?;
    let words = path.argument().split(|c| !is_name_char(c) && c != ':');
    let prefixes = words.filter_map(|word| word.split_once(':'));
    prefixes.map(|(prefix, _)| scope.namespace(path, Some(prefix))).collect()
}

fn describe(
    scope: &Scope,
    registry: &Registry,
    id: ModuleId,
    implemented: &BTreeSet<ModuleId>,
) -> Result<Option<Module>> {
    if scope.units[id].module != id {
        return Ok(None);
    }
    let root = scope.units[id].document.root(id);
    let defined = Vec::from_iter(scope.top_level(id).filter(|s| s.keyword() == "feature"));
    let names = || defined.iter().map(|feature| feature.argument());
    let mut selected = registry.features.get(root.argument()).into_iter().flatten();
    if let Some(unknown) = selected.find(|name| !names().any(|known| known == *name)) {
        let error = root.error(format!("there is no feature {}", Quoted(unknown)));
        return Err(error.suggesting(unknown, names()));
    }
    let mut features = Vec::new();
    for &feature in &defined {
        if scope.has_feature(feature, 0)? {
            features.push(feature.argument().into());
        }
    }
    let mut deviations = Vec::new();
    for &other in implemented {
        let imports_this =
            |root: Statement| scope.units[root.unit].prefixes.values().any(|&m| m == id);
        let roots = scope.roots(other).filter(|&root| imports_this(root));
        for deviation in roots.flat_map(|root| root.all("deviation")) {
            if modules_in(scope, deviation)?.last() == Some(&id) {
                deviations.push(scope.units[other].document.name().into());
                break;
            }
        }
    }
    let source = |root: Statement| Source(scope.units[root.unit].document.clone());
    Ok(Some(Module {
        name: root.argument().into(),
        namespace: root.argument_of("namespace").unwrap_or_default().into(),
        prefix: root.argument_of("prefix").unwrap_or(root.argument()).into(),
        is_implemented: implemented.contains(&id),
        features,
        deviations,
        source: source(root),
        submodules: scope.roots(id).skip(1).map(source).collect(),
    }))
}

fn digest(scope: &Scope, implemented: &BTreeSet<ModuleId>, registry: &Registry) -> [u8; 32] {
    let mut hash = Sha256::new();
    let mut add = |tag: u8, text: &str| {
        hash.update([tag]);
        hash.update((text.len() as u64).to_le_bytes());
        hash.update(text);
    };
    for (id, unit) in scope.units.iter().enumerate() {
        add(implemented.contains(&id).into(), &unit.document.text);
        if let Some(features) = registry.features.get(unit.document.name()) {
            add(2, "");
            features.iter().for_each(|feature| add(3, feature));
        }
    }
    hash.finalize().into()
}

/// Tells apart two compilers that would give the same sources different slots.
fn layout(tree: &Tree) -> u32 {
    let mut hash = crc32fast::Hasher::new();
    for node in &tree.nodes {
        hash.update(node.name.as_bytes());
        for number in [node.parent, node.slot, node.key_count as u32] {
            hash.update(&number.to_le_bytes());
        }
    }
    hash.finalize()
}
