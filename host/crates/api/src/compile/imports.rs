//! Follows imports, and bounds what they add up to.

use std::{collections::HashMap, rc::Rc};

use super::{Entry, Unit, scope::Scope};
use crate::{Error, ErrorKind, Imports, limits, source::File};

/// A file is known by its text, so that no spelling of a path or link hides a repeat or a cycle.
pub(super) struct Importer<'a> {
    imports: &'a dyn Imports,
    /// The names and texts of the files that are being compiled, outermost first.
    open: Vec<(String, String)>,
    done: HashMap<String, Imported>,
    /// Bytes of source so far, counting repeats.
    bytes: usize,
}

struct Imported {
    entries: Rc<[Entry]>,
    /// Its own bytes and those of its imports.
    bytes: usize,
}

impl<'a> Importer<'a> {
    pub fn new(imports: &'a dyn Imports, root: &File) -> Self {
        let open = vec![(root.name.clone(), root.text.clone())];
        Self { imports, open, done: HashMap::new(), bytes: root.text.len() }
    }

    /// What the file at `path` declares. `at` is where the file in `scope` asks for it.
    pub fn import(
        &mut self,
        path: &str,
        at: usize,
        scope: &mut Scope<'_>,
    ) -> Result<Rc<[Entry]>, Error> {
        let importing = scope.file;
        let error = |kind, message: String| importing.error(kind, at, message);
        let file = File::new(match self.imports.find(path) {
            Ok(Some(source)) => source,
            Ok(None) => Err(error(ErrorKind::MissingFile, format!("cannot find {path:.200?}")))?,
            Err(cause) => {
                Err(error(ErrorKind::MissingFile, format!("cannot read {path:?}: {cause}")))?
            }
        })?;
        if let Some(start) = self.open.iter().position(|(_, text)| *text == file.text) {
            let chain: String =
                self.open[start..].iter().map(|(name, _)| format!("{name} -> ")).collect();
            let message = format!("the imports form a cycle: {chain}{}", file.name);
            return Err(error(ErrorKind::ImportCycle, message));
        }
        if self.open.len() > limits::IMPORT_DEPTH {
            let message = format!("imports nest more than {} deep", limits::IMPORT_DEPTH);
            return Err(error(ErrorKind::Limit, message));
        }

        let (known, before) = (self.done.get(&file.text), self.bytes);
        self.bytes += known.map_or(file.text.len(), |known| known.bytes);
        if self.bytes > limits::SOURCE_BYTES {
            let most = limits::SOURCE_BYTES >> 20;
            let message = format!("with its imports and their repeats, this is over {most} MiB");
            return Err(error(ErrorKind::Limit, message));
        }
        if let Some(known) = known {
            return Ok(known.entries.clone());
        }

        self.open.push((file.name.clone(), file.text.clone()));
        let entries: Rc<[Entry]> = Unit::compile(&file, self, scope.findings)?.entries.into();
        self.open.pop();
        let imported = Imported { entries: entries.clone(), bytes: self.bytes - before };
        self.done.insert(file.text, imported);
        Ok(entries)
    }
}
