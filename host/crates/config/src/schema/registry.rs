//! Where modules come from.

use std::{
    collections::{BTreeMap, BTreeSet},
    fs,
    path::{Path, PathBuf},
    sync::{Arc, LazyLock},
};

use serde::{Deserialize, Serialize};

use super::{Schema, compile, statement::Document};
use crate::{
    error::{Error, ErrorKind, Quoted, Result, bail},
    files, limits,
    syntax::{decode, is_identifier},
};

/// The modules that a schema may be loaded from, and import.
///
/// A module is sought among those that were added, then in the search path, and last among the
/// built-in `ietf-inet-types` and `ietf-yang-types`. With no search path no file is touched.
#[derive(Clone, Debug, Default)]
pub struct Registry {
    added: BTreeMap<String, Vec<Arc<Document>>>,
    search_path: Vec<PathBuf>,
    pub(super) features: Features,
}

/// The enabled features of each module that does not have them all.
pub(super) type Features = BTreeMap<String, BTreeSet<String>>;

/// A module's name, and its revision if that matters.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ModuleName {
    /// The name.
    pub name: String,
    /// The revision date, or `None` for the latest.
    pub revision: Option<String>,
}

impl From<&str> for ModuleName {
    /// Reads `name` or `name@revision`.
    fn from(text: &str) -> Self {
        let (name, revision) = text.split_once('@').map_or((text, None), |(n, r)| (n, Some(r)));
        Self { name: name.into(), revision: revision.map(Into::into) }
    }
}

impl Registry {
    /// A registry with only the built-in modules.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a module or submodule in YANG or YIN. It replaces one of the same name and revision.
    /// `file` is only for messages.
    pub fn add(&mut self, file: &str, source: impl AsRef<[u8]>) -> Result<ModuleName> {
        let document = Document::parse(file, &decode(source.as_ref()))?;
        Ok(self.insert(document))
    }

    /// Like [`add`](Self::add), from a file.
    pub fn add_file(&mut self, path: impl AsRef<Path>) -> Result<ModuleName> {
        Ok(self.insert(read(path.as_ref())?))
    }

    fn insert(&mut self, document: Document) -> ModuleName {
        let name = document.name().to_owned();
        let revision = document.revision().map(String::from);
        let revisions = self.added.entry(name.clone()).or_default();
        revisions.retain(|other| other.revision() != revision.as_deref());
        revisions.push(Arc::new(document));
        ModuleName { name, revision }
    }

    /// Appends a folder in which to seek `NAME.yang`, `NAME@REVISION.yang` and the same in `.yin`.
    pub fn search(&mut self, folder: impl Into<PathBuf>) -> &mut Self {
        self.search_path.push(folder.into());
        self
    }

    /// Turns off all features of `module` but these.
    pub fn enable_only(&mut self, module: &str, features: &[&str]) -> &mut Self {
        self.features.insert(module.into(), features.iter().map(|&name| name.into()).collect());
        self
    }

    /// The schema of one module.
    pub fn load(&self, module: impl Into<ModuleName>) -> Result<Schema> {
        self.load_all(&[module.into()])
    }

    /// The schema of several modules together. It is named after the first.
    pub fn load_all(&self, modules: &[ModuleName]) -> Result<Schema> {
        if modules.is_empty() {
            bail!(Schema, "a schema needs at least one module");
        }
        compile(self, modules)
    }

    pub(super) fn find(&self, name: &str, revision: Option<&str>) -> Result<Arc<Document>> {
        let mut others = BTreeSet::new();
        let mut best_of = |candidates: &[Arc<Document>]| {
            let named = || candidates.iter().filter(|document| document.name() == name);
            others.extend(named().map(|it| it.revision().unwrap_or("one with no date").to_owned()));
            let fitting = named().filter(|doc| revision.is_none() || doc.revision() == revision);
            fitting.rev().max_by_key(|document| document.revision()).cloned()
        };
        if let Some(found) = self.added.get(name).and_then(|added| best_of(added)) {
            return Ok(found);
        }
        if let Some(found) = best_of(&self.files_of(name)?).or_else(|| best_of(&BUILT_IN)) {
            return Ok(found);
        }
        if let (Some(revision), false) = (revision, others.is_empty()) {
            let others = Vec::from_iter(others).join(", ");
            bail!(Schema, "module `{name}` has no revision {}, only {others}", Quoted(revision));
        }
        let known = self.added.keys().map(String::as_str).chain(BUILT_IN.iter().map(|d| d.name()));
        let error = ErrorKind::Schema.because(format!("cannot find module {}", Quoted(name)));
        Err(error.suggesting(name, known))
    }

    fn files_of(&self, name: &str) -> Result<Vec<Arc<Document>>> {
        let mut documents = Vec::new();
        for folder in self.search_path.iter().filter(|_| is_identifier(name)) {
            let entries = fs::read_dir(folder).map_err(Error::io("search", folder))?;
            let mut paths = Vec::from_iter(entries.flatten().map(|entry| entry.path()));
            paths.retain(|path| module_in(path) == Some(name));
            paths.sort();
            for path in paths {
                documents.push(Arc::new(read(&path)?));
            }
        }
        Ok(documents)
    }
}

/// The module that a file should hold, by its name.
pub(super) fn module_in(path: &Path) -> Option<&str> {
    let file = path.file_name()?.to_str()?;
    file.strip_suffix(".yang").or_else(|| file.strip_suffix(".yin"))?.split('@').next()
}

fn read(path: &Path) -> Result<Document> {
    let bytes = files::read(&files::open(path)?, path, limits::SCHEMA_BYTES)?;
    Document::parse(&path.display().to_string(), &decode(&bytes))
}

static BUILT_IN: LazyLock<Vec<Arc<Document>>> = LazyLock::new(|| {
    let sources = [
        ("ietf-inet-types.yang", include_str!("../../modules/ietf-inet-types.yang")),
        ("ietf-yang-types.yang", include_str!("../../modules/ietf-yang-types.yang")),
    ];
    let parse = |(file, text)| Document::parse(file, text).expect("built-in modules are sound");
    sources.map(parse).map(Arc::new).into()
});

/// All it takes to load a schema again, as a compiled file carries it.
#[derive(Serialize, Deserialize)]
pub(crate) struct Recipe {
    pub modules: Vec<ModuleName>,
    pub features: Features,
    pub sources: Vec<String>,
}

impl Recipe {
    pub fn load(self) -> Result<Schema> {
        let mut registry = Registry { features: self.features, ..Registry::default() };
        for source in &self.sources {
            registry.insert(Document::parse("", source)?);
        }
        registry.load_all(&self.modules)
    }
}
