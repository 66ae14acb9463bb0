//! The flags that choose a schema.

use std::path::{Path, PathBuf};

use tollbar_config::{ModuleName, Registry, Schema};

use super::{ConfigError, input};
use crate::{policy::is_stdin, status::Error};

const SCHEMA: &str = "Schema";

#[derive(clap::Args)]
pub struct Model {
    /// A YANG or YIN file, or a module's NAME[@REVISION] on the search path; may be repeated
    #[arg(short, long, global = true, value_name = "FILE", help_heading = SCHEMA)]
    schema: Vec<PathBuf>,

    /// Look for modules here, before the schema's own folder; may be repeated
    #[arg(short = 'I', long, global = true, value_name = "DIR", help_heading = SCHEMA)]
    includedir: Vec<PathBuf>,

    /// Enable only these of a module's features [default: all]; may be repeated
    #[arg(short = 'F', long, global = true, value_name = "MODULE:[A,B]", value_parser = features, help_heading = SCHEMA)]
    features: Vec<(String, String)>,
}

fn features(text: &str) -> Result<(String, String), &'static str> {
    let (module, names) = text.split_once(':').ok_or("expected MODULE: and its features")?;
    Ok((module.into(), names.into()))
}

impl Model {
    /// The schema, if one is named.
    pub fn load(&self) -> Result<Option<Schema>, Error> {
        if self.schema.is_empty() {
            return Ok(None);
        }
        let mut registry = Registry::new();
        for folder in &self.includedir {
            registry.search(folder);
        }
        for (module, _) in &self.features {
            let lists = self.features.iter().filter(|(other, _)| other == module);
            let names = lists.flat_map(|(_, names)| names.split_terminator(','));
            registry.enable_only(module, &Vec::from_iter(names));
        }
        let modules = self.schema.iter().map(|named| self.add(named, &mut registry));
        let modules = modules.collect::<Result<Vec<_>, _>>()?;
        let schema = registry.load_all(&modules).map_err(ConfigError::Schema)?;
        let is_absent = |name: &String| schema.modules().all(|module| module.name != *name);
        match self.features.iter().find(|(module, _)| is_absent(module)) {
            Some((module, _)) => Err(ConfigError::NoSuchModule(module.clone()).into()),
            None => Ok(Some(schema)),
        }
    }

    /// The name of the first module, by which a server knows its configuration.
    pub fn name(&self) -> Result<Option<String>, Error> {
        let first = self.schema.first().map(|named| self.add(named, &mut Registry::new()));
        Ok(first.transpose()?.map(|module| module.name))
    }

    pub fn reads_stdin(&self) -> bool {
        self.schema.iter().any(|named| is_stdin(named))
    }

    fn add(&self, named: &Path, registry: &mut Registry) -> Result<ModuleName, Error> {
        if let Some(name) = module_name(named) {
            if self.includedir.is_empty() {
                registry.search(".");
            }
            return Ok(name.into());
        }
        let folder = named.parent().filter(|folder| !folder.as_os_str().is_empty());
        registry.search(folder.unwrap_or(Path::new(".")));
        let added = match is_stdin(named) {
            true => registry.add(input::STDIN, input::read(named)?),
            false => registry.add_file(named),
        };
        Ok(added.map_err(ConfigError::Schema)?)
    }
}

/// What `--schema` gave, unless it means a file.
fn module_name(named: &Path) -> Option<&str> {
    let has_ending = named.extension().is_some_and(|ending| ending == "yang" || ending == "yin");
    let is_file = has_ending || is_stdin(named) || named.is_file();
    named.to_str().filter(|name| !is_file && !name.contains('/'))
}
