//! How data is printed.

use std::io::{self, StdoutLock, Write};

use tollbar_config::{Defaults, PrintOptions};

use super::Format;
use crate::status::Error;

#[derive(clap::Args)]
pub struct Style {
    /// text is Snabb's syntax
    #[arg(long, value_enum, default_value_t = Format::Text)]
    format: Format,

    /// Also print the leaves that have their default
    #[arg(long, visible_alias = "print-defaults")]
    print_default: bool,
}

impl Style {
    pub fn options(&self) -> PrintOptions {
        let mut options = PrintOptions::from(tollbar_config::Format::from(self.format));
        if self.print_default {
            options.defaults = Defaults::ReportAll;
        }
        options
    }
}

/// Standard output, which keeps its own failure: a closed pipe is no fault of the data.
pub struct Stdout {
    lock: StdoutLock<'static>,
    failure: Option<io::Error>,
}

pub fn to_stdout<E: Into<Error>>(
    write: impl FnOnce(&mut Stdout) -> Result<(), E>,
) -> Result<(), Error> {
    let mut out = Stdout { lock: io::stdout().lock(), failure: None };
    let outcome = write(&mut out);
    out.failure.map_or(outcome.map_err(Into::into), |failure| Err(failure.into()))
}

impl Stdout {
    fn note(&mut self, error: io::Error) -> io::Error {
        self.failure.insert(error).kind().into()
    }
}

impl Write for Stdout {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.lock.write_all(bytes).map(|()| bytes.len()).map_err(|error| self.note(error))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.lock.flush().map_err(|error| self.note(error))
    }
}
