//! The flags by which the operator lets a policy out of its sandbox.

use std::path::PathBuf;

use tollbar_engine::Grants;

use crate::status::Error;

#[derive(clap::Args)]
pub struct GrantArgs {
    /// Let the policy read a file, or all beneath a folder
    #[arg(long, value_name = "PATH", help_heading = "Grants")]
    allow_read: Vec<PathBuf>,

    /// Let the policy write a file, or all beneath a folder
    #[arg(long, value_name = "PATH", help_heading = "Grants")]
    allow_write: Vec<PathBuf>,
}

impl GrantArgs {
    pub fn resolve(&self) -> Result<Grants, Error> {
        let mut grants = Grants::default();
        for path in &self.allow_read {
            grants.allow_read(path).map_err(Error::unreadable(path))?;
        }
        for path in &self.allow_write {
            grants.allow_write(path).map_err(Error::unreadable(path))?;
        }
        Ok(grants)
    }
}
