//! Checks a module's imports and exports against the ABI.

use std::fmt;

use tollbar_abi::wasm::{
    BUFFER, CALL_PREFIX, DESCRIBE_PREFIX, HOST_CALL, HOST_REPLY, IMPORT_MODULE, MEMORY,
};
use wasmtime::{ExternType, ImportType, Module, ModuleExport, ValType};

use super::error::{WasmError, one_line};

/// Where a module's exports are, so that an instance finds them without a search.
pub(super) struct Linkage {
    pub memory: ModuleExport,
    pub buffer: ModuleExport,
    /// In the order of their call exports.
    pub functions: Vec<Function>,
}

/// The two exports of one policy function.
pub(super) struct Function {
    pub name: String,
    pub describe: ModuleExport,
    pub call: ModuleExport,
}

impl Linkage {
    pub(super) fn of(module: &Module) -> Result<Self, WasmError> {
        module.imports().try_for_each(|import| check_import(&import))?;
        let named = |prefix| module.exports().filter_map(move |e| e.name().strip_prefix(prefix));
        let function = |name: &str| {
            Ok(Function {
                name: name.into(),
                describe: export(module, &format!("{DESCRIBE_PREFIX}{name}"), Shape::DESCRIBE)?,
                call: export(module, &format!("{CALL_PREFIX}{name}"), Shape::CALL)?,
            })
        };
        let linkage = Self {
            memory: export(module, MEMORY, Shape::Memory)?,
            buffer: export(module, BUFFER, Shape::BUFFER)?,
            functions: named(CALL_PREFIX).map(function).collect::<Result<_, WasmError>>()?,
        };
        // A description with nothing to call is a misspelling.
        named(DESCRIBE_PREFIX).try_for_each(|name| function(name).map(drop))?;
        Ok(linkage)
    }
}

fn check_import(import: &ImportType<'_>) -> Result<(), WasmError> {
    let name = one_line(format_args!("{}.{}", import.module(), import.name()));
    let shape = match (import.module(), import.name()) {
        (IMPORT_MODULE, HOST_CALL) => Shape::HOST_CALL,
        (IMPORT_MODULE, HOST_REPLY) => Shape::HOST_REPLY,
        (module, _) if module.starts_with("wasi") => return Err(WasmError::WasiImport(name)),
        _ => return Err(WasmError::UnknownImport(name)),
    };
    if shape.fits(&import.ty()) {
        return Ok(());
    }
    Err(WasmError::MistypedImport { name, expected: shape.to_string() })
}

fn export(module: &Module, name: &str, shape: Shape) -> Result<ModuleExport, WasmError> {
    let found = module.get_export(name).zip(module.get_export_index(name));
    let (name, expected) = (one_line(name), shape.to_string());
    match found {
        Some((ty, index)) if shape.fits(&ty) => Ok(index),
        Some(_) => Err(WasmError::MistypedExport { name, expected }),
        None => Err(WasmError::MissingExport { name, expected }),
    }
}

/// What an import or export must be.
enum Shape {
    Memory,
    /// Every parameter in the ABI is an `i32`.
    Function {
        params: usize,
        result: ValType,
    },
}

impl Shape {
    const HOST_CALL: Self = Self::Function { params: 4, result: ValType::I32 };
    const HOST_REPLY: Self = Self::Function { params: 2, result: ValType::I32 };
    const BUFFER: Self = Self::Function { params: 1, result: ValType::I32 };
    const DESCRIBE: Self = Self::Function { params: 0, result: ValType::I64 };
    const CALL: Self = Self::Function { params: 2, result: ValType::I64 };

    fn fits(&self, ty: &ExternType) -> bool {
        match (self, ty) {
            (Self::Memory, ExternType::Memory(_)) => true,
            (Self::Function { params, result }, ExternType::Func(ty)) => {
                ty.params().len() == *params
                    && ty.params().all(|param| param.is_i32())
                    && ty.results().len() == 1
                    && ty.results().all(|found| ValType::eq(&found, result))
            }
            _ => false,
        }
    }
}

impl fmt::Display for Shape {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Memory => f.write_str("a memory"),
            Self::Function { params, result } => {
                write!(f, "a function ({}) -> {result}", vec!["i32"; *params].join(", "))
            }
        }
    }
}
