//! Refuses a module with too many of anything, in one linear pass that allocates for none of them.

use wasmtime::wasmparser::{ElementItems, FunctionBody, Operator, Parser, Payload};

use super::error::{WasmError, at_most};

const MAX_FUNCTIONS: usize = 10_000;
const MAX_BODY_BYTES: usize = 256 << 10;
const MAX_LOCALS: usize = 2_000;
const MAX_NESTING: usize = 1_000;
const MAX_PARAMETERS: usize = 64;
/// The compiler may lay out a million elements for each. Rust and C use one.
const MAX_TABLES: usize = 4;
const MAX_ELEMENTS: usize = 10_000;
/// Of types, imports, exports, globals, and data and element segments, each.
const MAX_ENTRIES: usize = 1_000;

/// Checks a module's counts. It need not be valid.
pub(super) fn check(binary: &[u8]) -> Result<(), WasmError> {
    let entries = |what, count: u32| at_most(MAX_ENTRIES, what, count as usize);
    for payload in Parser::new(0).parse_all(binary) {
        match payload? {
            Payload::TypeSection(types) => {
                entries("types", types.count())?;
                for ty in types.into_iter_err_on_gc_types() {
                    at_most(MAX_PARAMETERS, "parameters of one function", ty?.params().len())?;
                }
            }
            Payload::ImportSection(imports) => entries("imports", imports.count())?,
            Payload::FunctionSection(functions) => {
                at_most(MAX_FUNCTIONS, "functions", functions.count() as usize)?;
            }
            Payload::TableSection(tables) => {
                at_most(MAX_TABLES, "tables", tables.count() as usize)?
            }
            Payload::GlobalSection(globals) => entries("globals", globals.count())?,
            Payload::ExportSection(exports) => entries("exports", exports.count())?,
            Payload::DataSection(segments) => entries("data segments", segments.count())?,
            Payload::ElementSection(segments) => {
                entries("element segments", segments.count())?;
                let mut elements = 0;
                for segment in segments {
                    elements += match segment?.items {
                        ElementItems::Functions(items) => items.count(),
                        ElementItems::Expressions(_, items) => items.count(),
                    } as usize;
                    at_most(MAX_ELEMENTS, "elements in segments", elements)?;
                }
            }
            Payload::CodeSectionEntry(body) => check_function(&body)?,
            _ => {}
        }
    }
    Ok(())
}

fn check_function(body: &FunctionBody<'_>) -> Result<(), WasmError> {
    at_most(MAX_BODY_BYTES, "bytes in one function", body.as_bytes().len())?;
    let mut locals = 0_usize;
    for group in body.get_locals_reader()? {
        locals = locals.saturating_add(group?.0 as usize);
        at_most(MAX_LOCALS, "locals in one function", locals)?;
    }
    let mut depth = 0_usize;
    for operator in body.get_operators_reader()? {
        match operator? {
            Operator::Block { .. } | Operator::Loop { .. } | Operator::If { .. } => depth += 1,
            Operator::End => depth = depth.saturating_sub(1),
            _ => {}
        }
        at_most(MAX_NESTING, "nested blocks", depth)?;
    }
    Ok(())
}
