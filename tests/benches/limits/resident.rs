//! This process's resident memory, in MiB.

use std::fs;

fn status(key: &str) -> f64 {
    let status = fs::read_to_string("/proc/self/status").unwrap();
    let line = status.lines().find_map(|line| line.strip_prefix(key)).unwrap();
    line.trim_end_matches("kB").trim().parse::<f64>().unwrap() / 1024.0
}

pub fn now() -> f64 {
    status("VmRSS:")
}

/// How far above its present size the process grows at any moment of `work`.
pub fn peak_growth(work: impl FnOnce()) -> f64 {
    // This resets the kernel's high-water mark.
    fs::write("/proc/self/clear_refs", "5").unwrap();
    let before = now();
    work();
    (status("VmHWM:") - before).max(0.0)
}
