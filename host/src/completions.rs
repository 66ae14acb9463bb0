//! `tollbar completions`.

use std::io::{self, Write};

use clap::CommandFactory;
use clap_complete::Shell;

use crate::{
    Command,
    status::{Error, Status},
};

#[derive(clap::Args)]
pub struct Args {
    /// The shell to print a script for
    shell: Shell,
}

pub fn run(Args { shell }: Args) -> Result<Status, Error> {
    // The generator panics if it cannot write, as to a closed pipe.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Command::command(), "tollbar", &mut script);
    io::stdout().write_all(&script)?;
    Ok(Status::Done)
}
