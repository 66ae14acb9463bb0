//! One call as an operator reads it, in an event or among a shadow's disagreements.

use serde::Serialize;
use serde_json::value::RawValue;
use tollbar_engine::{Fault, Function, Type, Value, codec};

use super::{Format, format::Args};

/// Longer arguments or results are shown as the start of their text.
const MAX_SHOWN_BYTES: usize = 4096;

/// JSON on one line, of bounded size.
pub type Shown = Box<RawValue>;

pub fn args(args: Args<'_>, function: &Function) -> Shown {
    match args {
        Args::Json(text) if text.len() > MAX_SHOWN_BYTES => cut(text),
        Args::Json(text) => {
            serde_json::from_str::<Value>(text).map_or_else(|_| cut(text), |args| shown(&args))
        }
        Args::Postcard(bytes) if bytes.len() > MAX_SHOWN_BYTES => {
            cut(&format!("{} bytes of postcard", bytes.len()))
        }
        Args::Postcard(bytes) => shown(
            &codec::to_value(&Type::Struct(function.signature().params.clone()), bytes)
                .unwrap_or_default(),
        ),
    }
}

pub fn results(results: &Value, format: Format, function: &Function) -> Shown {
    shown(&format.named(results, function))
}

/// `{"result": ...}` or `{"fault": ...}`.
pub fn answer(answer: &Result<Value, Fault>, format: Format, function: &Function) -> Answer {
    match answer {
        Ok(values) => Answer::Result(results(values, format, function)),
        Err(fault) => Answer::Fault(fault.clone()),
    }
}

#[derive(Clone, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Answer {
    Result(Shown),
    Fault(Fault),
}

fn shown(value: &impl Serialize) -> Shown {
    let json = serde_json::value::to_raw_value(value).unwrap_or_default();
    if json.get().len() > MAX_SHOWN_BYTES { cut(json.get()) } else { json }
}

fn cut(text: &str) -> Shown {
    let start = &text[..text.floor_char_boundary(MAX_SHOWN_BYTES)];
    let ellipsis = if start.len() < text.len() { "…" } else { "" };
    serde_json::value::to_raw_value(&format!("{start}{ellipsis}")).unwrap_or_default()
}
