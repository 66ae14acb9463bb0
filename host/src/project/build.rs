//! `tollbar build`.

use std::{
    fs,
    io::{self, Write},
    path::{Path, PathBuf},
};

use indicatif::HumanBytes;
use tollbar_engine::{Escaped, Function, PolicyFiles};

use super::{Form, ProjectError, name_of, runs_lua, supply_types};
use crate::{
    policy::{LoadArgs, is_stdin},
    status::{Error, Status},
};

pub const HELP: &str = "\
A policy in Rust is compiled by Cargo, which CARGO, RUSTC and its other variables steer as usual.

Exit status:
  0  done
  2  bad usage, or a policy that does not compile or load";

#[derive(clap::Args)]
pub struct Args {
    /// The policy's folder
    #[arg(default_value = ".")]
    folder: PathBuf,

    /// The bundle to write, or - for standard output [default: NAME.tar in the folder]
    #[arg(short, long, value_name = "OUT", value_parser = crate::output::file())]
    output: Option<PathBuf>,

    #[command(flatten)]
    form: Form,

    #[command(flatten)]
    load: LoadArgs,
}

pub fn run(Args { folder, output, form, load }: Args) -> Result<Status, Error> {
    if !folder.metadata().map_err(Error::unreadable(&folder))?.is_dir() {
        return Err(ProjectError::NotAFolder(folder.display().to_string()).into());
    }
    let module = form.compile(&folder)?;
    let bundle = match &module {
        Some(module) => PolicyFiles::pack_with_module(&folder, module.clone())?,
        // The types come first, since they help to write the functions that a model asks for.
        None => supply_types(&folder).and_then(|()| Ok(PolicyFiles::pack(&folder)?))?,
    };
    let name = format!("{}.tar", name_of(&folder));
    let policy = load.start(PolicyFiles::from_bytes(&name, &*bundle)?)?;

    // Beside a script, a module could be taken for the folder's main file.
    if let Some(module) = module.filter(|_| !runs_lua(&folder)) {
        replace(&folder.join(policy.name()), &module)?;
    }
    let (output, mut out) = (output.unwrap_or_else(|| folder.join(name)), io::stdout().lock());
    if is_stdin(&output) {
        out.write_all(&bundle).and_then(|()| out.flush())?;
        return Ok(Status::Done);
    }
    replace(&output, &bundle)?;
    let functions = Vec::from_iter(policy.functions().iter().map(Function::name)).join(", ");
    let functions = Escaped(if functions.is_empty() { "no functions" } else { &functions });
    let shown = Escaped(output.strip_prefix(".").unwrap_or(&output).display());
    writeln!(out, "{shown}: {}, with {functions}", HumanBytes(bundle.len() as u64))?;
    Ok(Status::Done)
}

/// A server may be watching the file, and must never see half of it.
fn replace(path: &Path, bytes: &[u8]) -> Result<(), Error> {
    let written = if path.symlink_metadata().is_ok_and(|it| !it.is_file()) {
        fs::write(path, bytes)
    } else {
        let draft = path.with_file_name(format!(".tollbar-{}", std::process::id()));
        let renamed = fs::write(&draft, bytes).and_then(|()| fs::rename(&draft, path));
        renamed.inspect_err(|_| _ = fs::remove_file(&draft))
    };
    written.map_err(Error::unwritable(path))
}
