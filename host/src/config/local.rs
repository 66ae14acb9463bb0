//! The verbs on files.

use std::{
    fs::{self, File},
    io::{self, Read},
    os::unix::fs::MetadataExt,
    path::Path,
    slice,
};

use tollbar_config::{
    Compiled, Config, Defaults, Edit, Format, PrintOptions, Schema, sidecar_path,
};
use tollbar_engine::Escaped;

use super::{
    ConfigError, Model, input,
    output::{Style, to_stdout},
};
use crate::{policy::is_stdin, status::Error, terminal};

/// Enough of a file to tell its form.
const START_BYTES: u64 = 64 << 10;

pub struct Local {
    pub model: Model,
    pub has_sidecar: bool,
}

/// A configuration, and the format of its source unless it was compiled.
type Opened = (Config, Option<Format>);

impl Local {
    pub fn check_schema(&self) -> Result<(), Error> {
        let schema = self.model.load().map_err(|error| match error {
            Error::Config(ConfigError::Schema(finding)) => finding.into(),
            other => other,
        })?;
        show_warnings(&schema.ok_or(ConfigError::Usage("name a --schema or a CONFIG to check"))?);
        Ok(())
    }

    pub fn check(&self, file: &Path) -> Result<(), Error> {
        show_warnings(self.open(file, self.has_sidecar)?.0.schema());
        Ok(())
    }

    pub fn get(&self, file: &Path, path: &str, style: &Style) -> Result<(), Error> {
        let (config, _) = self.open(file, self.has_sidecar)?;
        let node = config.get(path)?;
        to_stdout(|out| node.print(out, style.options()))
    }

    pub fn compile(&self, file: &Path, output: Option<&Path>) -> Result<(), Error> {
        let source = fs::metadata(file).ok().filter(|source| source.is_file() && !is_stdin(file));
        let output = match output {
            Some(output) => output.into(),
            None if source.is_some() => sidecar_path(file),
            None => return Err(ConfigError::Usage("name the file to write with -o").into()),
        };
        if let (Some(source), Ok(existing)) = (&source, fs::metadata(&output))
            && is_same_file(source, &existing)
        {
            return Err(ConfigError::Usage("-o names CONFIG itself, which would be lost").into());
        }
        let (config, _) = self.open(file, false)?;
        show_warnings(config.schema());
        let mtime = source.and_then(|source| source.modified().ok());
        match is_stdin(&output) {
            true => to_stdout(|out| config.write_compiled(out, mtime)),
            false => Ok(config.save_compiled(output, mtime)?),
        }
    }

    /// Replaces the file, in the form that it had. What came from a stream goes to standard output.
    pub fn edit(&self, file: &Path, edit: &Edit) -> Result<(), Error> {
        let turn = (!is_stream(file)).then(|| wait_for_turn(file)).transpose();
        let turn = turn.map_err(Error::unreadable(file))?;
        let (config, format) = self.open(file, self.has_sidecar)?;
        let config = config.apply(slice::from_ref(edit))?;
        // A value that was set stays set, even if it equals today's default.
        let options = format.map(PrintOptions::from).map(|mut options| {
            options.defaults = Defaults::Explicit;
            options
        });
        match (&turn, options) {
            (Some(_), Some(options)) => Ok(config.save(file, options)?),
            (Some(_), None) => Ok(config.save_compiled(file, None)?),
            (None, Some(options)) => to_stdout(|out| config.root().print(out, options)),
            (None, None) => to_stdout(|out| config.write_compiled(out, None)),
        }
    }

    fn open(&self, file: &Path, has_sidecar: bool) -> Result<Opened, Error> {
        if is_stdin(file) && self.model.reads_stdin() {
            return Err(Error::StdinTwice);
        }
        let (schema, is_stream) = (self.model.load()?, is_stream(file));
        let name = if is_stdin(file) { input::STDIN.into() } else { file.to_string_lossy() };
        let bytes = match is_stream {
            true => input::read(file)?,
            false => read_start(file).map_err(Error::unreadable(file))?,
        };
        if Compiled::detect(&bytes) {
            let compiled =
                if is_stream { Compiled::from_bytes(bytes) } else { Compiled::open(file) };
            return Ok((open_compiled(compiled?, schema)?, None));
        }
        let schema = schema.ok_or_else(|| ConfigError::NoSchema(name.to_string()))?;
        let format = Some(format_of(file, &bytes));
        if is_stream {
            return Ok((Config::parse(&schema, &name, bytes)?, format));
        }
        let sidecar = has_sidecar.then(|| sidecar_path(file));
        let loaded = Config::load_with(&schema, file, sidecar.as_deref())?;
        if let Some(warning) = loaded.warning {
            terminal::show(format_args!("warning: no side-car: {}", Escaped(warning)));
        }
        Ok((loaded.config, format))
    }
}

/// Checks all of it first, so that no command stops halfway through its output.
pub fn open_compiled(compiled: Compiled, schema: Option<Schema>) -> Result<Config, Error> {
    compiled.verify()?;
    let schema = schema.map_or_else(|| compiled.schema(), Ok)?;
    Ok(compiled.into_config(&schema)?)
}

fn show_warnings(schema: &Schema) {
    for warning in schema.warnings() {
        terminal::show(format_args!("warning: {}", Escaped(warning)));
    }
}

/// Whether it can be read only once.
fn is_stream(file: &Path) -> bool {
    is_stdin(file) || (file.exists() && !file.is_file())
}

fn read_start(file: &Path) -> io::Result<Vec<u8>> {
    let mut start = Vec::new();
    File::open(file)?.take(START_BYTES).read_to_end(&mut start)?;
    Ok(start)
}

/// Only the name tells the format of a file that is empty.
fn format_of(file: &Path, start: &[u8]) -> Format {
    let is_blank = !start.iter().any(u8::is_ascii_graphic);
    match file.extension().filter(|_| is_blank).and_then(|ending| ending.to_str()) {
        Some("json") => Format::Json,
        Some("xml") => Format::Xml,
        _ => Format::detect(start),
    }
}

/// Keeps other editors out for as long as the result is open.
fn wait_for_turn(path: &Path) -> io::Result<File> {
    loop {
        let file = File::open(path)?;
        file.lock()?;
        // Whoever held the lock may have put another file in this one's place.
        if is_same_file(&file.metadata()?, &fs::metadata(path)?) {
            return Ok(file);
        }
    }
}

fn is_same_file(one: &fs::Metadata, other: &fs::Metadata) -> bool {
    (one.dev(), one.ino()) == (other.dev(), other.ino())
}
