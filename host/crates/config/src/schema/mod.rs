//! YANG schemas. [`compile`] lists the stages that make one.

mod bind;
mod compile;
mod draft;
mod grammar;
mod identity;
mod lapses;
mod link;
mod node;
mod registry;
mod scope;
mod shape;
mod statement;
mod tree;
mod typedef;
mod yin;

use std::{fmt, path::Path, sync::Arc};

use compile::compile;
use identity::Identities;
pub(crate) use identity::IdentityId;
pub use node::{NodeKind, SchemaNode};
pub(crate) use registry::Recipe;
pub use registry::{ModuleName, Registry};
use statement::Document;
pub(crate) use tree::{
    Case, ChoiceId, Constraint, Definition, NodeId, ROOT, Rule, Tree, Unique, When,
};

use crate::{
    error::{Error, ErrorKind, Quoted, Result, Warning, bail},
    path::describe,
    syntax::split_name,
};

pub(crate) type ModuleId = usize;

/// One or more modules with all that they import. It never changes, and a clone is cheap.
#[derive(Clone)]
pub struct Schema(pub(crate) Arc<Model>);

pub(crate) struct Model {
    pub tree: Tree,
    /// By id. A submodule leaves a gap.
    modules: Vec<Option<Module>>,
    pub identities: Arc<Identities>,
    pub digest: [u8; 32],
    pub layout: u32,
    /// A [`Recipe`] in JSON.
    pub recipe: Vec<u8>,
    warnings: Vec<Warning>,
}

impl Schema {
    /// Loads a module in YANG or YIN that imports only built-in modules. `file` is for messages.
    pub fn parse(file: &str, source: impl AsRef<[u8]>) -> Result<Self> {
        let mut registry = Registry::new();
        let module = registry.add(file, source)?;
        registry.load(module)
    }

    /// Loads a module from a file, and its imports from the same folder.
    pub fn from_file(path: impl AsRef<Path>) -> Result<Self> {
        let mut registry = Registry::new();
        let module = registry.add_file(&path)?;
        let folder = path.as_ref().parent().filter(|folder| !folder.as_os_str().is_empty());
        registry.search(folder.unwrap_or(Path::new("."))).load(module)
    }

    /// The name of the first module.
    pub fn name(&self) -> &str {
        &self.0.module(0).name
    }

    /// The latest revision of the first module.
    pub fn revision(&self) -> Option<&str> {
        self.0.module(0).source.revision()
    }

    /// All its modules, the imported ones too.
    pub fn modules(&self) -> impl Iterator<Item = &Module> {
        self.0.modules.iter().flatten()
    }

    /// The lapses that were put up with.
    pub fn warnings(&self) -> &[Warning] {
        &self.0.warnings
    }

    /// A SHA-256 of every source and of the choice of features.
    pub fn digest(&self) -> [u8; 32] {
        self.0.digest
    }

    /// The node whose children are the top-level nodes.
    pub fn root(&self) -> SchemaNode<'_> {
        SchemaNode { model: &self.0, definition: &self.0.tree[ROOT] }
    }

    /// The node that a path leads to, whether or not any data is there.
    pub fn find(&self, path: &crate::Path) -> Result<SchemaNode<'_>> {
        let id = path.resolve(&self.0)?.last().map_or(ROOT, |step| step.id);
        Ok(SchemaNode { model: &self.0, definition: &self.0.tree[id] })
    }

    /// The error for data that a program refuses, at a Snabb path if it names one.
    pub fn veto(&self, message: &str, path: Option<&str>) -> Error {
        let path = path.unwrap_or_default();
        match crate::Path::from(path).resolve(&self.0) {
            Ok(steps) => ErrorKind::Vetoed.because(message).at(|| describe(&self.0, &steps)),
            Err(_) => ErrorKind::Vetoed.because(format!("{message} (at {})", Quoted(path))),
        }
    }
}

impl fmt::Debug for Schema {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Schema").field(&self.name()).finish()
    }
}

/// A module, as a YANG library lists it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Module {
    /// Its name.
    pub name: String,
    /// Its XML namespace.
    pub namespace: String,
    /// The prefix that it gives itself.
    pub prefix: String,
    /// Whether its nodes are in the schema. If not, it is only imported.
    pub is_implemented: bool,
    /// Its enabled features.
    pub features: Vec<String>,
    /// The modules that deviate it.
    pub deviations: Vec<String>,
    /// Its revision and text.
    pub source: Source,
    /// Those of its submodules.
    pub submodules: Vec<Source>,
}

/// The file of a module or submodule.
#[derive(Clone)]
pub struct Source(Arc<Document>);

