//! The engine's types as the OpenAPI document describes them. Nothing is ever made of these.

#![expect(dead_code, reason = "only their shape is used")]

use utoipa::ToSchema;

/// Why a call gave no result.
#[derive(ToSchema)]
pub struct Fault {
    /// `fuel`, `memory`, `timeout`, `stack`, `error`, `bad_arguments`, `bad_result`, `no_function` or
    /// `denied`.
    kind: String,
    message: String,
    file: Option<String>,
    line: Option<u32>,
    backtrace: Option<Vec<String>>,
}

#[derive(ToSchema)]
pub struct LogLine {
    /// `trace`, `debug`, `info`, `notice`, `warn` or `error`.
    level: String,
    message: String,
}

/// What came of a call: its `result` or, in a batch, its `fault`.
#[derive(ToSchema)]
pub struct Outcome {
    /// The results by name.
    #[schema(value_type = Option<Object>)]
    result: (),
    fault: Option<Fault>,
    fuel_used: u64,
    logs: Vec<LogLine>,
    /// Present only if it succeeded, and emitted any.
    events: Option<Vec<Emission>>,
}

/// An event of the policy's API model.
#[derive(ToSchema)]
pub struct Emission {
    name: String,
    #[schema(value_type = Object)]
    fields: (),
}

/// A function's arguments, by name.
#[derive(ToSchema)]
#[schema(value_type = Object, example = json!({"a": 1, "b": 2}))]
pub struct Arguments(());

/// Bytes.
#[derive(ToSchema)]
#[schema(value_type = String, format = Binary)]
pub struct Bytes(());

/// Lua, WebAssembly or a bundle.
#[derive(ToSchema)]
#[schema(value_type = String, format = Binary, min_length = 1)]
pub struct Upload(());
