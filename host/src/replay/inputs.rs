//! The route files of a run, and the progress through them.

use std::{
    fs::{self, File},
    io::{self, IsTerminal, Read},
    path::{Path, PathBuf},
};

use indicatif::{ProgressBar, ProgressStyle};
use tollbar_routes::replay::Source;

use crate::{policy::is_stdin, status::Error};

pub struct Inputs {
    paths: Vec<PathBuf>,
    /// Unknown if any is a pipe.
    total_bytes: Option<u64>,
}

impl Inputs {
    /// Finds a mistyped name before the first file has taken its minutes.
    pub fn check(paths: &[PathBuf]) -> Result<Self, Error> {
        let sizes = paths.iter().map(|path| {
            size_of_file(path).map_err(|source| Error::Unreadable { name: name(path), source })
        });
        let sizes = sizes.collect::<Result<Vec<_>, _>>()?;
        Ok(Self { paths: paths.into(), total_bytes: sizes.into_iter().sum() })
    }

    pub fn names(&self) -> Vec<String> {
        self.paths.iter().map(|path| name(path)).collect()
    }

    /// It shows only on a terminal, and not on one where routes are being printed or typed.
    pub fn progress_bar(&self, prints_routes: bool) -> ProgressBar {
        let is_typed = self.paths.iter().any(|path| is_stdin(path)) && io::stdin().is_terminal();
        if is_typed || (prints_routes && io::stdout().is_terminal()) {
            return ProgressBar::hidden();
        }
        let (bar, template) = match self.total_bytes {
            Some(bytes) => (ProgressBar::new(bytes), "{bar:30} {percent:>3}%  {msg}  {elapsed}"),
            None => (ProgressBar::no_length(), "{spinner} {bytes}  {msg}  {elapsed}"),
        };
        bar.with_style(ProgressStyle::with_template(template).expect("the templates are valid"))
    }

    /// Opens each only when its turn comes, as there may be thousands.
    pub fn open(self, progress: ProgressBar) -> impl Iterator<Item = Source> + Send {
        self.paths.into_iter().map(move |path| -> Source {
            let source: Box<dyn Read> =
                if is_stdin(&path) { Box::new(io::stdin()) } else { Box::new(File::open(path)?) };
            Ok(Box::new(progress.wrap_read(source)))
        })
    }
}

fn name(path: &Path) -> String {
    if is_stdin(path) { "standard input".into() } else { path.to_string_lossy().into() }
}

fn size_of_file(path: &Path) -> io::Result<Option<u64>> {
    if is_stdin(path) {
        return Ok(None);
    }
    match fs::metadata(path)? {
        folder if folder.is_dir() => Err(io::ErrorKind::IsADirectory.into()),
        file if file.is_file() => File::open(path).map(|_| Some(file.len())),
        // Opening a named pipe twice would lose its writer.
        _ => Ok(None),
    }
}
