//! `tollbar run` on a full table, beside `bgpdump -m` merely printing it; `tollbar diff`, beside
//! two runs; and what `--profile` costs.

#![expect(clippy::unwrap_used, reason = "a benchmark that cannot run has failed")]

use std::{
    env,
    fs::File,
    io, mem,
    path::{Path, PathBuf},
    process::{Command, ExitCode, Stdio},
    time::Instant,
};

use tollbar_tests::{guests, project, report::Targets, shared};

const PASSES: usize = 7;
const RUN: &str = "run --format json";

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

fn tollbar<const N: usize>(words: &str, paths: [&Path; N]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_tollbar"));
    command.args(words.split(' ')).args(paths);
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
    // Streamed, since a child's peak starts from that of this process.
    let mut tenfold = tempfile::NamedTempFile::new().unwrap();
    for _ in 0..10 {
        io::copy(&mut File::open(&table).unwrap(), &mut tenfold).unwrap();
    }
    let (lua, wasm) = (shared("bench/ingress.lua"), guests::build("guest-reference"));
    let (workload, mut targets) = (Workload { lua, wasm, table, tenfold }, Targets::default());
    let wanted: Vec<_> = env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    let is_wanted = |part: &str| wanted.is_empty() || wanted.iter().any(|word| word == part);
    if is_wanted("run") {
        workload.run(&mut targets);
    }
    if is_wanted("diff") {
        workload.diff(&mut targets);
    }
    if is_wanted("profile") {
        workload.profile();
    }
    targets.exit_code()
}

struct Workload {
    lua: PathBuf,
    wasm: PathBuf,
    table: PathBuf,
    tenfold: tempfile::NamedTempFile,
}

fn print_row(name: &str, Cost { seconds, peak_mib }: Cost) {
    println!("{name:40} {seconds:7.3} s {peak_mib:7.1} MiB");
}

impl Workload {
    fn run(&self, targets: &mut Targets) {
        let Self { lua, wasm, table, tenfold } = self;
        let mut bgpdump = Command::new("bgpdump");
        bgpdump.arg("-m").arg(table);
        let [bgpdump, with_wasm, with_lua] =
            compare([bgpdump, tollbar(RUN, [wasm, table]), tollbar(RUN, [lua, table])]);
        let [wasm_tenfold, lua_tenfold] =
            [wasm, lua].map(|policy| cost(&mut tollbar(RUN, [policy, tenfold.path()])));

        println!("\nupdates.et-header.2015.gz, best of {PASSES} passes\n");
        for (name, cost) in [
            ("bgpdump -m", bgpdump),
            ("tollbar run, wasm", with_wasm),
            ("tollbar run, Lua", with_lua),
            ("tollbar run, wasm, ten copies", wasm_tenfold),
            ("tollbar run, Lua, ten copies", lua_tenfold),
        ] {
            print_row(name, cost);
        }
        println!();
        targets.at_most("time with wasm ÷ bgpdump", with_wasm.seconds / bgpdump.seconds, 0.5);
        targets.at_most("time with Lua ÷ bgpdump", with_lua.seconds / bgpdump.seconds, 1.5);
        targets.at_most("peak MiB", with_wasm.peak_mib.max(with_lua.peak_mib), 150.0);
        let growth = (wasm_tenfold.peak_mib / with_wasm.peak_mib)
            .max(lua_tenfold.peak_mib / with_lua.peak_mib);
        targets.at_most("peak on ten copies ÷ peak on one", growth, 1.25);
    }

    /// From the reference policy to ours, which treats many routes differently.
    fn diff(&self, targets: &mut Targets) {
        let (our_lua, our_wasm) = (project("policies/ingress.lua"), guests::build("ingress"));
        let pairs = [
            ("Lua to Lua", &self.lua, &our_lua),
            ("Lua to wasm", &self.lua, &our_wasm),
            ("wasm to wasm", &self.wasm, &our_wasm),
        ];
        let diff = |format| format!("diff --max-changed 100% --format {format}");
        for (name, old, new) in pairs {
            let run = |policy| tollbar("run --format jsonl", [policy, &self.table]);
            let both = tollbar(&diff("jsonl"), [old, new, &self.table]);
            let [first, second, both] = compare([run(old), run(new), both]);
            println!("\n{name}, as jsonl, best of {PASSES} passes\n");
            for (name, cost) in [("run, old", first), ("run, new", second), ("diff", both)] {
                print_row(name, cost);
            }
            let ratio = both.seconds / (first.seconds + second.seconds);
            targets.at_most("time of diff ÷ the two runs", ratio, 1.0);
        }
        println!();
        for format in ["json", "html"] {
            let [one, ten] = [&self.table, self.tenfold.path()]
                .map(|routes| cost(&mut tollbar(&diff(format), [&self.lua, &our_wasm, routes])));
            print_row(&format!("diff, Lua to wasm, {format}"), one);
            print_row("the same on ten copies", ten);
            targets.at_most("peak on ten copies ÷ peak on one", ten.peak_mib / one.peak_mib, 1.25);
        }
    }

    fn profile(&self) {
        println!("\none pass\n");
        for (name, policy) in [("Lua", &self.lua), ("wasm", &self.wasm)] {
            for flags in ["run", "run --profile"] {
                print_row(
                    &format!("{flags}, {name}"),
                    cost(&mut tollbar(flags, [policy, &self.table])),
                );
            }
        }
    }
}
