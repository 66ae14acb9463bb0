//! Whether a command is for a file or for a server.

use std::path::Path;

use clap::{ArgMatches, Command, FromArgMatches, parser::ValueSource};

use crate::{admin::Connection, policy::is_stdin};

/// The flags of a connection, and where they came from.
pub struct Place {
    pub connection: Connection,
    /// The strongest source of `--server` and `--data`.
    source: Option<ValueSource>,
}

impl Place {
    /// A flag always means a server. A variable does so if no `file` is named, but never to `check`.
    pub fn is_server(&self, file: Option<&Path>, is_check: bool) -> bool {
        match self.source {
            Some(ValueSource::CommandLine) => true,
            Some(_) if !is_check => !file.is_some_and(names_file),
            _ => false,
        }
    }
}

/// Most paths to data start with `/`, and a misspelt file must not be taken for one.
fn names_file(operand: &Path) -> bool {
    let is_absolute_file = || operand.exists() && !operand.is_dir();
    is_stdin(operand) || operand.is_relative() || is_absolute_file()
}

impl FromArgMatches for Place {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let source = matches.value_source("server").max(matches.value_source("data"));
        Ok(Self { connection: Connection::from_arg_matches(matches)?, source })
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|new| *self = new)
    }
}

impl clap::Args for Place {
    fn augment_args(command: Command) -> Command {
        Connection::augment_args(command)
    }

    fn augment_args_for_update(command: Command) -> Command {
        Connection::augment_args_for_update(command)
    }
}
