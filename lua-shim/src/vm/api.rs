//! Lua's C API as methods, so that the rest of the crate reads as plain Rust.
//!
//! The methods are private to this crate, and keep the C API's contract rather than enforce it:
//! indices are valid, the stack has room, and a borrowed string stays on the stack while it is
//! used. Debug builds compile Lua with its API checks, so the tests hold callers to this.

use std::{
    ffi::{CStr, c_char, c_int, c_void},
    fmt,
    io::Write,
    marker::PhantomData,
    mem, ptr, slice,
};

use mlua::ffi::{self, lua_State};

use super::{CodeAddress, Vm, internals};

/// A position on the stack: from the bottom if positive, from the top if negative.
pub(crate) type Index = c_int;
/// How many values a library function leaves for its caller.
pub(crate) type Returned = c_int;
/// A function that Lua can call.
pub(crate) type Native = ffi::lua_CFunction;

/// A table that scripts cannot reach.
pub(crate) const REGISTRY: Index = ffi::LUA_REGISTRYINDEX;

/// The running library function's `n`th upvalue, from 1.
pub(crate) const fn upvalue(n: c_int) -> Index {
    REGISTRY - n
}

/// The type of a Lua value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    /// An argument that was not passed.
    Absent,
    Nil,
    Boolean,
    Number,
    String,
    Table,
    Function,
    Thread,
    Userdata,
}

impl Kind {
    #[inline]
    fn from_tag(tag: c_int) -> Self {
        match tag {
            ffi::LUA_TNONE => Self::Absent,
            ffi::LUA_TNIL => Self::Nil,
            ffi::LUA_TBOOLEAN => Self::Boolean,
            ffi::LUA_TNUMBER => Self::Number,
            ffi::LUA_TSTRING => Self::String,
            ffi::LUA_TTABLE => Self::Table,
            ffi::LUA_TFUNCTION => Self::Function,
            ffi::LUA_TTHREAD => Self::Thread,
            _ => Self::Userdata,
        }
    }

    /// As Lua's messages name it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Absent => "no value",
            Self::Nil => "nil",
            Self::Boolean => "boolean",
            Self::Number => "number",
            Self::String => "string",
            Self::Table => "table",
            Self::Function => "function",
            Self::Thread => "thread",
            Self::Userdata => "userdata",
        }
    }
}

/// Makes a Rust function callable from Lua.
#[inline]
pub(crate) fn native<F: Fn(Lua<'_>) -> Returned + Copy>(_function: F) -> Native {
    unsafe extern "C-unwind" fn call<F: Fn(Lua<'_>) -> Returned + Copy>(
        thread: *mut lua_State,
    ) -> c_int {
        const { assert!(size_of::<F>() == 0, "a library function cannot capture anything") };
        // SAFETY: `F` has no bytes, and `native` was given one, which is `Copy`. Only states made
        // by a `Vm` ever hold the result.
        unsafe { mem::zeroed::<F>()(Lua::from_raw(thread)) }
    }
    call::<F>
}

/// A thread of a running [`Vm`], and its stack.
#[derive(Clone, Copy)]
pub(crate) struct Lua<'v>(*mut lua_State, PhantomData<&'v Vm>);

