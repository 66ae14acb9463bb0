//! `libtollbar.so`, called as a C program calls it.

#![expect(unsafe_code, reason = "this is the C side")]

use std::{
    ffi::{CStr, CString, c_char, c_void},
    mem,
    os::unix::ffi::OsStrExt,
    path::Path,
    ptr,
};

use tollbar::{tollbar_status::TOLLBAR_OK, *};
use tollbar_routes::Route;
use tollbar_tests::built_libraries;

use crate::Decoded;

/// A function of the shared library, which has the type of the one linked in by that name.
macro_rules! shared {
    ($name:ident($($arg:tt),*)) => {{
        let mut function: unsafe extern "C" fn($($arg),*) -> _ = $name;
        ptr::from_mut(&mut function).cast::<*mut c_void>().write(symbol(stringify!($name)));
        function
    }};
}

fn c_path(path: &Path) -> CString {
    CString::new(path.as_os_str().as_bytes()).unwrap()
}

fn symbol(name: &str) -> *mut c_void {
    let (library, name) = (c_path(&built_libraries().join("libtollbar.so")), CString::new(name));
    // SAFETY: both are C strings, and the library is our own.
    let found = unsafe {
        libc::dlsym(libc::dlopen(library.as_ptr(), libc::RTLD_NOW), name.unwrap().as_ptr())
    };
    assert!(!found.is_null());
    found
}

/// A script with `function` loaded. It is never freed.
fn load(script: &Path, function: &CStr, state: &CStr) -> *mut tollbar_script {
    let [folder, name] =
        [script.parent().unwrap(), script.file_stem().unwrap().as_ref()].map(c_path);
    // SAFETY: every pointer is as the header asks.
    unsafe {
        let engine = shared!(tollbar_engine_new(_))(folder.as_ptr());
        let set = shared!(tollbar_engine_set(_, _, _))(engine, c"state".as_ptr(), state.as_ptr());
        let script = shared!(tollbar_script_new(_, _))(engine, name.as_ptr());
        let load = shared!(tollbar_script_load(_, _, _, _));
        assert_eq!([set, load(script, function.as_ptr(), None, ptr::null_mut())], [TOLLBAR_OK; 2]);
        script
    }
}

/// Fills C's structs from each route, as a daemon would from its own, and judges it.
pub fn judge(script: &Path, state: &CStr) -> impl FnMut(&Route<'_>) -> Decoded + use<> {
    let (script, mut segments) = (load(script, c"route_match", state), Vec::new());
    // SAFETY: the symbol has that type, and zeroes are valid for these structs.
    let (route_match, mut route, mut verdict): (_, tollbar_route, tollbar_verdict) =
        unsafe { (shared!(tollbar_route_match(_, _, _)), mem::zeroed(), mem::zeroed()) };
    let mut peer = tollbar_peer::default();
    move |from| {
        segments.clear();
        segments.extend(from.attributes.aspath.segments().map(|segment| tollbar_segment {
            kind: segment.kind as u8,
            asns: segment.asns.as_ptr(),
            len: segment.asns.len(),
        }));
        let (to, attributes) = (&mut route.attributes, from.attributes);
        (to.aspath, to.aspath_len) = (segments.as_ptr(), segments.len());
        (to.has_metric, to.metric) = (attributes.metric.is_some(), attributes.metric.unwrap_or(0));
        to.has_localpref = attributes.localpref.is_some();
        to.localpref = attributes.localpref.unwrap_or(0);
        to.community = attributes.community.as_ptr().cast();
        to.community_len = attributes.community.len();
        (route.network, route.length) = (from.prefix.addr().into(), from.prefix.prefix_len());
        peer.remote_as = from.peer.remote_as;
        route.peer = &raw const peer;
        // SAFETY: all that the route points to outlives the call.
        assert_eq!(unsafe { route_match(script, &raw const route, &raw mut verdict) }, TOLLBAR_OK);
        (verdict.action as u8, verdict.attributes.metric, verdict.attributes.localpref)
    }
}

/// The manual's `on_foo`: gives `a`, `b` and `d` after a call.
pub fn on_foo(script: &Path) -> impl FnMut() -> [i32; 3] + use<> {
    let script = load(script, c"on_foo", c"keep");
    // SAFETY: the symbols have those types.
    let (call, result, encode, decode) = unsafe {
        (
            shared!(tollbar_script_call(_, _, _, _)),
            shared!(tollbar_script_result(_, _)),
            shared!(tollbar_int_encode(_, _)),
            shared!(tollbar_int_decode(_, _)),
        )
    };
    let arg = move |name: *const c_char, variable: *mut i32, is_mutable: bool| tollbar_arg {
        name,
        variable: variable.cast(),
        encode: Some(encode),
        decode: is_mutable.then_some(decode),
        size: size_of::<i32>(),
    };
    move || {
        let (mut a, mut b, mut c, mut d) = (100, 200, 300, 0);
        let args = [
            arg(c"a".as_ptr(), &raw mut a, true),
            arg(c"b".as_ptr(), &raw mut b, true),
            arg(c"c".as_ptr(), &raw mut c, false),
        ];
        // SAFETY: the variables outlive both calls.
        unsafe {
            assert_eq!(call(script, c"on_foo".as_ptr(), args.as_ptr(), args.len()), TOLLBAR_OK);
            assert!(decode(result(script, c"d".as_ptr()), (&raw mut d).cast()));
        }
        [a, b, d]
    }
}
