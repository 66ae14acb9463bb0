//! A guest's code: checked, compiled once, and shared by its instances.

use std::{borrow::Cow, path::Path, sync::Arc};

use tollbar_abi::{Fault, Host, Limits, State};
use wasmtime::{Module, wasmparser::Parser};

use super::{
    WasmError, WasmInstance, cache, checkpoints, error::at_most, linkage::Linkage, runtime, size,
    text, workload,
};

const MAX_MODULE_BYTES: usize = 16 << 20;

/// A compiled guest. Clones share the code.
#[derive(Clone)]
pub(crate) struct WasmModule {
    /// Stands in backtraces for functions that have no name.
    pub(super) name: Arc<str>,
    pub(super) code: Module,
    pub(super) linkage: Arc<Linkage>,
    pub(super) is_traced: bool,
}

impl WasmModule {
    /// Compiles a binary module, or WAT in UTF-8. None of its code runs.
    pub(crate) fn compile(
        name: &str,
        bytes: &[u8],
        cache: Option<&Path>,
    ) -> Result<Self, WasmError> {
        Self::new(name, bytes, cache, false)
    }

    /// Likewise, for instances that tell which functions their fuel goes to.
    pub(crate) fn compile_traced(name: &str, bytes: &[u8]) -> Result<Self, WasmError> {
        Self::new(name, bytes, None, true)
    }

    fn new(
        name: &str,
        bytes: &[u8],
        cache: Option<&Path>,
        is_traced: bool,
    ) -> Result<Self, WasmError> {
        at_most(MAX_MODULE_BYTES, "bytes in the module", bytes.len())?;
        runtime::with_compiler_stack(|| {
            let binary = binary(bytes)?;
            size::check(&binary)?;
            // Before checkpoints move the code, so that an error gives the author's offset.
            workload::check(&binary)?;
            let (engine, binary) = (runtime::engine()?, checkpoints::insert(&binary, is_traced)?);
            let code = match cache {
                Some(folder) => cache::compile(engine, &binary, folder),
                None => Module::from_binary(engine, &binary),
            };
            let code = code.map_err(WasmError::invalid)?;
            Ok(Self { name: name.into(), linkage: Arc::new(Linkage::of(&code)?), code, is_traced })
        })
    }

    /// Makes an instance, and runs the start function under the budget for loading.
    pub(crate) fn instantiate<H: Host + Send + 'static>(
        &self,
        limits: Limits,
        state: State,
        host: H,
    ) -> Result<WasmInstance<H>, Fault> {
        runtime::with_guest_stack(|| WasmInstance::new(self.clone(), limits, state, host))
    }
}

fn binary(bytes: &[u8]) -> Result<Cow<'_, [u8]>, WasmError> {
    if Parser::is_component(bytes) {
        Err(WasmError::Invalid("this is a component, and a policy is a core module".into()))
    } else if bytes.starts_with(b"\0asm") {
        Ok(bytes.into())
    } else {
        text::assemble(bytes).map(Cow::Owned)
    }
}
