//! What calls cost.

use tollbar_abi::{Host, HostCall};

use super::{super::WasmModule, *};
use crate::{FaultKind, Limits, State};

fn cost(body: &str) -> u64 {
    let items = r#"(table 9 funcref) (data (i32.const 16) "\00\02\08eight...")"#;
    let guest = Guest::new(items).function("f", &format!("{body} (call $give (i32.const 0))"));
    let outcome = run(&guest.load(), "f");
    outcome.result.unwrap();
    outcome.fuel_used
}

#[test]
fn the_shortest_call_is_not_free() {
    let policy = Guest::new("").function("f", "(i64.const 2)").load();
    assert_eq!(run(&policy, "f").fuel_used, 2);
}

#[test]
fn the_units_are_as_the_manual_states() {
    let cases = [
        ("nop (block (loop))", 0),
        ("(drop (i32.add (i32.const 1) (i32.const 2)))", 3),
        ("(drop (call $give (i32.const 0)))", 2 + 1 + 4),
        ("(memory.fill (i32.const 99) (i32.const 0) (i32.const 5000))", 4 + 5000),
        ("(table.fill (i32.const 0) (ref.null func) (i32.const 9))", 4 + 9),
        ("(drop (memory.grow (i32.const 9)))", 1 + 100),
        (
            "(drop (call $host (i32.const 16) (i32.const 11) (i32.const 0) (i32.const 0)))",
            5 + 100 + 11 + 16 + 1,
        ),
    ];
    let base = cost("");
    for (body, expected) in cases {
        assert_eq!(cost(body) - base, expected, "{body}");
    }
}

#[test]
fn a_call_costs_the_same_whatever_came_before() {
    for state in [State::Keep, State::Fresh] {
        let policy = Guest::new("")
            .function("trap", "unreachable")
            .with(|guest| guest.params = vec![Field::new("text", Type::String)])
            .function("f", "(call $give (local.get 1))")
            .with(|guest| guest.settings.state = Some(state))
            .load();
        let cost = |len| policy.call("f", &Value::record([("text", "x".repeat(len).into())]));
        let first = cost(1).fuel_used;
        assert_eq!([cost(1), cost(200_000), cost(1)].map(|call| call.fuel_used), [first; 3]);
        assert_eq!(fault(&policy, "trap").kind(), FaultKind::Error);
        assert_eq!(cost(1).fuel_used, first);
    }
}

#[test]
fn exactly_enough_fuel_is_enough() {
    let guest = Guest::new("").function(
        "f",
        "(loop (br_if 0 (i32.ne (i32.const 50)
                                (local.tee 1 (i32.add (local.get 1) (i32.const 1))))))
         (call $give (local.get 1))",
    );
    let needed = run(&guest.load(), "f").fuel_used;
    let given = |fuel| run(&guest.clone().with(|g| g.settings.fuel = Some(fuel)).load(), "f");
    assert!(given(needed).result.is_ok() && given(u64::MAX).result.is_ok());
    assert_eq!((given(needed).fuel_used, given(u64::MAX).fuel_used), (needed, needed));
    let short = given(needed - 1);
    assert_eq!((short.result.unwrap_err().kind(), short.fuel_used), (FaultKind::Fuel, needed - 1));
}

/// Each reply is a byte longer than the last, as a clock's are now and then.
struct Lengthening(usize);

impl Host for Lengthening {
    fn answer(&mut self, _: HostCall<'_>, reply: &mut Vec<u8>) -> Result<u64, Fault> {
        self.0 += 1;
        reply.resize(self.0, 0);
        Ok(0)
    }
}

#[test]
fn the_time_of_day_does_not_change_what_the_clock_costs() {
    let guest = Guest::new(r#"(data (i32.const 16) "\02")"#).function(
        "f",
        "(call $give (call $host (i32.const 16) (i32.const 1) (i32.const 32) (i32.const 32)))",
    );
    let module = WasmModule::compile("guest", &guest.files().main.bytes, None).unwrap();
    let mut instance = module.instantiate(Limits::default(), State::Keep, Lengthening(0)).unwrap();
    let longest_clock = 20;
    let costs = Vec::from_iter((1..=longest_clock).map(|len| {
        assert_eq!(instance.call(0, &[]).unwrap(), [len]);
        instance.fuel_used()
    }));
    assert_eq!(costs, vec![costs[0]; costs.len()]);
}

/// Unchecked, the frames would all run to their end, and the fault would have no backtrace.
#[test]
fn fuel_is_checked_on_the_way_out_of_recursion() {
    for call in
        ["(call $down (local.get 0))", "(call_indirect (param i32) (local.get 0) (i32.const 0))"]
    {
        let items = format!(
            "(table funcref (elem $down))
             (func $down (param i32)
               (if (local.tee 0 (i32.sub (local.get 0) (i32.const 1))) (then {call}))
               (memory.fill (i32.const 99) (i32.const 0) (i32.const 128)))"
        );
        let policy = Guest::new(&items)
            .function("f", "(call $down (i32.const 1000)) (i64.const 2)")
            .with(|guest| guest.settings.fuel = Some(50_000))
            .load();
        let fault = fault(&policy, "f");
        assert_eq!(fault.kind(), FaultKind::Fuel);
        assert_eq!(fault.backtrace(), ["down"; Fault::MAX_FRAMES]);
    }
}
