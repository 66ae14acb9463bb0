//! `libtollbar.so`, called as a C program calls it.

#![expect(unsafe_code, reason = "this is the C side")]

use std::{
    collections::HashMap,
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

/// The same routes as C's structs, which point into them. What they need besides is never freed.
pub fn routes(routes: &[Route<'_>]) -> Vec<tollbar_route> {
    let segments = routes.iter().flat_map(|route| route.attributes.aspath.segments());
    let segments = segments.map(|segment| tollbar_segment {
        kind: segment.kind as u8,
        asns: segment.asns.as_ptr(),
        len: segment.asns.len(),
    });
    // In one block: many small ones would scatter the heap on which the baselines run.
    let mut all_segments = &*Vec::leak(segments.collect());
    let mut peers = HashMap::new();
    let convert = |route: &Route<'_>| {
        let (from, remote_as) = (route.attributes, route.peer.remote_as);
        let peer = peers.entry(ptr::from_ref(route.peer)).or_insert_with(|| {
            let remote_address = route.peer.remote_address.map(Into::into).unwrap_or_default();
            &*Box::leak(Box::new(tollbar_peer { remote_as, remote_address, ..Default::default() }))
        });
        let segments = all_segments.split_off(..from.aspath.segments().count()).unwrap();
        let attributes = tollbar_attributes {
            has_metric: from.metric.is_some(),
            has_localpref: from.localpref.is_some(),
            has_origin: from.origin.is_some(),
            origin: from.origin.map_or(0, |origin| origin as u8),
            metric: from.metric.unwrap_or(0),
            localpref: from.localpref.unwrap_or(0),
            ifindex: from.ifindex,
            nexthop: from.nexthop.map(Into::into).unwrap_or_default(),
            aspath: segments.as_ptr(),
            aspath_len: segments.len(),
            community: from.community.as_ptr().cast(),
            community_len: from.community.len(),
            large_community: from.large_community.as_ptr().cast(),
            large_community_len: from.large_community.len(),
            extcommunity: from.extcommunity.as_ptr().cast(),
            extcommunity_len: from.extcommunity.len(),
            extension: ptr::null(),
        };
        let (network, length) = (route.prefix.addr().into(), route.prefix.prefix_len());
        tollbar_route { network, length, attributes, peer: *peer }
    };
    routes.iter().map(convert).collect()
}

/// `tollbar_route_match`, for the routes that [`routes`] gives.
pub fn judge(script: &Path, state: &CStr) -> impl FnMut(&tollbar_route) -> Decoded + use<> {
    let script = load(script, c"route_match", state);
    // SAFETY: the symbol has that type, and zeroes are a valid verdict.
    let (route_match, mut verdict): (_, tollbar_verdict) =
        unsafe { (shared!(tollbar_route_match(_, _, _)), mem::zeroed()) };
    move |route| {
        // SAFETY: what the routes point to lasts as long as the benchmark.
        assert_eq!(unsafe { route_match(script, route, &raw mut verdict) }, TOLLBAR_OK);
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
