//! `tollbar test`.

mod cases;
mod compare;
mod coverage;
mod junit;
mod runner;
mod uci;

use std::{
    env, fs,
    io::{self, Write},
    path::{Path, PathBuf},
};

use tempfile::TempDir;
use tollbar_engine::{Escaped, Language, Policy, PolicyFiles, Profile};

pub use self::cases::CaseError;
use self::{
    cases::CaseFile,
    coverage::Coverage,
    runner::{Ran, Runner},
};
use crate::{
    policy::{LoadArgs, is_stdin},
    project::Form,
    status::{Error, Status},
    terminal::{self, grouped},
};

pub const HELP: &str = "\
A policy in Rust is compiled first. A case looks like this:

  [[case]]
  name = \"adds\"
  function = \"add\"
  args = { a = 1, b = 2 }
  result = { sum = 3 }     # or includes, action and changes, or fault and message
  max_fuel = 100

Exit status:
  0  every case passed
  1  a case failed
  2  could not start: bad usage, no cases, an invalid case, or a policy that does not load";

#[derive(clap::Args)]
pub struct Args {
    /// A policy's folder, a .lua, .wasm or .wat file, or a bundle
    #[arg(default_value = ".")]
    policy: PathBuf,

    /// Files of cases [default: each *.test.toml in the folder and its tests/; for a file, NAME.test.toml]
    cases: Vec<PathBuf>,

    /// Run only the cases whose name has this in it
    #[arg(long, value_name = "TEXT")]
    filter: Option<String>,

    /// Also write the results as JUnit XML; - is standard output
    #[arg(long, value_name = "FILE", value_parser = crate::output::file())]
    junit: Option<PathBuf>,

    /// Show which lines of a Lua policy no case ran
    #[arg(long)]
    coverage: bool,

    /// Also write that coverage as lcov; - is standard output
    #[arg(long, value_name = "FILE", value_parser = crate::output::file())]
    lcov: Option<PathBuf>,

    #[command(flatten)]
    form: Form,

    #[command(flatten)]
    load: LoadArgs,
}

pub fn run(mut args: Args) -> Result<Status, Error> {
    let mut files = cases::read(&args.policy, &args.cases)?;
    if let Some(filter) = &args.filter {
        files.iter_mut().for_each(|file| file.cases.retain(|case| case.name.contains(filter)));
        files.retain(|file| !file.cases.is_empty());
        if files.is_empty() {
            return Err(CaseError::NoneNamed(filter.clone()).into());
        }
    }
    let (policy, _scratch) = args.load_policy()?;

    // A report on standard output has that to itself.
    let is_taken = args.junit.iter().chain(&args.lcov).any(|path| is_stdin(path));
    let out: &mut dyn Write = if is_taken { &mut io::stderr() } else { &mut io::stdout() };
    // The reports and the exit status matter even if nobody reads on.
    let mut say = |text: &str| match out.write_all(text.as_bytes()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(error),
        _ => Ok(()),
    };
    let (runner, mut suites) = (Runner::new(&policy), Vec::new());
    for file in &files {
        say(&format!("{}\n", Escaped(&file.name)))?;
        let ran = file.cases.iter().map(|case| {
            let ran = runner.run(case);
            say(&describe(file, &ran)).map(|()| ran)
        });
        suites.push((file, ran.collect::<Result<Vec<_>, _>>()?));
    }
    if let Some(profile) = &args.load.profile {
        let coverage = Coverage::new(profile);
        say(&format!("\n{}", coverage.table()))?;
        save(args.lcov.as_deref(), || coverage.lcov(&args.policy).into())?;
    }
    save(args.junit.as_deref(), || junit::document(&suites))?;

    let all = suites.iter().flat_map(|(_, ran)| ran);
    let (failed, count) = (all.clone().filter(|ran| ran.failure.is_some()).count(), all.count());
    say(&format!("\n{} passed, {failed} failed\n", count - failed))?;
    Ok(if failed == 0 { Status::Done } else { Status::Faulted })
}

impl Args {
    /// A plugin's UCI folder is a scratch one, whatever the flags say, and lasts as the second does.
    fn load_policy(&mut self) -> Result<(Policy, Option<TempDir>), Error> {
        let files = match self.form.compile(&self.policy)? {
            Some(module) => {
                let bundle = PolicyFiles::pack_with_module(&self.policy, module)?;
                PolicyFiles::from_bytes(&self.policy.to_string_lossy(), bundle)?
            }
            None => PolicyFiles::open(&self.policy)?,
        };
        match (self.coverage || self.lcov.is_some(), files.language()) {
            (true, Language::Lua) => self.load.profile = Some(Profile::default()),
            (true, _) => terminal::show("warning: coverage is measured only for Lua"),
            (false, _) => {}
        }
        let scratch = (files.is_plugin() || self.load.plugin).then(TempDir::new).transpose();
        let scratch = scratch.map_err(Error::unwritable(&env::temp_dir()))?;
        if let Some(scratch) = &scratch {
            self.load.grants.uci_dir = Some(scratch.path().into());
        }
        Ok((self.load.start(files)?, scratch))
    }
}

fn describe(file: &CaseFile, Ran { case, failure, fuel_used, .. }: &Ran<'_>) -> String {
    let name = Escaped(&case.name);
    let Some(failure) = failure else {
        return format!("  ok    {name} ({} fuel)\n", grouped(*fuel_used));
    };
    let lines = String::from_iter(failure.lines.iter().map(|line| format!("          {line}\n")));
    format!("  FAIL  {name} ({}:{})\n{lines}", Escaped(&file.name), failure.line)
}

fn save(path: Option<&Path>, content: impl FnOnce() -> Vec<u8>) -> Result<(), Error> {
    let Some(path) = path else { return Ok(()) };
    let written = if is_stdin(path) {
        io::stdout().write_all(&content())
    } else {
        fs::write(path, content())
    };
    written.map_err(Error::unwritable(path))
}
