//! `tollbar store`.

use std::{
    fs::File,
    io::{self, IsTerminal},
    path::{Path, PathBuf},
};

use tempfile::NamedTempFile;
use tollbar_server::{DataFolder, StartError, StoreUrl};

use crate::{
    policy::is_stdin,
    status::{Error, Status},
    terminal,
};

#[derive(clap::Args)]
pub struct Args {
    #[command(subcommand)]
    verb: Verb,

    /// The server's data folder [default: ~/.local/state/tollbar]
    #[arg(long, global = true, env = "TOLLBAR_DATA", value_name = "DIR")]
    data: Option<PathBuf>,

    /// A fleet's database, in place of the folder's own store
    #[arg(long, global = true, env = "TOLLBAR_STORE", hide_env_values = true, value_name = "URL")]
    store: Option<StoreUrl>,
}

#[derive(clap::Subcommand)]
enum Verb {
    /// Write all that a store holds to one file. Its servers may be running
    Export {
        /// The file to write, or - for standard output
        #[arg(default_value = "-", value_parser = crate::output::file())]
        file: PathBuf,
    },
    /// Fill an empty store from an export, all or nothing
    Import {
        /// The export, or - for standard input
        #[arg(default_value = "-")]
        file: PathBuf,
        /// Discard all that the store holds
        #[arg(long)]
        replace: bool,
    },
}

impl Args {
    pub fn run(self) -> Result<Status, Error> {
        let data = DataFolder::or_default(self.data).ok_or(StartError::NoDataFolder)?;
        match self.verb {
            Verb::Export { file } => export(&data, self.store.as_ref(), &file)?,
            Verb::Import { file, replace } => import(&data, self.store.as_ref(), &file, replace)?,
        }
        Ok(Status::Done)
    }
}

/// An earlier export of the same name stays until this one is whole.
fn export(data: &DataFolder, url: Option<&StoreUrl>, file: &Path) -> Result<(), Error> {
    let unwritable = |source| Error::Unwritable { name: file.to_string_lossy().into(), source };
    let is_stream = is_stdin(file) || file.metadata().is_ok_and(|it| !it.is_file());
    if is_stdin(file) && io::stdout().is_terminal() {
        return Err(unwritable(io::Error::other("it is a terminal; name a file")));
    } else if data.holds_store_at(file) {
        return Err(unwritable(io::Error::other("it is the store itself")));
    }
    let folder = file.parent().filter(|it| !it.as_os_str().is_empty()).unwrap_or(".".as_ref());
    let draft = if is_stream { NamedTempFile::new() } else { NamedTempFile::new_in(folder) };
    let mut draft = draft.map_err(unwritable)?;
    let contents = tollbar_server::export(data, url, (draft.path(), file))?;
    if is_stdin(file) {
        io::copy(&mut draft, &mut io::stdout())?;
    } else if is_stream {
        File::create(file)
            .and_then(|mut out| io::copy(&mut draft, &mut out))
            .map_err(unwritable)?;
    } else {
        draft.persist(file).map_err(|refused| unwritable(refused.error))?;
        File::open(folder).and_then(|folder| folder.sync_all()).map_err(unwritable)?;
    }
    terminal::show(format_args!("exported from {contents}"));
    Ok(())
}

/// It works on a copy, since an export of an earlier format is migrated first.
fn import(
    data: &DataFolder,
    url: Option<&StoreUrl>,
    file: &Path,
    replace: bool,
) -> Result<(), Error> {
    let copy = NamedTempFile::new().and_then(|mut copy| {
        match is_stdin(file) {
            true => io::copy(&mut io::stdin(), &mut copy)?,
            false => io::copy(&mut File::open(file)?, &mut copy)?,
        };
        Ok(copy)
    });
    let copy = copy.map_err(Error::unreadable(file))?;
    let contents = tollbar_server::import((copy.path(), file), data, url, replace)?;
    terminal::show(format_args!("imported into {contents}"));
    Ok(())
}
