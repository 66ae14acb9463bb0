//! Sets how the shared library is linked.

fn main() {
    if std::env::var("CARGO_CFG_TARGET_OS").is_ok_and(|os| os != "macos") {
        // Its threads and signal handlers outlive any script, so `dlclose` must leave it loaded.
        println!("cargo::rustc-cdylib-link-arg=-Wl,-z,nodelete,-soname,libtollbar.so");
    }
    println!("cargo::rerun-if-changed=build.rs");
}
