//! From a file and its imports to a [`Model`].
//!
//! Statements take effect in order, and all files share one table of types. A file is compiled once
//! however often it is imported; what it contributes is repeated afterwards.

mod crc;
mod defaults;
mod exchanges;
mod imports;
mod records;
mod scope;
mod types;

use std::{path::Path, rc::Rc, sync::Arc};

use crc32fast::Hasher;

use self::{
    imports::Importer,
    scope::{Findings, Scope},
};
use crate::{
    Error, ErrorKind, Imports, Model, Source,
    model::{Message, TypeDef},
    source::File,
    syntax::{self, CounterPath, CounterSet, Options, Rpc, Statement},
};

impl Model {
    /// Compiles `source`. It touches no file but through `imports`.
    ///
    /// # Errors
    /// The first thing wrong with it, or with a file that it imports.
    pub fn compile(source: Source, imports: &impl Imports) -> Result<Self, Error> {
        let file = File::new(source)?;
        let mut findings = Findings::default();
        let unit = Unit::compile(&file, &mut Importer::new(imports, &file), &mut findings)?;
        let exchanges =
            exchanges::resolve(&mut Scope::new(&file, &mut findings), &unit.messages, &unit.rpcs)?;

        let mut flat = Flattened::default();
        flat.add(&unit.entries, true);
        let mut own_crc = Hasher::new();
        unit.entries.iter().filter_map(Entry::crc).for_each(|crc| own_crc.combine(crc));
        let stem = Path::new(&file.name).file_stem().unwrap_or_default();
        Ok(Self {
            name: stem.to_string_lossy().replace('.', "_"),
            options: unit.options,
            types: flat.types,
            imports: flat.imports,
            messages: unit.messages.into_iter().map(|defined| defined.message).collect(),
            exchanges,
            counters: unit.counters,
            paths: unit.paths,
            crc: flat.crc.finalize(),
            own_crc: own_crc.finalize(),
            warnings: findings.warnings,
            nonsense: findings.nonsense,
        })
    }

    /// Compiles a file on disk.
    ///
    /// # Errors
    /// If it cannot be read, and as for [`compile`](Self::compile).
    pub fn compile_file(path: &Path, imports: &impl Imports) -> Result<Self, Error> {
        let source = Source::read(path).map_err(|cause| {
            let message = format!("cannot read {}: {cause}", path.display());
            Error::new(ErrorKind::MissingFile, message, None)
        })?;
        Self::compile(source, imports)
    }
}

/// What one file declares.
#[derive(Default)]
struct Unit<'a> {
    entries: Vec<Entry>,
    options: Options,
    messages: Vec<Defined>,
    rpcs: Vec<Rpc<'a>>,
    counters: Vec<CounterSet>,
    paths: Vec<Vec<CounterPath>>,
}

/// A message, and where its name is.
struct Defined {
    message: Arc<Message>,
    at: usize,
}

/// A statement that bears on the file's CRC, or on a file that imports it.
enum Entry {
    Import(String, Rc<[Entry]>),
    Type(Arc<TypeDef>),
    /// The signature of an option or a message, neither of which is imported.
    Local(Hasher),
}

impl Entry {
    fn crc(&self) -> Option<&Hasher> {
        match self {
            Self::Import(..) => None,
            Self::Type(ty) => Some(&ty.signature_crc),
            Self::Local(crc) => Some(crc),
        }
    }
}

impl<'a> Unit<'a> {
    fn compile(
        file: &'a File,
        importer: &mut Importer<'_>,
        findings: &mut Findings,
    ) -> Result<Self, Error> {
        let mut unit = Self::default();
        let mut scope = Scope::new(file, findings);
        for statement in syntax::parse(file)? {
            let entry = match statement {
                Statement::Import { path, at } => {
                    let entries = importer.import(&path, at, &mut scope)?;
                    Entry::Import(path, entries)
                }
                Statement::Option(name, value) => {
                    unit.options.insert(name.text.into(), value);
                    Entry::Local(crc::of(name.text))
                }
                Statement::Message { block, autoreply } => {
                    let at = block.name.at;
                    let message = scope.message(block)?;
                    let entry = Entry::Local(crc::of_fields(&message.record.fields[1..]));
                    let reply = autoreply.then(|| scope.autoreply(&message, at)).transpose()?;
                    let messages = [message].into_iter().chain(reply).map(Arc::new);
                    unit.messages.extend(messages.map(|message| Defined { message, at }));
                    entry
                }
                Statement::Struct(block) => Entry::Type(scope.structure(block)?),
                Statement::Union(block) => Entry::Type(scope.union(block)?),
                Statement::Alias(declaration) => Entry::Type(scope.alias(declaration)?),
                Statement::Enum(enumeration) => Entry::Type(scope.enumeration(enumeration)?),
                Statement::Service(rpcs) => {
                    unit.rpcs.extend(rpcs);
                    continue;
                }
                Statement::Counters(set) => {
                    unit.counters.push(set);
                    continue;
                }
                Statement::Paths(paths) => {
                    unit.paths.push(paths);
                    continue;
                }
            };
            unit.entries.push(entry);
        }
        Ok(unit)
    }
}

/// A file with each import followed by what it brings.
#[derive(Default)]
struct Flattened {
    types: Vec<Arc<TypeDef>>,
    imports: Vec<String>,
    crc: Hasher,
}

impl Flattened {
    fn add(&mut self, entries: &[Entry], is_root: bool) {
        for entry in entries {
            match entry {
                Entry::Import(path, entries) => {
                    self.imports.push(path.clone());
                    self.add(entries, false);
                }
                Entry::Type(ty) => {
                    self.types.push(ty.clone());
                    self.crc.combine(&ty.signature_crc);
                }
                Entry::Local(crc) if is_root => self.crc.combine(crc),
                Entry::Local(_) => {}
            }
        }
    }
}
