//! Tests of scripts as a whole. `tests/gallery/` has the runaways.

mod allocation;
mod differential;
mod sandbox;
mod usage;

use std::time::Duration;

use tollbar_abi::{
    Clock, Fault, Field, Host, HostCall, Level, Limits, Module, Signature, State, Type, Value,
    codec, system::Answer,
};

use crate::{Binding, Instance, Script};

/// Keeps the log, and has one module: `greeting`.
#[derive(Default)]
struct TestHost {
    log: Vec<(Level, String)>,
}

impl Host for TestHost {
    fn answer(&mut self, call: HostCall<'_>, reply: &mut Vec<u8>) -> Result<u64, Fault> {
        match call {
            HostCall::Log { level, message } => self.log.push((level, message.into())),
            HostCall::Module { name } => {
                let source = b"loads = (loads or 0) + 1 return { text = 'hello ' .. ... }";
                let module =
                    (name == "greeting").then_some(Module { file: "greeting.lua", source });
                *reply = postcard::to_allocvec(&module).unwrap();
            }
            HostCall::Objects => reply.push(0),
            HostCall::System { function, .. } => {
                let refusal = Answer::Refused(format!("{function} is denied: it needs a grant"));
                *reply = postcard::to_allocvec(&refusal).unwrap();
            }
            _ => {
                let clock = Clock { unix_micros: 86_400_000_000, uptime_micros: 1_500_000 };
                *reply = postcard::to_allocvec(&clock).unwrap();
            }
        }
        Ok(1)
    }
}

/// Limits that only a test about them meets, however slow the machine.
fn roomy() -> Limits {
    let mut limits = Limits::default();
    (limits.fuel, limits.timeout) = (1 << 40, Duration::from_secs(600));
    limits
}

/// A script whose function `main` can be called.
struct Guest {
    instance: Instance,
    params: Type,
    host: TestHost,
}

impl Guest {
    /// `main` takes one argument of any type.
    fn load(source: &str, state: State) -> Self {
        let script = Script::load(
            crate::Source::plain("test.lua", source.as_bytes()),
            roomy(),
            &mut TestHost::default(),
        );
        Self::bind(script.unwrap(), vec![Field::new("arg", Type::Any)], state).unwrap()
    }

    fn bind(script: Script, params: Vec<Field>, state: State) -> Result<Self, Fault> {
        let results = Type::map(Type::String, Type::Any);
        let signature = Signature { name: "main".into(), params: params.clone(), results };
        let (bindings, mut host) =
            ([Binding { signature, read_only: Vec::new() }], TestHost::default());
        let instance = script.bind(bindings.into(), state, &mut host)?;
        Ok(Self { instance, params: Type::Struct(params), host })
    }

    fn call(&mut self, args: &Value) -> Result<Value, Fault> {
        let mut encoded = Vec::new();
        codec::encode(&self.params, args, &mut encoded).unwrap();
        let results = self.instance.call(0, &encoded, &mut self.host)?;
        Ok(codec::to_value(&Type::map(Type::String, Type::Any), results).unwrap())
    }

    /// The result named `out` of a call with no arguments.
    fn out(&mut self) -> Result<Value, Fault> {
        Ok(self.call(&Value::record([]))?.get("out").cloned().unwrap_or_default())
    }
}

/// A script whose `main` gives what `body` returns as its result `out`.
fn returning(body: &str) -> String {
    format!("function main() return {{ out = (function() {body} end)() }} end")
}

fn evaluate(body: &str) -> Result<Value, Fault> {
    Guest::load(&returning(body), State::Keep).out()
}
