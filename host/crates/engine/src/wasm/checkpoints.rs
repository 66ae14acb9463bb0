//! Makes a guest check its fuel and time as it returns from recursion.
//!
//! Wasmtime checks on entry to a function or a loop, but not on return. A guest could recurse
//! cheaply and then, on its way back up, run a long straight stretch in each of thousands of frames
//! for minutes. So an empty loop, which costs no fuel, is inserted after each call that may close a
//! cycle. Between two checks, a guest then runs each of its instructions at most twice.

use tollbar_abi::codec::Writer;
use wasmtime::wasmparser::{
    BinaryReader, CodeSectionReader, FunctionBody, ImportSectionReader, Operator, Result,
};

/// The magic number and the version.
const HEADER_BYTES: usize = 8;
const IMPORT_SECTION: u8 = 2;
const CODE_SECTION: u8 = 10;
/// `loop end`.
const CHECKPOINT: [u8; 3] = [0x03, 0x40, 0x0b];

/// Whether this is a call from `function` that may close a cycle. Every cycle has a call that is
/// indirect or does not go to a later function.
pub(super) fn may_recurse(function: u32, operator: &Operator<'_>) -> bool {
    match *operator {
        Operator::Call { function_index } => function_index <= function,
        Operator::CallIndirect { .. } => true,
        _ => false,
    }
}

/// Copies a valid module, adding checkpoints. Its imports are taken to be functions, as `linkage`
/// goes on to require. A module that is to be traced gets one after every call.
pub(super) fn insert(binary: &[u8], is_traced: bool) -> Result<Vec<u8>> {
    let mut reader = BinaryReader::new(binary, 0);
    // WebAssembly's LEB128 is postcard's varint, so the codec's writer serves.
    let mut module = reader.read_bytes(HEADER_BYTES)?.to_vec();
    let mut imports = 0;
    while !reader.eof() {
        let id = reader.read_u8()?;
        let len = reader.read_var_u32()?;
        let bytes = reader.read_bytes(len as usize)?;
        let section = BinaryReader::new(bytes, 0);
        module.push(id);
        match id {
            CODE_SECTION => {
                module.put_bytes(&code(imports, CodeSectionReader::new(section)?, is_traced)?);
            }
            IMPORT_SECTION => {
                imports = ImportSectionReader::new(section)?.count();
                module.put_bytes(bytes);
            }
            _ => module.put_bytes(bytes),
        }
    }
    Ok(module)
}

fn code(first_function: u32, bodies: CodeSectionReader<'_>, is_traced: bool) -> Result<Vec<u8>> {
    let mut section = Vec::new();
    section.put_unsigned(bodies.count().into());
    for (function, original) in (first_function..).zip(bodies) {
        section.put_bytes(&body(function, &original?, is_traced)?);
    }
    Ok(section)
}

fn body(function: u32, original: &FunctionBody<'_>, is_traced: bool) -> Result<Vec<u8>> {
    let (bytes, start) = (original.as_bytes(), original.range().start);
    let mut body = Vec::with_capacity(bytes.len());
    let (mut copied, mut after_call) = (0, false);
    for operator in original.get_operators_reader()?.into_iter_with_offsets() {
        let (operator, offset) = operator?;
        // Many calls are to a panic, and do not return.
        if after_call && operator != Operator::Unreachable {
            body.extend(&bytes[copied..offset - start]);
            body.extend(CHECKPOINT);
            copied = offset - start;
        }
        after_call = may_recurse(function, &operator)
            || is_traced && matches!(operator, Operator::Call { .. });
    }
    body.extend(&bytes[copied..]);
    Ok(body)
}
