//! A policy's config model, and the data that it starts with.

use std::{
    collections::BTreeMap,
    hash::{Hash, Hasher},
    os::unix::fs::MetadataExt,
    path::{Path, PathBuf},
};

use tollbar_config::{Compiled, Config, Error, Format, Registry, Schema};

use super::{
    PolicyFiles, SourceFile,
    folder::{Folder, within_folder},
    manifest::{ConfigTable, FILE_NAME},
};
use crate::{LoadError, yang::Candidates};

pub(super) struct ConfigFiles {
    pub schema: Schema,
    /// The files of the folder that the schema is made from, by path.
    pub sources: BTreeMap<String, Vec<u8>>,
    data: Option<Data>,
}

enum Data {
    /// It may be far larger than a policy's other files, so it is read only when it is needed.
    Disk {
        name: String,
        path: PathBuf,
    },
    Bundled(SourceFile),
}

impl ConfigFiles {
    /// Imports are sought beside the files that are named.
    pub fn compile(table: ConfigTable, folder: &Folder) -> Result<Self, LoadError> {
        let mut registry = Registry::new();
        for (module, features) in &table.features {
            registry.enable_only(module, &Vec::from_iter(features.iter().map(String::as_str)));
        }
        let names = table.schema.names().iter().map(|name| within_folder(name));
        let names = names.collect::<Result<Vec<_>, _>>()?;
        let mut beside = Vec::from_iter(names.iter().map(|it| it.rsplit_once('/').unzip().0));
        beside.sort();
        beside.dedup();

        let mut candidates = Candidates::new(registry);
        for within in beside {
            let neighbours = folder.names(within)?.into_iter();
            for name in neighbours.filter(|name| Candidates::is_module(name)) {
                if let Some(file) = folder.find(&name)? {
                    candidates.offer(file.name, file.bytes);
                }
            }
        }
        let failed = |error| explain(&error, names.first().map_or(FILE_NAME, |it| it), folder);
        let mut modules = Vec::new();
        for name in &names {
            let file = folder.require(name)?;
            modules.push(candidates.add(file.name, file.bytes).map_err(failed)?);
        }
        let (schema, sources) = candidates.load(&modules).map_err(failed)?;
        let data = table.data.map(|name| Data::of(&within_folder(&name)?, folder)).transpose()?;
        Ok(Self { schema, sources, data })
    }

    /// The data file as a bundle carries it: as text, since a server must validate it.
    pub fn data_to_pack(&self) -> Result<Option<SourceFile>, LoadError> {
        let Some(Data::Disk { name, path }) = &self.data else { return Ok(None) };
        let Ok(compiled) = Compiled::open(path) else {
            return SourceFile::open(name, path).map(Some);
        };
        let text =
            compiled.into_config(&self.schema).and_then(|it| it.root().to_text(Format::Text));
        let text = text.map_err(|error| LoadError::in_config(&error, name, None))?;
        SourceFile::new(name, text.into()).map(Some)
    }

    fn read(&self) -> Result<Config, LoadError> {
        match &self.data {
            Some(Data::Disk { name, path }) => match Config::load(&self.schema, path) {
                Ok(loaded) => Ok(loaded.config),
                Err(error) => Err(LoadError::in_data(&error, name, None)),
            },
            Some(Data::Bundled(SourceFile { name, bytes })) => {
                Config::parse(&self.schema, name, bytes)
                    .map_err(|error| LoadError::in_data(&error, name, Some(bytes)))
            }
            None => Config::parse(&self.schema, "", "").map_err(|error| {
                let problem = format!("[config] names no data, and its schema needs some: {error}");
                LoadError::invalid(FILE_NAME, problem)
            }),
        }
    }
}

impl Data {
    fn of(name: &str, folder: &Folder) -> Result<Self, LoadError> {
        match folder.path_of(name) {
            Some(path) => Ok(Self::Disk { name: name.into(), path }),
            None => folder.require(name).map(Self::Bundled),
        }
    }
}

/// The error, with the line that it points to.
fn explain(error: &Error, main: &str, folder: &Folder) -> LoadError {
    let source = error.file().and_then(|name| folder.find(name).ok()?);
    LoadError::in_config(error, main, source.as_ref().map(|file| &*file.bytes))
}

impl Hash for ConfigFiles {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.schema.digest().hash(state);
        if let Some(Data::Disk { path, .. }) = &self.data {
            let stamp = path.metadata().map(|it| (it.ino(), it.len(), it.ctime(), it.ctime_nsec()));
            (path, stamp.ok()).hash(state);
        }
    }
}

impl PolicyFiles {
    /// The config model that its `tollbar.toml` names.
    pub fn config_schema(&self) -> Option<&Schema> {
        self.config.as_ref().map(|config| &config.schema)
    }

    /// The configuration that it comes with, if it has a model. That is empty if it names no data.
    /// A file on disk goes through its compiled side-car.
    ///
    /// # Errors
    /// If the data is unreadable or not valid.
    pub fn read_config(&self) -> Result<Option<Config>, LoadError> {
        self.config.as_ref().map(ConfigFiles::read).transpose()
    }

    /// Takes the configuration from the file at `path`, in place of the data that it comes with.
    ///
    /// # Errors
    /// If it has no config model.
    pub fn with_config_file(mut self, path: &Path) -> Result<Self, LoadError> {
        let name = path.to_string_lossy().into_owned();
        let Some(config) = &mut self.config else {
            let problem = "cannot be used, since the policy's tollbar.toml names no config model";
            return Err(LoadError::invalid(&name, problem));
        };
        config.data = Some(Data::Disk { name, path: path.into() });
        Ok(self)
    }

    /// The files of its config model, by path.
    pub(crate) fn config_sources(&self) -> impl Iterator<Item = (&String, &Vec<u8>)> {
        self.config.iter().flat_map(|config| &config.sources)
    }
}
