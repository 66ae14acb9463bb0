//! The two functions that a guest imports.

use tollbar_abi::{
    Fault, FaultKind, Host, HostCall,
    codec::MAX_BYTES,
    wasm::{HOST_CALL, HOST_REPLY, IMPORT_MODULE, MEMORY},
};
use wasmtime::{Caller, Extern, InstancePre, Linker, Memory, Module, Result, Trap};

use super::{
    memory::{lie, locate},
    sandbox::Context,
};

/// Fuel for leaving the guest. Each byte in or out costs one more.
const CROSSING_FUEL: u64 = 100;
/// The crossing covers a reply this long, so that what the clock costs does not depend on the time.
const FREE_REPLY_BYTES: usize = 32;

/// Resolves the imports of `module`.
pub(super) fn link<H: Host + 'static>(module: &Module) -> Result<InstancePre<Context<H>>> {
    let mut linker = Linker::new(module.engine());
    linker.func_wrap(IMPORT_MODULE, HOST_CALL, host_call)?;
    linker.func_wrap(IMPORT_MODULE, HOST_REPLY, host_reply)?;
    linker.instantiate_pre(module)
}

fn host_call<H: Host>(
    mut caller: Caller<'_, Context<H>>,
    request: u32,
    len: u32,
    reply: u32,
    capacity: u32,
) -> Result<u32> {
    let memory = memory(&mut caller)?;
    let request = locate(memory.data(&caller), "a host call's request", (request, len))?;
    if request.len() > MAX_BYTES {
        return Err(lie(format_args!("a host call is over {} MiB", MAX_BYTES >> 20)).into());
    }
    charge(&mut caller, len.into())?;
    let (bytes, context) = memory.data_and_store_mut(&mut caller);
    let fuel = answer(context, &bytes[request])?;
    charge(&mut caller, fuel)?;
    deliver(caller, memory, reply, capacity)
}

fn host_reply<H>(mut caller: Caller<'_, Context<H>>, reply: u32, capacity: u32) -> Result<u32> {
    let memory = memory(&mut caller)?;
    deliver(caller, memory, reply, capacity)
}

/// Leaves the reply in `context`, and returns what it cost.
fn answer<H: Host>(context: &mut Context<H>, request: &[u8]) -> Result<u64, Fault> {
    let Ok((call, [])) = postcard::take_from_bytes(request) else {
        return Err(lie(format_args!("a host call is malformed, or newer than this host")));
    };
    context.reply.clear();
    match (call, &mut context.host) {
        (HostCall::Panic { message, file, line }, _) => {
            let fault = Fault::new(FaultKind::Error, message);
            Err(if file.is_empty() { fault } else { fault.at(file, line) })
        }
        (HostCall::Log { .. } | HostCall::Emit { .. }, _) if context.muted => Ok(0),
        (HostCall::Count { name, .. }, Some(host)) if context.muted => {
            host.answer(HostCall::Count { name, amount: 0 }, &mut context.reply)
        }
        (call, Some(host)) => host.answer(call, &mut context.reply),
        (_, None) => unreachable!("a sandbox runs only while it has the host"),
    }
}

/// Writes the last reply if it fits, and returns its length.
fn deliver<H>(
    mut caller: Caller<'_, Context<H>>,
    memory: Memory,
    address: u32,
    capacity: u32,
) -> Result<u32> {
    let room = locate(memory.data(&caller), "a host call's reply", (address, capacity))?;
    let len = caller.data().reply.len();
    charge(&mut caller, CROSSING_FUEL + len.saturating_sub(FREE_REPLY_BYTES) as u64)?;
    let (bytes, context) = memory.data_and_store_mut(&mut caller);
    if let Some(target) = bytes[room].get_mut(..len) {
        target.copy_from_slice(&context.reply);
    }
    Ok(len.try_into()?)
}

/// Looked up each time, since a start function calls out before there is an instance to ask.
fn memory<H>(caller: &mut Caller<'_, Context<H>>) -> Result<Memory, Fault> {
    let memory = caller.get_export(MEMORY).and_then(Extern::into_memory);
    memory.ok_or_else(|| lie(format_args!("a host call came from outside the guest")))
}

fn charge<H>(caller: &mut Caller<'_, Context<H>>, fuel: u64) -> Result<()> {
    let left = caller.get_fuel()?.saturating_sub(fuel);
    caller.set_fuel(left)?;
    if left == 0 { Err(Trap::OutOfFuel.into()) } else { Ok(()) }
}
