//! Validates a module, and refuses one that would take too long to compile.
//!
//! Cranelift can be neither metered nor interrupted, so its work is estimated beforehand. The unit
//! is one plain instruction, or about a microsecond. Control flow weighs more, for the blocks and
//! the fuel and time checks that it becomes. Within one function the work also grows with the
//! square of its weight (register allocation), and with its branches times the values that may be
//! live across them (SSA construction).

use wasmtime::wasmparser::{
    FuncValidator, FunctionBody, Operator, Parser, ValidPayload, Validator, ValidatorResources,
};

use super::{checkpoints, error::WasmError, runtime::FEATURES};

const MAX_WORK: u64 = 4_000_000;
const FUNCTION_WEIGHT: u64 = 150;
/// A function that the host or a table can call gets an adapter, which moves each parameter.
const PARAMETER_WEIGHT: u64 = 8;
const BRANCH_WEIGHT: u64 = 8;
const CHECK_WEIGHT: u64 = 60;
/// The weight at which a function's quadratic cost equals its linear one.
const QUADRATIC_FROM: u64 = 4_000;

/// Checks a module whose `size` is known to be within bounds.
pub(super) fn check(binary: &[u8]) -> Result<(), WasmError> {
    let mut validator = Validator::new_with_features(FEATURES);
    let (mut work, mut heaviest) = (0, (0, 0));
    for payload in Parser::new(0).parse_all(binary) {
        if let ValidPayload::Func(function, body) = validator.payload(&payload?)? {
            let index = function.index;
            let own = work_of(function.into_validator(Default::default()), &body)?;
            heaviest = heaviest.max((own, index));
            work += own;
            if work > MAX_WORK {
                return Err(too_complex(heaviest));
            }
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

fn work_of(
    mut function: FuncValidator<ValidatorResources>,
    body: &FunctionBody<'_>,
) -> Result<u64, WasmError> {
    let parameters = u64::from(function.len_locals());
    function.read_locals(&mut body.get_binary_reader())?;
    let locals = u64::from(function.len_locals());

    let (mut weight, mut crossings) = (locals, 0);
    let mut operators = body.get_operators_reader()?;
    while !operators.eof() {
        let (operator, offset) = operators.read_with_offset()?;
        function.op(offset, &operator)?;
        let control = control_weight(function.index(), &operator);
        weight += control + plain_weight(body.as_bytes()[offset - body.range().start]);
        crossings += control * (locals + u64::from(function.operand_stack_height()));
    }
    operators.finish()?;
    let nonlinear = weight * weight / QUADRATIC_FROM + crossings / BRANCH_WEIGHT;
    Ok(FUNCTION_WEIGHT + parameters * PARAMETER_WEIGHT + weight + nonlinear)
}

fn plain_weight(opcode: u8) -> u64 {
    match opcode {
        // Float arithmetic, after which a NaN is made canonical.
        0x8d..=0x97 | 0x9b..=0xa5 | 0xb6 | 0xbb => 8,
        // Other conversions between floats and integers.
        0xa8..=0xab | 0xae..=0xb5 | 0xb7..=0xba | 0xfc => 4,
        // Loads and integer division, which can trap.
        0x28..=0x35 | 0x6d..=0x70 | 0x7f..=0x82 => 3,
        _ => 1,
    }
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
        BrTable { targets } => BRANCH_WEIGHT * (u64::from(targets.len()) + 1),
        If { .. } | Else | Br { .. } | BrIf { .. } | Call { .. } => BRANCH_WEIGHT,
        RefFunc { .. } | ElemDrop { .. } => BRANCH_WEIGHT,
        _ => 0,
    }
}
