//! `tollbar policy` and `tollbar token`: the clients of `tollbar serve`.

mod client;
mod nodes;
mod policy;
mod text;
mod token;

use std::io::{self, Write};

use clap::{Subcommand, ValueEnum};
use serde_json::Value as Json;

pub use self::{
    client::{Client, ClientError, Connection},
    nodes::nodes,
    policy::PolicyCommand,
    token::TokenCommand,
};
use crate::{
    status::{Error, Status},
    terminal,
};

pub const HELP: &str = "\
With no --server, this finds the server and its admin token in the data folder.

Exit status:
  0  done
  1  the policy faulted, or the server's state did not allow the change
  2  any other refusal, or the server could not be reached";

#[derive(clap::Args)]
pub struct Args<C: Subcommand> {
    #[command(subcommand)]
    command: C,

    #[command(flatten)]
    common: Common,
}

#[derive(clap::Args)]
pub struct Common {
    #[command(flatten)]
    connection: Connection,

    /// json prints the server's answer as it is
    #[arg(long, global = true, value_enum, default_value_t = Format::Text)]
    format: Format,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Format {
    Text,
    Json,
}

/// What the server said, and how that reads for people.
pub struct Reply {
    json: Json,
    text: String,
}

impl Reply {
    fn new(json: Json, describe: impl FnOnce(&Json) -> String) -> Self {
        Self { text: describe(&json), json }
    }
}

impl<C: Subcommand> Args<C> {
    pub fn run(self, run: fn(C, &Client) -> Result<Reply, Error>) -> Result<Status, Error> {
        self.common.run(|client| run(self.command, client))
    }
}

impl Common {
    fn run(self, ask: impl FnOnce(&Client) -> Result<Reply, Error>) -> Result<Status, Error> {
        let Reply { json, text } = ask(&self.connection.open()?)?;
        let mut out = io::stdout().lock();
        if self.format == Format::Text && !text.is_empty() {
            writeln!(out, "{text}")?;
        } else if !json.is_null() {
            terminal::write_json_line(&json, out)?;
        }
        Ok(if json["fault"].is_null() { Status::Done } else { Status::Faulted })
    }
}
