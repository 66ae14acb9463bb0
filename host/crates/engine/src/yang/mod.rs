//! The host's half of Lua's `lib.yang.yang`.
//!
//! The host keeps nothing between calls. A schema is its sources, which the script holds and sends
//! again, and data is Lua tables. So both count against the memory cap, and `fresh` forgets them.

mod candidates;
mod tables;

use std::{
    path::Path,
    time::{Duration, UNIX_EPOCH},
};

use tollbar_abi::Value;
use tollbar_config::{Compiled, Config, Format, ModuleName, Registry, Schema, sidecar_path};

pub(crate) use self::candidates::Candidates;
use crate::{
    PolicyFiles,
    grants::{GrantError, Grants},
};

/// The host cannot be interrupted while it reads these, so they are small beside a config model's.
const MAX_SCHEMA_BYTES: usize = 2 << 20;
const MAX_DATA_BYTES: usize = 4 << 20;

const SCHEMA_FUEL: u64 = 50_000;
const FUEL_PER_BYTE: u64 = 4;
const FUEL_PER_NODE: u64 = 50;
const FILE_FUEL: u64 = 5_000;
/// A file is flushed to the disk before it replaces another.
const WRITE_FUEL: u64 = 200_000;

/// Why a function gave no result. The script gets its text.
#[derive(Debug, thiserror::Error)]
pub(crate) enum YangError {
    #[error("{0}")]
    Config(#[from] tollbar_config::Error),
    #[error("{0}")]
    File(#[from] GrantError),
    #[error("argument {0} is not what lib.yang takes there")]
    Argument(usize),
    #[error("lib.yang reads {0} of up to {1} MiB; a policy's config model can be larger")]
    TooLarge(&'static str, usize),
    #[error("lib.yang makes tables of up to {0} nodes; a policy's config model can be larger")]
    TooManyNodes(usize),
}

type Result<T> = std::result::Result<T, YangError>;

/// One call of the library.
pub(crate) struct Yang<'a> {
    pub files: &'a PolicyFiles,
    pub grants: &'a Grants,
    pub args: &'a mut [Value],
    /// What it has cost so far.
    pub fuel: u64,
}

impl Yang<'_> {
    /// Runs the function of that name, if there is one.
    pub fn call(&mut self, function: &str) -> Option<Result<Value>> {
        Some(match function {
            "read" => self.read_text(),
            "name" => self.name_of_source(),
            "schema" => self.describe_schema(),
            "parse" => self.parse(),
            "print" => self.print(),
            "compile" => self.compile(),
            "load" => self.load(),
            "load_compiled" => self.load_compiled(),
            _ => return None,
        })
    }

    fn bytes(&self, index: usize) -> Result<&[u8]> {
        self.args.get(index).and_then(as_bytes).ok_or(YangError::Argument(index + 1))
    }

    fn text(&self, index: usize) -> Result<&str> {
        self.args.get(index).and_then(Value::as_str).ok_or(YangError::Argument(index + 1))
    }

    fn read_file(&mut self, path: &str, most: usize) -> Result<Vec<u8>> {
        self.fuel += FILE_FUEL;
        let bytes = self.grants.read(Path::new(path), most)?;
        self.fuel += FUEL_PER_BYTE * bytes.len() as u64;
        Ok(bytes)
    }

    fn write_file(&mut self, path: &Path, bytes: &[u8]) -> Result<()> {
        self.grants.replace(path, bytes)?;
        self.fuel += WRITE_FUEL + bytes.len() as u64;
        Ok(())
    }

    /// `(path)` gives the text of a module.
    fn read_text(&mut self) -> Result<Value> {
        let path = self.text(0)?.to_owned();
        self.read_file(&path, MAX_SCHEMA_BYTES).map(Value::Bytes)
    }

    /// `(source, file)` gives its module's name and revision.
    fn name_of_source(&mut self) -> Result<Value> {
        let len = within(self.bytes(0)?.len(), "schemas", MAX_SCHEMA_BYTES)?;
        self.fuel += FUEL_PER_BYTE * len as u64;
        let ModuleName { name, revision } = Registry::new().add(self.text(1)?, self.bytes(0)?)?;
        Ok(Value::record([
            ("name", name.into()),
            ("revision", revision.map_or(Value::Null, Into::into)),
        ]))
    }

    /// `(schema)` gives one that has its revision, and just the sources that it needs.
    fn describe_schema(&mut self) -> Result<Value> {
        let (schema, sources) = self.schema()?;
        Ok(Value::record([
            ("id", schema.name().into()),
            ("last_revision", schema.revision().map_or(Value::Null, Into::into)),
            ("sources", Value::List(sources)),
        ]))
    }

    /// The first argument is `{ id, last_revision, sources, beside }`. Imports are sought in the
    /// policy's config model, beside the file `beside` if that is granted, and among the sources.
    fn schema(&mut self) -> Result<(Schema, Vec<Value>)> {
        let wanted = self.args.first_mut().map(std::mem::take).unwrap_or_default();
        let text = |name| wanted.get(name).and_then(Value::as_str);
        let module = ModuleName {
            name: text("id").ok_or(YangError::Argument(1))?.into(),
            revision: text("last_revision").map(Into::into),
        };
        let mut candidates = Candidates::new(Registry::new());
        let mut total = 0;
        let mut count = |len| {
            total += len;
            within(total, "schemas", MAX_SCHEMA_BYTES)
        };
        if wanted.get("is_whole").is_none() {
            for (file, source) in self.files.config_sources() {
                self.fuel += FUEL_PER_BYTE * source.len() as u64;
                candidates.offer(file.clone(), source.clone());
            }
        }
        for file in text("beside").map(|file| self.modules_beside(file)).unwrap_or_default() {
            if let Ok(source) = self.read_file(&file, MAX_SCHEMA_BYTES) {
                count(source.len())?;
                candidates.offer(file, source);
            }
        }
        let sources = match wanted.get("sources") {
            Some(Value::List(sources)) => &sources[..],
            _ => &[],
        };
        for source in sources {
            let file = source.get("file").and_then(Value::as_str).unwrap_or_default();
            let source = source.get("text").and_then(as_bytes).ok_or(YangError::Argument(1))?;
            count(source.len())?;
            self.fuel += FUEL_PER_BYTE * source.len() as u64;
            candidates.add(file.into(), source.into())?;
        }
        // A small schema can expand for long before it is refused.
        let loaded = candidates.load(&[module]).inspect_err(|_| self.fuel += 10 * SCHEMA_FUEL);
        let (schema, used) = loaded?;
        self.fuel += SCHEMA_FUEL + 10 * FUEL_PER_NODE * count_nodes(schema.root());
        let used = used.into_iter().map(|(file, text)| {
            Value::record([("file", file.into()), ("text", Value::Bytes(text))])
        });
        Ok((schema, used.collect()))
    }

    fn modules_beside(&self, file: &str) -> Vec<String> {
        let folder = Path::new(file).parent().unwrap_or(Path::new(""));
        let names = self.grants.list(folder).unwrap_or_default().into_iter();
        let paths = names.filter_map(|name| folder.join(name).into_os_string().into_string().ok());
        paths.filter(|path| Candidates::is_module(path)).collect()
    }

    /// `(schema, source, file)` gives tables.
    fn parse(&mut self) -> Result<Value> {
        let len = within(self.bytes(1)?.len(), "data", MAX_DATA_BYTES)?;
        self.fuel += FUEL_PER_BYTE * len as u64;
        let config = Config::parse(&self.schema()?.0, self.text(2)?, self.bytes(1)?)?;
        self.tables(&config)
    }

    fn tables(&mut self, config: &Config) -> Result<Value> {
        let mut nodes = 0;
        let tables = tables::from_data(config.root(), &mut nodes);
        self.fuel += FUEL_PER_NODE * nodes as u64;
        tables
    }

    /// The first two arguments are a schema and tables.
    fn data(&mut self) -> Result<Config> {
        let schema = self.schema()?.0;
        let tables = self.args.get_mut(1).ok_or(YangError::Argument(2))?;
        tables::to_data(schema.root(), tables);
        let config = Config::from_value(&schema, tables)?;
        self.fuel += FUEL_PER_BYTE * config.size() as u64;
        Ok(config)
    }

    /// `(schema, tables)` gives text.
    fn print(&mut self) -> Result<Value> {
        Ok(self.data()?.root().to_text(Format::Text)?.into())
    }

    /// `(schema, tables, path, secs, nsecs)` writes the compiled form.
    fn compile(&mut self) -> Result<Value> {
        let number = |index: usize| {
            self.args.get(index).and_then(Value::as_integer).ok_or(YangError::Argument(4))
        };
        let since = Duration::from_secs(number(3)?).checked_add(Duration::from_nanos(number(4)?));
        let mtime = since.and_then(|since| UNIX_EPOCH.checked_add(since));
        let (path, mut compiled) = (self.text(2)?.to_owned(), Vec::new());
        self.data()?.write_compiled(&mut compiled, mtime)?;
        self.write_file(Path::new(&path), &compiled).map(|()| Value::Null)
    }

    /// `(schema, path)` gives tables, and what was done to get them. The side-car is used and
    /// written as far as the grants allow.
    fn load(&mut self) -> Result<Value> {
        let (path, schema) = (self.text(1)?.to_owned(), self.schema()?.0);
        let (source, sidecar) =
            (self.read_file(&path, MAX_DATA_BYTES)?, sidecar_path(path.as_ref()));
        let cached = self.read_file(&sidecar.to_string_lossy(), 2 * MAX_DATA_BYTES).ok();
        let (loaded, renewed) = Config::load_bytes(&schema, &path, source, cached)?;
        let done = match (loaded.origin, renewed.map(|bytes| self.write_file(&sidecar, &bytes))) {
            (_, Some(Ok(()))) => format!("parsed it, and wrote {}", sidecar.display()),
            (_, Some(Err(error))) => format!("parsed it, and left no compiled file: {error}"),
            (tollbar_config::Origin::Sidecar, None) => format!("loaded {}", sidecar.display()),
            (_, None) => "loaded it as a compiled file".into(),
        };
        Ok(Value::record([("data", self.tables(&loaded.config)?), ("done", done.into())]))
    }

    /// `(path)` gives what the manual's `load_compiled_data_file` does.
    fn load_compiled(&mut self) -> Result<Value> {
        let path = self.text(0)?.to_owned();
        let compiled = Compiled::from_bytes(self.read_file(&path, MAX_DATA_BYTES)?)?;
        let mtime = compiled.source_mtime().and_then(|time| time.duration_since(UNIX_EPOCH).ok());
        let (mtime, schema) = (mtime.unwrap_or_default(), compiled.schema()?);
        self.fuel += SCHEMA_FUEL + 10 * FUEL_PER_NODE * count_nodes(schema.root());
        let mtime = [("secs", mtime.as_secs().into()), ("nsecs", mtime.subsec_nanos().into())];
        Ok(Value::record([
            ("schema_name", schema.name().into()),
            ("revision_date", schema.revision().unwrap_or_default().into()),
            ("source_mtime", Value::record(mtime)),
            ("data", self.tables(&compiled.into_config(&schema)?)?),
        ]))
    }
}

fn as_bytes(value: &Value) -> Option<&[u8]> {
    match value {
        Value::Bytes(bytes) => Some(bytes),
        other => other.as_str().map(str::as_bytes),
    }
}

fn within(len: usize, what: &'static str, most: usize) -> Result<usize> {
    if len > most { Err(YangError::TooLarge(what, most >> 20)) } else { Ok(len) }
}

fn count_nodes(node: tollbar_config::SchemaNode<'_>) -> u64 {
    1 + node.children().chain(node.operations()).map(count_nodes).sum::<u64>()
}
