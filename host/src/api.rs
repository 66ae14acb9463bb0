//! `tollbar api`.

use std::{
    fs,
    io::{self, Write},
    path::{Path, PathBuf},
};

use tollbar_api::{Diff, Folders, Model, WithAddressTypes};
use tollbar_engine::Escaped;

use crate::{
    policy::is_stdin,
    status::{Error, Status},
    terminal,
};

pub const HELP: &str = "\
Exit status:
  0  done
  1  diff found a breaking change
  2  bad usage, an unreadable file, or a model that does not compile";

#[derive(clap::Subcommand)]
pub enum Command {
    /// Print the JSON that vppapigen gives
    Json(Generate),
    /// Print a self-contained C header
    C(Generate),
    /// Print the types for a policy in Rust
    Rust(Generate),
    /// Say which messages changed, and whether that breaks clients
    #[command(after_help = HELP)]
    Diff(Compare),
}

#[derive(clap::Args)]
pub struct Generate {
    /// An .api file, or - for standard input
    file: PathBuf,

    #[command(flatten)]
    options: Options,
}

#[derive(clap::Args)]
pub struct Compare {
    /// The .api file that clients know
    old: PathBuf,

    /// The one to replace it
    new: PathBuf,

    #[command(flatten)]
    options: Options,
}

#[derive(clap::Args)]
struct Options {
    /// Look for imports here, before the file's own folder; may be repeated
    #[arg(short = 'I', long, value_name = "DIR")]
    includedir: Vec<PathBuf>,

    /// Write to this file instead of standard output
    #[arg(short, long, value_name = "OUT", value_parser = crate::output::file())]
    output: Option<PathBuf>,
}

impl Command {
    pub fn run(self) -> Result<Status, Error> {
        match self {
            Self::Json(args) => args.run(|model| Ok(model.to_json())),
            Self::C(args) => args.run(Model::to_c),
            Self::Rust(args) => args.run(Model::to_rust),
            Self::Diff(args) => args.run(),
        }
    }
}

impl Generate {
    fn run(
        self,
        generate: fn(&Model) -> Result<String, tollbar_api::Error>,
    ) -> Result<Status, Error> {
        self.options.write(&generate(&self.options.compile(&self.file)?)?)?;
        Ok(Status::Done)
    }
}

impl Compare {
    fn run(self) -> Result<Status, Error> {
        let Self { old, new, options } = self;
        if is_stdin(&old) && is_stdin(&new) {
            return Err(Error::StdinTwice);
        }
        let diff = Diff::new(&options.compile(&old)?, &options.compile(&new)?)?;
        let text: String =
            diff.to_string().lines().map(|it| format!("{}\n", Escaped(it))).collect();
        options.write(&text)?;
        Ok(if diff.is_breaking() { Status::Faulted } else { Status::Done })
    }
}

impl Options {
    fn compile(&self, file: &Path) -> Result<Model, Error> {
        let folders = self.includedir.iter().cloned().chain(file.parent().map(PathBuf::from));
        let file = if is_stdin(file) { Path::new("/dev/stdin") } else { file };
        let model = Model::compile_file(file, &WithAddressTypes(Folders(folders.collect())))?;
        for warning in model.warnings() {
            terminal::show_at("warning", &warning.message, Some(&warning.place));
        }
        Ok(model)
    }

    fn write(&self, text: &str) -> Result<(), Error> {
        match self.output.as_deref().filter(|path| !is_stdin(path)) {
            Some(path) => fs::write(path, text).map_err(Error::unwritable(path)),
            None => Ok(io::stdout().write_all(text.as_bytes())?),
        }
    }
}
