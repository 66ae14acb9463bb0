//! What an instance keeps, and how it recovers.

use std::thread;

use tollbar_abi::codec::MAX_BYTES;

use super::*;
use crate::{FaultKind, State};

/// `count` adds 1 to a global and to a byte of memory, and gives their sum. Starting logs a line.
fn counter() -> Guest {
    Guest::new(
        r#"(global $calls (mut i32) (i32.const 0))
           (data (i32.const 16) "\00\02\02hi" "\01\02no" "\02\02no" "\01\02no\04x.rs\07")
           (func $down (call $down))
           (func $start
             (global.set $calls (i32.const 10))
             (drop (call $host (i32.const 16) (i32.const 5) (i32.const 0) (i32.const 0))))
           (start $start)"#,
    )
    .function(
        "count",
        "(global.set $calls (i32.add (global.get $calls) (i32.const 1)))
         (i32.store8 (i32.const 8) (i32.add (i32.load8_u (i32.const 8)) (i32.const 1)))
         (call $give (i32.add (global.get $calls) (i32.load8_u (i32.const 8))))",
    )
}

const PANIC: &str =
    "(drop (call $host (i32.const 29) (i32.const 10) (i32.const 0) (i32.const 0))) (i64.const 2)";

#[test]
fn keep_is_the_default_and_fresh_starts_over() {
    for (state, expected) in [(None, [12, 14, 16]), (Some(State::Fresh), [12; 3])] {
        let policy = counter().with(|guest| guest.settings.state = state).load();
        assert_eq!([(); 3].map(|()| number(&policy, "count")), expected);
    }
}

#[test]
fn state_outlasts_only_the_faults_that_a_guest_returns_from_soundly() {
    let (kept, replaced) = (14, 12);
    let cases = [
        ("(i64.const 0x15_00000004)", FaultKind::Error, kept),
        ("(i64.const 0x19_00000004)", FaultKind::BadArguments, kept),
        ("(i64.const 1)", FaultKind::BadResult, kept),
        ("(i64.const -1)", FaultKind::BadResult, replaced),
        ("unreachable", FaultKind::Error, replaced),
        (PANIC, FaultKind::Error, replaced),
        ("(loop (br 0)) unreachable", FaultKind::Fuel, replaced),
        ("(call $down) unreachable", FaultKind::Stack, replaced),
        ("(drop (memory.grow (i32.const 9999))) unreachable", FaultKind::Memory, replaced),
    ];
    for (body, kind, next) in cases {
        let policy = counter().function("fail", body).load();
        assert_eq!(number(&policy, "count"), 12);
        assert_eq!(fault(&policy, "fail").kind(), kind, "{body}");
        assert_eq!(number(&policy, "count"), next, "{body}");
    }
}

#[test]
fn a_start_function_is_heard_once() {
    let policy = counter().with(|guest| guest.settings.state = Some(State::Fresh)).load();
    assert_eq!(Vec::from_iter(policy.load_logs().iter().map(|line| &line.message)), ["hi"]);
    assert_eq!([(); 2].map(|()| run(&policy, "count").logs), [[], []]);
}

#[test]
fn a_panic_has_its_place_and_backtrace() {
    let fault = fault(&counter().function("fail", PANIC).load(), "fail");
    assert_eq!((fault.message(), fault.place()), ("x.rs:7: no", Some(("x.rs", 7))));
    assert_eq!(fault.backtrace(), ["fail"]);
}

#[test]
fn memory_is_granted_to_the_page_and_comes_back_with_a_new_instance() {
    let policy = Guest::new("")
        .function(
            "fill",
            "(loop (br_if 0 (i32.ge_s (memory.grow (i32.const 1)) (i32.const 0))))
             (call $give (memory.size))",
        )
        .function("size", "(call $give (memory.size))")
        .function("trap", "unreachable")
        .with(|guest| guest.settings.memory = Some(1 << 20))
        .load();
    for _ in 0..2 {
        assert_eq!(["size", "fill", "size"].map(|name| number(&policy, name)), [2, 16, 16]);
        // The refusal belongs to an earlier call.
        assert_eq!(fault(&policy, "trap").kind(), FaultKind::Error);
    }
}

#[test]
fn a_reply_is_written_only_if_it_fits_and_can_be_fetched_again() {
    let ask =
        "(local.set 0 (call $host (i32.const 16) (i32.const 1) (i32.const 32) (i32.const 1)))";
    let written = "(call $give (i64.ne (i64.load (i32.const 32)) (i64.const 0)))";
    let policy = Guest::new(r#"(data (i32.const 16) "\02")"#)
        .function("cramped", &format!("{ask} {written}"))
        .function(
            "again",
            &format!("{ask} (drop (call $reply (i32.const 32) (local.get 0))) {written}"),
        )
        .function("stale", "(call $give (call $reply (i32.const 32) (i32.const 32)))")
        .load();
    assert_eq!(["cramped", "again", "stale"].map(|name| number(&policy, name)), [0, 1, 0]);
}

#[test]
fn the_argument_buffer_is_held_to_the_limits() {
    let cases = [
        ("(i32.const 65000)", FaultKind::BadResult),
        ("(i32.const -1)", FaultKind::BadResult),
        ("(loop (br 0)) unreachable", FaultKind::Fuel),
        ("(drop (memory.grow (i32.const 9999))) unreachable", FaultKind::Memory),
    ];
    for (buffer, kind) in cases {
        let guest = counter().with(|guest| {
            guest.buffer = buffer;
            guest.settings.timeout = Some(std::time::Duration::MAX);
        });
        assert_eq!(fault(&guest.load(), "count").kind(), kind, "{buffer}");
    }
}

#[test]
fn oversized_arguments_do_not_reach_the_guest() {
    let policy = counter().load();
    let function = policy.function("count").unwrap();
    let mut instance = policy.instance(function).unwrap();
    let mut call = |len| instance.call(function, &vec![0; len], |results| Ok(results[0]));
    assert_eq!(call(MAX_BYTES), Ok(12));
    assert_eq!(call(MAX_BYTES + 1).unwrap_err().kind(), FaultKind::BadArguments);
    assert_eq!(call(0), Ok(14));
}

#[test]
fn a_thread_with_a_small_stack_loads_and_survives_recursion() {
    let work = || {
        let policy = counter().function("recurse", "(call $down) unreachable").load();
        (fault(&policy, "recurse").kind(), number(&policy, "count"))
    };
    let thread = thread::Builder::new().stack_size(64 << 10).spawn(work).unwrap();
    assert_eq!(thread.join().unwrap(), (FaultKind::Stack, 12));
}

#[test]
fn instances_share_nothing_and_move_between_threads() {
    let policy = counter().load();
    let function = policy.function("count").unwrap();
    thread::scope(|scope| {
        for mut instance in [(); 3].map(|()| policy.instance(function).unwrap()) {
            scope.spawn(move || {
                let counts = [(); 2].map(|()| instance.call(function, &[], |bytes| Ok(bytes[0])));
                assert_eq!(counts, [Ok(12), Ok(14)]);
            });
        }
    });
}
