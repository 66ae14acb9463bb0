//! A router with a million routes: each target as a ratio to its baseline in the same run.

#![expect(clippy::unwrap_used, reason = "a benchmark that cannot run should stop")]

#[path = "../../../../tests/src/report.rs"]
mod report;

use std::{
    collections::HashMap,
    env, fs,
    hint::black_box,
    net::{IpAddr, Ipv4Addr},
    path::Path,
    process::{Command, ExitCode},
    time::Instant,
};

use report::Targets;
use tollbar_config::{Compiled, Config, Edit, Format, Scalar, Schema};

const ROUTES: u32 = 1_000_000;
const FEW: u32 = 10_000;

fn router_source(extra: &str) -> String {
    format!(
        "module router {{ namespace urn:router; prefix r; import ietf-inet-types {{ prefix inet; }}
          leaf active {{ type boolean; default true; }}
          container routes {{ list route {{ key addr;
            leaf addr {{ type inet:ipv4-address; mandatory true; }}
            leaf port {{ type uint8 {{ range 0..11; }} mandatory true; }}
            {extra} }} }} }}"
    )
}

fn router(extra: &str) -> Schema {
    Schema::parse("router.yang", router_source(extra)).unwrap()
}

/// Distinct, and scattered.
fn address(index: u32) -> Ipv4Addr {
    index.wrapping_mul(0x9e37_79b1).into()
}

fn routes(count: u32, extra: impl Fn(u32) -> String) -> String {
    let route = |n| format!("  route {{ addr {}; port {};{} }}\n", address(n), n % 12, extra(n));
    format!("routes {{\n{}}}\n", String::from_iter((0..count).map(route)))
}

/// The best of some runs, in seconds.
fn time<T>(runs: usize, mut work: impl FnMut() -> T) -> f64 {
    let run = |_| {
        let start = Instant::now();
        black_box(work());
        start.elapsed().as_secs_f64()
    };
    (0..runs).map(run).fold(f64::INFINITY, f64::min)
}

fn main() -> ExitCode {
    if let [_, mode, source] = &Vec::from_iter(env::args())[..]
        && mode == "compile"
    {
        return compile_alone(source.as_ref());
    }
    let (folder, schema, mut targets) =
        (tempfile::tempdir().unwrap(), router(""), Targets::default());
    let mapped = |count| {
        let path = folder.path().join(format!("{count}.bin"));
        let config = Config::parse(&schema, "", routes(count, |_| String::new())).unwrap();
        config.save_compiled(&path, None).unwrap();
        let open = || Compiled::open(&path).unwrap().into_config(&schema).unwrap();
        (open(), time(20, open))
    };
    let ((few, open_few), (many, open_many)) = (mapped(FEW), mapped(ROUTES));
    println!("open: {:.1} µs at {FEW}, {:.1} µs at {ROUTES}", open_few * 1e6, open_many * 1e6);
    targets.at_most("Opening the compiled file, ms", open_many * 1e3, 1.0);
    lookups(&many, &mut targets);
    edits(&few, &many, &mut targets);
    constraints(&mut targets);
    compiling(&many, folder.path(), &mut targets);
    targets.exit_code()
}

/// Runs in a process of its own, so that the peak of memory is this work's.
fn compile_alone(source: &Path) -> ExitCode {
    let config = Config::load_with(&router(""), source, None).unwrap().config;
    config.save_compiled(source.with_extension("o"), None).unwrap();
    let status = fs::read_to_string("/proc/self/status").unwrap();
    let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).unwrap();
    print!("{}", peak.trim_end_matches("kB").trim());
    ExitCode::SUCCESS
}

fn compiling(config: &Config, folder: &Path, targets: &mut Targets) {
    let model = folder.join("router.yang");
    fs::write(&model, router_source("")).unwrap();
    let mut fastest_yanglint = None::<f64>;
    for (format, name) in
        [(Format::Json, "r.json"), (Format::Xml, "r.xml"), (Format::Text, "r.conf")]
    {
        let source = folder.join(name);
        match format {
            Format::Text => fs::write(&source, routes(ROUTES, |_| String::new())).unwrap(),
            _ => config.save(&source, format).unwrap(),
        }
        let mut kib = 0.0;
        let ours = time(3, || {
            let output =
                Command::new(env::current_exe().unwrap()).arg("compile").arg(&source).output();
            kib = String::from_utf8(output.unwrap().stdout).unwrap().parse().unwrap();
        });
        // yanglint does not read Snabb's syntax, so that is held to its better time.
        let theirs =
            if format == Format::Text { fastest_yanglint } else { yanglint(&model, &source) };
        let megabytes = fs::metadata(&source).unwrap().len() / 1_000_000;
        println!(
            "{format:?}, {megabytes} MB: {ours:.2} s; yanglint {:.2} s",
            theirs.unwrap_or(f64::NAN)
        );
        match theirs {
            Some(theirs) => {
                targets.at_least(&format!("yanglint ÷ compiling {format:?}"), theirs / ours, 5.0)
            }
            None => println!("yanglint ÷ compiling {format:?}: NOT MEASURED"),
        }
        targets.at_most(&format!("Peak memory compiling {format:?}, MiB"), kib / 1024.0, 150.0);
        fastest_yanglint = theirs.into_iter().chain(fastest_yanglint).reduce(f64::min);
    }
}

