//! The examples in `--help`.

use clap::Command;

/// Each line starts with the commands that it is an example of.
const EXAMPLES: &str = include_str!("examples.txt");

/// Puts examples atop the closing text of `command`, and of each command beneath it.
pub fn add(command: Command) -> Command {
    add_beneath("", command)
}

fn add_beneath(parent: &str, command: Command) -> Command {
    let path = format!("{parent}{} ", command.get_name());
    let of_path = |path: String| EXAMPLES.lines().filter(move |line| line.starts_with(&path));
    let lines =
        match command.has_subcommands() {
            // Such a command shows the first example of each of its first few.
            true => Vec::from_iter(command.get_subcommands().take(4).filter_map(|subcommand| {
                of_path(format!("{path}{}", subcommand.get_name())).next()
            })),
            false => {
                let alone = EXAMPLES.lines().filter(|line| *line == path.trim_end());
                alone.chain(of_path(path.clone())).collect()
            }
        };
    let heading = if lines.len() == 1 { "Example:" } else { "Examples:" };
    let examples = (!lines.is_empty()).then(|| format!("{heading}\n  {}", lines.join("\n  ")));
    let parts = examples.into_iter().chain(command.get_after_help().map(ToString::to_string));
    let text = Vec::from_iter(parts).join("\n\n");
    command.after_help(text).mut_subcommands(|subcommand| add_beneath(&path, subcommand))
}
