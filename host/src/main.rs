//! The `tollbar` command.

mod admin;
mod api;
mod call;
mod check;
mod config;
mod exabgp;
mod grants;
mod netconf;
mod policy;
mod run;
mod serve;
mod status;
mod store;
mod terminal;

use std::process::ExitCode;

use clap::Parser;

/// Runs network policy, in Lua or WebAssembly, under fuel, memory and time limits
#[derive(Parser)]
#[command(name = "tollbar", version, after_help = status::HELP)]
enum Command {
    /// Replay routes through a policy's route_match
    #[command(after_help = status::HELP)]
    Run(run::Args),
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
    #[command(after_help = store::HELP)]
    Store(store::Args),
}

fn main() -> ExitCode {
    let outcome = match Command::parse() {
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
