//! Operands and streams.

use std::{
    ffi::OsString,
    fs::File,
    io::{self, Read},
    path::Path,
};

use tollbar_config::{Edit, Format, Operation, limits::DATA_BYTES};
use tollbar_engine::normalise_text;

use super::ConfigError;
use crate::{policy::is_stdin, status::Error};

/// What messages call standard input.
pub const STDIN: &str = "<stdin>";

/// All of a file or of standard input, up to a byte more than is allowed.
pub fn read(path: &Path) -> Result<Vec<u8>, Error> {
    let stream: Box<dyn Read> = match is_stdin(path) {
        true => Box::new(io::stdin()),
        false => Box::new(File::open(path).map_err(Error::unreadable(path))?),
    };
    let mut bytes = Vec::new();
    stream.take(DATA_BYTES as u64 + 1).read_to_end(&mut bytes).map_err(Error::unreadable(path))?;
    Ok(bytes)
}

/// The operand `[PATH]`.
pub fn path(words: &[OsString]) -> Result<&str, ConfigError> {
    match words {
        [] => Ok("/"),
        [path] => text(path),
        _ => Err(too_many()),
    }
}

/// The operands `PATH [VALUE]`, for the configuration in `file` or else on a server.
pub fn edit(
    operation: Operation,
    words: &[OsString],
    format: Option<super::Format>,
    file: Option<&Path>,
) -> Result<Edit, Error> {
    let (path, rest) = words.split_first().ok_or(ConfigError::Usage("name the PATH to edit"))?;
    let path = text(path)?;
    let value = match (operation, rest) {
        (Operation::Delete, []) => String::new(),
        (Operation::Delete, _) | (_, [_, _, ..]) => return Err(too_many().into()),
        (_, [value]) if value != "-" => text(value)?.into(),
        _ if file.is_some_and(is_stdin) => return Err(Error::StdinTwice),
        _ => String::from_utf8(normalise_text(read(Path::new("-"))?))
            .map_err(|_| ConfigError::Usage("the VALUE is neither UTF-8 nor UTF-16"))?,
    };
    // Entries of a list start with a brace too, so only a whole configuration shows its format.
    let usual = if matches!(path, "" | "/") { Format::detect(&value) } else { Format::Text };
    Ok(Edit::new(operation, path, value, format.map_or(usual, Into::into)))
}

fn text(word: &OsString) -> Result<&str, ConfigError> {
    word.to_str().ok_or(ConfigError::Usage("a PATH and a VALUE must be UTF-8"))
}

fn too_many() -> ConfigError {
    ConfigError::Usage(
        "too many operands: quote a VALUE that holds spaces, and name no CONFIG with a server",
    )
}
