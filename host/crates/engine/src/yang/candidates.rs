//! Loads a schema from among more files than it needs, and tells which it used.

use std::collections::BTreeMap;

use tollbar_config::{Error, ModuleName, Registry, Schema};

pub(crate) struct Candidates {
    registry: Registry,
    files: Vec<(ModuleName, String, Vec<u8>)>,
    /// Why offered files do not parse. That matters only if one is missed.
    broken: Vec<(String, Error)>,
}

impl Candidates {
    pub fn new(registry: Registry) -> Self {
        Self { registry, files: Vec::new(), broken: Vec::new() }
    }

    pub fn is_module(file: &str) -> bool {
        file.ends_with(".yang") || file.ends_with(".yin")
    }

    /// Adds a file that may have nothing to do with the schema.
    pub fn offer(&mut self, file: String, source: Vec<u8>) {
        let name = file.rsplit('/').next().and_then(|name| name.split(['@', '.']).next());
        let module = name.unwrap_or_default().to_owned();
        if let Err(error) = self.add(file, source) {
            self.broken.push((module, error));
        }
    }

    pub fn add(&mut self, file: String, source: Vec<u8>) -> Result<ModuleName, Error> {
        let module = self.registry.add(&file, &source)?;
        self.files.retain(|(other, ..)| *other != module);
        self.files.push((module.clone(), file, source));
        Ok(module)
    }

    /// The schema, and the files that went into it.
    pub fn load(
        self,
        modules: &[ModuleName],
    ) -> Result<(Schema, BTreeMap<String, Vec<u8>>), Error> {
        let schema = self.registry.load_all(modules).map_err(|error| {
            let is_missed = |name: &str| error.message().contains(&format!("module `{name}`"));
            let cause = self.broken.into_iter().find(|(module, _)| is_missed(module));
            cause.map_or(error, |(_, cause)| cause)
        })?;
        let sources = schema.modules().flat_map(|it| it.submodules.iter().chain([&it.source]));
        let used = Vec::from_iter(sources.map(|source| (source.name(), source.revision())));
        let files = self.files.into_iter().filter_map(|(module, file, source)| {
            used.contains(&(&module.name, module.revision.as_deref())).then_some((file, source))
        });
        let files = files.collect();
        Ok((schema, files))
    }
}
