//! A flag that was typed beats a variable, even the variable of another flag for the same thing.

use clap::{Arg, ArgMatches, Command, parser::ValueSource};

/// A flag, and one that would win over it if both were typed.
const RIVALS: [(&str, &str); 3] = [("data", "server"), ("data", "store"), ("token", "token_file")];

/// Parses the command line.
pub fn matches(command: Command) -> ArgMatches {
    let first = command.clone().get_matches();
    // A server has both a data folder and a store.
    let Some((name, given)) = first.subcommand().filter(|(name, _)| *name != "serve") else {
        return first;
    };
    let comes_from =
        |id, source| given.ids().any(|it| it == id) && given.value_source(id) == Some(source);
    let overruled = RIVALS.into_iter().filter(|(flag, rival)| {
        comes_from(*flag, ValueSource::CommandLine) && comes_from(*rival, ValueSource::EnvVariable)
    });
    let overruled = Vec::from_iter(overruled.map(|(_, rival)| rival));
    if overruled.is_empty() {
        return first;
    }
    let without_variable =
        |arg: Arg| if overruled.contains(&arg.get_id().as_str()) { arg.env(None) } else { arg };
    command.mut_subcommand(name, |it| it.mut_args(without_variable)).get_matches()
}