/// Defines methods that are one call of the C API. `$state` is the raw thread.
macro_rules! methods {
    ($state:ident; $($(#[$doc:meta])* fn $name:ident($($arg:ident: $ty:ty),*) $(-> $out:ty)? = $body:expr;)*) => {$(
        $(#[$doc])*
        #[inline]
        pub fn $name(self, $($arg: $ty),*) $(-> $out)? {
            let $state = self.0;
            // SAFETY: the thread is live, and callers keep the contract at the top of this file.
            unsafe { $body }
        }
    )*};
}

impl<'v> Lua<'v> {
    /// # Safety
    /// `thread` belongs to a `Vm` that outlives `'v`.
    #[inline]
    pub(super) unsafe fn from_raw(thread: *mut lua_State) -> Self {
        Self(thread, PhantomData)
    }

    #[inline]
    pub(super) fn raw(self) -> *mut lua_State {
        self.0
    }

    methods! { state;
        fn vm() -> &'v Vm = *ffi::lua_getextraspace(state).cast::<&Vm>();

        // The stack.
        fn top() -> Index = ffi::lua_gettop(state);
        fn set_top(top: Index) = ffi::lua_settop(state, top);
        fn pop(count: c_int) = ffi::lua_pop(state, count);
        /// Moves the top value down to `at`.
        fn insert(at: Index) = ffi::lua_insert(state, at);
        fn remove(at: Index) = ffi::lua_remove(state, at);
        /// Pops the top value into `at`.
        fn replace(at: Index) = ffi::lua_replace(state, at);
        /// Makes room for `count` more values, or raises "stack overflow (`why`)".
        fn reserve(count: c_int, why: &CStr) = ffi::luaL_checkstack(state, count, why.as_ptr());

        // Pushing.
        fn push_nil() = ffi::lua_pushnil(state);
        fn push_bool(value: bool) = ffi::lua_pushboolean(state, value.into());
        fn push_integer(value: i64) = ffi::lua_pushinteger(state, value);
        fn push_float(value: f64) = ffi::lua_pushnumber(state, value);
        fn push_bytes(bytes: &[u8]) = _ = ffi::lua_pushlstring(state, bytes.as_ptr().cast(), bytes.len());
        fn push_copy(from: Index) = ffi::lua_pushvalue(state, from);
        fn push_table(items: usize, entries: usize) = ffi::lua_createtable(state, items as c_int, entries as c_int);
        fn push_globals() = _ = ffi::lua_pushglobaltable(state);
        /// Pops `upvalues` values into a new function.
        fn push_function(function: Native, upvalues: c_int) = ffi::lua_pushcclosure(state, function, upvalues);
        /// Pushes that of a function, if it has one.
        fn push_first_upvalue(of: Index) -> bool = !ffi::lua_getupvalue(state, of, 1).is_null();
        /// Pushes `file:line: ` of the function `level` calls up, or an empty string.
        fn push_where(level: c_int) = ffi::luaL_where(state, level);
        /// Pushes what stock `tostring` gives.
        fn push_stock_text(of: Index) = _ = ffi::luaL_tolstring(state, of, ptr::null_mut());
        /// Joins the top `count` values.
        fn concat(count: c_int) = ffi::lua_concat(state, count);

        // Reading.
        fn kind(at: Index) -> Kind = Kind::from_tag(ffi::lua_type(state, at));
        fn is_nil_or_absent(at: Index) -> bool = ffi::lua_isnoneornil(state, at) != 0;
        fn is_integer(at: Index) -> bool = ffi::lua_isinteger(state, at) != 0;
        fn is_truthy(at: Index) -> bool = ffi::lua_toboolean(state, at) != 0;
        /// The value as an integer, by Lua's conversions.
        fn integer(at: Index) -> Option<i64> = converted(|ok| ffi::lua_tointegerx(state, at, ok));
        /// The value as a float, by Lua's conversions.
        fn float(at: Index) -> Option<f64> = converted(|ok| ffi::lua_tonumberx(state, at, ok));
        /// A string. A number is changed into one in place.
        fn bytes(at: Index) -> Option<&'v [u8]> = borrowed(|len| ffi::lua_tolstring(state, at, len));
        fn thread(at: Index) -> Option<Self> =
            Some(ffi::lua_tothread(state, at)).filter(|raw| !raw.is_null()).map(|raw| Self::from_raw(raw));
        fn as_native(at: Index) -> Option<Native> = ffi::lua_tocfunction(state, at);
        /// What `tostring` shows in place of an address.
        fn identity(at: Index) -> u32 = Self::from_raw(state).vm().identity(ffi::lua_topointer(state, at));
        /// As `rawequal`.
        fn is_same(left: Index, right: Index) -> bool = ffi::lua_rawequal(state, left, right) != 0;
        fn is_less(left: Index, right: Index) -> bool = ffi::lua_compare(state, left, right, ffi::LUA_OPLT) != 0;
        fn is_equal(left: Index, right: Index) -> bool = ffi::lua_compare(state, left, right, ffi::LUA_OPEQ) != 0;

        // Arguments. These raise Lua's usual "bad argument" errors.
        fn arg_any(arg: Index) = ffi::luaL_checkany(state, arg);
        fn arg_table(arg: Index) = ffi::luaL_checktype(state, arg, ffi::LUA_TTABLE);
        fn arg_function(arg: Index) = ffi::luaL_checktype(state, arg, ffi::LUA_TFUNCTION);
        fn arg_integer(arg: Index) -> i64 = ffi::luaL_checkinteger(state, arg);
        fn arg_integer_or(arg: Index, default: i64) -> i64 = ffi::luaL_optinteger(state, arg, default);
        fn arg_float(arg: Index) -> f64 = ffi::luaL_checknumber(state, arg);
        fn arg_bytes(arg: Index) -> &'v [u8] = borrowed(|len| ffi::luaL_checklstring(state, arg, len)).unwrap_or_default();
        fn arg_optional_bytes(arg: Index) -> Option<&'v [u8]> = borrowed(|len| ffi::luaL_optlstring(state, arg, ptr::null(), len));
        fn bad_argument(arg: Index, why: &CStr) -> ! = {
            ffi::luaL_argerror(state, arg, why.as_ptr());
            unreachable!("Lua raised an error")
        };

        // Tables. `get` and `set` pop their key; every `set` pops its value.
        fn len(table: Index) -> i64 = ffi::luaL_len(state, table);
        fn get(table: Index) -> Kind = Kind::from_tag(ffi::lua_gettable(state, table));
        fn get_item(table: Index, index: i64) -> Kind = Kind::from_tag(ffi::lua_geti(state, table, index));
        fn get_field(table: Index, name: &CStr) -> Kind = Kind::from_tag(ffi::lua_getfield(state, table, name.as_ptr()));
        fn set_item(table: Index, index: i64) = ffi::lua_seti(state, table, index);
        fn set_field(table: Index, name: &CStr) = ffi::lua_setfield(state, table, name.as_ptr());
        fn raw_get(table: Index) -> Kind = Kind::from_tag(ffi::lua_rawget(state, table));
        fn raw_get_item(table: Index, index: i64) -> Kind = Kind::from_tag(ffi::lua_rawgeti(state, table, index));
        fn raw_set(table: Index) = ffi::lua_rawset(state, table);
        fn raw_set_item(table: Index, index: i64) = ffi::lua_rawseti(state, table, index);
        /// Pushes what a table holds under a key that no script can make.
        fn push_hidden(table: Index) -> Kind = Kind::from_tag(ffi::lua_rawgetp(state, table, ptr::null()));
        /// Pops a value into that place.
        fn set_hidden(table: Index) = ffi::lua_rawsetp(state, table, ptr::null());
        /// Pops a key, and pushes the next key and its value if there is one.
        fn next(table: Index) -> bool = ffi::lua_next(state, table) != 0;
        /// Pushes a field of the value's metatable, if it has one.
        fn push_metafield(of: Index, name: &CStr) -> bool = ffi::luaL_getmetafield(state, of, name.as_ptr()) != ffi::LUA_TNIL;
        fn set_metatable(of: Index) = _ = ffi::lua_setmetatable(state, of);

        // Running.
        fn call(args: c_int, results: c_int) = ffi::lua_call(state, args, results);
        /// Calls a Lua function for one result, and tells where it returned.
        fn call_script(args: c_int) -> CodeAddress = {
            ffi::lua_call(state, args, 1);
            internals::return_address(state)
        };
        /// Runs a library function on the running one's arguments, as if Lua had called it instead.
        fn delegate(to: Native) -> Returned = to(state);
        /// Raises the top value.
        fn raise() -> ! = ffi::lua_error(state);
        fn collect_garbage() = _ = ffi::lua_gc(state, ffi::LUA_GCCOLLECT, 0);
        /// Opens a stock library as a global, and pushes it.
        fn open_library(name: &CStr, open: Native) = ffi::luaL_requiref(state, name.as_ptr(), open, 1);
    }

    /// Compiles text, never bytecode. Pushes the function, or else the error message.
    pub fn compile(self, source: &[u8], chunk_name: Index) -> bool {
        // SAFETY: both strings stay alive meanwhile, and Lua ends its own with a NUL.
        unsafe {
            let name = ffi::lua_tostring(self.0, chunk_name);
            ffi::luaL_loadbufferx(self.0, source.as_ptr().cast(), source.len(), name, c"t".as_ptr())
                == ffi::LUA_OK
        }
    }

    /// The bytecode of the Lua function on top, with its debug information.
    pub fn dump(self) -> Vec<u8> {
        unsafe extern "C-unwind" fn append(
            _: *mut lua_State,
            part: *const c_void,
            len: usize,
            out: *mut c_void,
        ) -> c_int {
            // SAFETY: Lua passes a non-empty block, and the vector that `dump` gave it.
            unsafe {
                (*out.cast::<Vec<u8>>()).extend_from_slice(slice::from_raw_parts(part.cast(), len))
            };
            0
        }
        let mut bytecode = Vec::new();
        // SAFETY: dumping neither allocates in Lua nor raises.
        unsafe { ffi::lua_dump(self.0, append, (&raw mut bytecode).cast(), 0) };
        bytecode
    }

    /// Pushes short formatted text, without touching the process's allocator.
    pub fn push_text(self, text: fmt::Arguments<'_>) {
        let mut buffer = [0; 256];
        let mut rest = &mut buffer[..];
        // Text that does not fit is cut.
        _ = rest.write_fmt(text);
        let unused = rest.len();
        self.push_bytes(&buffer[..buffer.len() - unused]);
    }

    /// Pushes `file:line: ` of the caller, or of the script that called it if it is the host's Lua.
    pub fn push_script_place(self) {
        for level in 1.. {
            self.push_where(level);
            // The host's chunks have no name.
            if !self.bytes(-1).is_some_and(|place| place.starts_with(b":")) {
                return;
            }
            self.pop(1);
        }
    }

    /// Raises an error at the script line that called the running library function.
    #[cold]
    pub fn fail(self, message: impl fmt::Display) -> ! {
        self.push_script_place();
        self.push_text(format_args!("{message}"));
        self.concat(2);
        self.raise()
    }

    /// Raises "bad argument" with the message on top of the stack.
    #[cold]
    pub fn bad_argument_from_top(self, arg: Index) -> ! {
        // SAFETY: callers have pushed a string, which Lua ends with a NUL.
        self.bad_argument(arg, unsafe { CStr::from_ptr(ffi::lua_tostring(self.0, -1)) })
    }

    /// Raises "bad argument" unless `holds`.
    #[inline]
    pub fn require_arg(self, holds: bool, arg: Index, why: &CStr) {
        if !holds {
            self.bad_argument(arg, why);
        }
    }
}

#[inline]
fn converted<T>(convert: impl FnOnce(*mut c_int) -> T) -> Option<T> {
    let mut ok = 0;
    let value = convert(&raw mut ok);
    (ok != 0).then_some(value)
}

/// # Safety
/// `get` returns null, or a string that lives for `'a` and whose length it has written.
#[inline]
unsafe fn borrowed<'a>(get: impl FnOnce(*mut usize) -> *const c_char) -> Option<&'a [u8]> {
    let mut len = 0;
    let start = get(&raw mut len);
    // SAFETY: as the caller promises.
    (!start.is_null()).then(|| unsafe { slice::from_raw_parts(start.cast(), len) })
}
