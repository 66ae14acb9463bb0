//! The time from a route in memory to a decoded verdict: Tollbar, with its limits on, beside the
//! baselines of `docs/benchmarks.md`.

#![expect(clippy::unwrap_used, reason = "a benchmark that cannot run has failed")]

mod c_api;
mod stock_lua;
mod wasm_floor;
mod workload;

use std::{
    fs,
    hint::black_box,
    ops::Range,
    path::Path,
    process::ExitCode,
    time::{Duration, Instant},
};

use tollbar::tollbar_route;
use tollbar_engine::{Arg, Loader, PolicyFiles, Script, Settings, State};
use tollbar_routes::{Judge, Route, RouteMatch};
use tollbar_tests::{guests, project, report::Targets};

use crate::{
    stock_lua::{PeerTable, StockLua, StockRoute},
    wasm_floor::WasmFloor,
    workload::Workload,
};

/// Rows take their passes in turn, so that a busy moment on the machine favours none.
const PASSES: usize = 9;
/// A pass is timed in stretches of this many routes, and each stretch's best time counts. On a
/// shared machine a whole pass is seldom quiet.
const STRETCH: usize = 5_000;
/// A row that takes tens of microseconds a route gets only every tenth route.
const SLOW_STEP: usize = 10;

/// What every row must make of a route: the action, then the metric and local preference after it.
type Decoded = (u8, u32, u32);

struct Row<'a> {
    name: &'static str,
    step: usize,
    /// Judges every `step`th route of a range, and returns a digest of the verdicts.
    pass: Box<dyn FnMut(Range<usize>, usize) -> u64 + 'a>,
    routes: usize,
    best: Vec<Duration>,
}

impl<'a> Row<'a> {
    fn new<R>(
        name: &'static str,
        routes: &'a [R],
        mut judge: impl FnMut(&R) -> Decoded + 'a,
    ) -> Self {
        let pass = move |range: Range<usize>, step| {
            routes[range].iter().step_by(step).fold(0_u64, |digest, route| {
                let (action, metric, localpref) = judge(black_box(route));
                let verdict =
                    u64::from(action) + (u64::from(metric) << 2) + (u64::from(localpref) << 34);
                digest.rotate_left(7) ^ verdict
            })
        };
        let best = vec![Duration::MAX; routes.len() / STRETCH];
        Self { name, step: 1, pass: Box::new(pass), routes: routes.len(), best }
    }

    fn time_a_pass(&mut self) {
        for (start, best) in (0..).step_by(STRETCH).zip(&mut self.best) {
            let started = Instant::now();
            black_box((self.pass)(start..start + STRETCH, self.step));
            *best = started.elapsed().min(*best);
        }
    }

    fn nanos(&self) -> f64 {
        let calls = self.best.len() * STRETCH / self.step;
        self.best.iter().sum::<Duration>().as_nanos() as f64 / calls as f64
    }

    fn slow(self) -> Self {
        Self { step: SLOW_STEP, ..self }
    }
}

fn tollbar(files: PolicyFiles, state: State) -> impl FnMut(&Route<'_>) -> Decoded {
    let mut settings = Settings::default();
    settings.state = Some(state);
    let policy = Loader::new().hook(RouteMatch).settings(settings).load(files).unwrap();
    let mut judge = Judge::new(&policy).unwrap();
    move |route| {
        let verdict = judge.judge(route).unwrap();
        let (new, old) = (verdict.changes(), route.attributes);
        let metric = new.and_then(|new| new.metric).or(old.metric);
        let localpref = new.and_then(|new| new.localpref).or(old.localpref);
        (verdict.action() as u8, metric.unwrap_or(0), localpref.unwrap_or(0))
    }
}

/// The script, made to hand its arguments to another function, so that they are built whole.
fn seeing_everything(script: &Path) -> PolicyFiles {
    let wrapper = "local inner = route_match\nfunction route_match(...) return inner(...) end";
    let source = format!("{}\n{wrapper}", fs::read_to_string(script).unwrap());
    PolicyFiles::from_bytes("whole.lua", source).unwrap()
}

/// The script, with a table of 10,000 prefixes at its top level.
fn with_large_table(script: &Path) -> PolicyFiles {
    let table =
        "known = {} for n = 1, 10000 do known[('10.%d.%d.0/24'):format(n >> 8, n & 255)] = n end";
    let source = format!("{}\n{table}", fs::read_to_string(script).unwrap());
    PolicyFiles::from_bytes("large.lua", source).unwrap()
}

fn lua_rows<'a>(
    script: &'a Path,
    routes: &'a [Route],
    in_c: &'a [tollbar_route],
    stock: &'a [StockRoute],
) -> Vec<Row<'a>> {
    let (warm, floor) = (StockLua::load(script), StockLua::load(script));
    let files = || PolicyFiles::open(script).unwrap();
    let frr = move |route: &StockRoute| StockLua::load(script).judge(route, PeerTable::Full);
    vec![
        Row::new("FRR's method", stock, frr).slow(),
        Row::new("Warm Lua", stock, move |route| warm.judge(route, PeerTable::Full)),
        Row::new("Lua floor", stock, move |route| floor.judge(route, PeerTable::RemoteAs)),
        Row::new("Tollbar, Lua, fresh", routes, tollbar(files(), State::Fresh)),
        Row::new("Tollbar, Lua, fresh, from C", in_c, c_api::judge(script, c"fresh")),
        Row::new("Tollbar, Lua, keep", routes, tollbar(files(), State::Keep)),
        Row::new(
            "Tollbar, Lua, fresh, all fields",
            routes,
            tollbar(seeing_everything(script), State::Fresh),
        )
        .slow(),
        Row::new(
            "Tollbar, Lua, fresh, large table",
            routes,
            tollbar(with_large_table(script), State::Fresh),
        )
        .slow(),
    ]
}

