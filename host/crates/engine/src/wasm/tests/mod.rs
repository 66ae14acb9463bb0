//! What `tests/gallery` cannot show with one call to one file.

mod fuel;
mod modules;
mod projection;
mod state;

use tollbar_abi::wasm::{pack_span, write_description};

use crate::{Fault, Field, Loader, Outcome, Policy, PolicyFiles, Settings, Signature, Type, Value};

/// Builds a guest's text. Its functions all have one signature, but for the name.
#[derive(Clone)]
struct Guest {
    text: String,
    buffer: &'static str,
    params: Vec<Field>,
    results: Type,
    settings: Settings,
    /// Where the next description goes.
    free: u32,
}

impl Guest {
    /// A guest with these items, and functions `() -> {n: u8}`. `(call $give N)` is their outcome.
    fn new(items: &str) -> Self {
        let text = format!(
            r#"(import "tollbar" "host_call" (func $host (param i32 i32 i32 i32) (result i32)))
               (import "tollbar" "host_reply" (func $reply (param i32 i32) (result i32)))
               (memory (export "memory") 1)
               (func $give (param i32) (result i64)
                 (i32.store8 (i32.const 1) (local.get 0))
                 (i64.const 2))
               {items}"#
        );
        Self {
            text,
            buffer: "(drop (memory.grow (i32.add (i32.shr_u (local.get 0) (i32.const 16))
                                                 (i32.const 1))))
                     (i32.const 0x10000)",
            params: Vec::new(),
            results: Type::record([("n", Type::U8)]),
            settings: Settings::default(),
            free: 1024,
        }
    }

    fn function(mut self, name: &str, body: &str) -> Self {
        let (params, results) = (self.params.clone(), self.results.clone());
        let bytes = write_description(Ok(&Signature { name: name.into(), params, results }));
        let (address, span) = (self.free, pack_span(self.free, bytes.len() as u32));
        let escaped: String = bytes.iter().map(|byte| format!("\\{byte:02x}")).collect();
        self.free += bytes.len() as u32;
        self.text += &format!(
            r#"(data (i32.const {address}) "{escaped}")
               (func (export "tollbar_describe:{name}") (result i64) (i64.const {span}))
               (func ${name} (export "tollbar_call:{name}") (param i32 i32) (result i64) {body})"#
        );
        self
    }

    fn with(mut self, change: impl FnOnce(&mut Self)) -> Self {
        change(&mut self);
        self
    }

    fn files(&self) -> PolicyFiles {
        let Self { text, buffer, .. } = self;
        let text = format!(
            r#"(module {text} (func (export "tollbar_buffer") (param i32) (result i32) {buffer}))"#
        );
        PolicyFiles::from_bytes("guest.wat", text).unwrap()
    }

    fn load(&self) -> Policy {
        Loader::new().settings(self.settings).load(self.files()).unwrap()
    }
}

fn run(policy: &Policy, function: &str) -> Outcome {
    policy.call(function, &Value::record([]))
}

#[track_caller]
fn number(policy: &Policy, function: &str) -> u8 {
    run(policy, function).result.unwrap().get("n").unwrap().as_integer().unwrap()
}

#[track_caller]
fn fault(policy: &Policy, function: &str) -> Fault {
    run(policy, function).result.unwrap_err()
}
