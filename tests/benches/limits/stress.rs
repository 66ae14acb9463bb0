//! Each case of the gallery against its limits, while another thread makes good calls.

use std::{
    sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed},
    thread,
    time::{Duration, Instant},
};

use tollbar_engine::Policy;
use tollbar_tests::{
    gallery::{self, Case, call_good},
    report::Targets,
};

use crate::resident;

/// A case that ends sooner than this may fall between two good calls.
const LONG_ENOUGH: Duration = Duration::from_millis(20);

pub fn run(targets: &mut Targets) {
    let cases = gallery::cases();
    let bystanders = [".lua", ".wat"].map(|extension| {
        let mut cases = cases.iter().filter(|case| case.name.ends_with(extension));
        cases.find_map(|case| case.load(case.settings).unwrap()).unwrap()
    });
    let (is_done, answered) = (AtomicBool::new(false), AtomicU64::new(0));
    println!(
        "\n{:44} {:>9} {:>7} {:>9} {:>7} {:>11}",
        "", "ms", "÷ limit", "MiB", "÷ limit", "good calls"
    );
    let measures: Vec<_> = thread::scope(|scope| {
        let bystander = scope.spawn(|| answer_good_calls(&bystanders, &answered, &is_done));
        let measures = cases.iter().map(|case| measure(case, &answered)).collect::<Result<_, _>>();
        is_done.store(true, Relaxed);
        bystander.join().unwrap();
        measures.unwrap()
    });

    println!("\n{} runaway policies", cases.len());
    let worst = |figure: fn(&Measure) -> f64| measures.iter().map(figure).fold(0.0, f64::max);
    targets.at_most("longest run ÷ its time limit", worst(|measure| measure.time_ratio), 2.0);
    targets.at_most("most growth ÷ its memory limit", worst(|measure| measure.memory_ratio), 2.0);
    let long = measures.iter().filter(|measure| measure.elapsed >= LONG_ENOUGH);
    let rates = long.map(|measure| measure.good_calls as f64 / measure.elapsed.as_secs_f64() / 1e3);
    targets.at_least(
        "fewest good calls a millisecond meanwhile",
        rates.fold(f64::MAX, f64::min),
        1.0,
    );
}

fn answer_good_calls(policies: &[Policy], answered: &AtomicU64, is_done: &AtomicBool) {
    for policy in policies.iter().cycle().take_while(|_| !is_done.load(Relaxed)) {
        call_good(policy).unwrap();
        answered.fetch_add(1, Relaxed);
    }
}

struct Measure {
    elapsed: Duration,
    time_ratio: f64,
    memory_ratio: f64,
    good_calls: u64,
}

fn measure(case: &Case, answered: &AtomicU64) -> Result<Measure, String> {
    let limits = case.settings.limits();
    let limits = if case.attacks_loading() { limits.for_loading() } else { limits };
    let (mut outcome, mut elapsed, mut good_calls) = (Ok(()), Duration::ZERO, 0);
    let growth = resident::peak_growth(|| {
        let mut since = (Instant::now(), answered.load(Relaxed));
        outcome = case.load(case.settings).and_then(|policy| {
            if policy.is_some() {
                since = (Instant::now(), answered.load(Relaxed));
            }
            policy.iter().try_for_each(|policy| case.attack(policy).map(drop))?;
            (elapsed, good_calls) = (since.0.elapsed(), answered.load(Relaxed) - since.1);
            policy.iter().try_for_each(call_good)
        });
    });
    outcome?;
    let time_ratio = elapsed.div_duration_f64(limits.timeout);
    let memory_ratio = growth / (limits.memory as f64 / f64::from(1 << 20));
    let (name, millis) = (&case.name, elapsed.as_secs_f64() * 1e3);
    println!(
        "{name:44} {millis:9.1} {time_ratio:7.2} {growth:9.1} {memory_ratio:7.2} {good_calls:11}"
    );
    Ok(Measure { elapsed, time_ratio, memory_ratio, good_calls })
}