fn yanglint(model: &Path, data: &Path) -> Option<f64> {
    let start = Instant::now();
    let status =
        Command::new("yanglint").args(["-t", "config"]).args([model, data]).status().ok()?;
    assert!(status.success());
    Some(start.elapsed().as_secs_f64())
}

/// From an address to its port, in random order.
fn lookups(config: &Config, targets: &mut Targets) {
    let map =
        HashMap::<_, _>::from_iter((0..ROUTES).map(|n| (IpAddr::V4(address(n)), (n % 12) as u8)));
    let mut rng = fastrand::Rng::with_seed(1);
    let queries = Vec::from_iter((0..ROUTES).map(|_| IpAddr::V4(address(rng.u32(..ROUTES)))));
    let list = config.get("/routes/route").unwrap().list().unwrap().unwrap();
    let port = |&query: &IpAddr| match list.get(&[query.into()]).unwrap().unwrap().leaf("port") {
        Ok(Some(Scalar::Int(port))) => port,
        other => panic!("{other:?}"),
    };
    let in_map = || queries.iter().map(|query| i64::from(map[query])).sum::<i64>();
    let in_config = || queries.iter().map(port).sum::<i64>();
    assert_eq!(in_map(), in_config());
    let (mut baseline, mut ours) = (f64::INFINITY, f64::INFINITY);
    for _ in 0..7 {
        (baseline, ours) = (baseline.min(time(1, in_map)), ours.min(time(1, in_config)));
    }
    let nanoseconds = 1e9 / f64::from(ROUTES);
    println!("lookup: {:.0} ns; HashMap {:.0} ns", ours * nanoseconds, baseline * nanoseconds);
    targets.at_most("Lookup ÷ HashMap", ours / baseline, 2.0);
}

fn edits(few: &Config, many: &Config, targets: &mut Targets) {
    const COUNT: u32 = 2000;
    let add =
        |n| Edit::add("/routes/route", &format!("{{ addr {}; port 1; }}", address(ROUTES + n)));
    let set = |n| {
        Edit::set(&format!("/routes/route[addr={}]/port", address(n)), &((n + 1) % 12).to_string())
    };
    let remove = |n| Edit::remove(&format!("/routes/route[addr={}]", address(n)));
    for (name, edit) in [("add", &add as &dyn Fn(u32) -> Edit), ("set", &set), ("remove", &remove)]
    {
        let edits = Vec::from_iter((0..COUNT).map(|n| [edit(n * (FEW / COUNT))]));
        let run = |start: &Config| {
            edits.iter().fold(start.clone(), |config, edit| config.apply(edit).unwrap())
        };
        let [few, many] = [few, many].map(|start| time(7, || run(start)) * 1e6 / f64::from(COUNT));
        println!("{name}: {few:.1} µs at {FEW}, {many:.1} µs at {ROUTES}");
        targets.at_most(&format!("One {name} at 1,000,000 ÷ at 10,000"), many / few, 2.0);
    }
}

fn constraints(targets: &mut Targets) {
    const SIZES: [u32; 2] = [20_000, 200_000];
    for (name, rule) in [
        ("unique", "unique next; leaf next { type inet:ipv4-address; }"),
        ("leafref", "leaf next { type leafref { path /routes/route/addr; } }"),
        (
            "must",
            "leaf next { type inet:ipv4-address; must 'count(../../route[next = current()]) = 1'; }",
        ),
    ] {
        let [small, large] = SIZES.map(|count| {
            let (schema, text) = (
                router(rule),
                routes(count, |n| format!(" next {};", address(n / 2 + n % 2 * (count / 2)))),
            );
            time(3, || Config::parse(&schema, "", &text).unwrap())
        });
        println!(
            "{name}: {:.0} ms at {}, {:.0} ms at {}",
            small * 1e3,
            SIZES[0],
            large * 1e3,
            SIZES[1]
        );
        targets.at_most(&format!("Ten times the entries under {name}, time"), large / small, 20.0);
    }
}
