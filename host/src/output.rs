//! The arguments that name a file to write.

use std::path::PathBuf;

use clap::builder::{PathBufValueParser, TypedValueParser};

/// What the files of a policy, and its routes, end in.
const SOURCE_ENDINGS: [&str; 9] =
    ["api", "conf", "jsonl", "lua", "toml", "wasm", "wat", "yang", "yin"];

/// Refuses the name of a source file: a flag that was taken for a switch would destroy one.
pub fn file() -> impl TypedValueParser<Value = PathBuf> {
    PathBufValueParser::new().try_map(|path| {
        let is_ending = |ending: &&str| path.extension().is_some_and(|it| it == *ending);
        match SOURCE_ENDINGS.into_iter().find(is_ending) {
            Some(ending) => Err(format!("this names a file to write, which is no .{ending} file")),
            None => Ok(path),
        }
    })
}
