//! Each allocation in turn is made to fail. All must end in a `memory` fault.

use tollbar_abi::{Fault, FaultKind, Field, State, Type, Value};

use super::{Guest, TestHost, roomy};
use crate::{Script, vm::Vm};

const SCRIPT: &str = r#"
local greeting = require("greeting")
function main(arg)
  local words = {}
  for word in arg.text:gmatch("%a+") do words[#words + 1] = word:upper() end
  table.sort(words)
  local _, caught = pcall(error, { code = #words })
  local lazy = setmetatable({}, { __index = function(_, key) return key .. "!" end })
  log.trace(arg)
  return {
    arg = arg,
    caught = caught,
    joined = coroutine.wrap(table.concat)(words, lazy[greeting.text]):rep(400),
  }
end
"#;

fn arguments() -> Value {
    let list =
        Value::List((0..20).map(|n| Value::record([("n", format!("n{n}").into())])).collect());
    Value::record([("arg", Value::record([("text", "to be or not".into()), ("list", list)]))])
}

fn load(allocations: usize) -> Result<Guest, Fault> {
    let (vm, host) = (Vm::new(1 << 20, false)?, &mut TestHost::default());
    vm.allow_allocations(allocations);
    let mut script =
        Script::load_in(vm, crate::Source::plain("test.lua", SCRIPT.as_bytes()), roomy(), host)?;
    assert_eq!(script.definitions(host)?.len(), 1);
    Guest::bind(script, vec![Field::new("arg", Type::Any)], State::Keep)
}

/// How many allowances from 0 up fail before one is enough.
fn failures(mut attempt: impl FnMut(usize) -> Result<(), Fault>) -> usize {
    let faults = (0..).map_while(|allocations| attempt(allocations).err());
    faults.inspect(|fault| assert_eq!(fault.kind(), FaultKind::Memory, "{fault}")).count()
}

#[test]
fn while_loading() {
    assert!(failures(|allocations| load(allocations).map(drop)) > 300);
}

#[test]
fn while_decoding_running_and_encoding() {
    let (mut guest, arguments) = (load(usize::MAX).unwrap(), arguments());
    let expected = load(usize::MAX).unwrap().call(&arguments).unwrap();
    let failed = failures(|allocations| {
        guest.instance.vm().allow_allocations(allocations);
        guest.call(&arguments).map(|results| assert_eq!(results, expected))
    });
    assert!(failed > 100);
}

#[test]
fn while_a_metamethod_runs_for_the_encoder() {
    let script = "function main() return setmetatable({}, { __index = function(_, key)
        return { (key .. key):rep(20), 2.5 } end }) end";
    let host = &mut TestHost::default();
    let results = Type::record([("first", Type::list(Type::String)), ("second", Type::Any)]);
    let signature = tollbar_abi::Signature { name: "main".into(), params: Vec::new(), results };
    let bindings = [crate::Binding { signature, read_only: Vec::new() }];
    let script =
        Script::load(crate::Source::plain("test.lua", script.as_bytes()), roomy(), host).unwrap();
    let mut instance = script.bind(bindings.into(), State::Fresh, host).unwrap();
    let failed = failures(|allocations| {
        instance.vm().allow_allocations(allocations);
        instance.call(0, &[], host).map(drop)
    });
    assert!(failed > 8);
}

/// The real refusal, with Lua's emergency collection, at every size up to one that is enough.
#[test]
fn under_each_memory_limit() {
    let failed = failures(|step| {
        let mut limits = roomy();
        limits.memory = 1 + step * 256;
        let script = Script::load(
            crate::Source::plain("test.lua", SCRIPT.as_bytes()),
            limits,
            &mut TestHost::default(),
        )?;
        Guest::bind(script, vec![Field::new("arg", Type::Any)], State::Keep)?
            .call(&arguments())
            .map(drop)
    });
    assert!(failed > 100);
}
