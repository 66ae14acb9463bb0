//! Why a script's function was not loaded or called.

use std::{error::Error, path::PathBuf};

use tollbar_abi::Fault;

use crate::LoadError;

/// Why a step in a script's life failed. It may quote the policy, so [escape](crate::Escaped) it.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ScriptError {
    /// The folder has no script of that name.
    #[error("{} has no script {name}, as .lua, .wasm, .wat or a folder", folder.display())]
    MissingScript {
        /// Where it was looked for.
        folder: PathBuf,
        /// Its name.
        name: String,
    },
    /// The script is there, but does not load.
    #[error(transparent)]
    Load(#[from] LoadError),
    /// The script has no such function, or it has not been loaded.
    #[error("{}", .0.message())]
    MissingFunction(Fault),
    /// The callback of [`load_with`](crate::Script::load_with) said no, or the load came from
    /// within itself.
    #[error("the script was refused: {0}")]
    Refused(Box<dyn Error + Send + Sync>),
    /// The call faulted, or a result does not decode. None of the caller's data has changed.
    #[error(transparent)]
    Call(#[from] Fault),
}
