//! The flags by which the operator lets a policy out of its sandbox. The server's settings file has
//! the same for each policy.

use std::path::{Path, PathBuf};

use serde::Deserialize;
use tollbar_engine::Grants;

use crate::status::Error;

const GRANTS: &str = "Grants";

#[derive(Default, clap::Args, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case", expecting = "a table of grants")]
pub struct GrantArgs {
    /// Let the policy read a file, or all beneath a folder
    #[arg(long, value_name = "PATH", help_heading = GRANTS)]
    #[serde(alias = "allow_read")]
    allow_read: Vec<PathBuf>,

    /// Let the policy write a file, or all beneath a folder
    #[arg(long, value_name = "PATH", help_heading = GRANTS)]
    #[serde(alias = "allow_write")]
    allow_write: Vec<PathBuf>,

    /// Let the policy run a program, with any arguments
    #[arg(long, value_name = "PROGRAM", help_heading = GRANTS)]
    #[serde(alias = "allow_run")]
    pub allow_run: Vec<String>,

    /// Let the policy read an environment variable
    #[arg(long, value_name = "NAME", help_heading = GRANTS)]
    #[serde(alias = "allow_env")]
    allow_env: Vec<String>,

    /// Let the policy read and change the UCI files in a folder
    #[arg(long, env = "NUCI_TEST_CONFIG_DIR", value_name = "DIR", help_heading = GRANTS)]
    #[serde(alias = "uci_dir")]
    pub uci_dir: Option<PathBuf>,
}

impl GrantArgs {
    pub fn resolve(&self) -> Result<Grants, Error> {
        self.resolve_in(Path::new(""))
    }

    /// With paths relative to `folder`.
    pub fn resolve_in(&self, folder: &Path) -> Result<Grants, Error> {
        let mut grants = Grants::default();
        for path in self.allow_read.iter().map(|path| folder.join(path)) {
            grants.allow_read(&path).map_err(Error::unreadable(&path))?;
        }
        for path in self.allow_write.iter().map(|path| folder.join(path)) {
            grants.allow_write(&path).map_err(Error::unreadable(&path))?;
        }
        for program in &self.allow_run {
            let path = if program.contains('/') { folder.join(program) } else { program.into() };
            grants.allow_run(&path).map_err(Error::unreadable(&path))?;
        }
        self.allow_env.iter().for_each(|name| grants.allow_env(name));
        if let Some(path) = self.uci_dir.as_ref().map(|path| folder.join(path)) {
            grants.allow_uci(&path).map_err(Error::unreadable(&path))?;
        }
        Ok(grants)
    }
}
