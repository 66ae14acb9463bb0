//! The host's own objects, as global tables of functions.

use std::{fmt::Arguments, io::Write};

use tollbar_abi::{
    HostCall, Objects, Type,
    codec::{self, Mismatch, Reader, Writer},
    wasm::TAG_OK,
};

use super::denied;
use crate::{
    bridge::{Pusher, Slot},
    vm::{Index, Kind, Lua, Returned, native, upvalue},
};

const OBJECT: Index = upvalue(1);
const OBJECT_NAME: Index = upvalue(2);
const METHOD_NAME: Index = upvalue(3);
/// Starts [`Answer::Failed`](tollbar_abi::system::Answer::Failed).
const TAG_FAILED: u8 = 2;

/// Defines each method. An object named like a library adds to it.
pub(super) fn open(lua: Lua<'_>) {
    let globals = lua.top() + 1;
    lua.push_globals();
    for (object, method) in Objects::read(lua.vm().ask(HostCall::Objects)) {
        lua.push_bytes(object.as_bytes());
        if lua.raw_get(globals) != Kind::Table {
            lua.pop(1);
            lua.push_table(0, 0);
            lua.push_bytes(object.as_bytes());
            lua.push_copy(-2);
            lua.raw_set(globals);
        }
        lua.push_bytes(method.as_bytes());
        lua.push_copy(-2);
        lua.push_bytes(object.as_bytes());
        lua.push_bytes(method.as_bytes());
        lua.push_function(native(call), 3);
        lua.raw_set(-3);
        lua.pop(1);
    }
    lua.pop(1);
}

fn call(lua: Lua<'_>) -> Returned {
    // `object:method(x)` means the same as `object.method(x)`.
    if lua.top() > 0 && lua.is_same(1, OBJECT) {
        lua.remove(1);
    }
    let [object, method] = [OBJECT_NAME, METHOD_NAME]
        .map(|name| str::from_utf8(lua.bytes(name).unwrap_or_default()).unwrap_or_default());
    let lead = format_args!("{object}.{method}: ");
    call_host(lua, 1, lead, |args| HostCall::Method { object, method, args })
}

/// Passes the host the arguments from `first` on, and gives its result. `lead` starts any error.
pub(super) fn call_host<'v>(
    lua: Lua<'v>,
    first: Index,
    lead: Arguments<'_>,
    request: impl FnOnce(&'v [u8]) -> HostCall<'v>,
) -> Returned {
    let (is_encoded, args) = lua.vm().compose(|out| {
        let encoded = encode_arguments(lua, first, out);
        encoded.map_err(|mismatch| replace_with_text(out, mismatch)).is_ok()
    });
    if !is_encoded {
        fail(lua, lead, args);
    }
    lua.vm().charge_bytes(args.len());
    let reply = lua.vm().ask(request(args));
    if let [TAG_FAILED, failure @ ..] = reply {
        let (message, errno): (&[u8], i32) = postcard::from_bytes(failure).unwrap_or_default();
        lua.push_nil();
        lua.push_bytes(message);
        lua.push_integer(errno.into());
        return 3;
    }
    let result = unless_error(lua, reply, lead);
    let (is_pushed, problem) = lua.vm().compose(|out| {
        let pushed = codec::decode(&Type::Any, result, &mut Pusher::new(lua));
        pushed.map_err(|mismatch| replace_with_text(out, mismatch)).is_ok()
    });
    if !is_pushed {
        fail(lua, lead, problem);
    }
    1
}

/// What a reply that is a `Result` holds. Its error is raised.
pub(super) fn unless_error<'r>(lua: Lua<'_>, reply: &'r [u8], lead: Arguments<'_>) -> &'r [u8] {
    let problem = match reply {
        [TAG_OK, result @ ..] => return result,
        [_, message @ ..] => lua.vm().shielded(|| Reader::new(message).bytes().unwrap_or(b"")),
        [] => b"the host gave no answer",
    };
    fail(lua, lead, problem)
}

/// Raises an error at the script's own line.
pub(super) fn fail(lua: Lua<'_>, lead: Arguments<'_>, problem: &[u8]) -> ! {
    if memchr::memmem::find(problem, denied::MARK.as_bytes()).is_some() {
        lua.vm().denied.set(true);
    }
    lua.push_script_place();
    lua.push_text(lead);
    lua.push_bytes(problem);
    lua.concat(3);
    lua.raise()
}

/// Writes what is on the stack from `first` on as a `list<any>`.
fn encode_arguments(lua: Lua<'_>, first: Index, out: &mut Vec<u8>) -> Result<(), Mismatch> {
    out.put_unsigned((lua.top() + 1 - first) as u64);
    (1..).zip(first..=lua.top()).try_for_each(|(number, arg)| {
        lua.vm().charge(1);
        codec::encode(&Type::Any, Slot::new(lua, arg), out)
            .map_err(|mismatch| Mismatch::new(format_args!("argument {number}: {mismatch}")))
    })
}

/// Nothing that owns memory may be alive when an error is raised, so its text moves to the buffer.
pub(super) fn replace_with_text(buffer: &mut Vec<u8>, mismatch: Mismatch) {
    buffer.clear();
    _ = write!(buffer, "{mismatch}");
}
