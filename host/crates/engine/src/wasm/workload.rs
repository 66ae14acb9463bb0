//! Refuses a module that would take too long to compile, in one linear pass over it.
//!
//! Cranelift can be neither metered nor interrupted, so its work is estimated beforehand. The unit
//! is about one plain instruction. Control flow weighs more, for the blocks and the fuel and time
//! checks that it becomes. Within one function the work also grows with the square of its weight
//! (register allocation) and with its locals times its blocks (SSA construction).

use wasmtime::wasmparser::{ElementItems, FunctionBody, Operator, Parser, Payload};

use super::{
    checkpoints,
    error::{WasmError, at_most},
};

const MAX_FUNCTIONS: usize = 10_000;
const MAX_BODY_BYTES: usize = 256 << 10;
const MAX_LOCALS: usize = 2_000;
const MAX_NESTING: usize = 1_000;
const MAX_PARAMETERS: usize = 64;
const MAX_TABLES: usize = 16;
const MAX_ELEMENTS: usize = 10_000;
/// Of types, imports, exports, globals, and data and element segments, each.
const MAX_ENTRIES: usize = 1_000;

const MAX_WORK: u64 = 4_000_000;
const FUNCTION_WEIGHT: u64 = 150;
const BRANCH_WEIGHT: u64 = 8;
const CHECK_WEIGHT: u64 = 60;
/// The weight at which a function's quadratic cost equals its linear one.
const QUADRATIC_FROM: u64 = 4_000;

/// Checks a module's size and shape. It need not be valid.
pub(super) fn check(binary: &[u8]) -> Result<(), WasmError> {
    let entries = |what, count: u32| at_most(MAX_ENTRIES, what, count as usize);
    let mut function = 0;
    let (mut work, mut heaviest) = (0, (0, 0));
    for payload in Parser::new(0).parse_all(binary) {
        match payload? {
            Payload::TypeSection(types) => {
                entries("types", types.count())?;
                for ty in types.into_iter_err_on_gc_types() {
                    at_most(MAX_PARAMETERS, "parameters of one function", ty?.params().len())?;
                }
            }
            Payload::ImportSection(imports) => {
                entries("imports", imports.count())?;
                function = imports.count();
            }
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
            Payload::CodeSectionEntry(body) => {
                let own = work_of(function, &body)?;
                heaviest = heaviest.max((own, function));
                work += own;
                function += 1;
                if work > MAX_WORK {
                    return Err(too_complex(heaviest));
                }
            }
            _ => {}
        }
    }
    Ok(())
}

fn too_complex((work, function): (u64, u32)) -> WasmError {
    WasmError::TooComplex(if work > MAX_WORK / 4 {
        format!("split up function {function}, or inline less into it")
    } else {
        "it has too much code; is it a release build?".into()
    })
}

fn work_of(function: u32, body: &FunctionBody<'_>) -> Result<u64, WasmError> {
    at_most(MAX_BODY_BYTES, "bytes in one function", body.as_bytes().len())?;
    let mut locals = 0_usize;
    for group in body.get_locals_reader()? {
        locals = locals.saturating_add(group?.0 as usize);
        at_most(MAX_LOCALS, "locals in one function", locals)?;
    }

    let (mut plain, mut control, mut depth) = (locals as u64, 0, 0_usize);
    for operator in body.get_operators_reader()? {
        let operator = operator?;
        match operator {
            Operator::Block { .. } | Operator::Loop { .. } | Operator::If { .. } => depth += 1,
            Operator::End => depth = depth.saturating_sub(1),
            _ => {}
        }
        at_most(MAX_NESTING, "nested blocks", depth)?;
        plain += 1;
        control += control_weight(function, &operator);
    }
    let weight = plain + control;
    let ssa = locals as u64 * control / BRANCH_WEIGHT;
    Ok(FUNCTION_WEIGHT + weight + weight * weight / QUADRATIC_FROM + ssa)
}

fn control_weight(function: u32, operator: &Operator<'_>) -> u64 {
    use Operator::*;
    match operator {
        _ if checkpoints::may_recurse(function, operator) => BRANCH_WEIGHT + CHECK_WEIGHT,
        Loop { .. } | MemoryGrow { .. } | MemoryCopy { .. } | MemoryFill { .. } => CHECK_WEIGHT,
        MemoryInit { .. } | TableGet { .. } | TableSet { .. } => CHECK_WEIGHT,
        TableGrow { .. } | TableCopy { .. } | TableFill { .. } | TableInit { .. } => {
            4 * CHECK_WEIGHT
        }
        BrTable { targets } => BRANCH_WEIGHT + u64::from(targets.len()),
        If { .. } | Else | Br { .. } | BrIf { .. } | Call { .. } => BRANCH_WEIGHT,
        RefFunc { .. } | ElemDrop { .. } => BRANCH_WEIGHT,
        _ => 0,
    }
}
