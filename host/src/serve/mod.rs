//! `tollbar serve`.

mod settings;

use std::{env, io, path::PathBuf};

use clap::{CommandFactory, FromArgMatches};
use tollbar_engine::Escaped;
use tollbar_server::Options;

pub use self::settings::SettingsError;
use crate::{
    Command,
    status::{Error, Status},
};

pub const HELP: &str = "\
A flag wins over the environment, and that over the settings file, whose keys are the flags' names.
The first start makes an admin token in DATA/admin-token, unless TOLLBAR_ADMIN_TOKEN sets one.";

#[derive(clap::Args)]
pub struct Args {
    /// A TOML file of settings
    #[arg(long, env = "TOLLBAR_CONFIG", value_name = "FILE")]
    config: Option<PathBuf>,

    #[command(flatten)]
    options: Options,
}

pub fn run(Args { config, mut options }: Args) -> Result<Status, Error> {
    if let Some(path) = config {
        // What the file sets becomes the flags' defaults, and the command line is read again.
        let serve = Command::command().find_subcommand("serve").cloned().unwrap_or_default();
        let (serve, grants) = settings::apply(&path, serve)?;
        let matches = serve.get_matches_from(env::args_os().skip(1));
        options = Options::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
        options.grants = grants;
    }
    tracing_subscriber::fmt()
        .with_writer(io::stderr)
        .with_target(false)
        .log_internal_errors(false)
        .init();
    warn_of_unknown_variables();
    tollbar_server::serve(options)?;
    Ok(Status::Done)
}

/// This is no error, since Kubernetes sets variables named after each service.
fn warn_of_unknown_variables() {
    let command = Command::command();
    let flags = command.get_subcommands().flat_map(clap::Command::get_arguments);
    let known: Vec<_> = flags.filter_map(clap::Arg::get_env).collect();
    for (name, _) in env::vars_os() {
        let is_known = known.contains(&&*name) || name == tollbar_server::ADMIN_TOKEN_VARIABLE;
        if name.as_encoded_bytes().starts_with(b"TOLLBAR_") && !is_known {
            tracing::warn!("{} is not a setting", Escaped(name.display()));
        }
    }
}
