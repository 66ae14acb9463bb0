//! The crate as its users see it.

#![expect(clippy::unwrap_used, reason = "a test's helpers may panic too")]

mod c_header;
mod corpus;
mod diff;
mod language;
mod limits;
mod rust_types;
mod schema;
mod services;
mod transport;
mod wire;

use std::process::Command;

use tollbar_abi::Value;
use tollbar_api::{Error, Model, Service, Source, WithAddressTypes};

fn compile(text: &str) -> Result<Model, Error> {
    Model::compile(Source::new("test.api", text), &WithAddressTypes(()))
}

/// A model with every kind of service and type.
fn filter() -> Model {
    compile(include_str!("fixtures/filter.api")).unwrap()
}

fn service(model: &Model, name: &str) -> Service {
    model.services().unwrap().into_iter().find(|service| service.name() == name).unwrap()
}

fn value(json: serde_json::Value) -> Value {
    serde_json::from_value(json).unwrap()
}

fn json_of(it: impl serde::Serialize) -> serde_json::Value {
    serde_json::to_value(it).unwrap()
}

fn bytes(hex: &str) -> Vec<u8> {
    let digits = hex.replace(' ', "");
    (0..digits.len())
        .step_by(2)
        .map(|at| u8::from_str_radix(&digits[at..at + 2], 16).unwrap())
        .collect()
}

#[track_caller]
fn assert_says(error: impl std::fmt::Display, expected: &str) {
    assert!(error.to_string().contains(expected), "expected {expected:?} in:\n{error}");
}

/// What a program that must succeed prints.
fn run(command: &mut Command) -> Vec<u8> {
    let output = command.output().unwrap();
    assert!(output.status.success(), "{command:?}:\n{}", String::from_utf8_lossy(&output.stderr));
    output.stdout
}
