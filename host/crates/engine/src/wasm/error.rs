//! Why a module does not compile.

use std::fmt::Display;

use wasmtime::wasmparser::BinaryReaderError;

/// Why bytes are not a guest. Each message is one line.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum WasmError {
    #[error("{message}")]
    Syntax { message: String, offset: usize },
    #[error("not valid WebAssembly: {0}")]
    Invalid(String),
    #[error("too large: more than {limit} {what}")]
    TooLarge { what: &'static str, limit: usize },
    #[error("would take too long to compile: {0}")]
    TooComplex(String),
    #[error("imports `{0}`, which Tollbar does not provide")]
    UnknownImport(String),
    #[error(
        "imports `{0}`, but a policy has no WASI: build it for the target wasm32-unknown-unknown"
    )]
    WasiImport(String),
    #[error("the import `{name}` must be {expected}")]
    MistypedImport { name: String, expected: String },
    #[error("does not export `{name}`, which must be {expected}")]
    MissingExport { name: String, expected: String },
    #[error("the export `{name}` must be {expected}")]
    MistypedExport { name: String, expected: String },
    #[error("WebAssembly cannot run on this host: {0}")]
    Unavailable(String),
}

impl WasmError {
    /// The byte offset of a syntax error in WAT source.
    pub(crate) fn offset(&self) -> Option<usize> {
        match self {
            Self::Syntax { offset, .. } => Some(*offset),
            _ => None,
        }
    }

    pub(super) fn invalid(error: wasmtime::Error) -> Self {
        Self::Invalid(one_line(error.root_cause()))
    }
}

impl From<BinaryReaderError> for WasmError {
    fn from(error: BinaryReaderError) -> Self {
        Self::Invalid(one_line(error))
    }
}

/// Refuses a `count` of `what` that is over its `limit`.
pub(super) fn at_most(limit: usize, what: &'static str, count: usize) -> Result<(), WasmError> {
    if count > limit { Err(WasmError::TooLarge { what, limit }) } else { Ok(()) }
}

/// Text that may quote the module, made short and safe to print.
pub(super) fn one_line(text: impl Display) -> String {
    const MAX_CHARS: usize = 300;
    let printable = |c: char| if c.is_control() { ' ' } else { c };
    text.to_string().chars().take(MAX_CHARS).map(printable).collect()
}
