//! A policy's API model, and the files that it is compiled from.

use std::{cell::RefCell, collections::BTreeMap, io};

use tollbar_api::{Imports, Model, Source, WithAddressTypes};

use super::{
    SourceFile,
    folder::{Folder, within_folder},
};
use crate::LoadError;

pub(super) struct ApiFiles {
    pub model: Model,
    /// The model's file and those of the folder that it imports, by path.
    pub sources: BTreeMap<String, Vec<u8>>,
}

impl ApiFiles {
    pub fn compile(path: &str, folder: &Folder) -> Result<Self, LoadError> {
        let name = within_folder(path)?;
        let beside = name.rsplit_once('/').map(|(within, _)| within);
        let reader = Reader { folder, beside, read: RefCell::default() };
        let model = Model::compile(reader.keep(folder.require(&name)?), &WithAddressTypes(&reader));
        let model = model.map_err(|error| LoadError::in_model(&name, &error))?;
        Ok(Self { model, sources: reader.read.into_inner() })
    }
}

/// Finds imports from the folder's top or else beside the model, and remembers them.
struct Reader<'a> {
    folder: &'a Folder,
    /// The subfolder that holds the model.
    beside: Option<&'a str>,
    read: RefCell<BTreeMap<String, Vec<u8>>>,
}

impl Reader<'_> {
    fn keep(&self, SourceFile { name, bytes }: SourceFile) -> Source {
        self.read.borrow_mut().insert(name.clone(), bytes.clone());
        Source::new(name, bytes)
    }
}

impl Imports for Reader<'_> {
    fn find(&self, path: &str) -> io::Result<Option<Source>> {
        let name = within_folder(path).map_err(io::Error::other)?;
        let beside = self.beside.map(|within| format!("{within}/{name}"));
        let found =
            [name].into_iter().chain(beside).find_map(|it| self.folder.find(&it).transpose());
        Ok(found.transpose().map_err(io::Error::other)?.map(|file| self.keep(file)))
    }
}