impl Source {
    /// The name of the module or submodule.
    pub fn name(&self) -> &str {
        self.0.name()
    }

    /// Its latest revision.
    pub fn revision(&self) -> Option<&str> {
        self.0.revision()
    }

    /// Its text.
    pub fn text(&self) -> &str {
        &self.0.text
    }

    /// Whether that text is YIN rather than YANG.
    pub fn is_yin(&self) -> bool {
        self.0.is_yin
    }

    /// Its text in YANG. That of YIN is converted, without any extensions.
    pub fn to_yang(&self) -> String {
        if self.is_yin() { yin::to_yang(&self.0) } else { self.text().into() }
    }
}

impl fmt::Debug for Source {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Source").field(&self.0.file).finish()
    }
}

impl Model {
    pub fn module(&self, id: ModuleId) -> &Module {
        self.modules[id].as_ref().expect("a submodule's index is never used as a module id")
    }

    pub fn find_module(&self, is_it: impl Fn(&Module) -> bool) -> Option<ModuleId> {
        self.modules.iter().position(|module| module.as_ref().is_some_and(&is_it))
    }

    pub fn module_named(&self, name: &str) -> Option<ModuleId> {
        self.find_module(|module| module.name == name)
    }

    /// The child that `name` or `module:name` means. A bare name prefers its parent's module.
    #[inline]
    pub fn find_child(&self, parent: NodeId, name: &str) -> Option<&Definition> {
        let (module, name) = split_name(name);
        let mut named = self.tree.named(parent, name);
        if let Some(module) = module {
            return named.find(|child| self.module(child.module).name == module);
        }
        let (first, home) = (named.next()?, self.tree[parent].module);
        if first.module == home {
            return Some(first);
        }
        named.find(|other| other.module == home).or(Some(first))
    }

    pub fn child(&self, parent: NodeId, name: &str) -> Result<&Definition> {
        self.find_child(parent, name).ok_or_else(|| self.unknown_child(parent, name))
    }

    /// Like [`child`](Self::child), but it may be an rpc, action or notification.
    pub fn child_or_operation(&self, parent: NodeId, name: &str) -> Result<&Definition> {
        let (module, local) = split_name(name);
        let mut operations = self.tree[parent].operations.iter().map(|&id| &self.tree[id]);
        let is_meant = |operation: &&Definition| {
            *operation.name == *local
                && module.is_none_or(|m| self.module(operation.module).name == m)
        };
        operations.find(is_meant).map_or_else(|| self.child(parent, name), Ok)
    }

    pub fn unknown_child(&self, parent: NodeId, name: &str) -> Error {
        let error = ErrorKind::UnknownNode.because(format!("unknown node {}", Quoted(name)));
        let (_, local) = split_name(name);
        if let Some(other) = self.tree.named(parent, local).next() {
            let module = &self.module(other.module).name;
            let message =
                format!("unknown node {}: `{local}` is in module `{module}`", Quoted(name));
            return ErrorKind::UnknownNode.because(message);
        }
        error.suggesting(local, self.tree[parent].children.iter().map(|&id| &*self.tree[id].name))
    }

    /// The module to name with a node in JSON and RESTCONF: where it differs from the parent's.
    pub fn qualifier(&self, node: &Definition) -> Option<&str> {
        let differs = node.parent == ROOT || self.tree[node.parent].module != node.module;
        differs.then(|| &*self.module(node.module).name)
    }

    /// The module to name with a node in Snabb's notations: where the bare name means another.
    pub fn disambiguator(&self, node: &Definition) -> Option<&str> {
        let is_shadowed = self.find_child(node.parent, &node.name).is_some_and(|n| n.id != node.id);
        is_shadowed.then(|| &*self.module(node.module).name)
    }

    /// Refuses siblings from two cases of one choice.
    pub fn check_cases(&self, siblings: impl Iterator<Item = NodeId>) -> Result<()> {
        let mut cases = Vec::from_iter(siblings.flat_map(|id| self.tree.cases(self.tree[id].case)));
        cases.sort_by_key(|case| case.choice);
        match cases.windows(2).find(|pair| pair[0].choice == pair[1].choice && pair[0] != pair[1]) {
            None => Ok(()),
            Some(pair) => {
                let choice = &self.tree.choices[pair[0].choice];
                let [one, other] = [0, 1].map(|side| &choice.case_names[pair[side].index]);
                bail!(
                    MixedCases,
                    "choice `{}` takes case `{one}` or `{other}`, not both",
                    choice.name
                )
            }
        }
    }
}
