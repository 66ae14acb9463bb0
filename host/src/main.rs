//! The `tollbar` command.

mod admin;
mod api;
mod call;
mod check;
mod completions;
mod config;
mod diff;
mod exabgp;
mod examples;
mod grants;
mod netconf;
mod output;
mod policy;
mod precedence;
mod project;
mod replay;
mod run;
mod serve;
mod status;
mod store;
mod terminal;
mod test;

use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches, Parser};

/// Runs network policy, in Lua or WebAssembly, under fuel, memory and time limits
#[derive(Parser)]
#[command(name = "tollbar", version, after_help = status::HELP)]
enum Command {
    /// Make a policy's folder, with a case that passes
    New(project::new::Args),
    /// Run a policy's cases
    #[command(after_help = test::HELP)]
    Test(test::Args),
    /// Replay routes through a policy's route_match
    #[command(after_help = status::HELP)]
    Run(run::Args),
    /// Show which routes change if one policy replaces another
    #[command(after_help = diff::HELP)]
    Diff(diff::Args),
    /// Compile a policy if it is in Rust, check that it loads, and make its bundle
    #[command(after_help = project::build::HELP)]
    Build(project::build::Args),
    /// Call one function of a policy, and print its result as JSON
    #[command(after_help = status::HELP)]
    Call(call::Args),
    /// Load a policy, and print its functions or why it cannot load
    #[command(after_help = status::HELP)]
    Check(check::Args),
    /// Run as a process of ExaBGP, and make it a route server that filters by a policy
    #[command(after_help = exabgp::HELP)]
    Exabgp(exabgp::Args),
    /// Compile a model in the VPP API language, or compare two
    #[command(subcommand, after_help = api::HELP)]
    Api(api::Command),
    /// Check, print, compile and edit YANG-modelled configurations, in files or on a server
    #[command(after_help = config::HELP)]
    Config(Box<config::Args>),
    /// Speak NETCONF on standard input and output, for datastore plugins
    #[command(after_help = netconf::HELP)]
    Netconf(netconf::Args),
    /// Serve policies over HTTP: upload, call, roll out and roll back
    #[command(after_help = serve::HELP)]
    Serve(Box<serve::Args>),
    /// Manage the policies of a server
    #[command(after_help = admin::HELP)]
    Policy(admin::Args<admin::PolicyCommand>),
    /// Manage the tokens of a server
    #[command(after_help = admin::HELP)]
    Token(admin::Args<admin::TokenCommand>),
    /// List the servers of a fleet, and which versions each runs
    #[command(after_help = admin::HELP)]
    Nodes(admin::Common),
    /// Back up a server's store, or move it to another
    Store(store::Args),
    /// Print a script that makes a shell complete commands and flags
    Completions(completions::Args),
}

fn main() -> ExitCode {
    let matches = precedence::matches(examples::add(Command::command()));
    let outcome = match Command::from_arg_matches(&matches).unwrap_or_else(|error| error.exit()) {
        Command::New(args) => project::new::run(args),
        Command::Test(args) => test::run(args),
        Command::Diff(args) => diff::run(args),
        Command::Build(args) => project::build::run(args),
        Command::Completions(args) => completions::run(args),
        Command::Run(args) => run::run(args),
        Command::Call(args) => call::run(args),
        Command::Check(args) => check::run(args),
        Command::Exabgp(args) => exabgp::run(args),
        Command::Api(command) => command.run(),
        Command::Config(args) => args.run(),
        Command::Netconf(args) => netconf::run(args),
        Command::Serve(args) => serve::run(*args),
        Command::Policy(args) => args.run(admin::PolicyCommand::run),
        Command::Token(args) => args.run(admin::TokenCommand::run),
        Command::Nodes(common) => admin::nodes(common),
        Command::Store(args) => args.run(),
    };
    outcome.unwrap_or_else(status::Error::report).into()
}
