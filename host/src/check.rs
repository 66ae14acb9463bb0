//! `tollbar check`.

use std::io::{self, Write};

use tollbar_engine::{Escaped, Function, Language, State};

use crate::{
    policy::PolicyArgs,
    status::{Error, Status},
    terminal::{self, counted},
};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    policy: PolicyArgs,
}

pub fn run(args: Args) -> Result<Status, Error> {
    let policy = args.policy.load([])?;
    let language = if policy.language() == Language::Lua { "Lua" } else { "WebAssembly" };
    let (mut out, count) = (io::stdout().lock(), policy.functions().len() as u64);
    writeln!(out, "{}: {language}, {}", Escaped(policy.name()), counted(count, "function"))?;
    if count == 0 {
        terminal::show(
            "warning: a host can call only global functions, not local or returned ones",
        );
    }
    for function in policy.functions() {
        describe(function, &mut out)?;
    }
    Ok(Status::Done)
}

fn describe(function: &Function, out: &mut impl Write) -> io::Result<()> {
    let hook = if function.is_hook() { "hook, " } else { "" };
    let state = if function.state() == State::Fresh { "fresh" } else { "keep" };
    writeln!(out, "\n{} ({hook}state {state})", Escaped(function.name()))?;
    for param in &function.signature().params {
        writeln!(out, "  {}", Escaped(param))?;
    }
    writeln!(out, "  -> {}", Escaped(&function.signature().results))
}
