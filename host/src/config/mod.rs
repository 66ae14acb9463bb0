//! `tollbar config`.

mod error;
mod input;
mod local;
mod model;
mod output;
mod place;
mod remote;

use std::{ffi::OsString, path::PathBuf};

use clap::ValueEnum;
use tollbar_config::Operation;

pub use self::error::ConfigError;
use self::{local::Local, model::Model, output::Style, place::Place, remote::Remote};
use crate::status::{Error, Status};

pub const HELP: &str = "\
CONFIG is a file in Snabb's syntax, JSON, XML or the compiled form, or - for standard input.
With --server or --data, leave it out: the server's configuration is meant.
A PATH looks like /routes/route[addr=1.2.3.4]/port.

Exit status:
  0  done
  1  the data, the edit or the checked schema is invalid, or nothing is at the path
  2  bad usage, an unreadable file, a schema that does not load, or no server
  3  a compiled file is damaged";

#[derive(clap::Args)]
pub struct Args {
    #[command(subcommand)]
    verb: Verb,

    #[command(flatten)]
    model: Model,

    /// Neither read nor write the compiled file beside CONFIG
    #[arg(long, global = true)]
    no_sidecar: bool,

    #[command(flatten)]
    place: Place,
}

#[derive(clap::Subcommand)]
enum Verb {
    /// Validate a configuration, or with none the schema. A server asks its policies too
    #[command(after_help = HELP)]
    Check { config: Option<PathBuf> },
    /// Print a whole configuration
    #[command(after_help = HELP)]
    Print {
        config: Option<PathBuf>,
        #[command(flatten)]
        style: Style,
    },
    /// Write the compiled form
    #[command(after_help = HELP)]
    Compile {
        config: Option<PathBuf>,
        /// The file to write, or - for standard output [default: CONFIG's side-car]
        #[arg(short, long, value_name = "OUT", value_parser = crate::output::file())]
        output: Option<PathBuf>,
    },
    /// Print what is at a path
    #[command(after_help = HELP, override_usage = "tollbar config get [OPTIONS] [CONFIG] [PATH]")]
    Get {
        #[command(flatten)]
        operands: Operands,
        #[command(flatten)]
        style: Style,
    },
    /// Print a server's state data, which its policies' counters fill
    #[command(after_help = HELP)]
    GetState {
        #[arg(default_value = "/")]
        path: String,
        #[command(flatten)]
        style: Style,
    },
    /// Replace what is at a path
    #[command(after_help = HELP, override_usage = "tollbar config set [OPTIONS] [CONFIG] PATH [VALUE]")]
    Set(Edit),
    /// Append to a list or leaf-list
    #[command(after_help = HELP, override_usage = "tollbar config add [OPTIONS] [CONFIG] PATH [VALUE]")]
    Add(Edit),
    /// Remove an entry of a list or leaf-list
    #[command(after_help = HELP, override_usage = "tollbar config remove [OPTIONS] [CONFIG] PATH")]
    Remove(Operands),
    /// Replace a server's whole configuration by a file
    #[command(after_help = HELP)]
    Load { config: PathBuf },
}

/// What the first one means depends on whether a server is named.
#[derive(clap::Args)]
struct Operands {
    /// As in the usage. A VALUE that is left out, or is -, comes from standard input
    #[arg(value_name = "OPERAND", allow_negative_numbers = true)]
    words: Vec<OsString>,
}

#[derive(clap::Args)]
struct Edit {
    #[command(flatten)]
    operands: Operands,

    /// The format of VALUE [default: text, or at / whichever it is]
    #[arg(long, value_enum)]
    format: Option<Format>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    Text,
    Json,
    Xml,
}

impl From<Format> for tollbar_config::Format {
    fn from(format: Format) -> Self {
        match format {
            Format::Text => Self::Text,
            Format::Json => Self::Json,
            Format::Xml => Self::Xml,
        }
    }
}

impl Args {
    pub fn run(self) -> Result<Status, Error> {
        let Self { verb, model, no_sidecar, place } = self;
        if verb.needs_server() || place.is_server(verb.file(), matches!(verb, Verb::Check { .. })) {
            verb.on_server(&Remote { client: place.connection.open()?, model })?;
        } else {
            verb.on_file(&Local { model, has_sidecar: !no_sidecar })?;
        }
        Ok(Status::Done)
    }
}

impl Verb {
    fn needs_server(&self) -> bool {
        matches!(self, Self::GetState { .. } | Self::Load { .. })
    }

    /// The operand that is CONFIG, unless a server is meant.
    fn file(&self) -> Option<&std::path::Path> {
        match self {
            Self::Check { config } | Self::Print { config, .. } | Self::Compile { config, .. } => {
                config.as_deref()
            }
            Self::Get { operands, .. }
            | Self::Remove(operands)
            | Self::Set(Edit { operands, .. })
            | Self::Add(Edit { operands, .. }) => operands.words.first().map(AsRef::as_ref),
            Self::GetState { .. } | Self::Load { .. } => None,
        }
    }

    fn on_file(&self, local: &Local) -> Result<(), Error> {
        let Some(file) = self.file() else {
            return match self {
                Self::Check { .. } => local.check_schema(),
                _ => Err(ConfigError::Usage("name a CONFIG file, or a --server").into()),
            };
        };
        let edit = |operation, operands: &Operands, format| {
            let words = &operands.words[1..];
            local.edit(file, &input::edit(operation, words, format, Some(file))?)
        };
        match self {
            Self::Check { .. } => local.check(file),
            Self::Print { style, .. } => local.get(file, "/", style),
            Self::Compile { output, .. } => local.compile(file, output.as_deref()),
            Self::Get { operands, style } => {
                local.get(file, input::path(&operands.words[1..])?, style)
            }
            Self::Set(Edit { operands, format }) => edit(Operation::Replace, operands, *format),
            Self::Add(Edit { operands, format }) => edit(Operation::Create, operands, *format),
            Self::Remove(operands) => edit(Operation::Delete, operands, None),
            Self::GetState { .. } | Self::Load { .. } => unreachable!("these need a server"),
        }
    }

    fn on_server(&self, remote: &Remote) -> Result<(), Error> {
        let edit = |operation, operands: &Operands, format| {
            remote.edit(&input::edit(operation, &operands.words, format, None)?)
        };
        match self {
            Self::Check { config: Some(file) } => remote.load(file, true),
            Self::Check { config: None } => {
                Err(ConfigError::Usage("name the CONFIG file for the server to check").into())
            }
            Self::Load { config } => remote.load(config, false),
            Self::Print { config: Some(_), .. } | Self::Compile { config: Some(_), .. } => {
                Err(ConfigError::Usage("name a CONFIG file or a server, not both").into())
            }
            Self::Print { style, .. } => remote.get("/", style, "config"),
            Self::Compile { output, .. } => remote.compile(output.as_deref()),
            Self::Get { operands, style } => {
                remote.get(input::path(&operands.words)?, style, "config")
            }
            Self::GetState { path, style } => remote.get(path, style, "nonconfig"),
            Self::Set(Edit { operands, format }) => edit(Operation::Replace, operands, *format),
            Self::Add(Edit { operands, format }) => edit(Operation::Create, operands, *format),
            Self::Remove(operands) => edit(Operation::Delete, operands, None),
        }
    }
}
