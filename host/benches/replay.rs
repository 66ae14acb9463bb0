//! `tollbar run` on a full table, beside `bgpdump -m` merely printing it.

#![expect(clippy::unwrap_used, reason = "a benchmark that cannot run has failed")]

use std::{
    fs, mem,
    path::Path,
    process::{Command, ExitCode, Stdio},
    time::Instant,
};

use tollbar_tests::{guests, report::Targets, shared};

const PASSES: usize = 7;

#[derive(Clone, Copy)]
struct Cost {
    seconds: f64,
    peak_mib: f64,
}

/// Runs `command` to its end, with its output thrown away.
#[expect(unsafe_code, clippy::zombie_processes, reason = "only `wait4` gives one child's peak")]
fn cost(command: &mut Command) -> Cost {
    let started = Instant::now();
    let child = command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
    // SAFETY: zeroes are a valid `rusage`, and both pointers are to locals.
    let (status, usage) = unsafe {
        let (mut status, mut usage) = (-1, mem::zeroed());
        libc::wait4(child.id().cast_signed(), &mut status, 0, &mut usage);
        (status, usage)
    };
    assert_eq!(status, 0, "{command:?} failed");
    Cost { seconds: started.elapsed().as_secs_f64(), peak_mib: usage.ru_maxrss as f64 / 1024.0 }
}

fn tollbar(policy: &Path, routes: &Path) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_tollbar"));
    command.args(["run", "--format", "json"]).args([policy, routes]);
    command
}

/// The least time and the most memory of each, over passes taken in turn.
fn compare<const N: usize>(mut commands: [Command; N]) -> [Cost; N] {
    let mut costs = [Cost { seconds: f64::INFINITY, peak_mib: 0.0 }; N];
    for _ in 0..PASSES {
        for (command, so_far) in commands.iter_mut().zip(&mut costs) {
            let Cost { seconds, peak_mib } = cost(command);
            *so_far = Cost {
                seconds: seconds.min(so_far.seconds),
                peak_mib: peak_mib.max(so_far.peak_mib),
            };
        }
    }
    costs
}

fn main() -> ExitCode {
    let table = shared("corpus/mrt/updates.et-header.2015.gz");
    if !table.exists() || !guests::can_build() || Command::new("bgpdump").output().is_err() {
        println!("\nreplay NOT MEASURED: it needs ../shared, bgpdump and the wasm32 target");
        return ExitCode::SUCCESS;
    }
    let (lua, wasm) = (shared("bench/ingress.lua"), guests::build("guest-reference"));
    let tenfold = tempfile::NamedTempFile::new().unwrap();
    fs::write(&tenfold, fs::read(&table).unwrap().repeat(10)).unwrap();

    let mut bgpdump = Command::new("bgpdump");
    bgpdump.arg("-m").arg(&table);
    let [bgpdump, with_wasm, with_lua] =
        compare([bgpdump, tollbar(&wasm, &table), tollbar(&lua, &table)]);
    let [wasm_tenfold, lua_tenfold] =
        [&wasm, &lua].map(|policy| cost(&mut tollbar(policy, tenfold.path())));

    println!("\nupdates.et-header.2015.gz, best of {PASSES} passes\n");
    for (name, Cost { seconds, peak_mib }) in [
        ("bgpdump -m", bgpdump),
        ("tollbar run, wasm", with_wasm),
        ("tollbar run, Lua", with_lua),
        ("tollbar run, wasm, ten copies", wasm_tenfold),
        ("tollbar run, Lua, ten copies", lua_tenfold),
    ] {
        println!("{name:32} {seconds:7.3} s {peak_mib:7.1} MiB");
    }
    println!();
    let mut targets = Targets::default();
    targets.at_most("time with wasm ÷ bgpdump", with_wasm.seconds / bgpdump.seconds, 0.5);
    targets.at_most("time with Lua ÷ bgpdump", with_lua.seconds / bgpdump.seconds, 1.5);
    targets.at_most("peak MiB", with_wasm.peak_mib.max(with_lua.peak_mib), 150.0);
    let growth =
        (wasm_tenfold.peak_mib / with_wasm.peak_mib).max(lua_tenfold.peak_mib / with_lua.peak_mib);
    targets.at_most("peak on ten copies ÷ peak on one", growth, 1.25);
    targets.exit_code()
}
