//! Every runaway in the gallery ends as its header says, and leaves its policy sound.

use std::{thread, time::Duration};

use tollbar_engine::State;
use tollbar_tests::gallery::{self, Case, call_good};

/// Far less than either kind of guest may use, so limits cannot rest on the caller's stack.
const SMALL_STACK: usize = 128 << 10;

fn check(case: &Case, state: State) -> Result<(), String> {
    let mut settings = case.settings;
    settings.state = Some(state);
    if !case.needs_timeout() {
        // A debug build on a busy machine must not reach the time limit first.
        settings.timeout = Some(Duration::from_secs(300));
    }
    let Some(policy) = case.load(settings)? else { return Ok(()) };
    let fuel = case.attack(&policy)?;
    call_good(&policy)?;
    if state == State::Fresh && !case.needs_timeout() && case.attack(&policy)? != fuel {
        return Err(format!("{} uses different fuel the second time", case.name));
    }
    Ok(())
}

fn check_all(extension: &str, state: State) {
    let cases = gallery::cases().into_iter().filter(|case| case.name.ends_with(extension));
    let cases: Vec<_> = cases.collect();
    assert!(cases.len() >= 25, "the gallery is missing");
    let run = move || cases.iter().filter_map(|case| check(case, state).err()).collect::<Vec<_>>();
    let problems =
        thread::Builder::new().stack_size(SMALL_STACK).spawn(run).unwrap().join().unwrap();
    assert!(problems.is_empty(), "{}", problems.join("\n"));
}

#[test]
fn lua_runaways_are_stopped_under_keep() {
    check_all(".lua", State::Keep);
}

#[test]
fn lua_runaways_are_stopped_under_fresh() {
    check_all(".lua", State::Fresh);
}

#[test]
fn wasm_runaways_are_stopped_under_keep() {
    check_all(".wat", State::Keep);
}

#[test]
fn wasm_runaways_are_stopped_under_fresh() {
    check_all(".wat", State::Fresh);
}
