//! `tollbar call`.

use std::{
    fs::File,
    io::{self, Read, Write},
    path::Path,
};

use tollbar_engine::{Escaped, Fault, Policy, Value, codec::MAX_BYTES, normalise_text};

use crate::{
    policy::{PolicyArgs, is_stdin},
    status::{Error, Status},
    terminal,
};

/// JSON is larger than the postcard that the engine limits.
const MAX_JSON_BYTES: usize = 4 * MAX_BYTES;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    policy: PolicyArgs,

    #[command(flatten)]
    call: Call,
}

/// What to call, and with what.
#[derive(clap::Args)]
#[group(skip)]
pub struct Call {
    /// The function's name
    pub function: String,

    /// The arguments by name, as a JSON object; @FILE reads a file, and - standard input
    #[arg(long, value_name = "JSON|@FILE", default_value = "{}", allow_hyphen_values = true)]
    args: String,
}

impl Call {
    fn file(&self) -> Option<&Path> {
        self.args.strip_prefix('@').or((self.args == "-").then_some("-")).map(Path::new)
    }

    pub fn arguments(&self) -> Result<Value, Error> {
        match self.file() {
            Some(path) => read_arguments(path),
            None => parse_arguments("--args", self.args.as_bytes()),
        }
    }
}

pub fn run(Args { policy, call }: Args) -> Result<Status, Error> {
    let policy = policy.load(call.file())?;
    let outcome = policy.call(&call.function, &call.arguments()?);
    let mut out = io::BufWriter::new(io::stdout().lock());
    terminal::write_json_line(&outcome, &mut out).and_then(|()| out.flush())?;
    Ok(match &outcome.result {
        Ok(_) => Status::Done,
        Err(fault) => {
            show_fault(&policy, fault);
            Status::Faulted
        }
    })
}

fn read_arguments(path: &Path) -> Result<Value, Error> {
    let (name, mut json) = (path.to_string_lossy(), Vec::new());
    let mut read =
        |source: &mut dyn Read| source.take(MAX_JSON_BYTES as u64 + 1).read_to_end(&mut json);
    let outcome = match is_stdin(path) {
        true => read(&mut io::stdin()),
        false => File::open(path).and_then(|mut file| read(&mut file)),
    };
    if outcome.map_err(Error::unreadable(path))? > MAX_JSON_BYTES {
        let problem = format!("it is over {} MiB", MAX_JSON_BYTES >> 20);
        return Err(Error::Arguments { name: name.into(), problem });
    }
    parse_arguments(&name, &normalise_text(json))
}

fn parse_arguments(name: &str, json: &[u8]) -> Result<Value, Error> {
    let problem = match serde_json::from_slice(json) {
        Ok(object @ Value::Map(_)) => return Ok(object),
        Ok(_) => r#"name each one, as in {"a": 1}"#.into(),
        Err(error) => error.to_string(),
    };
    Err(Error::Arguments { name: name.into(), problem })
}

fn show_fault(policy: &Policy, fault: &Fault) {
    terminal::show(format_args!("{} fault: {}", fault.kind(), Escaped(fault.message())));
    policy.excerpt(fault).inspect(|excerpt| terminal::show(terminal::SourceLine::from(excerpt)));
    for frame in fault.backtrace() {
        terminal::show(format_args!("  from {}", Escaped(frame)));
    }
}
