//! The three things that we need from Lua and its C API does not give: how far the count hook has
//! counted, a fixed hash seed, and the line of a `return`.
//!
//! These are the leading fields of Lua 5.3.6's private structs. 5.3.6 is the last release of its
//! series; [`layout_matches`] checks them in every new state all the same.

use std::ffi::{CStr, c_char, c_int, c_uint, c_void};

use mlua::ffi::{self, lua_State};

#[repr(C)]
struct Thread {
    _next: *const c_void,
    _tag_and_mark: [u8; 2],
    _call_infos: u16,
    _status: u8,
    _top: *const c_void,
    global: *mut Global,
    call: *const Call,
    _stack_and_lists: [*const c_void; 7],
    _base_call: Call,
    _hook: *const c_void,
    _error_handler: isize,
    _stack_size: c_int,
    hook_stride: c_int,
    hook_countdown: c_int,
}

#[repr(C)]
struct Call {
    _function_top_previous: [*const c_void; 3],
    next: *const Call,
    _base: *const c_void,
    saved_pc: *const u32,
    _context_and_extra: [isize; 2],
    _results_and_status: [u16; 2],
}

#[repr(C)]
struct Global {
    _allocator: [*const c_void; 2],
    _byte_counts: [usize; 4],
    _strings: *const c_void,
    _string_counts: [c_int; 2],
    _registry: TaggedValue,
    seed: c_uint,
    _collector: [u8; 4],
    objects: *const Prototype,
}

#[repr(C)]
struct TaggedValue(i64, c_int);

/// Every object starts with the first two fields.
#[repr(C)]
struct Prototype {
    next: *const Prototype,
    tag: u8,
    _mark_and_shape: [u8; 4],
    _upvalues_and_constants: [c_int; 2],
    _code_len: c_int,
    lines_len: c_int,
    _more_sizes: [c_int; 4],
    _constants: *const c_void,
    code: *const u32,
    _children: *const c_void,
    lines: *const c_int,
    _locals_upvalues_cache: [*const c_void; 3],
    source: *const StringHeader,
}

/// A string's bytes follow this.
#[repr(C, align(8))]
struct StringHeader(*const c_void, [u8; 4], c_uint, usize);

const PROTOTYPE_TAG: u8 = 9;
const SEED: c_uint = 0x746f_6c6c;

/// Replaces the random hash seed, so that `pairs` gives one order in every instance and run.
///
/// # Safety
/// `first_block` is the first block of a state that `lua_newstate` is building, and Lua is asking
/// for the second: it has chosen a seed and hashed nothing.
pub(super) unsafe fn fix_seed(first_block: *mut u8) {
    // SAFETY: the main thread follows the extra space, and already points to the global state.
    unsafe { (*(*first_block.add(ffi::LUA_EXTRASPACE).cast::<Thread>()).global).seed = SEED };
}

/// Whether these structs agree with the Lua that we are linked to.
///
/// # Safety
/// `main` is a live state whose seed was fixed and whose count hook was just set.
pub(super) unsafe fn layout_matches(main: *mut lua_State) -> bool {
    // SAFETY: as the caller promises.
    unsafe {
        let (thread, stride) = (&*main.cast::<Thread>(), ffi::lua_gethookcount(main));
        (thread.hook_stride, thread.hook_countdown, (*thread.global).seed) == (stride, stride, SEED)
    }
}

/// The instructions that `thread` has run since its count hook was set or last fired.
///
/// # Safety
/// `thread` is live.
#[inline]
pub(super) unsafe fn instructions_run(thread: *mut lua_State) -> c_int {
    // SAFETY: as the caller promises.
    unsafe { (*thread.cast::<Thread>()).hook_stride - (*thread.cast::<Thread>()).hook_countdown }
}

/// Where a Lua function stopped. It is only ever compared, so it may dangle.
#[derive(Clone, Copy, Default)]
pub(crate) struct CodeAddress(usize);

/// Where the Lua function that `thread` has just called returned.
///
/// # Safety
/// `thread` is live, and has done nothing since a `lua_call` of a Lua function returned.
#[inline]
pub(super) unsafe fn return_address(thread: *mut lua_State) -> CodeAddress {
    // SAFETY: Lua keeps the finished call's record, untouched, for the next call to reuse.
    CodeAddress(unsafe { (*(*(*thread.cast::<Thread>()).call).next).saved_pc.addr() })
}

/// The chunk name and line of `address`, if its function still exists. Searches the whole heap.
///
/// # Safety
/// `main` is live and at rest.
pub(super) unsafe fn locate(main: *mut lua_State, address: CodeAddress) -> Option<(String, u32)> {
    // SAFETY: the list links live objects, and only those tagged as prototypes are read as such.
    // Their `lines` has an entry for each instruction, and their source is a Lua string.
    unsafe {
        let mut object = (*(*main.cast::<Thread>()).global).objects;
        while !object.is_null() {
            if (*object).tag == PROTOTYPE_TAG {
                let Prototype { code, lines, lines_len, source, .. } = *object;
                // The saved address is that of the instruction after the last one run.
                let index =
                    (address.0.wrapping_sub(code.addr()) / size_of::<u32>()).wrapping_sub(1);
                if index < lines_len as usize && !source.is_null() {
                    let chunk = CStr::from_ptr(source.add(1).cast::<c_char>()).to_string_lossy();
                    return Some((
                        chunk.strip_prefix('@')?.to_owned(),
                        (*lines.add(index)).try_into().ok()?,
                    ));
                }
            }
            object = (*object).next;
        }
        None
    }
}
