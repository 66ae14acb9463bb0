//! Gathers a schema's files by following imports and includes.

use std::{collections::HashMap, path::Path, sync::Arc};

use super::{
    ModuleId, ModuleName, Registry,
    registry::module_in,
    statement::{Document, Statement},
};
use crate::{
    error::{Quoted, Result, Warning, bail},
    limits,
};

/// One file of a schema. A module's id is the index of its unit.
pub struct Unit {
    pub document: Arc<Document>,
    /// Itself, or for a submodule the module that it belongs to.
    pub module: ModuleId,
    /// The first loaded revision of that module, in whose name nodes are known.
    pub namespace: ModuleId,
    pub prefixes: HashMap<String, ModuleId>,
}

pub struct Linked {
    pub units: Vec<Unit>,
    pub requested: Vec<ModuleId>,
    pub warnings: Vec<Warning>,
}

pub fn link(registry: &Registry, modules: &[ModuleName]) -> Result<Linked> {
    let mut linker = Linker { registry, units: Vec::new(), bytes: 0 };
    let mut requested = Vec::new();
    for ModuleName { name, revision } in modules {
        let mut document = registry.find(name, revision.as_deref())?;
        if let Some(owner) = document.root(0).find("belongs-to") {
            // A submodule means something only as part of its module.
            document = registry.find(owner.argument(), None).map_err(|e| owner.locate(e))?;
        }
        let loaded = linker.loaded(document.name(), None);
        requested.push(loaded.map_or_else(|| linker.push(document, None), Ok)?);
    }
    let mut next = 0;
    while next < linker.units.len() {
        linker.follow(next)?;
        next += 1;
    }
    let units = linker.units;
    refuse_cycles(&units)?;
    let warnings = units.iter().flat_map(|unit| lapses(&unit.document)).collect();
    Ok(Linked { units, requested, warnings })
}

struct Linker<'a> {
    registry: &'a Registry,
    units: Vec<Unit>,
    bytes: usize,
}

impl Linker<'_> {
    fn loaded(&self, name: &str, revision: Option<&str>) -> Option<usize> {
        self.units.iter().position(|Unit { document, .. }| {
            document.name() == name && (revision.is_none() || document.revision() == revision)
        })
    }

    fn push(&mut self, document: Arc<Document>, owner: Option<ModuleId>) -> Result<usize> {
        self.bytes += document.text.len();
        if self.units.len() == limits::MODULES || self.bytes > limits::SCHEMA_BYTES {
            let (count, bytes) = (limits::MODULES, limits::SCHEMA_BYTES);
            bail!(Limit, "a schema may have {count} modules, of {bytes} bytes in all");
        }
        let index = self.units.len();
        let namespace = match owner {
            Some(owner) => self.units[owner].namespace,
            None => self.loaded(document.name(), None).unwrap_or(index),
        };
        let module = owner.unwrap_or(index);
        self.units.push(Unit { document, module, namespace, prefixes: HashMap::new() });
        Ok(index)
    }

    fn follow(&mut self, index: usize) -> Result<()> {
        let (document, module) = (self.units[index].document.clone(), self.units[index].module);
        let root = document.root(index);
        let own = root.find("belongs-to").unwrap_or(root).argument_of("prefix");
        let mut prefixes = HashMap::from([(own.unwrap_or(root.argument()).into(), module)]);
        for include in root.all("include") {
            let found = self.fetch(include, Some(module))?;
            let owner = self.units[found].document.belongs_to.as_deref();
            let name = self.units[module].document.name();
            if owner != Some(name) {
                let included = include.argument();
                return Err(include.error(format!("`{included}` is not a submodule of `{name}`")));
            }
        }
        for import in root.all("import") {
            let found = self.fetch(import, None)?;
            if self.units[found].document.root(found).keyword() != "module" {
                return Err(import.error("a submodule cannot be imported"));
            }
            let prefix = import.argument_of("prefix").unwrap_or_default();
            if prefixes.insert(prefix.into(), found).is_some() {
                return Err(import.error(format!("the prefix `{prefix}` is taken")));
            }
            if prefixes.len() > limits::MODULES {
                bail!(Limit, "`{}` has more than {} imports", root.argument(), limits::MODULES);
            }
        }
        self.units[index].prefixes = prefixes;
        Ok(())
    }

    fn fetch(&mut self, request: Statement, owner: Option<ModuleId>) -> Result<usize> {
        let (name, revision) = (request.argument(), request.argument_of("revision-date"));
        if let Some(index) = self.loaded(name, revision) {
            return Ok(index);
        }
        let found = self.registry.find(name, revision);
        found.and_then(|document| self.push(document, owner)).map_err(|e| request.locate(e))
    }
}

/// Peels off modules whose imports are all peeled. What remains imports itself.
fn refuse_cycles(units: &[Unit]) -> Result<()> {
    let mut imports = Vec::new();
    for unit in units {
        let others = unit.prefixes.values().filter(|&&other| other != unit.module);
        imports.extend(others.map(|&imported| (unit.module, imported)));
    }
    imports.sort_unstable();
    while let Some(&(stuck, _)) = imports.last() {
        let mut has_imports = vec![false; units.len()];
        imports.iter().for_each(|&(importer, _)| has_imports[importer] = true);
        let before = imports.len();
        imports.retain(|&(_, imported)| has_imports[imported]);
        if imports.len() == before {
            let root = units[stuck].document.root(stuck);
            return Err(root.error(format!("the imports of `{}` form a cycle", root.argument())));
        }
    }
    Ok(())
}

fn lapses(document: &Document) -> Vec<Warning> {
    let mut warnings = document.warnings.clone();
    let name = document.name();
    if document.is_yin && module_in(Path::new(&document.file)).is_some_and(|file| file != name) {
        let message = format!("the file is not named after its module {}", Quoted(name));
        warnings.push(document.root(0).warning(message));
    }
    warnings
}
