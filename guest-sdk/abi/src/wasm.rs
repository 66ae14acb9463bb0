//! How a WebAssembly guest is linked, and how it describes itself.

use alloc::{collections::BTreeSet, format, string::String, vec::Vec};

use crate::{
    Field, Signature, Type, Variant,
    codec::{MAX_DEPTH, Mismatch, Reader},
};

/// The version that leads every description. Additions to the ABI do not change it.
pub const ABI_VERSION: u32 = 1;

/// The module that a guest imports from.
pub const IMPORT_MODULE: &str = "tollbar";
/// Import `(request: i32, len: i32, reply: i32, capacity: i32) -> i32`. Makes a host call and
/// returns the reply's length. The reply is written only if it fits.
pub const HOST_CALL: &str = "host_call";
/// Import `(reply: i32, capacity: i32) -> i32`. Likewise fetches the last host call's reply again.
pub const HOST_REPLY: &str = "host_reply";

/// Export: the linear memory.
pub const MEMORY: &str = "memory";
/// Export `(len: i32) -> i32`. The address of `len` bytes to which the host may write arguments,
/// for this call and later ones, until it asks again.
pub const BUFFER: &str = "tollbar_buffer";
/// Export `() -> i64`, this prefix and a function's name. The span of its description.
pub const DESCRIBE_PREFIX: &str = "tollbar_describe:";
/// Export `(arguments: i32, len: i32) -> i64`, this prefix and a function's name. The span of its
/// outcome: a tag, then what the tag says.
pub const CALL_PREFIX: &str = "tollbar_call:";

/// Leads a description or an outcome that succeeded.
pub const TAG_OK: u8 = 0;
/// Leads a string that says why not. For a call, this is an `error` fault.
pub const TAG_ERROR: u8 = 1;
/// Leads a string that says why the guest refuses these arguments.
pub const TAG_BAD_ARGUMENTS: u8 = 2;

/// The most bytes that a description may take.
pub const MAX_DESCRIPTION: usize = 64 << 10;
/// The most bytes in the name of a function, field or variant.
pub const MAX_NAME: usize = 128;

/// An address and a length as one result: the address in the high half.
pub fn pack_span(address: u32, len: u32) -> u64 {
    (u64::from(address) << 32) | u64::from(len)
}

/// The address and length in a span.
#[inline]
pub fn unpack_span(span: u64) -> (u32, u32) {
    ((span >> 32) as u32, span as u32)
}

/// What a guest answers when asked to describe a function, or why it cannot.
pub fn write_description(signature: Result<&Signature, &str>) -> Vec<u8> {
    // `Result`'s own encoding is `TAG_OK` or `TAG_ERROR`, and writing to a `Vec` cannot fail.
    postcard::to_allocvec(&(ABI_VERSION, signature)).unwrap_or_default()
}

/// Reads an untrusted description.
///
/// # Errors
/// If it is malformed, too large, of another ABI version, or the guest's own report of failure.
pub fn read_description(bytes: &[u8]) -> Result<Signature, Mismatch> {
    let reader = &mut bounded(bytes)?;
    let version = reader.unsigned()?;
    if version != u64::from(ABI_VERSION) {
        return Err(Mismatch::new(format_args!(
            "built for ABI version {version}, but this host speaks version {ABI_VERSION}"
        )));
    }
    if reader.flag()? {
        return Err(Mismatch::new(reader.text()?));
    }
    let signature =
        Signature { name: name(reader)?, params: fields(reader, 1)?, results: ty(reader, 0)? };
    reader.finish()?;
    match &signature.results {
        Type::Struct(_) => Ok(signature),
        Type::Map(key, _) if **key == Type::String => Ok(signature),
        other => Err(Mismatch::new(format!(
            "results must be a struct or a map with string keys, not {other}"
        ))),
    }
}

/// Reads one untrusted type, written as a description has it.
///
/// # Errors
/// If it is malformed or too large.
pub fn read_type(bytes: &[u8]) -> Result<Type, Mismatch> {
    let reader = &mut bounded(bytes)?;
    let read = ty(reader, 0)?;
    reader.finish().map(|()| read)
}

fn bounded(bytes: &[u8]) -> Result<Reader<'_>, Mismatch> {
    if bytes.len() > MAX_DESCRIPTION {
        return Err(Mismatch::new(format_args!("longer than {MAX_DESCRIPTION} bytes")));
    }
    Ok(Reader::new(bytes))
}

fn ty(reader: &mut Reader<'_>, depth: usize) -> Result<Type, Mismatch> {
    if depth > MAX_DEPTH {
        return Err(Mismatch::too_deep());
    }
    let depth = depth + 1;
    Ok(match reader.unsigned()? {
        0 => Type::Bool,
        1 => Type::U8,
        2 => Type::U16,
        3 => Type::U32,
        4 => Type::U64,
        5 => Type::I8,
        6 => Type::I16,
        7 => Type::I32,
        8 => Type::I64,
        9 => Type::F64,
        10 => Type::String,
        11 => Type::Bytes,
        12 => Type::Any,
        13 => Type::option(ty(reader, depth)?),
        14 => Type::list(ty(reader, depth)?),
        15 => Type::map(ty(reader, depth)?, ty(reader, depth)?),
        16 => Type::Struct(fields(reader, depth)?),
        17 => Type::Enum(named(reader, |reader, name| {
            let payload = reader.flag()?.then(|| ty(reader, depth)).transpose()?;
            Ok(Variant { name, payload })
        })?),
        18 => Type::Tuple(
            (0..reader.unsigned()?).map(|_| ty(reader, depth)).collect::<Result<_, _>>()?,
        ),
        tag => return Err(Mismatch::new(format_args!("unknown type tag {tag}"))),
    })
}

fn fields(reader: &mut Reader<'_>, depth: usize) -> Result<Vec<Field>, Mismatch> {
    named(reader, |reader, name| Ok(Field { name, ty: ty(reader, depth)? }))
}

/// A list whose items each start with a name of their own.
fn named<T>(
    reader: &mut Reader<'_>,
    rest: impl Fn(&mut Reader<'_>, String) -> Result<T, Mismatch>,
) -> Result<Vec<T>, Mismatch> {
    let mut seen = BTreeSet::new();
    (0..reader.unsigned()?)
        .map(|_| {
            let name = name(reader)?;
            if !seen.insert(name.clone()) {
                return Err(Mismatch::new("is declared twice").within(&name));
            }
            rest(reader, name.clone()).map_err(|mismatch| mismatch.within(&name))
        })
        .collect()
}

fn name(reader: &mut Reader<'_>) -> Result<String, Mismatch> {
    let name = reader.text()?;
    if name.is_empty() || name.len() > MAX_NAME || name.contains(char::is_control) {
        return Err(Mismatch::new(format_args!(
            "a name must be 1 to {MAX_NAME} bytes with no control characters"
        )));
    }
    Ok(name.into())
}