fn wasm_rows<'a>(routes: &'a [Route], in_c: &'a [tollbar_route]) -> Vec<Row<'a>> {
    let mut floor = WasmFloor::load(&guests::build("guest-floor"));
    let module = guests::build("guest-reference");
    let files = || PolicyFiles::open(&module).unwrap();
    vec![
        Row::new("Wasm floor", routes, move |route| floor.judge(route)),
        Row::new("Tollbar, wasm, keep", routes, tollbar(files(), State::Keep)),
        Row::new("Tollbar, wasm, keep, from C", in_c, c_api::judge(&module, c"keep")),
        Row::new("Tollbar, wasm, fresh", routes, tollbar(files(), State::Fresh)).slow(),
    ]
}

/// A call with named arguments. The routes only count the calls.
fn on_foo_rows<'a>(routes: &'a [Route]) -> Vec<Row<'a>> {
    let mut script = Script::new(&Loader::new(), project("tests/scripts"), "my_script");
    script.load("on_foo").unwrap();
    let mut from_rust = move || {
        let (mut a, mut b, c) = (100, 200, 300);
        let args = [Arg::mutable("a", &mut a), Arg::mutable("b", &mut b), Arg::new("c", &c)];
        script.call("on_foo", args).unwrap();
        [a, b, script.result("d").unwrap().unwrap()]
    };
    let mut from_c = c_api::on_foo(&project("tests/scripts/my_script.lua"));
    let decoded = |[a, b, d]: [i32; 3]| (0, (a + b).cast_unsigned(), d.cast_unsigned());
    vec![
        Row::new("on_foo, Lua", routes, move |_| decoded(from_rust())),
        Row::new("on_foo, Lua, from C", routes, move |_| decoded(from_c())),
    ]
}

fn assert_same_verdicts(rows: &mut [Row<'_>]) {
    let digests: Vec<_> =
        rows.iter_mut().map(|row| (row.name, (row.pass)(0..row.routes, SLOW_STEP))).collect();
    assert!(digests.iter().all(|(_, digest)| *digest == digests[0].1), "they differ: {digests:?}");
}

fn main() -> ExitCode {
    let Workload { description, script, is_reference, updates } = Workload::find();
    let routes = workload::draw(&updates);
    let stock: Vec<_> = routes.iter().map(|route| StockRoute::new(route, !is_reference)).collect();
    let in_c = c_api::routes(&routes);
    println!("\n{description}; one thread, best of {PASSES} passes\n");

    let mut rows = lua_rows(&script, &routes, &in_c, &stock);
    let mut wasm = if guests::can_build() { wasm_rows(&routes, &in_c) } else { Vec::new() };
    let has_wasm = !wasm.is_empty();
    assert_same_verdicts(&mut rows);
    assert_same_verdicts(&mut wasm);
    rows.append(&mut wasm);
    if is_reference {
        assert_same_verdicts(&mut rows);
    }
    let mut named = on_foo_rows(&routes);
    assert_same_verdicts(&mut named);
    rows.append(&mut named);
    // A name on the command line picks rows, for a profiler.
    let filter = std::env::args().skip(1).find(|arg| !arg.starts_with('-'));
    rows.retain(|row| row.name.contains(filter.as_deref().unwrap_or_default()));
    for _ in 0..PASSES {
        rows.iter_mut().for_each(Row::time_a_pass);
    }
    rows.iter().for_each(|row| println!("{:32} {:9.3} µs a call", row.name, row.nanos() / 1e3));
    if filter.is_some() {
        return ExitCode::SUCCESS;
    }

    println!();
    let time = |name| rows.iter().find(|row| row.name == name).unwrap().nanos();
    let mut targets = Targets::default();
    // Aims are shown like targets, and a miss does not fail the run.
    let (mut aims, speedup) =
        (Targets::default(), time("FRR's method") / time("Tollbar, Lua, fresh"));
    targets.at_least("FRR's method ÷ Lua fresh", speedup, 15.0);
    aims.at_least("The same, as an aim", speedup, 25.0);
    targets.at_most("Lua keep ÷ Lua floor", time("Tollbar, Lua, keep") / time("Lua floor"), 1.5);
    if has_wasm {
        let overhead = time("Tollbar, wasm, keep") / time("Wasm floor");
        targets.at_most("wasm ÷ wasm floor", overhead, 2.0);
        aims.at_most("The same, as an aim", overhead, 1.5);
    } else {
        println!("wasm NOT MEASURED: run `rustup target add wasm32-unknown-unknown`");
    }
    for row in &rows {
        if let Some(in_rust) = row.name.strip_suffix(", from C") {
            let what = format!("{} ÷ from Rust", row.name.trim_start_matches("Tollbar, "));
            targets.at_most(&what, row.nanos() / time(in_rust), 1.25);
        }
    }
    targets.exit_code()
}
