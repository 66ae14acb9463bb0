//! Ten million good and faulting calls, with ten thousand reloads, in flat memory.

use std::{fs, time::Instant};

use tollbar_engine::{FaultKind, Loader, Policy, PolicyFiles, Settings, State, Value};
use tollbar_tests::{project, report::Targets};

use crate::resident;

const RELOADS: usize = 10_000;
const CALLS_A_RELOAD: usize = 1_000;
const SAMPLES: usize = 10;

/// What `mixed(mode)` ends in, by mode. Mode 0 succeeds.
const FAULTS: [FaultKind; 5] =
    [FaultKind::Error, FaultKind::BadResult, FaultKind::Fuel, FaultKind::Memory, FaultKind::Stack];

pub fn run(targets: &mut Targets) {
    let sources = ["mixed.lua", "mixed.wat"]
        .map(|name| (name, fs::read(project("tests/benches/limits").join(name)).unwrap()));
    let (mut rng, started) = (fastrand::Rng::with_seed(1), Instant::now());
    let (mut samples, mut faults) = (Vec::new(), 0);
    println!();
    for reload in 1..=RELOADS {
        let (name, source) = &sources[reload % 2];
        let mut settings = Settings::default();
        (settings.fuel, settings.memory) = (Some(100_000), Some(1 << 20));
        settings.state = Some(if rng.u8(..4) == 0 { State::Fresh } else { State::Keep });
        let files = PolicyFiles::from_bytes(name, &**source).unwrap();
        faults += call_many(&Loader::new().settings(settings).load(files).unwrap(), &mut rng);
        if reload % (RELOADS / SAMPLES) == 0 {
            samples.push(resident::now());
            let (calls, elapsed) = (reload * CALLS_A_RELOAD, started.elapsed());
            println!(
                "{calls:>8} calls, {faults:>7} faults, {reload:>5} reloads, {elapsed:>4.0?}: {:.1} MiB",
                resident::now()
            );
        }
    }
    println!();
    let most = samples.iter().copied().fold(0.0, f64::max);
    targets.at_most("most resident memory ÷ that after the first tenth", most / samples[0], 1.1);
}

/// Returns how many faulted: about one in ten, and a limit fault about one in a hundred.
fn call_many(policy: &Policy, rng: &mut fastrand::Rng) -> usize {
    let call = |_: &usize| {
        let mode = match rng.u8(..100) {
            0 => rng.u32(3..=5),
            1..10 => rng.u32(1..=2),
            _ => 0,
        };
        let outcome = policy.call("mixed", &Value::record([("mode", mode.into())]));
        let expected = match mode.checked_sub(1) {
            Some(index) => Err(FAULTS[index as usize]),
            None => Ok(Value::record([("ok", true.into())])),
        };
        assert_eq!(outcome.result.map_err(|fault| fault.kind()), expected, "{}", policy.name());
        mode != 0
    };
    (0..CALLS_A_RELOAD).filter(call).count()
}
